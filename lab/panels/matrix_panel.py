"""The Matrix panel."""

from lab.panels.app.factory import panel_function

HINT = "Compare what Cauchy and Euclidean reject. Add outliers, or drop in a CSV file."


matrix = panel_function(
    "matrix",
    "Factorise any matrix, see what the fit rejects, and compare ranks and models.\n\n"
    "Your own matrix opens with the additive model, divergence='noisy', unless you name another.",
    "[[1, 2, 3], [2, 4, 6], [3, 90, 9]], rank=1",
    HINT,
)
