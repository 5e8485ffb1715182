"""The Separate panel."""

from dataclasses import replace
from typing import Any

from lab.experiments.file_jobs.stems import write_sources
from lab.experiments.separate import LETTERS, Result, Settings, is_blind
from lab.panels.app.factory import panel_function
from lab.panels.app.stroke_edits import repainted
from lab.panels.app.whole_file_panel import StemsPanel

HINT = "Play the Mixture, then each source. Drag on a spectrogram to say “this is A”."


def _edit(settings: Settings, result: Result, edit: dict[str, Any]) -> dict[str, Any]:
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
    return settings.toggled(action, index)


class SeparatePanel(StemsPanel):
    """A panel that can also separate the whole file."""

    write = write_sources

    def _blind(self, settings: Any) -> Any:
        return replace(settings, grouping="auto") if settings.grouping == "oracle" else settings


separate = panel_function(
    "separate",
    "Factorise a mixture, then solo, mute and group its components into sources.",
    '"scene:trumpet-piano", rank=8, duration=1',
    HINT,
    _edit,
    panel=SeparatePanel,
)
