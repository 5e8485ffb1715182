"""The α-Wiener panel."""

from lab.panels.app.factory import panel_function

HINT = "SDR prefers α = 2; a model of hearing usually prefers about 1.2. Play a source, and move α."


wiener = panel_function(
    "wiener",
    "Filter true stems out of their mixture, and hear what the power α changes.",
    '"scene:clarinet-drum", filter_alpha=1.2, duration=0.5',
    HINT,
)
