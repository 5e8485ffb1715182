"""Removes outliers that are independent from sample to sample, such as clicks.

One click spreads over a whole frame of the STFT, so no model of single bins can find it. But the
sound's spectrum is far from flat, so each sample can be predicted from the others. A sample far
from its prediction is moved towards it, which improves the next prediction. What remains is the
sound in noise that is nearly Gaussian. This is a simple form of generalised approximate message
passing (Rangan 2011).
"""

import numpy as np
import scipy.fft
from scipy.ndimage import (
    maximum_filter1d,
    median_filter,
    percentile_filter,
    uniform_filter,
    uniform_filter1d,
)

from lab.core.blocks import stitched
from lab.core.checks import Array
from lab.core.noisy.floor import SLOW_FRAMES, log_power
from lab.core.noisy.noise import CERTAIN_DB
from lab.core.noisy.recurrence import recurring_share
from lab.core.noisy.tail import BLOCK_SAMPLES, DENSE_ALPHA, log_excess, robust_weight, typical_log
from lab.core.stft import istft, stft

#: Tuned. In each pass, the square of an error that is still usual, over the geometric mean of the
#: squares. It starts high, while the errors are mostly those of the prediction.
USUAL = (160, 80, 40, 20, 10, 10, 10)
WINDOW_SECONDS = 0.08  # tuned: the window of the STFT in which samples are predicted
SOUND_FROM = 1.2  # tuned: the power, over its frame's median, above which a bin holds sound
#: Tuned. The removal of outliers must lower the mean log power of 85% of the frames nearby by the
#: first of these, or else that of their own frame by the second.
DENSE_FALL, LONE_FALL = 0.1, 1.5
LEAST_BAND, WHOLE_BAND = 0.1, 0.99  # tuned: the lowest cutoff, and one that counts as the full band
#: Tuned: where ringing starts, as a share of the band, and its least power over the median.
RINGS_FROM, RINGS_ABOVE = 0.75, 10.0
BEYOND_BAND = 1e-4  # tuned: the share of the energy that may lie above the band's edge
#: Tuned: outliers are white if the spectral flatness of so many bands is above this.
FLATNESS_BANDS, WHITE_FLATNESS = 32, 0.85
BY_CHANCE = 0.12  # tuned: the share of independent outliers that may seem to recur
#: Derived: the `log_excess` of so many peaks is 1.1 ± 0.2 at DENSE_ALPHA, and more under it.
PEAKS, LEAST_EXCESS = 30, 0.5
SEGMENT = 2**19  # chosen: samples that are treated together, which bounds the memory


def band_edge(power: Array) -> float:
    """The share of a power spectrum (F,) that is in use, up to the edge of any low-pass filter.

    After MP3 coding or upsampling a click is no longer one sample, but at this lower rate it is.
    """
    above = np.cumsum(power[::-1], dtype=float)[::-1]
    edge = float(np.mean(above >= BEYOND_BAND * above[0]))
    return 1.0 if edge > WHOLE_BAND else max(edge, LEAST_BAND)


def _at_length(y: Array, length: int) -> Array:
    """The same sound in another number of samples, by cutting or padding its spectrum.

    The cosine transform mirrors the ends. Fourier's would join them, and the step would be a click.
    """
    if length == len(y):
        return y
    return np.asarray(scipy.fft.idct(scipy.fft.dct(y), n=length) * (length / len(y)))


def within_band(y: Array, edge: float) -> Array:
    """Samples (N,) at `edge` times their rate."""
    length = min(len(y), scipy.fft.next_fast_len(round(edge * len(y)), real=True))
    return _at_length(y, length if edge < 1 else len(y))


def _predicted(q: Array, n_fft: int) -> Array:
    """Each sample given the others: q − (Σ⁻¹q)/diag(Σ⁻¹), where Σ has q's short-time spectrum."""
    Z = stft(q.astype(np.float32), n_fft)
    power = uniform_filter(np.square(np.abs(Z), dtype=float), 3)
    noise = np.median(power, axis=0).clip(1e-30)
    precision = 1 / (np.maximum(power - SOUND_FROM * noise, 0) + noise)
    return np.asarray(
        q - istft(Z * (precision / precision.mean(axis=0)).astype(np.float32), len(q))
    )


def _pass(y: Array, p: Array, alpha: float, usual: float, dense: bool) -> Array:
    """q = p + ψ(y − p)/E ψ′ for ψ(e) = w·e. The division undoes the shrinkage of the sound."""
    errors = y - p
    squares = np.square(errors)
    typical = typical_log(squares, BLOCK_SAMPLES, dense)
    # The louder side sets the scale, so that an attack is not taken for a run of outliers.
    weights = robust_weight(
        squares, usual * np.exp(maximum_filter1d(typical, BLOCK_SAMPLES)), alpha
    )
    slope = uniform_filter1d(weights * (2 * weights - 1), 8 * BLOCK_SAMPLES)
    return np.asarray(p + weights * errors / slope.clip(0.5))


def _helped(y: Array, q: Array, n_fft: int) -> Array:
    """1 for each sample near which q has a lower floor than y, and 0 elsewhere.

    A click fills the gaps between the partials, so they deepen when it goes. The pulses of a voice
    or a trumpet look like clicks too, but to cut them fills the gaps.
    """
    before, after = (
        log_power(np.abs(stft(x.astype(np.float32), n_fft))).mean(axis=0) for x in (y, q)
    )
    frames = np.arange(len(before)) * (n_fft // 4)
    fall = before - after
    is_dense = percentile_filter(fall, 15, SLOW_FRAMES) > DENSE_FALL
    return np.interp(np.arange(len(y)), frames, is_dense | (fall > LONE_FALL))


def _ringing(q: Array, clicks: Array, n_fft: int) -> Array:
    """What is left in q of the `clicks`, at the top of the band.

    A low-pass filter makes a click ring there, and the ringing can be predicted as a sound can.
    Whatever stands above a bin's usual level is taken, up to the power of the clicks at that time.
    """
    Z, ringing = (stft(x.astype(np.float32), n_fft) for x in (q, clicks))
    top, most = np.s_[round(RINGS_FROM * len(Z)) :], np.square(np.abs(ringing)).mean(axis=0)
    power = np.square(np.abs(Z[top])) + 1e-30
    usual = median_filter(np.median(power, axis=0), SLOW_FRAMES)
    excess = np.where(power > RINGS_ABOVE * usual, np.minimum(power, RINGS_ABOVE * most), 0)
    ringing[:] = 0
    ringing[top] = Z[top] * (excess / power)
    return istft(ringing, len(q))


def _outliers(y: Array, n_fft: int, alpha: float, dense: bool) -> Array:
    """What is to be taken from y."""
    q = _pass(y, np.zeros_like(y), alpha, USUAL[0], dense)
    for number, usual in enumerate(USUAL[1:]):
        q = _pass(y, _predicted(q, n_fft), alpha, usual, dense)
        if number == 0 and not _helped(y, q, n_fft).any():
            return np.zeros_like(y)
    return np.asarray((y - q) * _helped(y, q, n_fft))


def _is_white(x: Array) -> bool:
    power = np.square(np.abs(scipy.fft.rfft(x, max(len(x), 2 * FLATNESS_BANDS))))
    bands = np.array([band.mean() for band in np.array_split(power, FLATNESS_BANDS)]) + 1e-30
    return bool(np.exp(np.log(bands).mean()) > WHITE_FLATNESS * bands.mean())


def _is_noise(y: Array, removed: Array, sr: int, alpha: float) -> bool:
    """Whether what was removed from y is noise, and no part of the sound.

    If half of it recurs with the sound, its removal does more harm than good. More is asked if it
    is faint, as the abrupt start of a note is, or if its peaks are too alike for so low an α, as
    the edges of a waveform are.
    """
    peaks = np.maximum.reduceat(np.abs(removed), np.arange(0, len(y), BLOCK_SAMPLES))
    is_faint = removed @ removed < 10 ** (CERTAIN_DB / 10) * (y @ y)
    if is_faint or (alpha < DENSE_ALPHA and log_excess(peaks, PEAKS) < LEAST_EXCESS):
        return _is_white(removed) and recurring_share(y - removed, removed, sr) < BY_CHANCE
    return recurring_share(y - removed, removed, sr) < 0.5


def without_outliers(y: Array, sr: int, alpha: float, edge: float, dense: bool = False) -> Array:
    """Samples (N,), whose typical size is about 1 and whose band ends at `edge`, without clicks."""

    def treat(segment: Array) -> Array:
        low = within_band(segment[0], edge)
        n_fft = min(4 * round(WINDOW_SECONDS * sr * edge / 4), len(low) // 4 * 4)
        outliers = _outliers(low, max(n_fft, 4), alpha, dense)
        if not outliers.any():
            return segment
        if edge < 1:
            outliers += _ringing(low - outliers, outliers, max(n_fft // 16 * 4, 4))
        removed = _at_length(outliers, segment.shape[1])
        return segment - removed if _is_noise(segment[0], removed, sr, alpha) else segment

    if uniform_filter1d(1.0 * (y != 0), max(1, round(WINDOW_SECONDS * sr))).max() < 0.5:
        return y  # ticks in digital silence have no other sound that they could spoil
    blocks = (y[None, start : start + SEGMENT] for start in range(0, len(y), SEGMENT))
    return np.hstack(list(stitched(treat, blocks, SEGMENT, 8 * BLOCK_SAMPLES)))[0]
