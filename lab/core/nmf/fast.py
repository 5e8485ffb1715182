"""The gradient through the compiled kernel. `plain.py` says what it computes."""

import ctypes
import math
from concurrent.futures import Future
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from lab.core import threads
from lab.core.checks import Array
from lab.core.jit import crew, kernel, machine
from lab.core.jit.kernel import BLOCK, PANEL, TILE
from lab.core.jit.trace import Symbol, Tape
from lab.core.nmf.data import UNOBSERVED, Data
from lab.core.nmf.divergences import Divergence
from lab.core.nmf.plain import Gradient, PlainGradient

#: Below this many entries, double precision costs next to nothing.
SMALL = 30_000
#: Below this much work, a second thread gains too little to be worth a core that a browser needs.
SOLO = 8_000_000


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
    return np.float64 if wide or data.X.size < SMALL else np.float32


def gradient_for(data: Data, divergence: Divergence, rank: int, dtype: DTypeLike) -> Gradient:
    """The compiled gradient, or the plain one if the formulas use what cannot be compiled."""
    try:
        recipes = [_trace(data, divergence, dtype, with_cost) for with_cost in (True, False)]
    except (TypeError, AttributeError):
        return PlainGradient(data, divergence)
    return FastGradient(data, rank, dtype, recipes)


def _trace(
    data: Data, divergence: Divergence, dtype: DTypeLike, with_cost: bool
) -> tuple[kernel.Recipe, Array]:
    tape = Tape()
    x, v = tape.record("x"), tape.record("v")
    N, D = divergence.halves(x, v)
    # With D = 1 everywhere (KL without a mask), its product is a row sum.
    summed = not isinstance(D, Symbol) and D == 1 and data.observed is None and data.weights is None
    steps = tape.index(N), None if summed else tape.index(D)
    cost = tape.index(divergence.cost(x, v)) if with_cost else None
    bits = 8 * np.dtype(dtype).itemsize
    recipe = kernel.Recipe(tuple(tape.steps), *steps, cost, data.weights is not None, bits)
    return recipe, np.concatenate([*tape.constants, [0.0]]).astype(dtype)


def _round_up(size: int, multiple: int) -> int:
    return size + -size % multiple


def _aligned(shape: tuple[int, ...], dtype: DTypeLike) -> Array:
    """An array of zeros that starts on a cache line."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.zeros(size + 64, np.uint8)
    start = -raw.ctypes.data % 64
    return raw[start : start + size].view(dtype).reshape(shape)


def _pack(data: Data, side: int, dtype: DTypeLike) -> tuple[Array, Array]:
    """X (side 1) or Xᵀ (side 0) and its weights, as (panels, rows, PANEL), in reading order."""
    columns, rows = data.X.shape[side], data.X.shape[1 - side]
    shape = (-(-columns // PANEL), _round_up(rows, TILE), PANEL)
    X = _aligned(shape, dtype)
    X[-1] = X[:, rows:] = UNOBSERVED  # the padding
    weights = X if data.weights is None else _aligned(shape, dtype)
    for panel in range(len(X)):
        cut = slice(panel * PANEL, (panel + 1) * PANEL)
        index = (slice(None), cut) if side else (cut, slice(None))
        width = min(PANEL, columns - cut.start)
        values = data.block(index, dtype)
        X[panel, :rows, :width] = values if side else values.T
        if data.weights is not None:
            weights[panel, :rows, :width] = data.weights[index] if side else data.weights[index].T
    return X, weights


class _Side(NamedTuple):
    job: int
    factor: Array
    N: Array
    D: Array
    costs: Array


class FastGradient:
    """Keeps X packed once for each side, and the buffers that the kernel reads and writes."""

    def __init__(
        self, data: Data, rank: int, dtype: DTypeLike, recipes: list[tuple[kernel.Recipe, Array]]
    ) -> None:
        self.dtype, self.summed = dtype, recipes[0][0].D is None
        self.lead, self.assist = crew.compiled()
        self.sweeps = [kernel.compiled(recipe, machine.host()) for recipe, _ in recipes]
        count = 1 if data.X.size * (rank + 10) < SOLO else threads.count()
        self.scratch = [_aligned((2 * BLOCK * PANEL,), dtype) for _ in range(count)]
        self.helpers: dict[int, Future[None]] = {}
        # The extra 16 keeps the rows of a factor from all falling into the same cache sets.
        shapes = [(_round_up(rank, TILE), _round_up(size, PANEL) + 16) for size in data.X.shape]
        padded = [_aligned(shape, dtype) for shape in shapes]
        self.copied: list[Array | None] = [None, None]
        self.owned: list[Array] = []  # the kernel knows these by address alone
        self.sides: list[_Side] = []
        for side, (_, constants) in enumerate(recipes):
            X, weights = _pack(data, side, dtype)
            A, B, costs = padded[1 - side], padded[side], np.zeros((len(X), PANEL))
            N, D = _aligned(B.shape, dtype), _aligned(B.shape, dtype)
            arrays = [X, weights, A, B, N, D, constants, costs]  # as kernel.ADDRESSES
            sweep = ctypes.cast(self.sweeps[side], ctypes.c_void_p).value
            header = [len(X), len(X), sweep, *X.shape[:2], rank, A.shape[1], B.shape[1]]
            job = np.array([*header, *(array.ctypes.data for array in arrays)], np.int64)
            self.owned += [*arrays, job]
            used = np.s_[:rank, : data.X.shape[side]]
            self.sides.append(_Side(job.ctypes.data, B[used], N[used], D[used], costs))
        self.own_scratch = self.scratch[0].ctypes.data

    def _help(self, thread: int) -> None:
        self.assist(self.sides[0].job, self.sides[1].job, self.scratch[thread].ctypes.data)

    def halves(self, side: int, W: Array, H: Array) -> tuple[Array, Array, float]:
        for thread in range(1, len(self.scratch)):
            if thread not in self.helpers or self.helpers[thread].done():
                self.helpers[thread] = threads.offer(self._help, thread)
        for index, factor in enumerate((W, H)):
            if factor is not self.copied[index]:  # the solver never changes a factor in place
                self.sides[index].factor[:] = self.copied[index] = factor
        job, _, N, D, costs = self.sides[side]
        self.lead(job, self.own_scratch)
        if self.summed:
            D = (H, W)[side].sum(axis=1, keepdims=True)
        return N, D, 0.0 if side else float(costs.sum())
