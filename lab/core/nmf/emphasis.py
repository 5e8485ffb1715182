"""Emphasis: a cost in which a loud bin counts for more than a quiet one.

The Cauchy, Lévy and IS costs depend only on the ratio of a bin to the model. Most bins of a sound
are quiet, so at a low rank those costs spend their components on the floor. With the emphasis p,

    cost = Σ mᵖ·(d(x | v) + p·h(r)/2),    h(r) = r + 1/r − 2 for r > 1, and 0 otherwise,

where m is the loudness of the sound around the bin, and r is v over the value that would fit x.
The weights mᵖ are fixed before the fit, so the usual updates still never raise the cost. They are
small in quiet bins, and h keeps the model from spilling its loud notes into those. A cost that
already grows as fast as h, as Lévy's does, is used without it.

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
FAR = 1e3  # chosen: a ratio r at which a cost that grows as log r lies well under h


def _lesser_neighbour(values: Array, axis: int) -> Array:
    """The lesser of the two nearest entries along an axis, which at an end are on one side."""
    last = values.shape[axis] - 1
    before, after = np.r_[min(2, last), :last], np.r_[1 : last + 1, max(last - 2, 0)]
    return np.asarray(np.fmin(values.take(before, axis), values.take(after, axis)))


def loudness(data: Data) -> Array:
    """The level of the sound around each bin, (F, T), over the data's level.

    It is the lesser of the frames before and after, held under what the bins above and below
    would show of a true partial. A bin has no say in its own loudness, and it takes six outliers
    in the right places to raise one. Where no neighbour is known, it is 1.
    """
    X = data.block(np.s_[:, :], np.float32)
    X[X <= 0] = np.nan
    in_time = _lesser_neighbour(X, 1)
    with np.errstate(over="ignore"):
        level = np.fmin(in_time, LEAKAGE * _lesser_neighbour(in_time, 0))
    level[~np.isfinite(level)] = 1
    return np.asarray(level)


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
    """The data with its weights multiplied by mᵖ, which is scaled to a mean of 1."""
    if not emphasis:
        return data
    level = loudness(data)
    weights = (level + np.float32(FLOOR * level.mean(dtype=float))) ** emphasis
    weights /= weights.mean(dtype=float)
    return replace(data, weights=weights if data.weights is None else weights * data.weights)
