"""Linear prediction across gaps: the classical baseline, and the phase for the other methods.

The bridge starts as a cross-fade of Burg's predictions from the two sides. Janssen's method (1986)
then alternates between fitting one predictor across the gap and solving for the samples of least
error. We average its results for predictors of 23, 46 and 93 ms, which are shortened for brief gaps
and high rates. A gap of over 0.2 s or 8192 samples keeps the cross-fade.
"""

from itertools import pairwise

import numpy as np
import scipy.fft

from lab.core.blocks import run_spans
from lab.core.checks import Array

# Unless its comment says otherwise, each constant below is tuned on the tuning recordings.

#: Of the cross-fade; a brief gap needs none.
ORDER_SECONDS, CONTEXT_SECONDS, BRIEF_SECONDS = 0.04, 0.3, 0.002
#: White noise of this relative power is assumed in a fit, to keep it well above rounding error.
NOISE_FLOOR = 1e-12
#: The span in seconds and the steps of each predictor whose filling is averaged. Short ones follow
#: change and long ones resolve partials; on the tuning recordings their mean beat each of them.
PREDICTORS = ((0.023, 3), (0.046, 2), (0.093, 1))
#: A predictor sees CONTEXT_ORDERS times its order on either side. Its order is at most MOST_ORDER,
#: and at most ORDER_PER_LOST_SAMPLE times the gap's length, so that high rates and short gaps stay
#: quick.
CONTEXT_ORDERS, MOST_ORDER, ORDER_PER_LOST_SAMPLE = 3.5, 3072, 12
#: A longer gap, in seconds or in samples, keeps the cross-fade: solving takes its length squared.
LONGEST_SECONDS, MOST_SOLVED_SAMPLES = 0.2, 8192


def runs(flags: Array) -> list[tuple[int, int]]:
    """(start, stop) of each run of True."""
    return [(start, stop) for start, stop in run_spans(flags).tolist()]


def correlation(x: Array, lags: int) -> Array:
    """The autocorrelation of x at the first `lags` lags."""
    size = scipy.fft.next_fast_len(len(x) + lags, real=True)
    return scipy.fft.irfft(np.abs(scipy.fft.rfft(x, size)) ** 2, size)[:lags]


def burg(x: Array, order: int) -> Array:
    """The prediction-error filter [1, a₁, …] by Burg's method, in the fast form of Vos (2013).

    Its time hardly depends on len(x), where librosa's grows with len(x) times the order.
    """
    if not (order and x.any()):
        return np.ones(1)
    c, back = 2 * correlation(x, order + 2), x[::-1].copy()
    a, g, r = np.zeros((3, order + 2))
    a[0], r[-1] = 1, c[1]
    g[:2] = c[0] * (1 + NOISE_FLOOR) - x[0] ** 2 - x[-1] ** 2, c[1]
    for i in range(1, order + 1):
        now, slope = a[: i + 1], g[: i + 1]
        energy, cross = now.dot(slope), now.dot(slope[::-1])
        if energy <= abs(cross):
            return a[:i]
        now -= cross / energy * now[::-1]
        slope -= cross / energy * slope[::-1]
        head, tail = back[-i - 1 :], x[-i - 1 :]
        slope -= head * head.dot(now) + tail * tail.dot(now)
        r[-i:] -= x[:i] * x[i] + back[:i] * back[i]
        r[-i - 1] = c[i + 1]
        g[i + 1] = r[-i - 1 :].dot(now)
    return a[:-1]


def levinson(lags: Array) -> Array:
    """The prediction-error filters (order + 1, n) for the autocorrelations of n frames at once."""
    filters, misfit = np.zeros_like(lags), lags[0].copy()
    filters[0] = 1
    for k in range(1, len(lags)):
        reflection = -np.einsum("ij,ij->j", filters[:k], lags[k:0:-1]) / misfit
        filters[1 : k + 1] += reflection * filters[k - 1 :: -1]
        misfit *= 1 - reflection**2
    return filters


def interpolated(x: Array, start: int, stop: int, a: Array) -> Array:
    """The samples from `start` to `stop` that give the filter `a` its least prediction error."""
    from scipy.linalg import solve_toeplitz
    from scipy.signal import fftconvolve

    order, count = len(a) - 1, stop - start
    lags, near = correlation(a, order + 1), x[start - order : stop + order].copy()
    near[order : order + count] = 0
    slope = fftconvolve(near, np.r_[lags[:0:-1], lags], "valid")
    column = np.r_[lags[0] * (1 + NOISE_FLOOR / 100), lags[1:], np.zeros(count)][:count]
    return solve_toeplitz(column, -slope, check_finite=False)


def janssen(x: Array, start: int, stop: int, order: int, context: int, steps: int) -> Array:
    """The gap after `steps` of fitting a predictor around it, and filling it by that predictor.

    This is the gap-wise form (Mokrý and Rajmic 2024) of the method of Janssen et al. (1986). It
    starts from what x holds in the gap, and sees `context` samples on either side.
    """
    first = max(0, start - context)
    near, start, stop = x[first : stop + context].copy(), start - first, stop - first
    order = min(order, start, len(near) - stop)
    for _ in range(steps if order else 0):
        near[start:stop] = interpolated(near, start, stop, burg(near, order))
    return near[start:stop]


def continued(x: Array, a: Array, count: int) -> Array:
    """`count` samples that carry on from the end of x, by the prediction-error filter `a`."""
    from scipy.signal import lfilter

    state = -np.convolve(a, x[len(x) - len(a) + 1 :])[len(a) - 1 :] if len(a) > 1 else np.empty(0)
    ahead = lfilter([1.0], a, np.zeros(count), zi=state)[0] if len(a) > 1 else np.zeros(count)
    peak = 1.5 * np.abs(x).max(initial=0)  # rounding can make a long filter unstable
    return np.nan_to_num(ahead).clip(-peak, peak)


def cross_faded(x: Array, start: int, stop: int, order: int, context: int) -> Array:
    """A gap's filling that fades from the prediction of one side into that of the other."""
    count = stop - start
    sides = x[max(0, start - context) : start], x[stop : stop + context][::-1]
    ahead, behind = (
        continued(side, burg(side, min(order, len(side) * 2 // 3)), count) for side in sides
    )
    fade = np.sin(np.pi / 2 * (np.arange(count) + 0.5) / count) ** 2
    share = 0.0 if stop == len(x) else 1.0 if start == 0 else fade
    return np.asarray((1 - share) * ahead + share * behind[::-1])


def _mend_brief(x: Array, brief: Array, long: Array) -> None:
    """Fill short gaps in place with the samples of least prediction error (Janssen et al. 1986)."""
    order, size = 48, 1024
    (lost,), (kept,) = np.nonzero(brief), np.nonzero(~brief & ~long)
    x[lost] = np.interp(lost, kept, x[kept])
    for start in np.unique(lost // size) * size:
        near = slice(max(0, start - 2 * order), start + size + 2 * order)
        part, (places,) = x[near], np.nonzero(brief[near])
        for _ in range(3):
            a = burg(part, min(order, len(part) // 3))
            lags = np.r_[np.correlate(a, a, "full")[len(a) - 1 :], 0]
            inner = places[places >= min(start, order)]  # the rest are the previous block's
            slope = np.convolve(part, np.correlate(a, a, "full"))[len(a) - 1 :][inner]
            system = lags[np.minimum(np.abs(inner[:, None] - inner), len(a))]
            part[inner] -= np.linalg.solve(system + 1e-10 * lags[0] * np.eye(len(inner)), slope)


def _refine(x: Array, start: int, stop: int, sr: int) -> None:
    """Replace a first filling by the mean of Janssen's, for each of PREDICTORS that has room."""
    fills, most = [], min(MOST_ORDER, ORDER_PER_LOST_SAMPLE * (stop - start))
    for span, steps in PREDICTORS:
        order = round(span * min(sr, most / PREDICTORS[-1][0]))
        if order <= min(start, len(x) - stop):
            fills.append(janssen(x, start, stop, order, round(CONTEXT_ORDERS * order), steps))
    if fills:
        x[start:stop] = np.mean(fills, axis=0)


def predict(samples: Array, sr: int, missing: Array) -> Array:
    """Cross-fade the predictions from the two sides of each gap, and refine that by `janssen`."""
    x, gaps = np.where(missing, 0.0, samples), runs(missing)
    long = np.zeros_like(missing)
    gaps = [(start, stop) for start, stop in gaps if stop - start > BRIEF_SECONDS * sr]
    for start, stop in gaps:
        long[start:stop] = True
    if (missing & ~long).any():
        _mend_brief(x, missing & ~long, long)
    for start, stop in gaps:
        order = min(round(ORDER_SECONDS * sr), 4 * (stop - start))
        x[start:stop] = cross_faded(
            x, start, stop, order, round(order * CONTEXT_SECONDS / ORDER_SECONDS)
        )
    # A gap within the context of another spoils its predictor, until both are well filled.
    is_crowded = any(b[0] - a[1] < ORDER_SECONDS * sr for a, b in pairwise(gaps))
    for start, stop in gaps * (3 if is_crowded else 1):
        if stop - start <= min(LONGEST_SECONDS * sr, MOST_SOLVED_SAMPLES):
            _refine(x, start, stop, sr)
    return x
