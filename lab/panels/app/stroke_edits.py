"""What painting, Undo and Clear do to the strokes of a separation."""

from typing import Any

from lab.experiments.parameters.regions import listed
from lab.experiments.results.strokes import stroke_text
from lab.plots.spec.view import UNDO


def repainted(settings: Any, result: Any, edit: dict[str, Any]) -> dict[str, Any]:
    """The change of settings that one of these edits makes."""
    strokes = listed(settings.strokes)
    if edit["action"] == "paint":
        strokes.append(stroke_text(edit["brush"], edit["box"]))
    else:
        strokes = strokes[:-1] if edit["action"] == UNDO else []
    return {"strokes": "; ".join(strokes)}
