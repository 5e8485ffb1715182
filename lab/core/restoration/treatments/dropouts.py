"""Digital dropouts, each filled by two of Janssen's steps with a predictor of 30 ms.

The filling is turned down where a predictor from the left and one from the right disagree, since it
would then be worse than zeros. A gap of over 4096 samples is cross-faded from its two sides.
"""

import numpy as np
from scipy.ndimage import uniform_filter1d

from lab.core.checks import Array
from lab.core.restoration.holes import CUT_SECONDS, EDGE_SECONDS, dropouts
from lab.core.restoration.prediction import correlation, cross_faded, interpolated, levinson, runs
from lab.core.restoration.treatments.base import Treated, Treatment

#: Tuned: the predictor spans ORDER_SECONDS seconds, up to MOST_ORDER samples, and is fitted
#: JANSSEN_STEPS times to CONTEXT_ORDERS times its span on either side. Longer ones gained little on
#: the tuning recordings.
ORDER_SECONDS, MOST_ORDER, CONTEXT_ORDERS, JANSSEN_STEPS = 0.03, 2048, 4, 2
#: Chosen for speed: a gap of more samples than this is cross-faded, since solving for it takes its
#: length squared.
MOST_SOLVED_SAMPLES = 4096
NOISE_FLOOR = 1e-9  # chosen: the relative power of white noise that keeps the fit stable


def _predictor(x: Array, order: int) -> Array:
    """The prediction-error filter by the autocorrelation method."""
    lags = correlation(x * np.hanning(len(x) + 2)[1:-1], order + 1)
    lags[0] *= 1 + NOISE_FLOOR
    return levinson(lags[:, None])[:, 0]


def _agreement(x: Array, gap: slice, order: int, sr: int) -> Array:
    """How far the fillings from a predictor for each side agree, from 0 to 1 along the gap.

    A long predictor also learns chance patterns, and then fills a noisy gap worse than zeros do.
    The two sides do not share those.
    """
    sides = x[: gap.start], x[gap.stop :]
    if not all(side.any() for side in sides):
        return np.ones(gap.stop - gap.start)
    a, b = (interpolated(x, gap.start, gap.stop, _predictor(side, order)) for side in sides)
    common, power = (
        uniform_filter1d(v, round(EDGE_SECONDS * sr)) for v in (a * b, (a + b) ** 2 / 4)
    )
    inside = np.minimum(np.arange(len(a)), np.arange(len(a))[::-1])
    joining = np.exp(-inside / (CUT_SECONDS * sr))  # so that the filling still meets the sound
    return np.maximum((common / (np.abs(power) + NOISE_FLOOR**2)).clip(0, 1), joining)


def filling(x: Array, start: int, stop: int, sr: int) -> Array:
    """What belongs in one gap of a channel."""
    count = stop - start
    order = min(round(ORDER_SECONDS * sr), MOST_ORDER, 32 * count)
    context = CONTEXT_ORDERS * order
    near = x[max(0, start - context) : stop + context]
    peak = np.abs(near).max()
    near = np.pad(near / peak, (max(0, context - start), max(0, stop + context - len(x))))
    gap = context, context + count
    if count > MOST_SOLVED_SAMPLES:
        return peak * cross_faded(near, *gap, order, context)
    for _ in range(JANSSEN_STEPS):
        near[slice(*gap)] = interpolated(near, *gap, _predictor(near, order))
    return peak * _agreement(near, slice(*gap), order, sr) * near[slice(*gap)]


class Dropouts(Treatment):
    """Each channel is searched and filled on its own. Only zeros change."""

    def treat(self, x: Array) -> Treated:
        gaps = [dropouts(channel, self.sr) for channel in x]
        self.found |= any(gaps)
        if self.forced:
            gaps = [dropouts(channel, self.sr, forced=True) for channel in x]
        if not any(gaps):
            return Treated(x)
        y, lost = x.copy(), np.zeros(x.shape[1], bool)
        for channel, own in zip(y, gaps, strict=True):
            for start, stop in own:
                channel[start:stop] = min(self.strength, 1) * filling(channel, start, stop, self.sr)
                lost[start:stop] = True
        return Treated(y, np.array(runs(lost)))

    def describe(self, events: int, seconds: float) -> str:
        return f"Filled {events:,} dropout{'s' * (events != 1)} by prediction."
