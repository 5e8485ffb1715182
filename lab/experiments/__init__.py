"""One module a question. Each has frozen `Settings`, `steps(settings)`, which yields frames as the
work advances, and `run(settings)`, which returns the last of them. No widgets are involved.
"""

import importlib
from typing import Any

from lab.moved import MOVED
from lab.subjects import SUBJECTS

__all__ = sorted([*SUBJECTS, "sweep"])


def __dir__() -> list[str]:
    return __all__


def __getattr__(name: str) -> Any:
    if name in __all__ or f"{__name__}.{name}" in MOVED:
        return importlib.import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
