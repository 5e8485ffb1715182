"""The Inpaint panel."""

from typing import Any

from lab.experiments.inpaint import Result, Settings
from lab.panels.app.factory import panel_function
from lab.plots.spec.view import CLEAR, UNDO

HINT = (
    "Hear Gapped, then Gaps with noise: the tune seems whole. Drag on a spectrogram to cut a hole."
)


def _edit(settings: Settings, result: Result, edit: dict[str, Any]) -> dict[str, Any]:
    """A stroke adds a hole to the text; Undo takes the last one away, and Clear all."""
    holes = [hole.strip() for hole in settings.holes.split(";") if hole.strip()]
    if edit["action"] in (UNDO, CLEAR):
        return {"holes": "; ".join(holes[:-1]) if edit["action"] == UNDO else ""}
    start, stop, low, high = edit["box"]
    whole = low <= 51 and high >= result.filling.damage.gabor.frequencies[-1] - 1
    band = "" if whole else f" @ {low:.0f}-{high + 1:.0f}"
    return {"holes": "; ".join([*holes, f"{start:.3f}-{stop + 0.001:.3f}{band}"])}


inpaint = panel_function(
    "inpaint",
    "Cut gaps and holes out of a sound, and watch them fill.",
    '"scene:piano", offset=2, duration=1, n_iter=2',
    HINT,
    _edit,
)
