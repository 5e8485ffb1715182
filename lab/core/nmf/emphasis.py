"""Emphasis: a cost in which a loud bin counts for more than a quiet one.

The Cauchy, Lévy and IS costs depend only on the ratio of a bin to the model. Most bins of a sound
are quiet, so at a low rank those costs spend their components on the floor. With the emphasis p,

    cost = Σ mᵖ·(d(x | v) + p·h(r)/2),    h(r) = r + 1/r − 2 for r > 1, and 0 otherwise,

where m is the loudness of the sound around the bin, and r is v over the value that would fit x.
The weights mᵖ are fixed before the fit, so the usual updates still never raise the cost. They are
small in quiet bins, and h keeps the model from spilling its loud notes into those. A cost that
already grows as fast as h, as Lévy's does, is used without it.

Emphasis leaves few bins to decide each frame, so a component could be lured to an outlier among
them, and carry others with it. So x is first held under a ceiling that its neighbours set, divided
by p. Clean sound hardly reaches it, and an outlier that does is still far out in the cost's tail.

The method is ours. At p = 0 it is the divergence's own cost.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lab.core.checks import Array
from lab.core.clamp import LEAKAGE
from lab.core.nmf.data import Data
from lab.core.nmf.divergences import Divergence

#: Tuned on seven sounds: the weight of h at full emphasis. Less fits dense noise a little better,
#: and more fits impulses better.
OVERSHOOT = 0.5
#: Tuned on the same sounds: the least loudness, as a share of the mean. A bin with no weight at
#: all would leave the model free to take any value there.
FLOOR = 0.01
#: Cited: Tukey's fence lies 1.5 interquartile ranges over the upper quartile. Outliers would move
#: that quartile, so the same distance is taken in steps from the lower quartile to the median.
FENCE = 4
SAMPLED = 200  # chosen: the rows, and the columns, from which those quantiles are taken
LEAST_FENCE = 2  # chosen: no bin is cut for being less than this many times its neighbours
FAR = 1e3  # chosen: a ratio r at which a cost that grows as log r lies well under h


def _neighbours(values: Array, axis: int) -> tuple[Array, Array]:
    """The two nearest entries along an axis, which at an end are on one side."""
    last = values.shape[axis] - 1
    before, after = np.r_[min(2, last), :last], np.r_[1 : last + 1, max(last - 2, 0)]
    return values.take(before, axis), values.take(after, axis)


def _known(data: Data) -> Array:
    """X over its level, with infinity where it is zero or unobserved."""
    X = data.block(np.s_[:, :], np.float32)
    X[X <= 0] = np.inf
    return X


def _least_around(X: Array) -> Array:
    """The lesser of the frames before and after, held under what the bins above and below would
    show of a true partial. It takes all eight neighbours to raise it far."""
    in_time = np.minimum(*_neighbours(X, 1))
    beside = np.minimum(*_neighbours(np.minimum(in_time, X), 0))
    with np.errstate(over="ignore"):
        return np.asarray(np.minimum(in_time, LEAKAGE * beside))


def _second_least_around(X: Array) -> Array:
    """The second least of the four bins that touch each bin."""
    (a, b), (c, d) = _neighbours(X, 0), _neighbours(X, 1)
    greater_low = np.maximum(np.minimum(a, b), np.minimum(c, d))
    return np.asarray(np.minimum(greater_low, np.minimum(np.maximum(a, b), np.maximum(c, d))))


def loudness(data: Data) -> Array:
    """The level of the sound around each bin, (F, T), over the data's level.

    A bin has no say in its own loudness. Where no neighbour is known, it is 1.
    """
    return np.nan_to_num(_least_around(_known(data)), copy=False, posinf=1)


def _ceiling(X: Array, around: Array) -> Array:
    """The highest that a bin of this matrix plausibly stands, given the level around it."""
    some = tuple(slice(None, None, size // SAMPLED + 1) for size in X.shape)
    with np.errstate(all="ignore"):
        excess = np.log(X[some] / around[some])
        if not (excess := excess[np.isfinite(excess)]).size:
            return np.full_like(X, np.inf)
        quartile, median = np.quantile(excess, [0.25, 0.5])
        fence = max(np.exp(median + FENCE * (median - quartile)), LEAST_FENCE)
        return np.asarray(around * np.float32(fence))


@dataclass(frozen=True)
class WithOvershoot(Divergence):
    """A divergence plus `weight`·h(r), which charges a model for being above the data."""

    plain: Divergence
    weight: float

    def __post_init__(self) -> None:
        same_bound = self.bound == tuple(self.plain.bound)  # ME is derived for one bound
        rules = (rule for rule in self.plain.updates if rule != "me" or same_bound)
        object.__setattr__(self, "updates", tuple(rules))
        object.__setattr__(self, "_built_in", self.plain._built_in)

    def __repr__(self) -> str:
        return f"{self.plain} with emphasis"

    def _ratios(self, x: Any, v: Any) -> tuple[Any, Any]:
        """r, and the lesser of r and 1/r. Then h is their sum less 2·min(r, 1)."""
        fitting = self.plain.model(x)
        r = v / fitting
        return r, np.minimum(r, fitting * (1 / v))

    def cost(self, x: Any, v: Any) -> Any:
        r, lesser = self._ratios(x, v)
        return self.plain.cost(x, v) + self.weight * (r + lesser - 2 * np.minimum(r, 1))

    def halves(self, x: Any, v: Any) -> tuple[Any, Any]:
        (N, D), (r, lesser) = self.plain.halves(x, v), self._ratios(x, v)
        slope = self.weight * (1 / v)
        return N + slope * lesser, D + slope * r

    @property
    def bound(self) -> tuple[float, float]:
        a, b = self.plain.bound
        return max(a, 1), max(b, 1)  # h − r is concave in 1/v

    @property
    def power(self) -> float:
        return self.plain.power

    def estimate(self, V: Array) -> Array:
        return self.plain.estimate(V)

    def model(self, X: Any) -> Any:
        return self.plain.model(X)


def _needs_overshoot(divergence: Divergence) -> bool:
    """Whether a model far above the data costs less than h would add, as Cauchy's does."""
    if divergence.allows_zero:  # h would be infinite there
        return False
    x = np.ones(1)
    return bool(divergence.cost(x, FAR * divergence.model(x))[0] < OVERSHOOT * FAR)


def entry_cost(divergence: Divergence, emphasis: float) -> Divergence:
    """The cost of a bin of weight 1."""
    if not (emphasis and _needs_overshoot(divergence)):
        return divergence
    return WithOvershoot(divergence, OVERSHOOT * emphasis)


def weighted(data: Data, emphasis: float) -> Data:
    """The data under its ceiling, with its weights multiplied by mᵖ, scaled to a mean of 1."""
    if not emphasis:
        return data
    X, level = _known(data), loudness(data)
    level += np.float32(FLOOR * level.mean(dtype=float))
    weights = level**emphasis
    weights /= weights.mean(dtype=float)
    ceiling = np.minimum(_ceiling(X, level), _ceiling(X, _second_least_around(X)))
    return replace(
        data,
        X=np.minimum(data.X, ceiling * np.float64(data.level / emphasis)),
        weights=weights if data.weights is None else weights * data.weights,
    )
