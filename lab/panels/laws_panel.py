"""The Laws panel."""

from typing import Any

from lab.experiments.laws import Settings, steps
from lab.panels.panel import Panel
from lab.plots.laws import view

HINT = "Watch the running mean jump. Then raise α towards 2 until it settles, and listen again."


def laws(**presets: Any) -> Panel:
    """See and hear a stable law, and watch its draws defeat the mean.

    The keywords are the fields of `lab.experiments.laws.Settings` and the options of `Panel`.
    """
    presets.setdefault("slow", not presets.get("synchronous"))
    return Panel("laws", Settings, steps, view, HINT, **presets)
