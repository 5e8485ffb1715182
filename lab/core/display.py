"""Lets a result show itself, and long work its progress.

Imports run from `plots` down to `core`, so nothing here knows how to draw. `lab/__init__.py` stands
above both, and hands in the drawing code, which is loaded when it is first needed.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, ClassVar, NamedTuple


class Renderer(NamedTuple):
    """What makes a result's figure, its lines of text, and its HTML."""

    plot: Callable[..., Any]
    facts: Callable[[Any], list[str]]
    card: Callable[[Any], str | None]
    averages: Callable[..., Any]  # the figure of a sweep's means, along one of its axes


class Shown:
    """A result that has a figure, and shows a summary as the value of a notebook's cell."""

    __slots__ = ()
    _renderer: ClassVar[Callable[[], Renderer]]

    def plot(self) -> Any:
        """Draw this as a Matplotlib figure. It shows as a cell's value, and `savefig` saves it."""
        return Shown._renderer().plot(self)

    def _facts(self) -> list[str]:
        return Shown._renderer().facts(self)

    def _repr_html_(self) -> str | None:
        return Shown._renderer().card(self)


def render_with(load: Callable[[], Renderer]) -> None:
    """Say where results get their drawing code."""
    Shown._renderer = load


@contextmanager
def fraction_bar(label: str) -> Iterator[Callable[[float], None]]:
    """Show a bar, and give the function that moves it to a fraction from 0 to 1."""
    from tqdm.auto import tqdm  # which is slow to import in a notebook

    with tqdm(desc=label, total=1, bar_format="{l_bar}{bar}| {elapsed}<{remaining}") as bar:
        yield lambda done: bar.update(done - bar.n)
