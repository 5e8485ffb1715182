"""What the lessons use: checks for exercises, a recording to work on, diagrams and figures."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach(
    __name__,
    submod_attrs={
        "bound_figure": ["bound"],
        "checking": ["attempt", "check"],
        "diagrams": ["diagram"],
        "influence_figure": ["influence"],
        "material": ["recording", "style"],
    },
)
