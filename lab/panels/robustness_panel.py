"""The Robustness panel."""

from lab.panels.app.factory import panel_function

HINT = "Follow each method towards small α, the heaviest tails. Then try the SαS observations."


robustness = panel_function(
    "robustness",
    "Race every method on synthetic stable data, as the Lévy and Cauchy papers do.",
    "size=20, rank=2, n_iter=20, runs=1, ours=False",
    HINT,
)
