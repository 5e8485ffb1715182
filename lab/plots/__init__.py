"""What results look like. Each experiment has a module here whose `view(result)` describes its
plots; panels draw that live, and `figure.figure(view)` draws it with Matplotlib.
"""

import importlib
from typing import Any

from lab.moved import MOVED
from lab.subjects import SUBJECTS

__all__ = sorted([*SUBJECTS, "figure"])


def __dir__() -> list[str]:
    return __all__


def __getattr__(name: str) -> Any:
    if name in __all__ or f"{__name__}.{name}" in MOVED:
        return importlib.import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
