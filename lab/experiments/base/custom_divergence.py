"""Lets a Divergence object stand in a menu, among the divergences that are known by name."""

from dataclasses import is_dataclass, replace
from typing import Any

from lab.core.nmf.divergences import NAMED, Divergence


class CustomDivergence(str):
    """A divergence's label, which carries the object. Two objects of one class are unequal."""

    divergence: Divergence
    #: (field, setting) for each of the divergence's numbers that has a slider.
    sliders: tuple[tuple[str, str], ...] = ()

    def chosen(self, settings: Any) -> Divergence:
        """The divergence with the numbers that its sliders have in these settings."""
        own: Any = self.divergence
        numbers = {name: getattr(settings, s, getattr(own, name)) for name, s in self.sliders}
        return replace(own, **numbers) if numbers else self.divergence

    def __eq__(self, other: object) -> bool:
        return isinstance(other, CustomDivergence) and vars(other) == vars(self)

    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = str.__hash__

    def __repr__(self) -> str:
        """The expression that makes the object."""
        if is_dataclass(self.divergence):
            return repr(self.divergence).rpartition("<locals>.")[2]
        return f"{type(self.divergence).__name__}()"

    def preamble(self) -> str:
        """The line that a program needs before that expression."""
        kind = type(self.divergence)
        if kind._built_in:
            return f"from {kind.__module__} import {kind.__name__}\n"
        return f"# Define {kind.__name__} first, and give it its arguments if it has any.\n"


def named(divergence: Divergence) -> str:
    """The name of a divergence that has one; otherwise a CustomDivergence."""
    for name, (_, known) in NAMED.items():
        if known == divergence:
            return name
    parameters: list[Any] = list(vars(divergence).values()) if is_dataclass(divergence) else []
    numbers = ", ".join(f"{value:g}" for value in parameters if isinstance(value, int | float))
    own = CustomDivergence(type(divergence).__name__ + f"({numbers})" * bool(numbers))
    own.divergence = divergence
    return own


def divergence_named(name: Any) -> Divergence:
    """The inverse of `named`."""
    return name.divergence if isinstance(name, CustomDivergence) else NAMED[name][1]
