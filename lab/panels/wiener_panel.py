"""The α-Wiener panel."""

from typing import Any

from lab.panels.app.factory import panel_function
from lab.panels.app.panel import Panel

HINT = "SDR prefers α = 2; a model of hearing usually prefers about 1.2. Play a source, and move α."


class WienerPanel(Panel):
    """It needs true stems, which one take from a microphone cannot give."""

    def __init__(self, *parts: Any, **options: Any) -> None:
        super().__init__(*parts, **options)
        self.controls["stems"].upload.microphone = False


wiener = panel_function(
    "wiener",
    "Filter true stems out of their mixture, and hear what the power α changes.",
    '"scene:clarinet-drum", filter_alpha=1.2, duration=0.5',
    HINT,
    panel=WienerPanel,
)
