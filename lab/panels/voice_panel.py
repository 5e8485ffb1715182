"""The Voice panel."""

from dataclasses import replace
from typing import Any

from lab.experiments.file_jobs.stems import write_voice
from lab.panels.app.factory import panel_function
from lab.panels.app.stroke_edits import repainted
from lab.panels.app.whole_file_panel import StemsPanel

HINT = "Play the Mixture, then the Accompaniment. Drag on a spectrogram to say “this is voice”."


class VoicePanel(StemsPanel):
    """A panel that can also take the voice out of the whole file."""

    write = write_voice

    def _blind(self, settings: Any) -> Any:
        return replace(settings, oracle=False)


voice = panel_function(
    "voice",
    "Take the voice out of a song, blind or with the oracle mask of the Lévy paper.",
    '"scene:song", duration=1',
    HINT,
    repainted,
    panel=VoicePanel,
)
