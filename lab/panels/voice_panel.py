"""The Voice panel."""

from typing import Any

from lab.experiments.voice import Settings, steps
from lab.panels.panel import Panel
from lab.plots.voice import view

HINT = "Pin this result, then try Lévy: first blind, then with the oracle mask that the paper used."


def voice(**presets: Any) -> Panel:
    """Take the voice out of a song, blind or with the oracle mask of the Lévy paper.

    The keywords are the fields of `lab.experiments.voice.Settings` and the options of `Panel`.
    """
    return Panel("voice", Settings, steps, view, HINT, **presets)
