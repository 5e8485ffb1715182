"""A user's `constrain=`: a function of W and H that is applied after each iteration."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from lab.core import checks
from lab.core.checks import Array

Constrain = Callable[[Array, Array], tuple[ArrayLike, ArrayLike]]
Factors = tuple[Array, Array]
Conversion = Callable[[Array, Array], Factors]


def checked(constrain: Constrain | None) -> Constrain | None:
    """The argument itself, if it is None or can be called."""
    if constrain is not None and not callable(constrain):
        raise ValueError(
            "constrain must be a function that takes W and H and returns both, such as "
            f"lambda W, H: (W, np.minimum(H, 1)); got {type(constrain).__name__}."
        )
    return constrain


def _returned(result: object, before: Factors) -> Factors:
    """Copies of the factors that a constraint returned, which must be like those it was given."""
    if not isinstance(result, tuple | list) or len(result) != 2:
        got = "None" if result is None else f"one {type(result).__name__}"
        got = f"{len(result)} values" if isinstance(result, tuple | list) else got
        raise ValueError(f"constrain must end with `return W, H`; it returned {got}.")
    factors = []
    for name, values, old in zip("WH", result, before, strict=True):
        factor = checks.nonnegative(f"The {name} that constrain returned", values).astype(float)
        if factor.shape != old.shape:
            raise ValueError(
                f"The {name} that constrain returned has shape {factor.shape}. "
                f"Return W and then H, in the shapes {before[0].shape} and {before[1].shape}."
            )
        factors.append(factor)
    return factors[0], factors[1]


class Constraint:
    """Applies a user's function to the solver's factors, which it converts there and back.

    `fixed` marks the entries of the user's W and H that the function may not change: those of
    frozen components, and the zeros of a start.
    """

    #: W and H as the user sees them after the last call.
    factors: Factors

    def __init__(
        self, function: Constrain, to_user: Conversion, to_solver: Conversion, fixed: Factors
    ) -> None:
        self.function, self.to_user, self.to_solver = function, to_user, to_solver
        self.fixed = fixed

    def __call__(self, W: Array, H: Array) -> Factors:
        before = self.to_user(W, H)
        self.factors = _returned(self.function(before[0].copy(), before[1].copy()), before)
        for factor, old, fixed in zip(self.factors, before, self.fixed, strict=True):
            np.copyto(factor, old, where=fixed)
        # A new zero could make the cost infinite, so the solver gets a rounding error in its place.
        W, H = (
            np.where(factor > 0, factor, np.finfo(float).eps * factor.max())
            for factor in self.to_solver(*self.factors)
        )
        return W, H
