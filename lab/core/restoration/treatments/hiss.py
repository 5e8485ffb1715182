"""Hiss: steady noise of any colour, lowered by a Wiener gain that all channels share.

It is measured as `noisy_nmf` measures it: a spectrum times a level that may change slowly. A
noise-only span replaces that estimate. The model's own filter is not used, as it is much slower.

A two-step Wiener gain, shared by all channels, is applied with frames of 23 and of 128 ms, and the
two results are averaged. Against musical noise, the gain opens only where a wider neighbourhood is
above the noise, and at strength 1 it stops at −16 dB.
"""

from collections.abc import Sequence

import numpy as np
import scipy.fft
from scipy.ndimage import median_filter, uniform_filter, uniform_filter1d

from lab.core import threads
from lab.core.checks import Array
from lab.core.metrics import rms
from lab.core.noisy.channel import WINDOW_SECONDS
from lab.core.noisy.noise import (
    ALL_NOISE_DB,
    CERTAIN_DB,
    FAINT_DB,
    Noise,
    decibels_to_sound,
    measure,
    unless_absent,
)
from lab.core.restoration.ringing import is_ringing
from lab.core.restoration.treatments.base import Treated, Treatment
from lab.core.stft import frame_spectra, hann, overlap_add, stft

# Unless its comment says otherwise, each constant below is tuned on the tuning recordings.

#: Seconds in a frame, and the frames and bins over which its power is averaged. The results of the
#: two are averaged: short frames keep attacks, and long ones resolve partials.
FILTERS = ((0.0232, (3, 5)), (0.128, (3, 3)))
#: A neighbourhood so many times as wide, and of so many frames, decides whether there is sound.
WIDTH_RATIO, NEIGHBOUR_FRAMES = 5, 3
#: The gain opens as that neighbourhood's power goes from the first to the second multiple of the
#: noise. Noise alone seldom gets there, which is what keeps musical noise away.
OPENING_RATIOS = (1.15, 1.75)
LEAST_GAIN = 0.16  # the least gain at strength 1; the noise that is left masks musical noise
OVER_PAUSES = 2.2  # the filter expects at most so many times the power that the pauses have
SPAN_BINS = 13  # the spectrum of a noise-only span is smoothed over so many bins
SHORTEST_SECONDS = 1.0  # seconds; in less, any sound may seem steady


def _power(spectra: Array) -> Array:
    return spectra.real**2 + spectra.imag**2


def _of_span(span: Array, recording: Array) -> Array:
    """The spectrum of noise alone, from its magnitudes (F, T) and those of the treated recording.

    The span may hold clicks and hum that are gone from the recording by now. Medians pass over
    them, and no bin has more noise than the recording has power.
    """
    typical, most = (np.median(X, axis=1).astype(float) ** 2 / np.log(2) for X in (span, recording))
    return np.minimum(uniform_filter1d(median_filter(typical, SPAN_BINS), SPAN_BINS).clip(0), most)


def _expected(noise: Noise) -> Array:
    """The power (F,) that the filter expects of noise that may waver.

    Speech that seldom stops raises both the floor and the margin in its own bands. So all bands get
    the mean margin, and the pauses set a limit.
    """
    margin = np.average(noise.margin, weights=noise.spectrum + 1e-30)
    return np.minimum(margin * noise.spectrum, OVER_PAUSES * noise.pause_power)


def _through(window: Array, spectrum: Array) -> Array:
    """The power that frames with this window show of a spectrum (F,), in each of their bins.

    The window spreads noise beyond the edge of its band, where it would otherwise pass for sound.
    """
    size = len(window)
    fine = np.interp(np.linspace(0, 1, size + 1), np.linspace(0, 1, len(spectrum)), spectrum)
    overlaps = scipy.fft.irfft(_power(scipy.fft.rfft(window.astype(float), 2 * size)))
    seen = scipy.fft.rfft(scipy.fft.irfft(fine) * overlaps).real[::2] / overlaps[0]
    return np.maximum(seen, fine[::2])


class Hiss(Treatment):
    """Measures the noise of the whole recording, follows its level, and filters it out."""

    #: The noise's spectrum in units of `_scale`, if it is to be treated.
    _spectrum: Array | None = None
    _measured: Noise | None = None  # which follows the level; a span's noise has one level
    _channel, _balance = 0, 1.0  # the loudest channel, and the RMS of all channels over its own
    _scale, _depth = 1.0, 1.0
    _taken = _given = 1e-30  # energies so far

    def _size(self, seconds: float) -> int:
        return 2 * scipy.fft.next_fast_len(round(seconds * self.sr / 2), real=True)

    @property
    def _n_fft(self) -> int:
        return 2 * self._size(WINDOW_SECONDS / 2)

    def _stft(self, x: Array) -> Array:
        """That of the channel in which noise is measured. White noise keeps its variance."""
        size = self._n_fft
        factor = self._balance / self._scale / np.linalg.norm(hann(size))
        y = (x[min(self._channel, len(x) - 1)] * factor).astype(np.float32)
        return stft(np.pad(y, (0, max(0, size - len(y))), "reflect"), size)

    def examine(self, stretches: Sequence[Array], noise: Array | None) -> None:
        x = np.hstack(stretches)
        self._scale, levels = rms(x) or 1.0, [rms(row) for row in x]
        self._channel = int(np.argmax(levels))
        self._balance = self._scale / (max(levels) or 1.0)
        Z = self._stft(x)
        X = np.abs(Z)
        if noise is None:
            self._measured = unless_absent(measure(X), Z)
            self.found = (
                self._measured.found
                and self._measured.decibels < ALL_NOISE_DB
                and x.shape[1] >= SHORTEST_SECONDS * self.sr
                and not is_ringing(self._measured, self.sr)
            )
            if self.forced and not self._measured.found:
                self._measured = measure(X, "white")
            spectrum, share = _expected(self._measured), self._measured.share
        else:
            spectrum = _of_span(np.abs(self._stft(noise)), X)
            share = spectrum.sum() / (np.square(X).mean(axis=1).sum() + 1e-30)
            self.found = bool(share > 10 ** (FAINT_DB / 10))
        told, level = self.forced or noise is not None, 10 * np.log10(share + 1e-20)
        if self.found or told:
            self.measures["level"] = decibels_to_sound(share)
        if self.found or self.forced:
            self._spectrum = spectrum + 1e-20
            # Noise that is not plain is lowered only so far that the change stays faint.
            self._depth = 1.0 if told or level > CERTAIN_DB else 10 ** ((FAINT_DB - level) / 20)

    def _gain(self, ratio: Array, pooled: tuple[int, int]) -> Array:
        """The gain (T, F), given the power of each bin over that of the noise."""
        ratio = np.minimum(ratio, 1e4)  # so that running means keep their precision
        near = uniform_filter(ratio, pooled)
        around = uniform_filter(near, (NEIGHBOUR_FRAMES, WIDTH_RATIO * pooled[1]))
        opened = ((around - OPENING_RATIOS[0]) / (OPENING_RATIOS[1] - OPENING_RATIOS[0])).clip(0, 1)
        first = opened * (1 - 1 / np.maximum(near, 1))
        # The expected power of the sound under that first gain makes a sharper second one.
        sound = first * (first * ratio + 1)
        return np.maximum(sound / (sound + 1), LEAST_GAIN) ** self.strength

    def _hiss(
        self, x: Array, spectrum: Array, level: Array, seconds: float, pooled: tuple[int, int]
    ) -> Array:
        """What one filter takes from x, given the noise's spectrum and its level in each frame."""
        size, length = self._size(seconds), x.shape[1]
        hop, window = size // 2, np.sqrt(hann(size)).astype(np.float32)
        padded = np.pad(x, ((0, 0), (hop, hop + -length % hop)), "reflect")
        spectra = frame_spectra(padded, window, hop)
        by_bin = _through(window, spectrum)
        frames = np.arange(spectra.shape[1]) * hop / (self._n_fft // 4)
        by_frame = np.interp(frames, np.arange(len(level)), level) * (window @ window)
        density = np.outer(by_frame.astype(np.float32), by_bin.astype(np.float32)) + 1e-20
        spectra *= 1 - self._gain(_power(spectra).mean(axis=0) / density, pooled)
        return overlap_add(scipy.fft.irfft(spectra) * window, hop)[:, hop : hop + length]

    def treat(self, x: Array) -> Treated:
        if self._spectrum is None:
            return Treated(x)
        unit = (x / self._scale).astype(np.float32)
        spectrum, level = self._spectrum, np.ones(1)
        if self._measured:  # a level above any that was examined may be a dense passage
            level = np.minimum(self._measured.level_in(np.abs(self._stft(x))), 1)
        hiss = sum(threads.shared(lambda each: self._hiss(unit, spectrum, level, *each), FILTERS))
        taken = np.multiply(hiss, self._depth * self._scale / len(FILTERS), dtype=float)
        self._taken += (rms(taken) / self._scale) ** 2 * x.size
        self._given += (rms(x) / self._scale) ** 2 * x.size
        self.measures["removed"] = float(10 * np.log10(self._taken / self._given))
        return Treated(x - taken)

    def describe(self, events: int, seconds: float) -> str:
        most = -20 * np.log10(1 - self._depth * (1 - LEAST_GAIN**self.strength))
        level, removed = self.measures["level"], self.measures["removed"]
        side = "under" if level < 0.5 else "over"
        return (
            f"Hiss {abs(level):.0f} dB {side} the sound was lowered by up to {most:.0f} dB. "
            f"What was taken out is {-removed:.0f} dB under the input."
        )
