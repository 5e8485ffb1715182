"""Finds short bursts in one channel, and estimates them under a Gaussian scale mixture.

The sound is autoregressive. A burst is Gaussian with a hidden variance at each sample, and
neighbouring samples share their evidence about it. Samples are expected to have an RMS near 1.
"""

from typing import NamedTuple

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view

from lab.core.checks import Array
from lab.core.metrics import rms
from lab.core.restoration.prediction import levinson

# Unless its comment says otherwise, each constant below is tuned on the tuning recordings.

HOP_SECONDS = 0.046  # seconds between predictors; each is fitted to twice this
#: The predictor that finds bursts has at most this order and these seconds, or it would smear them.
DETECTION_ORDER, DETECTION_SECONDS = 32, 0.0015
#: White noise added to a fit, relative to its power. Without it, a burst in a band-limited
#: recording would be predictable from its own edges. The second grows with rates over 48 kHz.
DETECTION_FLOOR, REPAIR_FLOOR = 1e-7, 1e-5
TINY = 1e-6  # derived: a level under this is rounding error
BLOCK_SECONDS = 0.001  # seconds; levels are measured in blocks of this length
#: The blocks that give the level on each side, and those left for the burst.
SIDE_BLOCKS, BURST_BLOCKS = 7, 3
#: A burst lasts while errors over so many levels are so many seconds apart.
TAIL_LEVELS, JOIN_SECONDS = 4.0, 0.0005
#: Seconds; the pulses of voices, brass and basses.
PERIOD_SECONDS, JITTER_SECONDS = (0.002, 0.04), 0.00025
#: A burst is trimmed to the errors that are TRIM_RATIO times the peaks within TRIM_SECONDS seconds
#: on both sides, so that it does not take in a pulse of a voice that lies beside it.
TRIM_RATIO, TRIM_SECONDS = 1.3, 0.012
#: Seconds on each side over which the sound is compared with its repetition.
COMPARED_SECONDS = 0.006
POOL_SECONDS = 0.0002  # seconds on each side over which the hidden variances are tied
NEAR_SECONDS = 0.004  # seconds on each side of a burst that give the level of the prediction error
USUAL_SECONDS = 0.024  # seconds before a mended burst that give the usual prediction error
DECAY_NEPERS = 4.0  # the first guess at the variances falls by this many nepers over a span
VARIANCE_UPDATES = 2  # updates of the variances in each round


class Candidates(NamedTuple):
    """Where each burst lies, and how much like a click it is."""

    spans: Array  # (k, 2)
    height: Array  # the peak of the prediction error over the level of its louder side
    rise: Array  # the level of the error after the burst over that before it
    level_rise: Array  # the same ratio for the sound itself
    periodicity: Array  # the share of the peak that recurs at the period of the sound


def _predictors(x: Array, sr: int, order: int, frames: Array, floor: float) -> Array:
    """The prediction-error filters [1, a₁, …] of the given frames of x, one in each row."""
    hop = round(HOP_SECONDS * sr)
    # The first and last windows are moved inwards, since an edge would look like a click.
    width = min(2 * hop, len(x))
    starts = (frames * hop - hop // 2).clip(0, len(x) - width)
    size = scipy.fft.next_fast_len(width + order, real=True)
    window, views = np.hanning(width + 2)[1:-1], sliding_window_view(x, width)
    lags, batch = np.empty((order + 1, len(frames))), 16  # a batch fits the cache
    for first in range(0, len(frames), batch):
        spectra = scipy.fft.rfft(views[starts[first : first + batch]] * window, size)
        power = spectra * spectra.conj()
        lags[:, first : first + batch] = scipy.fft.irfft(power, size)[:, : order + 1].T
    lags[0] = lags[0] * (1 + floor) + TINY**2
    return levinson(lags).T.copy()


def _errors(x: Array, filters: Array, sr: int) -> Array:
    """The size of the prediction error at each sample, given a filter for every frame."""
    hop, order = round(HOP_SECONDS * sr), filters.shape[1] - 1
    error = np.zeros(len(x), np.float32)
    for frame, a in enumerate(filters):
        start, stop = max(order, frame * hop), min(len(x), (frame + 1) * hop)
        if start < stop:
            error[start:stop] = np.convolve(x[start - order : stop], a, "valid")
    error[:order] = error[order : 2 * order]  # nothing predicts these, but they need a level
    return np.abs(error, out=error)


def _sides(x: Array, size: int) -> tuple[Array, Array]:
    """For each block, the median RMS of those just before, and of those after a burst in it."""
    rows = np.pad(x, (0, -len(x) % size), "reflect").reshape(-1, size)
    levels = np.sqrt(np.einsum("ij,ij->i", rows, rows) / size) + TINY
    padded = np.pad(levels, (SIDE_BLOCKS, SIDE_BLOCKS + BURST_BLOCKS), "reflect")
    medians = np.sort(sliding_window_view(padded, SIDE_BLOCKS), axis=1)[:, SIDE_BLOCKS // 2]
    return medians[: len(rows)], medians[SIDE_BLOCKS + BURST_BLOCKS :][: len(rows)]


def _recurring(x: Array, error: Array, places: Array, sr: int, alike: float) -> Array:
    """How high the error stands at two more places, in steps at which the sound repeats."""
    size = max(1, round(JITTER_SECONDS * sr))
    shortest, longest, half = (
        max(2, round(t * sr / size)) for t in (*PERIOD_SECONDS, COMPARED_SECONDS)
    )
    lags, margin, edges = np.arange(shortest, longest), 2 * longest, np.arange(0, len(x), size)
    peaks = np.pad(np.maximum.reduceat(error, edges), margin)
    wide = np.maximum(np.maximum(np.roll(peaks, 1), np.roll(peaks, -1)), peaks)
    views = sliding_window_view(np.pad(np.add.reduceat(x, edges), margin), 2 * half)
    blocks, heights = places // size + margin, np.zeros(len(places))
    here, own = blocks[:, None], views[blocks - half]
    for step in (-lags, lags):
        both = np.minimum(peaks[here + step], np.maximum(wide[here - step], wide[here + 2 * step]))
        other = views[blocks - half + step[both.argmax(axis=1)]]
        energies = (own * own).sum(axis=1) * (other * other).sum(axis=1)
        repeats = np.abs((own * other).sum(axis=1)) > alike * np.sqrt(energies)
        heights = np.maximum(heights, both.max(axis=1) * repeats)
    return heights


def candidates(x: Array, mended: Array, sr: int, threshold: float, alike: float) -> Candidates:
    """The bursts in x whose height passes `threshold`. Models and levels come from `mended`.

    The sound counts as repeating where its correlation passes `alike`.
    """
    size, frames = (
        max(8, round(BLOCK_SECONDS * sr)),
        np.arange(-(-len(x) // round(HOP_SECONDS * sr))),
    )
    order = min(DETECTION_ORDER, max(4, round(DETECTION_SECONDS * sr)))
    filters = _predictors(mended, sr, order, frames, DETECTION_FLOOR)
    error = _errors(x, filters, sr)
    left = error if mended is x else _errors(mended, filters, sr)
    before, after = _sides(left, size)
    ratio = error / np.maximum(before, after).repeat(size)[: len(x)]
    ratio[:order] = ratio[-BURST_BLOCKS * size :] = 0  # these have only one side
    (high,) = np.nonzero(ratio > min(TAIL_LEVELS, threshold))
    (firsts,) = np.nonzero(np.diff(high, prepend=-len(x)) > max(2, JOIN_SECONDS * sr))
    height = np.maximum.reduceat(ratio[high], firsts)
    spans = np.c_[high[firsts], np.maximum.reduceat(high, firsts) + 1][height > threshold]
    peaks = np.array([start + error[start:stop].argmax() for start, stop in spans.tolist()], int)
    reach = round(TRIM_SECONDS * sr)
    for span, peak in zip(spans, error[peaks], strict=True):
        start, stop = span
        peer = min(left[max(0, start - reach) : start].max(), left[stop : stop + reach].max())
        (own,) = np.nonzero(error[start:stop] >= min(TRIM_RATIO * peer, peak / 2))
        span[:] = start + own[0], start + own[-1] + 1
    block, (earlier, later) = spans[:, 0] // size, _sides(mended, size)
    return Candidates(
        spans,
        height[height > threshold],
        after[block] / before[block],
        later[block] / earlier[block],
        _recurring(mended, left, peaks, sr, alike) / error[peaks],
    )


def misfits(mended: Array, spans: Array, sr: int, order: int) -> Array:
    """The RMS prediction error in and just after each mended span, over that before it.

    It is about 1 where a click was removed. An attack still surprises the predictor.
    """
    order, near = min(order, round(HOP_SECONDS * sr) // 4), round(NEAR_SECONDS * sr)
    filters = _predictors(mended, sr, order, spans[:, 0] // round(HOP_SECONDS * sr), REPAIR_FLOOR)
    before, ratios = round(USUAL_SECONDS * sr), []
    padded = np.pad(mended, (before + order, near), "reflect")
    for (start, stop), a in zip(spans.tolist(), filters, strict=True):
        error = np.convolve(padded[start : stop + before + order + near], a, "valid")
        ratios.append(rms(error[before:]) / (rms(error[:before]) + TINY))
    return np.array(ratios)


def subtract(x: Array, mended: Array, spans: Array, sr: int, order: int) -> Array:
    """x less the posterior mean of the burst in each span, taken one after another.

    The predictors and the first hidden variances come from `mended`, the estimate so far.
    The variances may not pass their first guess, or a pulse of a voice would go with the burst.
    """
    from scipy.linalg.lapack import dposv

    order, floor = min(order, round(HOP_SECONDS * sr) // 4), REPAIR_FLOOR * max(1, sr / 48000) ** 2
    frames, which = np.unique(spans[:, 0] // round(HOP_SECONDS * sr), return_inverse=True)
    filters = _predictors(mended, sr, order, frames, floor)
    longest, near = int(np.diff(spans).max()), round(NEAR_SECONDS * sr)
    size = scipy.fft.next_fast_len(order + max(order, longest) + 1, real=True)
    lags = scipy.fft.irfft(np.abs(scipy.fft.rfft(filters, size)) ** 2, size)
    # The Toeplitz matrix of each frame's lags, as a view.
    both_ways = lags.take(np.abs(np.arange(1 - longest, longest)), axis=1)
    precisions = sliding_window_view(both_ways, longest, axis=1)[:, ::-1]
    apart = np.abs(np.subtract.outer(np.arange(longest), np.arange(longest)))
    pool = np.maximum(0, 1 - apart / max(2, POOL_SECONDS * sr))
    pool /= pool[longest // 2].sum()
    margin = order + near
    padded, result = np.pad(mended, margin, "reflect", reflect_type="odd"), x.copy()
    for (start, stop), frame in zip(spans.tolist(), which.tolist(), strict=True):
        a, count = filters[frame], stop - start
        around = padded[start : stop + 2 * margin]
        error = np.convolve(around, a, "valid")
        sizes = np.abs(error[: count + 2 * near])
        variance = 2 * (sizes.sum() / len(sizes) + TINY) ** 2  # of the sound's innovation
        burst = x[start:stop] - around[margin:-margin]
        # The precision of the sound in the span, and the gradient of its misfit, times `variance`.
        precision = precisions[frame, :count, :count].copy()
        pull = np.correlate(error[near:-near], a) + precision @ burst
        power, tied, most = burst**2, pool[:count, :count], np.inf
        if not power.any():
            variance = min(variance, 2 * (np.sort(sizes)[len(sizes) // 2] + TINY) ** 2)
            power = sizes[near:-near].max() ** 2 * np.exp(-DECAY_NEPERS / count * np.arange(count))
        else:
            jump = np.abs(error[near : near + count] + np.convolve(burst, a[:count])[:count]).max()
            most = jump**2 * np.exp(-DECAY_NEPERS / count * np.arange(count))
        for _ in range(VARIANCE_UPDATES):
            system, hidden = precision.copy(), np.minimum(tied @ power, most)
            system.ravel()[:: count + 1] += variance / (hidden + 1e-3 * variance)
            _, solved, failed = dposv(system.T, pull, lower=True, overwrite_a=True)
            burst = burst if failed else solved
            power = burst**2
        result[start:stop] = around[margin:-margin] = x[start:stop] - burst
    return result
