"""Gives settings a slider for each number of a user's divergence, if that is a dataclass."""

import math
from collections.abc import Collection, Mapping
from dataclasses import Field, fields, is_dataclass, make_dataclass
from typing import Any

from lab.core.checks import is_number
from lab.experiments.base.custom_divergence import CustomDivergence
from lab.experiments.base.settings import Control, slider


def _slider(item: Field[Any], values: list[float], usual: Control | None) -> Any:
    """A slider from a tenth of the first of `values` to ten times it, or through 0 if that is not
    positive. A family whose parameter has the same name, and the control `usual`, shares it."""
    size = abs(values[0]) or 1
    step = 1 if item.type in (int, "int") else 10.0 ** math.floor(math.log10(size) - 1)
    low = step * max(1, round(size / 10 / step)) if values[0] > 0 else -10 * size * (values[0] < 0)

    def when(settings: Any) -> bool:
        has_sliders = bool(getattr(settings.divergence, "sliders", ()))
        return has_sliders or bool(usual and usual.when(settings))

    span = min(low, *values), max(10 * size, *values), step
    tip = f"The number {item.name} of your divergence"
    return slider(values[0], item.name, tip, span, group="Model", when=when)


def added(settings: Any, shareable: Collection[str], wanted: Mapping[str, list[Any]]) -> Any:
    """The same settings, in a subclass that has the sliders.

    A slider takes its number's name, unless a setting that is not `shareable` has it. Its range
    includes the values that are `wanted` of it.
    """
    plain = removed(settings)
    own: Any = getattr(plain.divergence, "divergence", None)
    if own is None or own._built_in or not is_dataclass(type(own)):
        return settings
    kind, menu_entry = type(plain), CustomDivergence(type(own).__name__)
    menu_entry.divergence, sliders = own, []
    for item in fields(own):
        if item.init and is_number(value := getattr(own, item.name)):
            is_free = item.name in shareable or not hasattr(kind, item.name)
            name = item.name if is_free else f"own_{item.name}"
            menu_entry.sliders += ((item.name, name),)
            values = [value, *filter(is_number, wanted.get(name, ()))]
            sliders.append((name, float, _slider(item, values, kind.controls().get(name))))
    if not sliders:
        return settings
    shared = {"plain_kind": kind, "essentials": (*kind.essentials, *(s[0] for s in sliders))}
    wider = make_dataclass(
        "Settings", sliders, bases=(kind,), namespace=shared, frozen=True, kw_only=True
    )
    numbers = {name: getattr(own, number) for number, name in menu_entry.sliders}
    return wider(**plain.values() | numbers | {"divergence": menu_entry})


def removed(settings: Any) -> Any:
    """The same settings in the subject's own class, with the sliders' numbers in the object."""
    kind = getattr(settings, "plain_kind", None)
    if kind is None:
        return settings
    values = {name: getattr(settings, name) for name in kind.controls()}
    if sliders := getattr(settings.divergence, "sliders", ()):
        values |= {name: getattr(kind, name) for _, name in sliders if name in values}
        values["divergence"] = settings.divergence.chosen(settings)
    return kind(**values)
