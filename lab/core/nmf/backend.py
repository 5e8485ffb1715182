"""Chooses the precision of a fit, and between the compiled gradient and the plain one."""

import math

import numpy as np
from numpy.typing import DTypeLike

from lab.core.jit import support
from lab.core.nmf.data import SMALL_ENTRIES, Data
from lab.core.nmf.descent import Descent
from lab.core.nmf.divergences import Divergence
from lab.core.nmf.gradient_numpy import Gradient, PlainGradient


def choose_dtype(data: Data, divergence: Divergence, wanted: DTypeLike | None) -> DTypeLike:
    """Single precision, unless the matrix is small or its range too wide."""
    if wanted is not None:
        if wanted not in ("float32", "float64", np.float32, np.float64, float):
            raise ValueError(f"dtype must be float32, float64 or None; got {wanted!r}.")
        return np.dtype(wanted)
    least, greatest = data.extremes
    # Where zero is allowed, a tiny value that rounds to zero does no harm.
    decades = math.log10(max(greatest, 1 if divergence.allows_zero else 1 / max(least, 1e-300)))
    wide = decades * max(1, divergence.power, abs(divergence.degree)) > 16
    if data.weights is not None:
        wide |= not 1e-6 < data.weights.max() < 1e6
    return np.float64 if wide or data.X.size < SMALL_ENTRIES else np.float32


def descent_for(data: Data, gradient: Gradient, constrained: bool) -> type[Descent]:
    """The compiled iteration where it applies, or else the general one."""
    if constrained or isinstance(gradient, PlainGradient) or not data.is_small(gradient.dtype):
        return Descent
    from lab.core.nmf.descent_jit import SmallDescent  # this loads llvmlite

    return SmallDescent


def gradient_for(data: Data, divergence: Divergence, rank: int, dtype: DTypeLike) -> Gradient:
    """The compiled gradient, or the plain one if this computer or these formulas rule it out."""
    if not support.available():
        return PlainGradient(data, divergence, dtype)
    from lab.core.nmf.gradient_jit import FastGradient, trace  # this loads llvmlite

    try:
        recipes = [trace(data, divergence, dtype, with_cost) for with_cost in (True, False)]
    except (TypeError, AttributeError):
        return PlainGradient(data, divergence, dtype)
    return FastGradient(data, rank, dtype, recipes)
