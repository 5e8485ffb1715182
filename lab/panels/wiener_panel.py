"""The α-Wiener panel."""

from typing import Any

from lab.audio.stems import MAX_STEMS
from lab.panels.app.factory import panel_function
from lab.panels.app.panel import Panel

HINT = "SDR prefers α = 2; a model of hearing usually prefers about 1.2. Play a source, and move α."


class WienerPanel(Panel):
    """It needs true stems, which one take from a microphone cannot give."""

    def __init__(self, *parts: Any, **options: Any) -> None:
        super().__init__(*parts, **options)
        self.controls["stems"].upload.microphone = False

    def set(self, **changes: Any) -> None:
        if "stems" in changes:
            self.controls["shown"].max = MAX_STEMS  # until it is known how many there are
        super().set(**changes)

    def _show(self, frame: Any, state: str) -> None:
        super()._show(frame, state)
        slider = self.controls["shown"]
        slider.max = max(len(frame.mixture.references), slider.value)


wiener = panel_function(
    "wiener",
    "Filter true stems out of their mixture, and hear what the power α changes.",
    '"scene:clarinet-drum", filter_alpha=1.2, duration=0.5',
    HINT,
    panel=WienerPanel,
)
