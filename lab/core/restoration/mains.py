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

#: A frame's length in seconds keeps harmonics 50 Hz apart from leaking into each other.
FRAME, HOP = 0.16, 0.04
PADDING = 4  # so that the nearest bin is within 1% of a harmonic's amplitude
#: Offsets from the nominal frequency, in Hz. The nearest notes are at 49.0, 51.9, 58.3 and 61.7.
OFFSETS = np.linspace(-0.6, 0.6, 121)
GUIDES = 16  # so many of the lowest harmonics choose the first track
LOOK = 50  # frames in each look at the frequency; the looks overlap by three quarters
#: Costs, in log prominence, of a change of 1 Hz between looks, squared. A steady track and a
#: wandering one are both tried.
TURNS = (5000.0, 150.0)
TUNING = (0.6, 1.0)  # seconds over which amplitudes, and then errors of frequency, are smoothed
LOCKING = (1.0, 0.7, 0.5, 0.5)  # seconds over which each step's error of phase is smoothed
POOLED = 7  # frames over which the power of the music is averaged
NEARBY = (0.5, 5.0)  # a line is compared with the frequencies so many Hz away
#: The highest of those is about so many times their mean in noise. A sequenced loop has a line at
#: every multiple of its beat, and dividing by the highest keeps those from standing out.
PEAK = 4.0
#: The deviations, in seconds, of the Gaussians that may smooth an amplitude, steadiest first.
WIDTHS = (100.0, 3.0, 1.0)
LEFT_OUT = 0.3  # seconds on each side that are hidden when a width is tried
BETTER = 0.1  # a narrower width must lower the mean log power of the rest by this much
#: Most hum lies in the LOW lowest harmonics, so the others must be UNLIKELY times as prominent.
LOW, UNLIKELY = 10, 2.5
#: The phase steps add this share of a line's power to the music's. Without it, frames where the
#: track is wrong would count for too little to put it right.
DOUBT = 0.1
HELD = 125  # frames, or 5 s; a line that lasts so long may break elsewhere, as at a fade or a cut
TINY = 1e-12  # on the scale of a sound of unit RMS


class Fit(NamedTuple):
    """The hum at the centre of each frame."""

    times: Array  # (T,), seconds
    cycles: Array  # (T,), the phase of the fundamental
    orders: Array  # (K,), the harmonics that were fitted, from 1
    amplitudes: Array  # (C, K, T), complex
    prominence: Array  # for every harmonic, the power of each line over that beside it
    bare: Array  # for every harmonic, the share of the frames that it explains to within 6 dB
    unbroken: Array  # (LOW,), whether each line sounds throughout, or for HELD frames on end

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
    power = uniform_filter1d(_power(rest).astype(float), POOLED, axis=-1)
    return 1 / (power + 1e-3 * np.median(power, axis=-1, keepdims=True) + TINY)


def _mean(values: Array, weights: Array, width: float, hidden: float = 0.0) -> Array:
    """The weighted mean under a moving Gaussian, without the nearest `hidden` seconds."""
    count = values.shape[-1]
    size = scipy.fft.next_fast_len(2 * count)
    lags = HOP * np.minimum(np.arange(size), size - np.arange(size))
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
    there = 4 * uniform_filter1d(_power(z), POOLED, axis=-1) > _power(steady)
    runs = sliding_window_view(there, min(HELD, there.shape[-1]), axis=-1)
    return np.asarray(runs.all(axis=-1).any(axis=-1))


def _best_path(scores: Array, turn: float) -> Array:
    """Viterbi's path through (looks, OFFSETS), in Hz."""
    costs, total, origins = turn * (OFFSETS[:, None] - OFFSETS) ** 2, scores[0], []
    for score in scores[1:]:
        arrivals = total - costs
        origins.append(arrivals.argmax(axis=1))
        total = arrivals[np.arange(len(OFFSETS)), origins[-1]] + score
    path = [total.argmax()]
    for origin in reversed(origins):
        path.append(origin[path[-1]])
    return OFFSETS[path[::-1]]


class Harmonics:
    """The short-time spectrum of samples (C, n) of about unit RMS, in which hum is sought."""

    def __init__(self, x: Array, sr: float, highest: float) -> None:
        half, hop = round(FRAME * sr / 2), round(HOP * sr)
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
        look = min(LOOK, len(self.times))
        hop = max(1, look // 4)
        looks = sliding_window_view(z * _weights(z), look, axis=-1)[:, :, ::hop]
        turns = orders[..., None] * self.step * np.arange(look)[:, None] * OFFSETS
        waves = np.exp(-2j * np.pi * turns.astype(np.float32))
        lines = _power(looks.astype(np.complex64) @ waves)
        chance = 2 * _power(looks).sum(axis=-1, keepdims=True) + TINY
        scores, frames = np.log1p(lines / chance).sum(axis=0), np.arange(z.shape[-1])
        centres = look / 2 + hop * np.arange(len(scores))
        paths = (np.interp(frames, centres, _best_path(scores, turn)) for turn in TURNS)
        return [self.step * np.cumsum(mains + path) for path in paths]

    def _prominence(self, z: Array, weights: Array) -> Array:
        total = weights.sum(axis=-1)
        line = (z * weights).sum(axis=-1) / total
        rest = _power(scipy.fft.fft((z - line[..., None]) * weights)) / total[:, None] ** 2
        away = np.abs(np.fft.fftfreq(z.shape[-1], self.step))
        beside = rest[:, (away >= NEARBY[0]) & (away <= NEARBY[1])]
        return _power(line) / (np.maximum(beside.mean(axis=1), beside.max(axis=1) / PEAK) + TINY)

    def _tuned(self, cycles: Array, orders: Array) -> Array:
        """Correct the frequency of a track, by how fast the amplitudes turn."""
        weights = _weights(self._shifted(cycles, orders))
        for _ in range(2):
            line = _mean(self._shifted(cycles, orders), weights, TUNING[0])
            turn = (line.conj() * np.gradient(line, axis=-1)).imag.mean(axis=0)
            trust = (_power(line) * weights).clip(0, 1) ** 2 * orders**2 + TINY
            error = np.average(turn / (_power(line) + TINY) / orders, axis=0, weights=trust)
            cycles = cycles + np.cumsum(_mean(error, trust.sum(axis=0), TUNING[1]).real) / math.tau
        return cycles

    def _locked(
        self, cycles: Array, orders: Array, needed: Array, widths: tuple[float, ...]
    ) -> tuple[Array, Array, Array]:
        """Gauss-Newton steps on the shared phase. Returns it, the harmonics and their weights."""
        z = self._shifted(cycles, orders)
        weights = _weights(z - _mean(z, _weights(z), WIDTHS[1]))
        steers = (self._prominence(z, weights) > needed)[:, None]
        for width in widths:
            steady = _mean(z, weights, WIDTHS[1])
            weights = _weights(z - steady)
            trust = steers / (1 / weights + DOUBT * _power(steady))
            slope = (trust * orders * (z * steady.conj()).imag.mean(axis=0)).sum(axis=0)
            curvature = (trust * orders**2 * _power(steady)).sum(axis=0) + TINY
            error = _mean(slope / curvature, curvature, width).real
            cycles, z = cycles + error / math.tau, z * np.exp(-1j * orders * error)
        return cycles, z, weights

    def fit(self, mains: float, weakest: float) -> Fit:
        """Fit hum near `mains` Hz. Lines less prominent than `weakest` are left out."""
        orders = np.arange(1, int(self.highest / mains) + 1)[:, None]
        needed, guides = weakest * np.where(orders[:, 0] > LOW, UNLIKELY, 1), orders[:GUIDES]
        stiff, loose = self._first_tracks(mains, guides)
        trials = [
            self._locked(track, guides, needed[:GUIDES], LOCKING)
            for track in (stiff, self._tuned(loose, guides))
        ]
        cycles = max(trials, key=lambda trial: np.log(trial[2]).mean())[0]  # it leaves the least
        cycles, z, weights = self._locked(cycles, orders, needed, LOCKING[-1:])
        prominence = self._prominence(z, weights)
        steady = _mean(z, weights, WIDTHS[1])
        bare = (4 * _power(z - steady) < _power(steady)).mean(axis=-1)
        unbroken = _unbroken(z[:, :LOW], steady[:, :LOW])
        (kept,) = np.nonzero(prominence > needed)
        amplitudes = _amplitudes(z[:, kept], weights[kept])
        return Fit(self.times, cycles, kept + 1, amplitudes, prominence, bare, unbroken)


def _amplitudes(z: Array, weights: Array) -> Array:
    """Smooth each harmonic, over the width that best predicts unseen frames."""
    best, least = np.zeros_like(z), np.full(z.shape[1], np.inf)
    for width in WIDTHS if z.size else ():
        loss = -np.log(_weights(z - _mean(z, weights, width, LEFT_OUT))).mean(axis=-1)
        better = loss < least - BETTER
        best[:, better], least[better] = _mean(z, weights, width)[:, better], loss[better]
    return best
