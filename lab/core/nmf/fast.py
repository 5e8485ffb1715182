"""The gradient through the compiled kernel. `plain.py` says what it computes."""

import math

import numpy as np
from numpy.typing import DTypeLike

from lab.core import threads
from lab.core.checks import Array
from lab.core.jit import kernel
from lab.core.jit.kernel import BLOCK, PANEL, TILE
from lab.core.jit.trace import Symbol, Tape
from lab.core.nmf.data import UNOBSERVED, Data
from lab.core.nmf.divergences import Divergence
from lab.core.nmf.plain import Gradient, PlainGradient

#: Below this many entries, double precision costs next to nothing and threads gain nothing.
SMALL = 30_000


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


def _aligned(shape: tuple[int, ...], dtype: DTypeLike, value: float = 0.0) -> Array:
    """A filled array that starts on a cache line."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.empty(size + 64, np.uint8)
    start = -raw.ctypes.data % 64
    array = raw[start : start + size].view(dtype).reshape(shape)
    array.fill(value)
    return array


def _pack(data: Data, side: int, dtype: DTypeLike) -> tuple[Array, Array]:
    """X (side 1) or Xᵀ (side 0) and its weights, as (panels, rows, PANEL), in reading order."""
    columns, rows = data.X.shape[side], data.X.shape[1 - side]
    shape = (-(-columns // PANEL), _round_up(rows, TILE), PANEL)
    X = _aligned(shape, dtype, UNOBSERVED)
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


class FastGradient:
    """Keeps X packed once for each side, and the buffers that the kernel reads and writes."""

    def __init__(
        self, data: Data, rank: int, dtype: DTypeLike, recipes: list[tuple[kernel.Recipe, Array]]
    ) -> None:
        self.dtype, self.rank, self.shape = dtype, rank, data.X.shape
        self.summed = recipes[0][0].D is None
        self.threads = 1 if data.X.size < SMALL else threads.count()
        self.scratch = [_aligned((2 * BLOCK * PANEL,), dtype) for _ in range(self.threads)]
        self.scratch_addresses = [array.ctypes.data for array in self.scratch]
        # The extra 16 keeps the rows of a factor from all falling into the same cache sets.
        shapes = [(_round_up(rank, TILE), _round_up(size, PANEL) + 16) for size in self.shape]
        self.factors = [_aligned(shape, dtype) for shape in shapes]
        self.sweeps = [kernel.compiled(recipe, kernel.host()) for recipe, _ in recipes]
        self.buffers: list[dict[str, Array]] = []
        self.jobs: list[Array] = []
        for side, (_, constants) in enumerate(recipes):
            X, weights = _pack(data, side, dtype)
            A, B = self.factors[1 - side], self.factors[side]
            N, D = _aligned(B.shape, dtype), _aligned(B.shape, dtype)
            arrays = [X, weights, A, B, N, D, constants, np.zeros((len(X), PANEL))]
            sizes = [*X.shape[:2], rank, A.shape[1], B.shape[1]]
            self.buffers.append(dict(zip(kernel.ADDRESSES, arrays, strict=True)))
            self.jobs.append(np.array([0, *sizes, *(a.ctypes.data for a in arrays)], np.int64))

    def halves(self, side: int, W: Array, H: Array) -> tuple[Array, Array, float]:
        for padded, factor in zip(self.factors, (W, H), strict=True):
            padded[: self.rank, : factor.shape[1]] = factor
        job, buffers = self.jobs[side], self.buffers[side]
        job[0] = 0  # the next panel to claim
        address = job.ctypes.data
        threads.together(
            lambda thread: self.sweeps[side](address, self.scratch_addresses[thread]),
            min(self.threads, len(buffers["X"])),
        )
        used = np.s_[: self.rank, : self.shape[side]]
        if self.summed:
            D = np.broadcast_to((H, W)[side].sum(1, keepdims=True), (self.rank, self.shape[side]))
        else:
            D = buffers["D"][used]
        return buffers["N"][used], D, 0.0 if side else float(buffers["costs"].sum())
