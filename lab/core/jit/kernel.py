"""The kernel: product, gradient halves, product, on blocks that stay in the first-level cache.

With factors A (K, rows) and B (K, columns) and V = AᵀB, it computes A·N(X, V) and A·D(X, V). The
columns are cut into panels, which threads claim one at a time. A panel's result does not depend
on who computed it, so results are the same for any number of threads.
"""

import ctypes
from functools import cache, lru_cache
from types import SimpleNamespace
from typing import Any, NamedTuple

from llvmlite import ir

from lab.core.jit import machine
from lab.core.jit.machine import Processor
from lab.core.jit.trace import Step
from lab.core.jit.vectors import INDEX, INT32, Value, Vectors

# The sizes below are tuned for speed. No result depends on them.

PANEL = 64  # columns that a thread takes at a time
BLOCK = 48  # rows of a panel in cache at a time
TILE = 6  # rows of a product held in registers
#: Registers that go through a formula side by side. One alone would wait on each of its results.
INTERLEAVED = 2

#: The kernel's first argument, a job, is an array of 64-bit integers: two counters of panels, the
#: kernel's own address, the sizes, and the addresses of the arrays. Its second is scratch space
#: for 2·BLOCK·PANEL numbers.
CLAIMED, FINISHED, FUNCTION, PANELS = range(4)
SIZES = ("panels", "rows", "rank", "stride_A", "stride_B")
ADDRESSES = ("X", "weights", "A", "B", "N", "D", "constants", "costs")


class KernelRecipe(NamedTuple):
    """All that the machine code depends on. N, D and cost are steps; None leaves one out."""

    steps: tuple[Step, ...]
    N: int
    D: int | None
    cost: int | None
    weighted: bool
    bits: int


@cache
def _product(bits: int, processor: Processor) -> tuple[Any, ir.FunctionType]:
    """C[i, :] (+)= Σⱼ A[i·a_row + j·a_depth]·B[j, :] over one panel. All kernels share its code."""
    module, lanes, width = ir.Module(), processor.registers[0] // bits, processor.registers[1]
    pointer = (ir.FloatType() if bits == 32 else ir.DoubleType()).as_pointer()
    types = [pointer, INDEX, pointer, INDEX, INDEX, pointer, INDEX, INDEX, INDEX, ir.IntType(1)]
    function = ir.Function(module, ir.FunctionType(ir.VoidType(), types), "product")
    C, c_row, A, a_row, a_depth, B, b_row, rows, depth, accumulate = function.args
    simd = Vectors(function, bits, lanes)
    cells = [(i, j) for i in range(TILE) for j in range(width)]

    def tile(row: Value, column: Value) -> None:
        starts = [simd.at(A, (simd.offset(row, i), a_row)) for i in range(TILE)]

        def add_term(k: Value, *sums: Value) -> list[Value]:
            line, along = simd.at(B, (k, b_row), column), simd.offset((k, a_depth))
            b = [simd.load(simd.at(line, j * lanes)) for j in range(width)]
            results = []
            for i in range(TILE):
                a = simd.broadcast(simd.at(starts[i], along))
                for j in range(width):
                    results.append(simd.intrinsic("fmuladd", a, b[j], sums[i * width + j]))
            return results

        sums = simd.loop(depth, 1, add_term, [simd.full(0)] * len(cells))
        corner = simd.at(C, (row, c_row), column)
        targets = [simd.at(corner, (i, c_row), j * lanes) for i, j in cells]
        with simd.code.if_else(accumulate) as (adding, replacing):
            with adding:
                for total, target in zip(sums, targets, strict=True):
                    simd.store(simd.code.fadd(total, simd.load(target)), target)
            with replacing:
                for total, target in zip(sums, targets, strict=True):
                    simd.store(total, target)

    def strip(row: Value) -> None:
        simd.loop(PANEL, width * lanes, lambda column: tile(row, column))

    simd.loop(rows, TILE, strip)
    simd.code.ret_void()
    return machine.load(module, processor, "product")[0], function.ftype


def _entries(
    simd: Vectors, recipe: KernelRecipe, job: Any, start: Value, count: Value, scratch: Value
) -> Value:
    """Replace V in the scratch space by N, write D behind it, and return the cost by lane."""
    code, zero = simd.code, simd.full(0)

    def entry(index: Value, cost: Value) -> list[Value]:
        x, v = simd.load(simd.at(job.X, start, index)), simd.load(simd.at(scratch, index))
        ahead = simd.at(job.X, start, index, BLOCK * PANEL)
        simd.call("llvm.prefetch.p0", ir.VoidType(), ahead, INT32(0), INT32(2), INT32(1))
        values = simd.evaluate(recipe.steps, x, v, job.constants)
        observed = code.fcmp_ordered(">=", x, zero)

        def counted(step: int) -> Value:
            value = values[step]
            if recipe.weighted:
                value = code.fmul(value, simd.load(simd.at(job.weights, start, index)))
            return code.select(observed, value, zero)

        simd.store(counted(recipe.N), simd.at(scratch, index))
        if recipe.D is not None:
            simd.store(counted(recipe.D), simd.at(scratch, index, BLOCK * PANEL))
        return [cost if recipe.cost is None else code.fadd(cost, counted(recipe.cost))]

    return simd.loop(simd.offset((count, PANEL)), simd.lanes, entry, [zero])[0]


def _panel(
    simd: Vectors, recipe: KernelRecipe, product: Value, job: Any, panel: Value, scratch: Value
) -> None:
    code, one, wide = simd.code, INDEX(1), INDEX(PANEL)
    doubles = ir.VectorType(ir.DoubleType(), simd.lanes)

    def block(row: Value, total: Value) -> list[Value]:
        left = code.sub(job.rows, row)
        count = code.select(code.icmp_signed("<", left, INDEX(BLOCK)), left, INDEX(BLOCK))
        A, B = simd.at(job.A, row), simd.at(job.B, (panel, PANEL))
        replace = ir.IntType(1)(0)
        code.call(
            product,
            [scratch, wide, A, one, job.stride_A, B, job.stride_B, count, job.rank, replace],
        )
        start = simd.offset((simd.offset((panel, job.rows), row), PANEL))
        cost = _entries(simd, recipe, job, start, count, scratch)
        later = code.icmp_signed(">", row, INDEX(0))
        for index, half in enumerate([job.N] if recipe.D is None else [job.N, job.D]):
            C, source = simd.at(half, (panel, PANEL)), simd.at(scratch, index * BLOCK * PANEL)
            code.call(
                product,
                [C, job.stride_B, A, job.stride_A, one, source, wide, job.rank, count, later],
            )
        return [code.fadd(total, code.fpext(cost, doubles) if simd.bits == 32 else cost)]

    (total,) = simd.loop(job.rows, BLOCK, block, [simd.full(0, doubles)])
    costs = code.bitcast(job.costs, ir.DoubleType().as_pointer())
    simd.store(total, simd.at(costs, (panel, PANEL)))


def _module(
    recipe: KernelRecipe, processor: Processor, shared: Any, kind: ir.FunctionType
) -> ir.Module:
    module, lanes = ir.Module(), processor.registers[0] // recipe.bits
    pointer = kind.args[0]
    signature = ir.FunctionType(ir.VoidType(), [INDEX.as_pointer(), pointer])
    function = ir.Function(module, signature, "sweep")
    arguments, scratch = function.args
    simd = Vectors(function, recipe.bits, INTERLEAVED * lanes)
    code, job = simd.code, SimpleNamespace()
    product = code.inttoptr(INDEX(ctypes.cast(shared, ctypes.c_void_p).value), kind.as_pointer())
    for index, name in enumerate(SIZES + ADDRESSES, PANELS):
        value = code.load(simd.at(arguments, index))
        setattr(job, name, code.inttoptr(value, pointer) if name in ADDRESSES else value)

    # Denormal numbers are slow on x86, so the kernel flushes them to zero while it runs.
    flushes = processor.has("sse2")
    if flushes:
        saved, flushing = code.alloca(INT32), code.alloca(INT32)
        simd.call("llvm.x86.sse.stmxcsr", ir.VoidType(), saved)
        code.store(code.or_(code.load(saved), INT32(0x8040)), flushing)
        simd.call("llvm.x86.sse.ldmxcsr", ir.VoidType(), flushing)
    claim, work, done = (code.append_basic_block() for _ in range(3))
    code.branch(claim)
    code.position_at_end(claim)
    panel = code.atomic_rmw("add", simd.at(arguments, CLAIMED), INDEX(1), "acq_rel")
    code.cbranch(code.icmp_signed("<", panel, job.panels), work, done)
    code.position_at_end(work)
    _panel(simd, recipe, product, job, panel, scratch)
    code.atomic_rmw("add", simd.at(arguments, FINISHED), INDEX(1), "acq_rel")
    code.branch(claim)
    code.position_at_end(done)
    if flushes:
        simd.call("llvm.x86.sse.ldmxcsr", ir.VoidType(), saved)
    code.ret_void()
    return module


@lru_cache(maxsize=128)
def compiled(recipe: KernelRecipe, processor: Processor) -> Any:
    """The kernel for a recipe."""
    product, kind = _product(recipe.bits, processor)
    (sweep,) = machine.load(_module(recipe, processor, product, kind), processor, "sweep")
    sweep.product = product  # it is called by address, and two threads may each have compiled one
    return sweep
