"""Lets a result show itself.

Imports run from `plots` down to `core`, and `import lab` loads no Matplotlib. This is the one place
that looks the other way: it finds the drawing code by name, and only when it is asked to draw.
"""

import importlib
from typing import Any


def _late(module: str, function: str) -> Any:
    return getattr(importlib.import_module(f"lab.plots.shared.{module}"), function)


class Shown:
    """A result that has a figure, and shows a summary as the value of a notebook's cell."""

    __slots__ = ()

    def plot(self) -> Any:
        """Draw this as a Matplotlib figure. It shows as a cell's value, and `savefig` saves it."""
        return _late("results", "plot")(self)

    def _facts(self) -> list[str]:
        about = _late("summaries", "summary")(self)
        return [f"{name}: {value}" for name, value in about.facts.items()] if about else []

    def _repr_html_(self) -> str | None:
        card: str | None = _late("cards", "card")(self)
        return card
