"""The panels. Each is a function whose keywords preset its controls."""

from lab.panels.dashboard_panel import Dashboard, dashboard
from lab.panels.denoise_panel import denoise
from lab.panels.explorer_panel import explorer
from lab.panels.inpaint_panel import inpaint
from lab.panels.laws_panel import laws
from lab.panels.listening import listen
from lab.panels.panel import Panel
from lab.panels.repair_panel import repair
from lab.panels.robustness_panel import robustness
from lab.panels.separate_panel import separate
from lab.panels.voice_panel import voice
from lab.panels.wiener_panel import wiener

__all__ = [
    "Dashboard",
    "Panel",
    "dashboard",
    "denoise",
    "explorer",
    "inpaint",
    "laws",
    "listen",
    "repair",
    "robustness",
    "separate",
    "voice",
    "wiener",
]
