"""The Voice panel."""

from lab.panels.shared.function import panel_function
from lab.panels.shared.painting import repainted

HINT = "Drag on a spectrogram to correct it."


voice = panel_function(
    "voice",
    "Take the voice out of a song, blind or with the oracle mask of the Lévy paper.",
    '"scene:song", duration=1',
    HINT,
    repainted,
)
