"""The panels. Each is a function that takes a sound, and keywords that preset its controls."""

from typing import Any

from lab.moved import on_demand
from lab.panels.app.dashboard import Dashboard, dashboard, opener
from lab.panels.app.listen import listen
from lab.panels.app.panel import Panel
from lab.subjects import SUBJECTS

__all__ = ["Dashboard", "Panel", "dashboard", "listen"]
__all__ += SUBJECTS
_module = on_demand(__name__, *(f"{name}_panel" for name in SUBJECTS))


def __dir__() -> list[str]:
    return __all__


def __getattr__(name: str) -> Any:
    return opener(name) if name in SUBJECTS else _module(name)
