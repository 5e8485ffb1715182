"""The Matrix panel."""

from lab.panels.shared.function import panel_function

HINT = "Cauchy finds the four dyes and rejects the spikes. Try Euclidean, or drop in a CSV file."


matrix = panel_function(
    "matrix",
    "Factorise any non-negative matrix, see what the fit rejects, and compare ranks.",
    '"spectra.csv", rank=3',
    HINT,
)
