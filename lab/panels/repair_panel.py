"""The Repair panel."""

from lab.panels.app.factory import panel_function

HINT = "Compare Repair with Lévy by ear. Then lower the level of the impulses, so that many hide."


repair = panel_function(
    "repair",
    "Race the methods of the Lévy paper against a blind repair that replaces only outliers.",
    '"scene:piano", fraction=0.2, duration=1, n_iter=20',
    HINT,
)
