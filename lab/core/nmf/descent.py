"""The iteration: update W, update H, measure the cost."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from lab.core.checks import Array
from lab.core.nmf.constraint import Constraint
from lab.core.nmf.divergences import Divergence
from lab.core.nmf.gradient_numpy import Gradient
from lab.core.nmf.penalties import Penalty
from lab.core.nmf.updates import Momentum, multiplier

Rule = Callable[[int, Array], Array]
#: For Wᵀ and for H, where it must stay zero; None if nowhere.
Zeros = tuple[Array | None, Array | None]
#: Derived from the range of each type: no parameter falls below this, so that V is never zero and
#: no denormal number arises.
FLOORS = {np.dtype(np.float32): 1e-15, np.dtype(np.float64): 1e-100}


class Point(NamedTuple):
    """Wᵀ (K, F) and H (K, T), their cost, and the ratio N/D for the next update of W."""

    W: Array
    H: Array
    cost: float
    ratio: Array


@dataclass
class Descent:
    """Lowers a penalised cost by multiplicative updates."""

    gradient: Gradient
    make_gradient: Callable[[DTypeLike], Gradient]
    divergence: Divergence
    update: str
    penalty: Penalty
    frozen: tuple[Array, Array]  # the numbers of the components that stay, in W and in H
    zeros: Zeros = (None, None)
    constraint: Constraint | None = None
    #: By how much single precision had understated the cost when it was given up. Later costs are
    #: lowered alike, or the change of precision would show as a rise.
    rounding: float = 0.0

    def _floored(self, side: int, factor: Array) -> Array:
        factor.clip(FLOORS[factor.dtype], np.inf, out=factor)
        if (zeros := self.zeros[side]) is not None:
            np.copyto(factor, 0, where=zeros)
        return factor

    def _ratio(self, side: int, W: Array, H: Array) -> tuple[Array, float]:
        N, D, cost = self.gradient.halves(side, W, H)
        if self.penalty:
            more_N, more_D = self.penalty.halves(side, W, H)
            N, D = (N + more_N).astype(W.dtype), (D + more_D).astype(W.dtype)
            cost += self.penalty.cost(W, H) if side == 0 else 0.0
        ratio = N / D
        if not D.min() > 0:
            np.copyto(ratio, 1, where=D == 0)  # nothing observed here, so nothing to learn
        if self.frozen[side].size:
            ratio[self.frozen[side]] = 1
        return ratio, cost

    def _point(self, W: Array, H: Array) -> Point:
        ratio, cost = self._ratio(0, W, H)
        return Point(W, H, cost, ratio)

    def _step(self, point: Point, rule: Rule) -> Point:
        W = self._floored(0, point.W * rule(0, point.ratio))
        H = self._floored(1, point.H * rule(1, self._ratio(1, W, point.H)[0]))
        return self._point(W, H)

    def _enter(self, W: Array, H: Array) -> Point:
        W, H = (factor.astype(self.gradient.dtype, "C") for factor in (W, H))
        return self._point(self._floored(0, W), self._floored(1, H))

    def _promote(self, W: Array, H: Array) -> Point:
        del self.gradient  # frees the single-precision copies first
        self.gradient = self.make_gradient(np.float64)
        return self._enter(W, H)

    @property
    def _safe_update(self) -> str:
        return self.divergence.updates[0] if self.update == "accelerated" else self.update

    def _safe_step(self, point: Point) -> Point:
        """A step of the paper's rule, taken again in double precision if single fails."""
        update, exponent = self._safe_update, self.penalty.exponent(self.divergence)

        def rule(side: int, ratio: Array) -> Array:
            return multiplier(update, ratio, exponent)

        new = self._step(point, rule)
        rose = new.cost > point.cost and update != "naive"
        if point.W.dtype == np.float32 and (rose or not math.isfinite(new.cost)):
            exact = self._promote(point.W, point.H)
            self.rounding = max(0.0, exact.cost - point.cost)
            new = self._step(exact, rule)
        return new

    def _check(self, cost: float) -> None:
        if not math.isfinite(cost):
            raise ValueError(
                f"The cost of {self.divergence} left the range of floating-point numbers. "
                "Use the default update, or clip the most extreme entries of X."
            )

    def _start(self, W: Array, H: Array) -> Point:
        with np.errstate(all="ignore"):
            point = self._enter(W, H)
            if point.W.dtype == np.float32 and not math.isfinite(point.cost):
                point = self._promote(W, H)
        return point

    def _iteration(self, point: Point, momentum: Momentum) -> Point:
        with np.errstate(all="ignore"):
            if self.update == "accelerated":
                leap = self._step(point, momentum.multiplier)
                if leap.cost < point.cost:
                    return leap
                momentum.restart()
            return self._safe_step(point)

    def points(self, W: Array, H: Array, unseen: int = 0) -> Iterator[Point]:
        """The start, then one point an iteration, without end.

        Of the first `unseen` iterations the caller reads only the cost.
        """
        point = self._start(W, H)
        del W, H
        momentum = Momentum(self.penalty.exponent(self.divergence))
        while True:
            self._check(point.cost)
            yield point._replace(cost=point.cost - self.rounding)
            point = self._iteration(point, momentum)
            if self.constraint is not None:
                self._check(point.cost)
                point, self.rounding = self._start(*self.constraint(point.W, point.H)), 0.0
