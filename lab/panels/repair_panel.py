"""The Repair panel."""

from typing import Any

from lab.experiments.repair import Settings, steps
from lab.panels.panel import Panel
from lab.plots.repair import view

HINT = "Compare Repair with Lévy by ear. Then spread the impulses over 60 dB, so that many hide."


def repair(**presets: Any) -> Panel:
    """Race the methods of the Lévy paper against a blind repair that replaces only outliers.

    The keywords are the fields of `lab.experiments.repair.Settings` and the options of `Panel`.
    """
    return Panel("repair", Settings, steps, view, HINT, **presets)
