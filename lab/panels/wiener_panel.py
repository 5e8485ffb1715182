"""The α-Wiener panel."""

from lab.panels.shared.function import panel_function

HINT = "Play a source and move the filter α. The most additive α is not the one with the best SDR."


wiener = panel_function(
    "wiener",
    "Filter true stems out of their mixture, and hear what the power α changes.",
    '["guitar.wav", "drums.wav"], filter_alpha=1.2',
    HINT,
)
