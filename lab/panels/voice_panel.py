"""The Voice panel."""

from lab.panels.shared.function import panel_function

HINT = "Pin this result, then try Lévy: first blind, then with the oracle mask that the paper used."


voice = panel_function(
    "voice",
    "Take the voice out of a song, blind or with the oracle mask of the Lévy paper.",
    '"song.mp3"',
    HINT,
)
