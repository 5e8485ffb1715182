"""The Restore panel."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from lab.audio.process_file import Say
from lab.audio.restore_file import restore_file
from lab.experiments.restore import Result, Settings
from lab.panels.app.factory import panel_function
from lab.panels.app.whole_file import Work
from lab.panels.app.whole_file_panel import WholeFilePanel
from lab.plots.restore import NEXT, ZOOM_IN, ZOOM_OUT

HINT = "Hear Damaged, then Restored. Removed should hold no music. Drop a record of your own here."


def _edit(settings: Settings, result: Result | None, edit: dict[str, Any]) -> dict[str, Any]:
    """Step through the events, round and round, or zoom to the one on show."""
    if edit["action"] in (ZOOM_IN, ZOOM_OUT):
        return {"follow": edit["action"] == ZOOM_IN}
    # The controls may be ahead of the picture, after several quick clicks.
    if not (result and (event := replace(result, settings=settings).chosen)):
        return {}
    step = 1 if edit["action"] == NEXT else -1
    return {"event": (event.number - 1 + step) % len(result.events) + 1}


class RestorePanel(WholeFilePanel):
    """A panel that can also apply its treatments to the whole file."""

    verb = "Restore"
    suffix = "restored"
    for_viewing = ("event", "follow")

    def _work(self) -> Work:
        settings: Settings = self.settings
        span = settings.span()

        def work(source: Path, target: Path, say: Say, progress: Callable[[float], None]) -> str:
            return repr(restore_file(source, target, settings.chain, span, False, say, progress))

        return work


restore = panel_function(
    "restore",
    "Find out what is wrong with a recording, treat only that, and hear what was removed.",
    '"scene:piano", hum="off", hiss_strength=1.3, duration=1',
    HINT,
    _edit,
    panel=RestorePanel,
)
