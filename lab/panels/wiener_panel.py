"""The α-Wiener panel."""

from typing import Any

from lab.experiments.wiener import Settings, steps
from lab.panels.panel import Panel
from lab.plots.wiener import view

HINT = "Play a source and move the filter α. The most additive α is not the one with the best SDR."


def wiener(**presets: Any) -> Panel:
    """Filter true stems out of their mixture, and hear what the power α changes.

    The keywords are the fields of `lab.experiments.wiener.Settings` and the options of `Panel`.
    """
    return Panel("wiener", Settings, steps, view, HINT, **presets)
