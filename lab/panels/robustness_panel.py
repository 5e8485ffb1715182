"""The Robustness panel."""

from lab.panels.shared.function import panel_function

HINT = "Follow each method towards small α, the heaviest tails. Then try the SαS observations."


robustness = panel_function(
    "robustness",
    "Race every method on synthetic stable data, as the Lévy and Cauchy papers do.",
    "seed=1",
    HINT,
)
