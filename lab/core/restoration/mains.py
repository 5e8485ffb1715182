"""Follows the mains frequency through a recording, and fits its harmonics.

Each harmonic is shifted to 0 Hz, where hum is a constant and music is not. Every frame counts in
inverse proportion to the power of the music in it, so a bass note is bridged rather than removed.

A Viterbi path finds the frequency within 0.6 Hz, and Gauss–Newton steps refine the phase that the
harmonics share. Each channel has its own amplitudes, smoothed over a width chosen by
cross-validation.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import uniform_filter1d

from lab.core.checks import Array
from lab.core.stft import frame_spectra

# Unless its comment says otherwise, each constant below is tuned on the tuning recordings.

#: Derived: a frame's length keeps harmonics 50 Hz apart from leaking into each other.
FRAME_SECONDS, HOP_SECONDS = 0.16, 0.04
PADDING = 4  # derived: so that the nearest bin is within 1% of a harmonic's amplitude
#: Offsets from the nominal frequency, in Hz. The nearest notes are at 49.0, 51.9, 58.3 and 61.7.
OFFSETS_HZ = np.linspace(-0.6, 0.6, 121)
TRACKED_HARMONICS = 16  # so many of the lowest harmonics choose the first track
BLOCK_FRAMES = 50  # in each estimate of the frequency; the blocks overlap by three quarters
#: Costs, in log prominence, of a change of 1 Hz between blocks, squared. A steady track and a
#: wandering one are both tried.
CHANGE_COSTS = (5000.0, 150.0)
#: Seconds over which amplitudes, and then errors of frequency, are smoothed.
FREQUENCY_SMOOTHING_SECONDS = (0.6, 1.0)
#: Seconds over which each step's error of phase is smoothed.
PHASE_SMOOTHING_SECONDS = (1.0, 0.7, 0.5, 0.5)
POOLED_FRAMES = 7  # frames over which the power of the music is averaged
NEARBY_HZ = (0.5, 5.0)  # a line is compared with the frequencies so many Hz away
#: The highest of those is about so many times their mean in noise. A sequenced loop has a line at
#: every multiple of its beat, and dividing by the highest keeps those from standing out.
PEAK_TO_MEAN = 4.0
#: Strokes or notes that repeat up to so many times a second put a line on each side of another.
FASTEST_BEAT_HZ = 10.5
#: The deviations, in seconds, of the Gaussians that may smooth an amplitude, steadiest first.
WIDTH_SECONDS = (100.0, 3.0, 1.0)
HELD_OUT_SECONDS = 0.3  # seconds on each side that are hidden when a width is tried
LEAST_IMPROVEMENT = 0.1  # a narrower width must lower the mean log power of the rest by this much
#: Most hum lies in the LOW_HARMONICS lowest harmonics, so the others must be HIGH_HARMONIC_RATIO
#: times as prominent.
LOW_HARMONICS, HIGH_HARMONIC_RATIO = 10, 2.5
#: The phase steps add this share of a line's power to the music's. Without it, frames where the
#: track is wrong would count for too little to put it right.
MISFIT_SHARE = 0.1
#: Frames, or 5 s; a line that lasts so long may break elsewhere, as at a fade or a cut.
LASTING_FRAMES = 125
TINY = 1e-12  # on the scale of a sound of unit RMS


class HumFit(NamedTuple):
    """The hum at the centre of each frame."""

    times: Array  # (T,), seconds
    cycles: Array  # (T,), the phase of the fundamental
    orders: Array  # (K,), the harmonics that were fitted, from 1
    amplitudes: Array  # (C, K, T), complex
    prominence: Array  # for every harmonic, the power of each line over that beside it
    bare: Array  # for every harmonic, the share of the frames that it explains to within 6 dB
    # (LOW_HARMONICS,), whether each line sounds throughout, or for LASTING_FRAMES frames on end.
    unbroken: Array
    steadiness: Array  # (LOW_HARMONICS,), the power of each line over its strongest two sidebands

    @property
    def frequency(self) -> float:
        """The mean frequency of the fundamental."""
        return float((self.cycles[-1] - self.cycles[0]) / (self.times[-1] - self.times[0]))

    def sound(self, times: Array) -> Array:
        """The hum (C, n) at `times` in seconds."""
        mean = self.frequency
        cycles = mean * times + np.interp(times, self.times, self.cycles - mean * self.times)
        angle = (2 * np.pi * (cycles % 1)).astype(np.float32)
        place = np.interp(times, self.times, np.arange(len(self.times)))
        before = place.astype(int).clip(0, len(self.times) - 2)
        part = (place - before).astype(np.float32)
        hum = np.zeros((len(self.amplitudes), len(times)), np.float32)
        for order, values in zip(self.orders.tolist(), self.amplitudes.swapaxes(0, 1), strict=True):
            known = values.astype(np.complex64)
            amplitude = known.take(before, axis=1) + part * np.diff(known).take(before, axis=1)
            hum += amplitude.real * np.cos(order * angle) - amplitude.imag * np.sin(order * angle)
        return hum


def _power(z: Array) -> Array:
    return (z.real**2 + z.imag**2).mean(axis=0)


def _weights(rest: Array) -> Array:
    power = uniform_filter1d(_power(rest).astype(float), POOLED_FRAMES, axis=-1)
    return 1 / (power + 1e-3 * np.median(power, axis=-1, keepdims=True) + TINY)


def _mean(values: Array, weights: Array, width: float, hidden: float = 0.0) -> Array:
    """The weighted mean under a moving Gaussian, without the nearest `hidden` seconds."""
    count = values.shape[-1]
    size = scipy.fft.next_fast_len(2 * count)
    lags = HOP_SECONDS * np.minimum(np.arange(size), size - np.arange(size))
    kernel = scipy.fft.fft((np.exp(-0.5 * (lags / width) ** 2) + 1e-6) * (lags >= hidden))
    total, weight = (
        scipy.fft.ifft(scipy.fft.fft(v, size) * kernel)[..., :count]
        for v in (values * weights, weights)
    )
    return total / np.maximum(weight.real, TINY)


def _unbroken(z: Array, steady: Array) -> Array:
    """Whether each harmonic of z (C, K, T) lasts without falling 6 dB under its `steady` line.

    Music adds to hum, and seldom cancels it for long. A note leaves a hole when it ends.
    """
    there = 4 * uniform_filter1d(_power(z), POOLED_FRAMES, axis=-1) > _power(steady)
    runs = sliding_window_view(there, min(LASTING_FRAMES, there.shape[-1]), axis=-1)
    return np.asarray(runs.all(axis=-1).any(axis=-1))


def _best_path(scores: Array, turn: float) -> Array:
    """Viterbi's path through (blocks, OFFSETS_HZ), in Hz."""
    costs, total, origins = turn * (OFFSETS_HZ[:, None] - OFFSETS_HZ) ** 2, scores[0], []
    for score in scores[1:]:
        arrivals = total - costs
        origins.append(arrivals.argmax(axis=1))
        total = arrivals[np.arange(len(OFFSETS_HZ)), origins[-1]] + score
    path = [total.argmax()]
    for origin in reversed(origins):
        path.append(origin[path[-1]])
    return OFFSETS_HZ[path[::-1]]


class Harmonics:
    """The short-time spectrum of samples (C, n) of about unit RMS, in which hum is sought."""

    def __init__(self, x: Array, sr: float, highest: float) -> None:
        half, hop = round(FRAME_SECONDS * sr / 2), round(HOP_SECONDS * sr)
        window = np.hanning(2 * half + 1).astype(np.float32)
        size = scipy.fft.next_fast_len(PADDING * len(window), real=True)
        self.spectra = frame_spectra(x.astype(np.float32), 2 * window / window.sum(), hop, size)
        self.times = (half + hop * np.arange(self.spectra.shape[1])) / sr
        self.step, self.spacing, self.highest = hop / sr, sr / size, highest

    def _shifted(self, cycles: Array, orders: Array) -> Array:
        """The harmonics (C, K, T) of a phase track, each shifted to 0 Hz."""
        bins = np.rint(orders * np.gradient(cycles, self.step) / self.spacing).astype(int)
        bins = bins.clip(0, self.spectra.shape[-1] - 1)
        turns = bins * self.spacing * self.times[0] - orders * cycles
        return self.spectra[:, np.arange(len(cycles)), bins] * np.exp(2j * np.pi * turns)

    def _first_tracks(self, mains: float, orders: Array) -> list[Array]:
        z = self._shifted(mains * self.times, orders)
        block = min(BLOCK_FRAMES, len(self.times))
        hop = max(1, block // 4)
        blocks = sliding_window_view(z * _weights(z), block, axis=-1)[:, :, ::hop]
        turns = orders[..., None] * self.step * np.arange(block)[:, None] * OFFSETS_HZ
        waves = np.exp(-2j * np.pi * turns.astype(np.float32))
        lines = _power(blocks.astype(np.complex64) @ waves)
        chance = 2 * _power(blocks).sum(axis=-1, keepdims=True) + TINY
        scores, frames = np.log1p(lines / chance).sum(axis=0), np.arange(z.shape[-1])
        centres = block / 2 + hop * np.arange(len(scores))
        paths = (np.interp(frames, centres, _best_path(scores, turn)) for turn in CHANGE_COSTS)
        return [self.step * np.cumsum(mains + path) for path in paths]

    def _spectrum(self, z: Array, weights: Array) -> tuple[Array, Array, Array]:
        """Each line's power (K,), the spectrum around it (K, T), and that one's offsets in Hz."""
        total = weights.sum(axis=-1)
        line = (z * weights).sum(axis=-1) / total
        rest = _power(scipy.fft.fft((z - line[..., None]) * weights)) / total[:, None] ** 2
        return _power(line), rest, np.abs(np.fft.fftfreq(z.shape[-1], self.step))

    def _steadiness(self, z: Array, weights: Array) -> Array:
        """Each line's power over its sidebands. A beat puts one on each side, as no note does."""
        line, rest, away = self._spectrum(z, weights)
        (bins,) = np.nonzero((away >= NEARBY_HZ[0]) & (away <= FASTEST_BEAT_HZ))
        cycles = away[bins] * FRAME_SECONDS
        response = np.sinc(cycles) + (np.sinc(cycles - 1) + np.sinc(cycles + 1)) / 2  # of Hann's
        sidebands = np.minimum(rest[:, bins], rest[:, -bins]) / response**2
        return np.asarray(line / (sidebands.max(axis=1) + TINY))

    def _prominence(self, z: Array, weights: Array) -> Array:
        line, rest, away = self._spectrum(z, weights)
        beside = rest[:, (away >= NEARBY_HZ[0]) & (away <= NEARBY_HZ[1])]
        return line / (np.maximum(beside.mean(axis=1), beside.max(axis=1) / PEAK_TO_MEAN) + TINY)

    def _tuned(self, cycles: Array, orders: Array) -> Array:
        """Correct the frequency of a track, by how fast the amplitudes turn."""
        weights = _weights(self._shifted(cycles, orders))
        for _ in range(2):
            line = _mean(self._shifted(cycles, orders), weights, FREQUENCY_SMOOTHING_SECONDS[0])
            turn = (line.conj() * np.gradient(line, axis=-1)).imag.mean(axis=0)
            trust = (_power(line) * weights).clip(0, 1) ** 2 * orders**2 + TINY
            error = np.average(turn / (_power(line) + TINY) / orders, axis=0, weights=trust)
            cycles = (
                cycles
                + np.cumsum(_mean(error, trust.sum(axis=0), FREQUENCY_SMOOTHING_SECONDS[1]).real)
                / math.tau
            )
        return cycles

    def _locked(
        self, cycles: Array, orders: Array, needed: Array, widths: tuple[float, ...]
    ) -> tuple[Array, Array, Array]:
        """Gauss-Newton steps on the shared phase. Returns it, the harmonics and their weights."""
        z = self._shifted(cycles, orders)
        weights = _weights(z - _mean(z, _weights(z), WIDTH_SECONDS[1]))
        steers = (self._prominence(z, weights) > needed)[:, None]
        for width in widths:
            steady = _mean(z, weights, WIDTH_SECONDS[1])
            weights = _weights(z - steady)
            trust = steers / (1 / weights + MISFIT_SHARE * _power(steady))
            slope = (trust * orders * (z * steady.conj()).imag.mean(axis=0)).sum(axis=0)
            curvature = (trust * orders**2 * _power(steady)).sum(axis=0) + TINY
            error = _mean(slope / curvature, curvature, width).real
            cycles, z = cycles + error / math.tau, z * np.exp(-1j * orders * error)
        return cycles, z, weights

    def fit(self, mains: float, weakest: float) -> HumFit:
        """Fit hum near `mains` Hz. Lines less prominent than `weakest` are left out."""
        orders = np.arange(1, int(self.highest / mains) + 1)[:, None]
        needed, guides = (
            weakest * np.where(orders[:, 0] > LOW_HARMONICS, HIGH_HARMONIC_RATIO, 1),
            orders[:TRACKED_HARMONICS],
        )
        stiff, loose = self._first_tracks(mains, guides)
        trials = [
            self._locked(track, guides, needed[:TRACKED_HARMONICS], PHASE_SMOOTHING_SECONDS)
            for track in (stiff, self._tuned(loose, guides))
        ]
        cycles = max(trials, key=lambda trial: np.log(trial[2]).mean())[0]  # it leaves the least
        cycles, z, weights = self._locked(cycles, orders, needed, PHASE_SMOOTHING_SECONDS[-1:])
        prominence = self._prominence(z, weights)
        steady = _mean(z, weights, WIDTH_SECONDS[1])
        bare = (4 * _power(z - steady) < _power(steady)).mean(axis=-1)
        unbroken = _unbroken(z[:, :LOW_HARMONICS], steady[:, :LOW_HARMONICS])
        steadiness = self._steadiness(z[:, :LOW_HARMONICS], weights[:LOW_HARMONICS])
        (kept,) = np.nonzero(prominence > needed)
        amplitudes = _amplitudes(z[:, kept], weights[kept])
        return HumFit(
            self.times, cycles, kept + 1, amplitudes, prominence, bare, unbroken, steadiness
        )


def _amplitudes(z: Array, weights: Array) -> Array:
    """Smooth each harmonic, over the width that best predicts unseen frames."""
    best, least = np.zeros_like(z), np.full(z.shape[1], np.inf)
    for width in WIDTH_SECONDS if z.size else ():
        loss = -np.log(_weights(z - _mean(z, weights, width, HELD_OUT_SECONDS))).mean(axis=-1)
        better = loss < least - LEAST_IMPROVEMENT
        best[:, better], least[better] = _mean(z, weights, width)[:, better], loss[better]
    return best
