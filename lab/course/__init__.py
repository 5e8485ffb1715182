"""What the lessons use: checks for exercises, a recording to work on, diagrams and figures."""

import importlib
from typing import Any

_HOMES = {
    "attempt": "checking",
    "check": "checking",
    "diagram": "diagrams",
    "recording": "material",
    "style": "material",
    "influence": "influence_figure",
    "bound": "bound_figure",
}
__all__ = sorted(_HOMES)


def __dir__() -> list[str]:
    return __all__


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
