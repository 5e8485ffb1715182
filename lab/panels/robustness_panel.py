"""The Robustness panel."""

from typing import Any

from lab.experiments.robustness import Settings, steps
from lab.panels.panel import Panel
from lab.plots.robustness import view

HINT = "Follow each method towards small α, the heaviest tails. Then try the SαS observations."


def robustness(**presets: Any) -> Panel:
    """Race every method on synthetic stable data, as the Lévy and Cauchy papers do.

    The keywords are the fields of `lab.experiments.robustness.Settings` and the options of `Panel`.
    """
    return Panel("robustness", Settings, steps, view, HINT, **presets)
