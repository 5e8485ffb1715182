"""The Separate panel."""

from dataclasses import replace
from typing import Any

from lab.experiments.separate import LETTERS, Result, Settings
from lab.panels.shared.function import panel_function

HINT = "Solo a few components and name what you hear. Can you group them better than the oracle?"


def _edit(settings: Settings, result: Result, edit: dict[str, Any]) -> dict[str, Any]:
    """The changes that a click in the mixer makes."""
    action, index = edit["action"], edit["index"]
    if action == "group":
        # The controls may be ahead of the picture, after several quick clicks.
        groups = replace(result, settings=settings).groups.tolist()
        groups[index] = edit["source"]
        letters = "".join(LETTERS[group] for group in groups)
        return {"grouping": "hand", "groups": letters, "sources": len(result.names)}
    return {action: " ".join(str(k + 1) for k in sorted(settings.numbers(action) ^ {index}))}


separate = panel_function(
    "separate",
    "Factorise a mixture, then solo, mute and group its components into sources.",
    '"duet.wav", rank=20',
    HINT,
    _edit,
)
