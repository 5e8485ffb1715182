"""The panels. Each is a function that takes a sound, and keywords that preset its controls."""

import importlib
from typing import Any

from lab.moved import MOVED
from lab.panels.shared.dashboard import Dashboard, dashboard, opener
from lab.panels.shared.listening import listen
from lab.panels.shared.panel import Panel
from lab.subjects import SUBJECTS

__all__ = ["Dashboard", "Panel", "dashboard", "listen"]
__all__ += SUBJECTS


def __dir__() -> list[str]:
    return __all__


def __getattr__(name: str) -> Any:
    if name in SUBJECTS:
        return opener(name)
    if name.removesuffix("_panel") in SUBJECTS or f"{__name__}.{name}" in MOVED:
        return importlib.import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
