"""The panels. Each is a function that takes a sound, and keywords that preset its controls."""

from lab.panels.app.dashboard import Dashboard, dashboard
from lab.panels.app.interact import interact, listen
from lab.panels.app.panel import Panel
from lab.panels.subjects import (
    denoise,
    explorer,
    inpaint,
    laws,
    matrix,
    repair,
    restore,
    robustness,
    separate,
    voice,
    wiener,
)

__all__ = [
    "Dashboard",
    "Panel",
    "dashboard",
    "denoise",
    "explorer",
    "inpaint",
    "interact",
    "laws",
    "listen",
    "matrix",
    "repair",
    "restore",
    "robustness",
    "separate",
    "voice",
    "wiener",
]
