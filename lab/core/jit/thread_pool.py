"""Shares a kernel's panels among threads without going through Python.

Waking a sleeping thread takes as long as a small sweep. So between sweeps a helper keeps looking
for work in compiled code, giving way to any other thread, and only then goes back to sleep.
"""

import ctypes
import sys
from functools import cache
from typing import Any

from llvmlite import ir

from lab.core.jit import machine
from lab.core.jit.kernel import CLAIMED, FINISHED, FUNCTION, PANELS
from lab.core.jit.vectors import INDEX, Value

SPINS = 1500  # tuned for speed: empty polls before a helper sleeps: some hundred microseconds
_JOB = INDEX.as_pointer()


def _give_way(code: ir.IRBuilder) -> None:
    if sys.platform == "win32":
        function = ctypes.windll.kernel32.SwitchToThread
    else:
        function = ctypes.CDLL(None).sched_yield
    address = INDEX(ctypes.cast(function, ctypes.c_void_p).value)
    code.call(code.inttoptr(address, ir.FunctionType(ir.VoidType(), []).as_pointer()), [])


def _begin(module: ir.Module, name: str, count: int) -> tuple[ir.IRBuilder, Any]:
    function = ir.Function(module, ir.FunctionType(ir.VoidType(), [_JOB] * count), name)
    return ir.IRBuilder(function.append_basic_block()), function.args


def _read(code: ir.IRBuilder, job: Value, field: int) -> Value:
    return code.load_atomic(code.gep(job, [INDEX(field)]), "acquire", 8)


def _short(code: ir.IRBuilder, job: Value, counter: int) -> Value:
    return code.icmp_signed("<", _read(code, job, counter), _read(code, job, PANELS))


def _sweep(code: ir.IRBuilder, job: Value, scratch: Value) -> None:
    kind = ir.FunctionType(ir.VoidType(), [_JOB, _JOB]).as_pointer()
    code.call(code.inttoptr(_read(code, job, FUNCTION), kind), [job, scratch])


def _lead(module: ir.Module) -> None:
    code, (job, scratch) = _begin(module, "lead", 2)
    for counter in (FINISHED, CLAIMED):  # in this order: the second lets the helpers in
        code.atomic_rmw("xchg", code.gep(job, [INDEX(counter)]), INDEX(0), "acq_rel")
    _sweep(code, job, scratch)
    check, wait, done = (code.append_basic_block() for _ in range(3))
    code.branch(check)
    code.position_at_end(check)
    code.cbranch(_short(code, job, FINISHED), wait, done)
    code.position_at_end(wait)
    _give_way(code)
    code.branch(check)
    code.position_at_end(done)
    code.ret_void()


def _assist(module: ir.Module) -> None:
    code, (*jobs, scratch) = _begin(module, "assist", 3)
    idle = code.alloca(INDEX)
    code.store(INDEX(0), idle)
    look, done = code.append_basic_block(), code.append_basic_block()
    code.branch(look)
    code.position_at_end(look)
    for job in jobs:
        with code.if_then(_short(code, job, CLAIMED)):
            _sweep(code, job, scratch)
            code.store(INDEX(0), idle)
    _give_way(code)
    looks = code.add(code.load(idle), INDEX(1))
    code.store(looks, idle)
    code.cbranch(code.icmp_signed("<", looks, INDEX(SPINS)), look, done)
    code.position_at_end(done)
    code.ret_void()


@cache
def compiled() -> list[Any]:
    """[lead, assist].

    lead(job, scratch) opens a job, works on it, and returns when all its panels are finished.
    assist(job, other_job, scratch) works on either job whenever it is open.
    """
    module = ir.Module()
    _lead(module)
    _assist(module)
    return machine.load(module, machine.host(), "lead", "assist")
