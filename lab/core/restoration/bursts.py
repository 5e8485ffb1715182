"""Finds short bursts in a sound, and estimates them under a Gaussian scale mixture.

The sound is autoregressive. A burst is Gaussian with a hidden variance at each sample, and
neighbouring samples share their evidence about it.
"""

from typing import NamedTuple

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view

from lab.core.checks import Array

HOP = 0.046  # seconds between predictors; each is fitted to twice this
SHORT_ORDER = 32  # of the predictor that finds bursts; a longer one would smear them
FLOOR = 1e-7  # white noise added to each fit, relative to its power, to keep it well conditioned
BLOCK = 0.001  # seconds; the prediction error is summarised in blocks of this length
SIDE, SKIP = 7, 3  # the blocks that give the level on each side, and those left for the burst
POOL = 0.0002  # seconds over which the hidden variances are tied
NEAR = 0.004  # seconds on each side of a burst that give the level of the prediction error
STEPS = 2
INIT = 1.0
GAIN = 1.0


def predictors(x: Array, sr: int, order: int, frames: Array) -> Array:
    """The prediction-error filters [1, a₁, …] of the given frames of x, one in each row."""
    from scipy.linalg import solve_toeplitz

    hop = round(HOP * sr)
    # The first and last windows are moved inwards, since an edge would look like a click.
    width = min(2 * hop, len(x))
    starts = (frames * hop - hop // 2).clip(0, len(x) - width)
    size = scipy.fft.next_fast_len(width + order, real=True)
    window = np.hanning(width + 2)[1:-1]
    filters = np.zeros((len(frames), order + 1))
    filters[:, 0] = 1
    for first in range(0, len(frames), 32):  # a batch that fits the cache
        spectra = scipy.fft.rfft(
            sliding_window_view(x, width)[starts[first : first + 32]] * window, size
        )
        lags = scipy.fft.irfft(spectra.real**2 + spectra.imag**2, size)[:, : order + 1]
        lags[:, 0] = lags[:, 0] * (1 + FLOOR) + 1e-20
        for a, r in zip(filters[first:], lags, strict=False):
            a[1:] = solve_toeplitz(r[:-1], -r[1:], check_finite=False)
    return filters


def errors(x: Array, filters: Array, sr: int) -> Array:
    """The size of the prediction error at each sample, given a filter for every frame."""
    hop, order = round(HOP * sr), filters.shape[1] - 1
    error = np.zeros(len(x), np.float32)
    for frame, a in enumerate(filters):
        start, stop = max(order, frame * hop), min(len(x), (frame + 1) * hop)
        if start < stop:
            error[start:stop] = np.convolve(x[start - order : stop], a, "valid")
    return np.abs(error)


def sides(power: Array) -> tuple[Array, Array]:
    """The median of the blocks just before each block, and of those after a burst that it starts."""
    padded = np.pad(power, (SIDE, SIDE + SKIP), "reflect")
    medians = np.sort(sliding_window_view(padded, SIDE), axis=1)[:, SIDE // 2]
    return medians[: len(power)], medians[SIDE + SKIP :][: len(power)]


class Candidates(NamedTuple):
    """Bursts in one channel: where each lies, and how much like a click it is."""

    spans: Array  # (k, 2)
    height: Array  # the peak of the error over the level of its louder side
    rise: Array  # the level of the error after the burst over that before it
    swell: Array  # the same ratio for the sound itself


def _blocks(x: Array, size: int) -> Array:
    """The RMS of each block."""
    rows = np.pad(x, (0, -len(x) % size), "reflect").reshape(-1, size)
    return np.sqrt(np.einsum("ij,ij->i", rows, rows) / size)


TAIL = 4.0
LONGEST = 0.003
JOIN = 0.0005


def candidates(x: Array, mended: Array, sr: int, threshold: float) -> Candidates:
    """The bursts in x whose error passes `threshold`. The models come from `mended`."""
    size, frames = max(8, round(BLOCK * sr)), np.arange(-(-len(x) // round(HOP * sr)))
    filters = predictors(mended, sr, min(SHORT_ORDER, len(x) // 8), frames)
    error = errors(x, filters, sr)
    before, after = sides(
        _blocks(error if mended is x else errors(mended, filters, sr), size) + 1e-6
    )
    level = np.maximum(before, after)
    ratio = error / level.repeat(size)[: len(x)]
    (high,) = np.nonzero(ratio > min(TAIL, threshold))
    (firsts,) = np.nonzero(np.diff(high, prepend=-len(x)) > max(2, JOIN * sr))
    if not firsts.size:
        return Candidates(np.empty((0, 2), int), *np.empty((3, 0)))
    height = np.maximum.reduceat(ratio[high], firsts)
    spans = np.c_[high[firsts], np.maximum.reduceat(high, firsts) + 1]
    spans, height = spans[height > threshold], height[height > threshold]
    block = spans[:, 0] // size
    earlier, later = sides(_blocks(mended, size) + 1e-6)
    return Candidates(spans, height, (after / before)[block], (later / earlier)[block])


def subtract(x: Array, mended: Array, spans: Array, sr: int, order: int) -> None:
    """Set `mended` to x less the posterior mean of the burst in each span, one after another.

    The predictors and the first hidden variances come from `mended` as it stands.
    """
    from scipy.linalg.lapack import dposv

    order = min(order, len(x) // 8)
    frames, which = np.unique(spans[:, 0] // round(HOP * sr), return_inverse=True)
    filters = predictors(mended, sr, order, frames)
    longest, near = int(np.diff(spans).max()), round(NEAR * sr)
    size = scipy.fft.next_fast_len(order + max(order, longest) + 1, real=True)
    lags = scipy.fft.irfft(np.abs(scipy.fft.rfft(filters, size)) ** 2, size)
    apart = np.abs(np.subtract.outer(np.arange(longest), np.arange(longest)))
    pool = np.maximum(0, 1 - apart / max(2, POOL * sr))
    pool /= pool[longest // 2].sum()
    margin = order + near
    padded = np.pad(mended, margin, "reflect", reflect_type="odd")
    for (start, stop), frame in zip(spans.tolist(), which.tolist(), strict=True):
        a, count = filters[frame], stop - start
        around = padded[start : stop + 2 * margin]
        error = np.convolve(around, a, "valid")
        usual = GAIN * np.abs(error[: count + 2 * near]).mean() ** 2 + 1e-14
        burst = x[start:stop] - around[margin:-margin]
        precision = lags[frame].take(apart[:count, :count])
        pull = np.correlate(error[near:-near], a, "valid") + precision @ burst
        power = burst**2
        if not power.any():
            usual = min(usual, 2 * np.median(np.abs(error)) ** 2 + 1e-14)
            power += (
                INIT
                * np.abs(error[near : near + count]).max() ** 2
                * np.exp(-4 * np.arange(count) / count)
            )
        else:
            power += usual * FRESH
        for _ in range(STEPS):
            system = precision.copy()
            system.ravel()[:: count + 1] += usual / (pool[:count, :count] @ power + 1e-3 * usual)
            burst = dposv(system.T, pull, lower=True, overwrite_a=True)[1]
            power = burst**2
        around[margin:-margin] = x[start:stop] - burst
    mended[:] = padded[margin:-margin]


FRESH = 1.0
