"""The panels. Each is a function whose keywords preset its controls."""

from lab.panels.explorer import explorer
from lab.panels.panel import Panel

__all__ = ["Panel", "explorer"]
