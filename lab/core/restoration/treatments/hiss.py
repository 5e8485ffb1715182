"""Hiss: steady noise of any colour, lowered by a Wiener gain that all channels share.

Noise that wavers, or is as loud as the sound, leaves no band bare, so `floor` cannot see it. It is
measured in the pauses, as `noisy_nmf` measures coloured noise, if it is within 15 dB of the input.
That model's own filter is not used: with the same floor it gains no more on speech, it is slower,
and its floor takes held notes from music. A noise-only span replaces both estimates.

A two-step Wiener gain, shared by all channels, is applied with frames of 23 and of 128 ms, and the
two results are averaged. Against musical noise, the gain opens only where a wider neighbourhood is
above the noise, and at strength 1 it stops at −16 dB.
"""

from collections.abc import Sequence

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import uniform_filter

from lab.core import threads
from lab.core.checks import Array
from lab.core.metrics import rms
from lab.core.noisy.noise import log_power
from lab.core.noisy.pauses import pauses
from lab.core.restoration import floor
from lab.core.restoration.treatments.base import Treated, Treatment
from lab.core.stft import hann, stft

MEASURING = 0.0464  # seconds in a frame from which the noise is estimated
#: Seconds in a frame, and the frames and bins over which its power is averaged. The results of the
#: two are averaged: short frames keep attacks, and long ones reach between partials.
FILTERS = ((0.0232, (3, 5)), (0.128, (3, 3)))
#: A neighbourhood so many times as wide, and of so many frames, decides whether there is sound.
WIDER, LONGER = 5, 3
#: The gain opens as that neighbourhood's power goes from the first to the second multiple of the
#: noise. Noise alone seldom gets there, which is what keeps musical noise away.
OPENS = (1.15, 1.75)
DEEPEST = 0.16  # the least gain at strength 1; an even bed of noise is left to mask what flickers
#: Levels in dB relative to the sound. Noise under FAINT is left alone. Up to PLAIN it may be the
#: room or the instrument, and is lowered only so far that the change stays at FAINT.
FAINT, PLAIN = -37.0, -27.0
ALL_NOISE = -1.0  # dB; above this the noise is the sound itself, such as rain
#: dB. Only noise this loud is taken from the pauses. A fainter floor there may be a held note.
LOUD = -15.0
#: Where the quiet bands show hiss already, the pauses replace it only if they are this noise-like.
PURE = 0.6
SHORTEST = 1.0  # seconds; in less, any sound may seem steady


def _window(size: int) -> Array:
    return np.sin(np.pi * (np.arange(size) + 0.5) / size).astype(np.float32)


def _spectra(x: Array, window: Array) -> Array:
    """The spectra (C, T, F) of frames that overlap by half. White noise keeps its variance."""
    frames = sliding_window_view(x, len(window), axis=1)[:, :: len(window) // 2]
    return scipy.fft.rfft(frames * (window / np.linalg.norm(window)))


def _power(spectra: Array) -> Array:
    return spectra.real**2 + spectra.imag**2


class Hiss(Treatment):
    """Estimates one noise spectrum for the whole recording, and filters it out."""

    #: Frequencies and the power of the noise there, in units of `_scale`, if it is to be treated.
    _noise: tuple[Array, Array] | None = None
    _scale, _depth = 1.0, 1.0
    _taken = _given = 1e-30  # energies so far

    def _size(self, seconds: float) -> int:
        return 2 * scipy.fft.next_fast_len(round(seconds * self.sr / 2), real=True)

    def _spectrogram(self, stretches: Sequence[Array]) -> Array:
        size = self._size(MEASURING)
        window, parts = _window(size) ** 2, []
        for x in stretches:
            x = np.pad(x / self._scale, ((0, 0), (0, max(0, size - x.shape[1]))), "reflect")
            parts.append(_power(_spectra(x.astype(np.float32), window)))
        return np.concatenate(parts, axis=1)

    def _in_pauses(
        self, stretches: Sequence[Array], hertz: Array
    ) -> tuple[Array, Array, bool] | None:
        """The mean power and the floor of noise that is heard alone, and whether that is certain.

        This finds noise that wavers, or is as loud as the sound, and so leaves no band bare.
        """
        size, x = self._size(FILTERS[1][0]), np.hstack(stretches) / self._scale
        energies = np.square(x).sum(axis=1)
        loudest = x[np.argmax(energies)] * np.sqrt(energies.mean() / (energies.max() or 1))
        magnitudes = np.abs(stft(loudest.astype(np.float32), size)) / np.linalg.norm(hann(size))
        quiet = pauses(log_power(magnitudes), 2)
        if quiet is None or not quiet.are_noise:
            return None
        own = np.linspace(0, self.sr / 2, len(quiet.spectrum))
        mean, top = (
            np.interp(hertz, own, np.exp(each + np.euler_gamma))
            for each in (quiet.spectrum + quiet.excess, quiet.floor)
        )
        return mean, top, quiet.misfit < PURE

    def examine(self, stretches: Sequence[Array], noise: Array | None) -> None:
        self._scale = float(np.mean([rms(x) for x in stretches])) or 1.0
        power = self._spectrogram(stretches)
        hertz, total = np.linspace(0, self.sr / 2, power.shape[2]), power.mean(axis=(0, 1)).sum()

        def decibels(density: Array) -> float:
            return float(10 * np.log10(density.sum() / (total + 1e-30) + 1e-20))

        if noise is None:
            density, seen = floor.spectrum(floor.measure(power, hertz[1]), hertz)
            long_enough = sum(x.shape[1] for x in stretches) >= SHORTEST * self.sr
            level, seen = decibels(density), seen and long_enough
            if long_enough and (alone := self._in_pauses(stretches, hertz)):
                mean, top, certain = alone
                missed = not seen or level < decibels(mean) - (3 if certain else 12)
                if missed and decibels(mean) > LOUD:
                    density, level, seen = top, decibels(mean), True
        else:
            density, seen = floor.of_noise(self._spectrogram([noise]), power), True
            level = decibels(density)
        told = self.forced or noise is not None
        self.found = seen and level > FAINT and (level < ALL_NOISE or noise is not None)
        if seen or told:  # against the sound without it
            self.measures["level"] = float(level - 10 * np.log10(max(1 - 10 ** (level / 10), 0.1)))
        if self.found or self.forced:
            self._noise = hertz, density + 1e-20
            self._depth = 1.0 if told or level > PLAIN else 10 ** ((FAINT - level) / 20)

    def _gain(self, ratio: Array, pooled: tuple[int, int]) -> Array:
        """The gain (T, F), given the power of each bin over that of the noise."""
        ratio = np.minimum(ratio, 1e4)  # so that running means keep their precision
        near = uniform_filter(ratio, pooled)
        around = uniform_filter(near, (LONGER, WIDER * pooled[1]))
        opened = ((around - OPENS[0]) / (OPENS[1] - OPENS[0])).clip(0, 1)
        first = opened * (1 - 1 / np.maximum(near, 1))
        # The expected power of the sound under that first gain makes a sharper second one.
        sound = first * (first * ratio + 1)
        return np.maximum(sound / (sound + 1), DEEPEST) ** self.strength

    def _hiss(
        self, x: Array, noise: tuple[Array, Array], size: int, pooled: tuple[int, int]
    ) -> Array:
        """What one filter takes from x."""
        hop, window, length = size // 2, _window(size), x.shape[1]
        spectra = _spectra(np.pad(x, ((0, 0), (hop, hop + -length % hop)), "reflect"), window)
        density = np.interp(np.linspace(0, self.sr / 2, hop + 1), *noise).astype(np.float32)
        spectra *= 1 - self._gain(_power(spectra).mean(axis=0) / density, pooled)
        frames = scipy.fft.irfft(spectra) * (window * np.linalg.norm(window))
        return (frames[:, 1:, :hop] + frames[:, :-1, hop:]).reshape(len(x), -1)[:, :length]

    def treat(self, x: Array) -> Treated:
        if self._noise is None:
            return Treated(x)
        unit = (x / self._scale).astype(np.float32)
        noise = self._noise
        hiss = sum(
            threads.shared(lambda f: self._hiss(unit, noise, self._size(f[0]), f[1]), FILTERS)
        )
        taken = np.multiply(hiss, self._depth * self._scale / len(FILTERS), dtype=float)
        self._taken += (rms(taken) / self._scale) ** 2 * x.size
        self._given += (rms(x) / self._scale) ** 2 * x.size
        self.measures["removed"] = float(10 * np.log10(self._taken / self._given))
        return Treated(x - taken)

    def describe(self, events: int, seconds: float) -> str:
        most = -20 * np.log10(1 - self._depth * (1 - DEEPEST**self.strength))
        level, removed = self.measures["level"], self.measures["removed"]
        side = "under" if level < 0.5 else "over"
        return (
            f"Hiss {abs(level):.0f} dB {side} the sound was lowered by up to {most:.0f} dB. "
            f"What was taken out is {-removed:.0f} dB under the input."
        )
