"""The Voice panel."""

from typing import Any

from lab.experiments.file_jobs.stems import write_voice
from lab.experiments.voice import WHOLE
from lab.panels.app.factory import panel_function
from lab.panels.app.stroke_edits import repainted
from lab.panels.app.whole_file_panel import StemsPanel

HINT = "Play the Mixture, then the Accompaniment. Drag on a spectrogram to say “this is voice”."


class VoicePanel(StemsPanel):
    """A panel that can also take the voice out of the whole file."""

    write = write_voice

    def _excerpt_only(self, settings: Any) -> dict[str, tuple[str, Any]]:
        left_out = super()._excerpt_only(settings)
        if settings.oracle and settings.method not in WHOLE:
            left_out["the oracle mask"] = ("oracle", False)
        return left_out


voice = panel_function(
    "voice",
    "Take the voice out of a song, blind or with the oracle mask of the Lévy paper.",
    '"scene:song", duration=1',
    HINT,
    repainted,
    panel=VoicePanel,
)
