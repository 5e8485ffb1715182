"""The Explorer panel."""

from lab.panels.app.factory import panel_function

HINT = "Listen to Noisy, then Estimate. Then change the divergence to KL, and listen again."


explorer = panel_function(
    "explorer",
    "Pick a sound, a noise and a model; watch the fit and hear the result.",
    '"scene:piano", divergence="cauchy", rank=8, duration=2',
    HINT,
)
