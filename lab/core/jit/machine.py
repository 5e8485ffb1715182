"""From LLVM instructions to a function that Python can call."""

import ctypes
import threading
from functools import cache
from typing import Any, NamedTuple

from llvmlite import binding, ir

_compiling = threading.Lock()
#: One for good. The garbage collector may free a context before the code made in it, which crashes.
_context = binding.create_context()


class Processor(NamedTuple):
    """What the code is generated for."""

    name: str
    features: str

    def has(self, feature: str) -> bool:
        """Whether it has an instruction set such as "avx"."""
        return f"+{feature}" in self.features.split(",")

    @property
    def registers(self) -> tuple[int, int]:
        """The bits in a SIMD register, and how many registers wide a tile is."""
        if self.has("avx512f"):
            return 512, 4
        return (256, 2) if self.has("avx") else (128, 2 if self.has("sse2") else 4)


@cache
def host() -> Processor:
    """This machine's processor."""
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    try:
        features = binding.get_host_cpu_features().flatten()
    except RuntimeError:  # some ARM systems do not report them; the name implies them
        features = ""
    return Processor(binding.get_host_cpu_name(), features)


def load(module: ir.Module, processor: Processor, *names: str) -> list[Any]:
    """Compile a module. Its functions take addresses, and release the interpreter's lock."""
    with _compiling:
        target = binding.Target.from_triple(binding.get_process_triple())
        machine = target.create_target_machine(processor.name, processor.features, opt=2, jit=True)
        parsed = binding.parse_assembly(str(module), _context)
        engine = binding.create_mcjit_compiler(parsed, machine)
        engine.finalize_object()
    functions = []
    for name in names:
        prototype = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * len(module.globals[name].args))
        function: Any = prototype(engine.get_function_address(name))
        function.engine = engine  # owns the machine code
        functions.append(function)
    return functions
