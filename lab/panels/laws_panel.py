"""The Stable distributions panel."""

from lab.panels.app.factory import panel_function

HINT = "Watch the running mean jump. Then raise α towards 2 until it settles, and listen again."


laws = panel_function(
    "laws",
    "See and hear a stable distribution, and watch its draws defeat the mean.",
    "alpha=1.2, slow=False",
    HINT,
    slow=True,
)
