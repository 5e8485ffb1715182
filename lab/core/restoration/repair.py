"""Blind repair: a robust fit finds the outliers, and a masked fit replaces only those.

A bin is taken to be the larger of the sound and, now and then, an outlier. The sound is expected
near a prediction made without the bin itself; the outliers' heights follow a distribution that is
learnt.
"""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import convolve, gaussian_filter1d, minimum_filter
from scipy.special import expit

from lab.core import budget, checks
from lab.core.cautions import warn_user
from lab.core.checks import Array, Seed
from lab.core.decorators import public, share_arguments
from lab.core.display import Shown
from lab.core.nmf.data import matrix, prepare, zeros_note
from lab.core.nmf.divergences import Beta, Levy
from lab.core.nmf.solver import nmf

# Each constant below is tuned on parts of the solo and music recordings.

ROUNDS, ROBUST_ROUNDS = 7, 3  # in all, and of those the first, which fit Lévy NMF
LATER_MODEL = Beta(0.4)
ITERATIONS = 40  # of a fit from a random start; one that carries on takes half as many
FLOOR = 1e-7  # over the median of X; it keeps logarithms finite
BIN_WIDTH = 0.25  # nepers, in the histogram of the outliers' heights
FREEDOM = 12  # the degrees of freedom of Student's t, for the sound's log error
SPREAD_PER_MEDIAN, LEAST_SPREAD = 1.05, 0.02  # its scale, from the median absolute log error
BENEATH_SLOPE = 1.4  # of the logistic curve that stands for its distribution function
MEAN_POWER = 0.3  # of the power mean over a bin's neighbours, so that an outlier counts for little
DEPARTURE_RATIOS = (0.2, 150)  # of a neighbour to its model, within which it counts in that mean
MODEL_WEIGHT = 0.3  # the weight of the model itself in that mean
REPLACED_WEIGHT = 0.3  # of a replaced bin in the next fit, which would diverge there at 0
SUPPORT_RATIO = 1.5  # the sound in a bin is expected at this times its least neighbour, or more
#: The first guess: a bin is an outlier from so many nepers over the model, with this slope of the
#: log-odds, if it is also this many times its support.
FIRST_NEPERS, FIRST_SLOPE, FIRST_RATIO = 2, 3, 3
#: The weight of each neighbour in a bin's prediction. Frequency runs down, time across.
NEIGHBOURS = np.array(
    [
        [0.0, 0.05, 0.1, 0.05, 0.0],
        [0.1, 0.4, 1.0, 0.4, 0.1],
        [0.3, 1.5, 0.0, 1.5, 0.3],
        [0.1, 0.4, 1.0, 0.4, 0.1],
        [0.0, 0.05, 0.1, 0.05, 0.0],
    ]
)


@dataclass(frozen=True, eq=False)
class Repair(Shown):
    """X with its outliers replaced, which bins those are, and each bin's odds of being one."""

    estimate: Array = field(repr=False)
    outliers: Array = field(repr=False)
    probability: Array = field(repr=False)
    n_iter: int

    def __repr__(self) -> str:
        found = np.count_nonzero(self.outliers)
        return f"Repair(estimate={self.estimate.shape}, outliers={found}, n_iter={self.n_iter})"


def _predicted(X: Array, V: Array, trust: Array) -> Array:
    """The model V, corrected by how the trusted neighbours of each bin depart from it."""
    departures = (X / V).clip(*DEPARTURE_RATIOS) ** MEAN_POWER
    total, weight = (convolve(A, NEIGHBOURS, mode="constant") for A in (trust * departures, trust))
    return V * ((total + MODEL_WEIGHT) / (weight + MODEL_WEIGHT)) ** (1 / MEAN_POWER)


def _posterior(X: Array, predicted: Array, probability: Array, counted: Array) -> Array:
    """Each bin's probability of being an outlier, after two EM steps on their distribution."""
    logs = np.log(X)
    misfit = logs - np.log(predicted)
    usual = misfit[counted & (probability < 0.5)]
    spread = SPREAD_PER_MEDIAN * np.median(np.abs(usual - np.median(usual))) if usual.size else 1.0
    spread = max(spread, LEAST_SPREAD)
    t = misfit / spread
    sound = 0.39 / spread * (1 + t**2 / FREEDOM) ** (-(FREEDOM + 1) / 2)  # Student's density
    beneath = expit(BENEATH_SLOPE * t) * (t > 1) * counted  # the chance that the sound is lower
    heights = ((logs - logs.min()) / BIN_WIDTH).astype(int)
    for _ in range(2):
        found = gaussian_filter1d(np.bincount(heights.ravel(), probability.ravel()), 1)
        outlier = (found / X.size / BIN_WIDTH)[heights] * beneath
        probability = outlier / (outlier + sound)
    return probability


@public
def repair_steps(
    X: ArrayLike, rank: int = 30, seed: Seed = 0, *, mask: ArrayLike | None = None
) -> Iterator[Repair]:
    """Yield a Repair after each round. The arguments are those of `repair`, checked at once.

    Examples
    --------
    >>> X = np.outer(np.linspace(1, 2, 30), np.linspace(2, 3, 40))
    >>> next(repair_steps(X, rank=2)).estimate.shape
    (30, 40)
    """
    given, rank, rng = matrix(X), checks.whole("rank", rank), checks.generator(seed)
    budget.require(200 * given.size, f"Repairing X {given.shape}", "Use fewer frames")
    data = prepare(given, mask, Beta(1))
    warn_user(lambda: zeros_note(given, Levy(), mask))
    values, weights = data.whole()
    seen = weights > 0
    values = np.where(seen, values, 0)

    def rounds() -> Iterator[Repair]:
        # A low rank cannot fit the outliers, however many there are.
        fit = nmf(
            values, -(-rank // 3), Levy(), ITERATIONS, weights, seed=rng, update="accelerated"
        )
        lifted, counted = values + FLOOR, values > 0
        # A real peak lifts all its neighbours with it; independent outliers almost never do.
        around = np.array([[1, 1, 1], [1, 0, 1], [1, 1, 1]], bool)
        support = (
            SUPPORT_RATIO
            * minimum_filter(values, footprint=around, mode="mirror")
            * (min(values.shape) > 1)
        )
        excess = np.log(lifted / (fit.estimate + FLOOR))
        probability = expit(FIRST_SLOPE * (excess - FIRST_NEPERS)) * (
            values > FIRST_RATIO * support
        )
        cleaned = values
        for index in range(ROUNDS):
            if index:
                fresh = index in (1, ROBUST_ROUNDS)
                model = Levy() if index < ROBUST_ROUNDS else LATER_MODEL
                trust = weights * np.where(probability > 0.5, REPLACED_WEIGHT, 1)
                W, H = (None, None) if fresh else (fit.W, fit.H)
                fit = nmf(
                    cleaned,
                    rank,
                    model,
                    ITERATIONS if fresh else ITERATIONS // 2,
                    trust,
                    W,
                    H,
                    rng,
                    update="accelerated",
                )
            trust = seen * (1 - probability) * (probability < 0.5)
            predicted = _predicted(lifted, fit.estimate + FLOOR, trust)
            probability = _posterior(lifted, np.maximum(predicted, support), probability, counted)
            outliers = probability > 0.5
            under = np.minimum(predicted * (fit.estimate > 0), values)
            cleaned = np.where(outliers, under, values)
            mended = data.level * np.where(
                seen, (1 - probability) * values + probability * under, predicted
            )
            yield Repair(
                np.where(outliers | ~seen, mended, given), outliers, probability, index + 1
            )

    return rounds()


@public
def repair(
    X: ArrayLike, rank: int = 30, seed: Seed = 0, *, mask: ArrayLike | None = None
) -> Repair:
    """Find and replace scattered large outliers in a magnitude spectrogram X (F, T).

    Every other bin comes back unchanged. NaN, and bins that `mask` hides, are filled in.

    The method is ours. With p the probability that a bin x is an outlier, and x̂ its prediction
    from a Lévy NMF and its neighbours, a bin with p > ½ becomes (1 − p)·x + p·min(x̂, x).

    Parameters
    ----------
    X : array (F, T)
        A non-negative matrix, such as a magnitude spectrogram. NaN is unobserved.
    rank : int
        The number of components in the model of the sound.
    seed : int, Generator or None
        The same seed repeats the result. None gives a new one each time.
    mask : array (F, T), optional
        True where X is observed, or non-negative weights.

    Returns
    -------
    Repair
        With `.estimate`, `.outliers` (True or False for each bin) and `.probability`.

    References
    ----------
    Magron, Badeau and Liutkus (2017), Lévy NMF for robust nonnegative source separation, section
    4.2, for the task.

    Examples
    --------
    >>> X = np.outer(np.linspace(1, 2, 30), np.linspace(2, 3, 40))
    >>> X[4, 7] = 500
    >>> np.argwhere(repair(X, rank=2).outliers).tolist()
    [[4, 7]]
    """
    return deque(repair_steps(X, rank, seed, mask=mask), 1)[0]


share_arguments(repair, repair_steps)
