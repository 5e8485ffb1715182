"""The Inpaint panel."""

from typing import Any

from lab.experiments.inpaint import Result, Settings, steps
from lab.panels.panel import Panel
from lab.plots.inpaint import view

HINT = (
    "Hear Gapped, then Gaps with noise: the tune seems whole. Drag on a spectrogram to cut a hole."
)


def _edit(settings: Settings, result: Result, edit: dict[str, Any]) -> dict[str, Any]:
    """A stroke adds a hole to the text; Undo takes the last one away."""
    holes = [hole.strip() for hole in settings.holes.split(";") if hole.strip()]
    if edit["action"] == "Undo":
        return {"holes": "; ".join(holes[:-1])}
    start, stop, low, high = edit["box"]
    whole = low <= 51 and high >= result.filling.damage.gabor.frequencies[-1] - 1
    band = "" if whole else f" @ {low:.0f}-{high + 1:.0f}"
    return {"holes": "; ".join([*holes, f"{start:.3f}-{stop + 0.001:.3f}{band}"])}


def inpaint(**presets: Any) -> Panel:
    """Cut gaps and holes out of a sound, and watch them fill.

    The keywords are the fields of `lab.experiments.inpaint.Settings` and the options of `Panel`.
    """
    return Panel("inpaint", Settings, steps, view, HINT, _edit, **presets)
