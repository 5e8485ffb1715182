"""Whether this computer can run compiled code."""

import logging
import threading
from functools import cache

_asking = threading.Lock()


def available() -> bool:
    """Whether llvmlite loads and memory can be made executable. A refusal is logged once."""
    with _asking:
        return _probe()


@cache
def _probe() -> bool:
    try:
        from llvmlite import binding

        from lab.core.jit import machine

        binding.check_jit_execution()  # where this fails, a call to compiled code would crash
        machine.host()
    except Exception as error:  # a missing, blocked or mismatched library fails in many ways
        logging.getLogger("lab").warning(
            "Stable Lab cannot run compiled code on this computer, so its fits use plain NumPy, "
            "which is slower. The cause: %s",
            " ".join(str(error).split()) or type(error).__name__,
        )
        return False
    return True
