"""The Explorer panel."""

from typing import Any

from lab.experiments.explorer import Settings, steps
from lab.panels.panel import Panel
from lab.plots.explorer import view

HINT = "Listen to Noisy, then Estimate. Now Pin the result and change the divergence to KL."


def explorer(**presets: Any) -> Panel:
    """Pick a sound, a noise and a model; watch the fit and hear the result.

    The keywords are the fields of `lab.experiments.explorer.Settings` and the options of `Panel`.
    """
    return Panel("explorer", Settings, steps, view, HINT, **presets)
