"""What results look like. Each experiment has a module here whose `view(result)` describes its
plots; panels draw that live, and `figure.figure(view)` draws it with Matplotlib.
"""

import importlib
from typing import Any

__all__ = [
    "denoise",
    "explorer",
    "figure",
    "inpaint",
    "laws",
    "repair",
    "robustness",
    "separate",
    "voice",
    "wiener",
]


def __getattr__(name: str) -> Any:
    if name in __all__:
        return importlib.import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
