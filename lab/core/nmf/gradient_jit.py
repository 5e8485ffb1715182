"""The gradient through the compiled kernel. `gradient_numpy.py` says what it computes."""

import ctypes
import math
from collections.abc import Callable
from concurrent.futures import Future
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from lab.core import caches, threads
from lab.core.checks import Array
from lab.core.jit import kernel, machine, thread_pool
from lab.core.jit.kernel import BLOCK, PANEL, TILE
from lab.core.jit.trace import Symbol, Tape
from lab.core.nmf.data import UNOBSERVED, Data
from lab.core.nmf.divergences import Divergence

#: Tuned for speed: below this much work, a second thread gains too little to be worth a core that a
#: browser needs.
ONE_THREAD_WORK = 8_000_000


def trace(
    data: Data, divergence: Divergence, dtype: DTypeLike, with_cost: bool
) -> tuple[kernel.KernelRecipe, Array]:
    """The divergence's formulas as a recipe for the kernel, and their constants."""
    weighted = data.weights is not None
    # With D = 1 everywhere (KL without a mask), its product is a row sum. The compiled iteration
    # on a small matrix reads D from the kernel instead.
    may_sum = data.observed is None and not weighted and not data.is_small(dtype)
    # A user's own divergence may change between fits, so only ours are traced once for all.
    return (_remembered if divergence._built_in else _trace)(
        divergence, dtype, with_cost, weighted, may_sum
    )


def _trace(
    divergence: Divergence, dtype: DTypeLike, with_cost: bool, weighted: bool, may_sum: bool
) -> tuple[kernel.KernelRecipe, Array]:
    tape = Tape()
    x, v = tape.record("x"), tape.record("v")
    N, D = divergence.halves(x, v)
    summed = may_sum and not isinstance(D, Symbol) and D == 1
    steps = tape.index(N), None if summed else tape.index(D)
    cost = tape.index(divergence.cost(x, v)) if with_cost else None
    bits = 8 * np.dtype(dtype).itemsize
    recipe = kernel.KernelRecipe(tuple(tape.steps), *steps, cost, weighted, bits)
    return recipe, np.concatenate([*tape.constants, [0.0]]).astype(dtype)


_remembered: Callable[..., tuple[kernel.KernelRecipe, Array]] = caches.recent(128)(_trace)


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
        self,
        data: Data,
        rank: int,
        dtype: DTypeLike,
        recipes: list[tuple[kernel.KernelRecipe, Array]],
    ) -> None:
        self.dtype, self.summed = dtype, recipes[0][0].D is None
        self.lead, self.assist = thread_pool.compiled()
        self.sweeps = [kernel.compiled(recipe, machine.host()) for recipe, _ in recipes]
        solo = data.X.size * (rank + 10) < ONE_THREAD_WORK or data.is_small(dtype)
        count = 1 if solo else threads.count()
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
