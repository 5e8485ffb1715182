"""The Voice panel."""

from lab.panels.app.factory import panel_function
from lab.panels.app.stroke_edits import repainted

HINT = "Drag on a spectrogram to correct it."


voice = panel_function(
    "voice",
    "Take the voice out of a song, blind or with the oracle mask of the Lévy paper.",
    '"scene:song", duration=1',
    HINT,
    repainted,
)
