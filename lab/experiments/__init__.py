"""One module a question. Each has frozen `Settings`, `steps(settings)`, which yields frames as the
work advances, and `run(settings)`, which returns the last of them. No widgets are involved.
"""

import importlib
from typing import Any

__all__ = [
    "denoise",
    "explorer",
    "inpaint",
    "laws",
    "repair",
    "robustness",
    "separate",
    "sweep",
    "voice",
    "wiener",
]


def __getattr__(name: str) -> Any:
    if name in __all__:
        return importlib.import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
