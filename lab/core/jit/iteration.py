"""Whole iterations in one call, for matrices so small that NumPy's overhead outweighs the work."""

from functools import lru_cache
from typing import Any, NamedTuple

from llvmlite import ir

from lab.core.jit import machine
from lab.core.jit.kernel import ADDRESSES, CLAIMED, FUNCTION, INTERLEAVED, PANEL, PANELS, SIZES
from lab.core.jit.trace import Step
from lab.core.jit.vectors import INDEX, Value, Vectors


class Rule(NamedTuple):
    """An update, traced with x as the ratio N/D and v as a parameter's velocity."""

    steps: tuple[Step, ...]
    multiplier: int
    velocity: int
    floor: int


def _field(simd: Vectors, job: Value, name: str) -> Value:
    value = simd.code.load(simd.at(job, PANELS + (SIZES + ADDRESSES).index(name)))
    return simd.code.inttoptr(value, simd.scalar.as_pointer()) if name in ADDRESSES else value


def _update(simd: Vectors, rule: Rule, job: Value, state: Value, constants: Value) -> None:
    """Multiply the job's factor in place."""
    code = simd.code
    size = code.mul(_field(simd, job, "rank"), _field(simd, job, "stride_B"))
    arrays = [*(_field(simd, job, name) for name in "BND"), simd.at(state, size), state]

    def entry(index: Value) -> None:
        places = [simd.at(array, index) for array in arrays]
        factor, N, D, velocity = map(simd.load, places[:4])
        unseen = code.fcmp_ordered("==", D, simd.full(0))
        ratio = code.select(unseen, simd.full(1), code.fdiv(N, D))
        values = simd.evaluate(rule.steps, ratio, velocity, constants)
        moved = code.fmul(factor, values[rule.multiplier])
        simd.store(simd.maximum(values[rule.floor], moved), places[0])
        simd.store(values[rule.velocity], places[3])
        simd.store(factor, places[4])

    simd.loop(size, simd.lanes, entry)


def _cost(simd: Vectors, job: Value) -> Value:
    costs, size = _field(simd, job, "costs"), simd.offset((_field(simd, job, "panels"), PANEL))

    def add(index: Value, total: Value) -> list[Value]:
        return [simd.code.fadd(total, simd.code.load(simd.at(costs, index)))]

    return simd.loop(size, 1, add, [simd.scalar(0)])[0]


@lru_cache(maxsize=32)
def compiled(rule: Rule) -> Any:
    """steps(W's job, H's job, count, scratch, W's state, H's state, constants, inertias, costs).

    It works in double precision, from the gradient for W in the first job, and leaves the next one
    there. A state holds the factor before the last step, then its velocities. Step i takes
    inertias[i] as its first constant and writes costs[i + 1]. It stops after count[0] steps, or
    after one that does not lower the cost, and writes how many it took to count[0].
    """
    module, processor = ir.Module(), machine.host()
    job, numbers = INDEX.as_pointer(), ir.DoubleType().as_pointer()
    signature = ir.FunctionType(ir.VoidType(), [*[job] * 3, *[numbers] * 6])
    function = ir.Function(module, signature, "steps")
    simd = Vectors(function, 64, INTERLEAVED * processor.registers[0] // 64)
    code, jobs = simd.code, function.args[:2]
    count, scratch, *states, constants, inertias, costs = function.args[2:]
    sweep = ir.FunctionType(ir.VoidType(), [job, numbers]).as_pointer()

    def step(index: Value) -> None:
        code.store(code.load(simd.at(inertias, index)), constants)
        for side, other in enumerate(jobs[::-1]):
            _update(simd, rule, jobs[side], states[side], constants)
            code.store(INDEX(0), simd.at(other, CLAIMED))
            code.call(code.inttoptr(code.load(simd.at(other, FUNCTION)), sweep), [other, scratch])
        cost = _cost(simd, jobs[0])
        code.store(cost, simd.at(costs, index, 1))
        with code.if_then(code.fcmp_unordered(">=", cost, code.load(simd.at(costs, index)))):
            code.store(simd.offset(index, 1), count)
            code.ret_void()

    simd.loop(code.load(count), 1, step)
    code.ret_void()
    return machine.load(module, processor, "steps")[0]
