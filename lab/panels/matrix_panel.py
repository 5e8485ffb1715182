"""The Matrix panel."""

from lab.panels.shared.function import panel_function

HINT = "Compare what Cauchy and Euclidean reject. Add outliers, or drop in a CSV file."


matrix = panel_function(
    "matrix",
    "Factorise any non-negative matrix, see what the fit rejects, and compare ranks.",
    '"spectra.csv", rank=3',
    HINT,
)
