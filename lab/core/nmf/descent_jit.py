"""The iteration on a small matrix, with the update rules compiled as well as the gradient."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from lab.core.checks import Array
from lab.core.jit import iteration
from lab.core.jit.trace import Tape
from lab.core.nmf.descent import FLOORS, Descent, Point
from lab.core.nmf.gradient_jit import FastGradient
from lab.core.nmf.updates import Momentum, multiplier

BURST = 100  # chosen: the most iterations in one call, which cannot be interrupted


class _Stepper:
    """Takes steps of rule(ratio, velocity, inertia) in the gradient's own buffers."""

    def __init__(self, gradient: FastGradient, rule: Callable[[Any, Any, Any], Any]) -> None:
        tape = Tape()
        inertia = tape.record("constant", tape.slot(np.nan))
        results = *rule(tape.record("x"), tape.record("v"), inertia), FLOORS[np.dtype(float)]
        indices = [tape.index(result) for result in results]
        self.gradient, self.constants = gradient, np.concatenate(tape.constants)
        self.count, self.inertias = np.zeros(1, np.int64), np.zeros(BURST)
        self.costs = np.zeros(BURST + 1)
        self.states = [
            np.zeros((2, len(side.factor), side.factor.strides[0] // 8)) for side in gradient.sides
        ]
        arrays = [self.count, gradient.scratch[0], *self.states]
        arrays += [self.constants, self.inertias, self.costs]
        addresses = [side.job for side in gradient.sides] + [each.ctypes.data for each in arrays]
        self.call = partial(
            iteration.compiled(iteration.Rule(tuple(tape.steps), *indices)), *addresses
        )

    def run(self, cost: float, most: int) -> list[float]:
        """`cost`, then the cost after each step, up to the first that does not lower it."""
        self.costs[0], self.count[0] = cost, most
        self.call()
        costs: list[float] = self.costs[: self.count[0] + 1].tolist()
        return costs

    def undo(self) -> None:
        """Go back one step."""
        self.gradient.copied = [None, None]
        sides = zip(self.states, self.gradient.sides, strict=True)
        self.gradient.halves(0, *(state[0, :, : side.factor.shape[1]] for state, side in sides))


class SmallDescent(Descent):
    """`Descent` in double precision on one thread, with no penalty and nothing frozen."""

    gradient: FastGradient

    def points(self, W: Array, H: Array, unseen: int = 0) -> Iterator[Point]:
        point = next(super().points(W, H))
        yield point
        exponent, accelerated = self.divergence.exponent, self.update == "accelerated"
        momentum, update = Momentum(exponent), self._safe_update
        safe = _Stepper(self.gradient, lambda ratio, v, _: (multiplier(update, ratio, exponent), v))
        leaps = _Stepper(self.gradient, momentum.push) if accelerated else None
        while True:
            most = min(max(unseen + 1, 1), BURST)
            if leaps is None:
                costs = safe.run(point.cost, most)
            else:
                leaps.inertias[:most] = momentum.inertias(most)
                costs = leaps.run(point.cost, most)
                momentum.streak += most
                if not costs[-1] < costs[-2]:
                    leaps.undo()
                    momentum.restart()
                    costs[-1] = safe.run(costs[-2], 1)[1]
            unseen -= len(costs) - 1
            self._check(costs[-1])
            W, H = (side.factor.copy() for side in self.gradient.sides)
            for cost in costs[1:]:  # the ratio stays in the kernel's buffers
                point = Point(W, H, cost, point.ratio)
                yield point
