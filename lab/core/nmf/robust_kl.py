"""Kullback-Leibler with Huber's bound on the influence of a large entry.

It is the default of `StableNMF`, which must serve clean data as well as data with outliers. The
stable models cannot: they treat a loud partial as an outlier, and have no cost for an exact zero.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from lab.core.checks import Array
from lab.core.nmf.divergences import Beta, Divergence
from lab.core.nmf.solver import nmf

#: Tuned on six spectrograms and six tables: an entry counts for at most SLOPE·v + OFFSET. A lower
#: slope resists more outliers, and at 1.5 begins to lose short, loud notes. The solvers divide X by
#: the median of its positive entries, so the offset is one such median. Without it, rare counts
#: would all be outliers, and their model would fall to zero.
SLOPE, OFFSET = 2.0, 1.0
#: Tuned on the same: one start is clipped at this quantile of the positive entries.
START_QUANTILE = 0.9
START_ITERATIONS = 40  # chosen: enough for a clipped start to rise to the loud entries


@dataclass(frozen=True)
class RobustKL(Divergence, built_in=True):
    """KL, in whose gradient x is replaced by y = min(x, SLOPE·v + OFFSET):

        ∂d/∂v = 1 − y/v.

    So the cost is KL's wherever x is under that limit, and beyond it an entry pulls on the model no
    harder however large it is.

    KL's update never raises this cost. Write it as v − g(v). The slope of g against log v is y,
    which does not fall as v grows, so g(v) ≥ g(v₀) + y₀·log(v/v₀). The cost thus lies under KL's
    for the data y₀, up to a constant, and touches it at the current model v₀.

    References
    ----------
    Huber (1964), Robust estimation of a location parameter, for the bounded influence. Lee and
    Seung (2001), Algorithms for non-negative matrix factorization, for KL's update.

    Examples
    --------
    >>> [float(RobustKL().halves(x, 1.0)[0]) for x in (0.0, 2.0, 10.0, 1e6)]
    [0.0, 2.0, 3.0, 3.0]
    """

    bound = (1, 0)
    degree = 1.0

    def cost(self, x: Any, v: Any) -> Any:
        # KL at the nearest model under which x counts in full, plus the gradient's integral to v.
        nearest = np.maximum(v, (x - OFFSET) / SLOPE)
        return Beta(1).cost(x, nearest) + (SLOPE - 1) * (nearest - v) + OFFSET * np.log(nearest / v)

    def halves(self, x: Any, v: Any) -> tuple[Any, Any]:
        return Beta(1).halves(np.minimum(x, SLOPE * v + OFFSET), v)


def robust_start(X: Array, rank: int, seed: int) -> tuple[Array, Array]:
    """W (F, rank) and H (rank, T) for an X that has a positive entry: the better of two short fits.

    From a random start, a short and loud note may get no component, and is then taken for outliers.
    NNDSVD finds such notes, but gives outliers components too, unless X is clipped first. So both
    are tried. They are judged by Σ √|error|, since the cost itself rewards fitting a huge outlier.
    """
    fits = []
    for seen in (np.minimum(X, np.quantile(X[X > 0], START_QUANTILE)), X):
        first = nmf(seen, rank, RobustKL(), 1, seed=seed, init="nndsvd")
        fits.append(nmf(X, rank, RobustKL(), START_ITERATIONS, W=first.W, H=first.H))
    best = min(fits, key=lambda fit: np.nansum(np.sqrt(np.abs(X - fit.V))))
    return best.W, best.H
