"""The changes of settings that a click or a drag in a plot makes, for each panel that has any."""

from dataclasses import replace
from typing import Any

from lab.experiments import inpaint, restore, separate
from lab.experiments.parameters.regions import listed
from lab.experiments.results.strokes import stroke_text
from lab.experiments.separate import LETTERS, is_blind
from lab.plots.restore import NEXT, ZOOM_IN, ZOOM_OUT
from lab.plots.spec.view import CLEAR, UNDO


def repainted(settings: Any, result: Any, edit: dict[str, Any]) -> dict[str, Any]:
    """What painting, Undo and Clear do to the strokes of a separation."""
    strokes = listed(settings.strokes)
    if edit["action"] == "paint":
        strokes.append(stroke_text(edit["brush"], edit["box"]))
    else:
        strokes = strokes[:-1] if edit["action"] == UNDO else []
    return {"strokes": "; ".join(strokes)}


def in_separate(
    settings: separate.Settings, result: separate.Result, edit: dict[str, Any]
) -> dict[str, Any]:
    """The changes that a stroke, or a click in the mixer, makes."""
    if "index" not in edit:
        return repainted(settings, result, edit)
    action, index = edit["action"], edit["index"]
    if action == "group":
        # The controls may be ahead of the picture, after several quick clicks.
        result = replace(result, settings=settings)
        groups = result.groups.tolist()
        groups[index] = edit["source"]
        if is_blind(settings) and groups == result.automatic_groups.tolist():
            return {"grouping": "auto", "groups": ""}
        letters = "".join(LETTERS[group] for group in groups)
        by_hand = {"grouping": "hand", "groups": letters, "sources": len(result.names)}
        return by_hand | {"soft_masks": is_blind(settings)}
    return settings.edited(edit)


def in_restore(
    settings: restore.Settings, result: restore.Result | None, edit: dict[str, Any]
) -> dict[str, Any]:
    """Step through the events, round and round, or zoom to the one on show."""
    if edit["action"] in (ZOOM_IN, ZOOM_OUT):
        return {"follow": edit["action"] == ZOOM_IN}
    # The controls may be ahead of the picture, after several quick clicks.
    if not (result and (event := replace(result, settings=settings).chosen)):
        return {}
    step = 1 if edit["action"] == NEXT else -1
    return {"event": (event.number - 1 + step) % len(result.events) + 1}


def in_inpaint(
    settings: inpaint.Settings, result: inpaint.Result, edit: dict[str, Any]
) -> dict[str, Any]:
    """A stroke adds a hole to the text; Undo takes the last one away, and Clear all."""
    holes = [hole.strip() for hole in settings.holes.split(";") if hole.strip()]
    if edit["action"] in (UNDO, CLEAR):
        return {"holes": "; ".join(holes[:-1]) if edit["action"] == UNDO else ""}
    start, stop, low, high = edit["box"]
    whole = low <= 51 and high >= result.filling.damage.gabor.frequencies[-1] - 1
    band = "" if whole else f" @ {low:.0f}-{high + 1:.0f}"
    return {"holes": "; ".join([*holes, f"{start:.3f}-{stop + 0.001:.3f}{band}"])}
