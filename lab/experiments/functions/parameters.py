"""Turns the abbreviations of `ipywidgets.interact`, such as (1, 9), into controls."""

import inspect
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from itertools import islice
from numbers import Integral
from typing import Any

import numpy as np

from lab.core.checks import is_number
from lab.experiments.base.settings import Control

MOST_CHOICES = 200  # chosen: a longer array is data, and a longer list is refused
STEPS = 100  # chosen: a slider of real numbers has at least so many, unless a step is given
GROUP = "Parameters"
#: Stands for a parameter that has no default.
NO_DEFAULT: Any = object()


@dataclass(frozen=True, eq=False)
class Fixed:
    """An argument that gets no control."""

    value: Any


@dataclass(frozen=True, eq=False)
class Parameter:
    """A parameter with a control. A menu holds the label of a choice that is no plain value."""

    control: Control
    opening: Any
    objects: Mapping[str, Any] = field(default_factory=dict)  # those choices, by their labels

    def argument(self, value: Any) -> Any:
        """What the function is given when the control has this value."""
        return self.objects.get(value, value)

    def setting(self, argument: Any) -> Any:
        """The inverse of `argument`."""
        labels = (label for label, each in self.objects.items() if _same(each, argument))
        return next(labels, argument)

    def widened(self, arguments: list[Any]) -> "Parameter":
        """This parameter with a control that also admits these arguments."""
        control = self.control
        if control.kind == "slider" and all(map(is_number, arguments)):
            low, high = min(control.low, *arguments), max(control.high, *arguments)
            step = control.step if all(each % 1 == 0 for each in arguments) else 1.0 * control.step
            return replace(self, control=replace(control, low=low, high=high, step=step))
        if control.kind != "menu":
            return self
        known = control.offered(None)
        new = [each for each in arguments if not any(_same(self.setting(each), k) for k in known)]
        pairs = [(label, self.argument(value)) for value, label in known.items()]
        return replace(_menu(control, pairs + _labelled(new), NO_DEFAULT), opening=self.opening)


def parameters_of(function: Callable[..., Any]) -> dict[str, inspect.Parameter]:
    """A function's parameters. Some compiled functions tell of none."""
    try:
        return dict(inspect.signature(function).parameters)
    except ValueError:
        return {}


def axis_parameter(name: str, arguments: list[Any]) -> Parameter:
    """A control for a parameter of which only the values in a sweep are known."""
    if all(map(is_number, arguments)) and min(arguments) < max(arguments):
        return _slider(_control(name), (min(arguments), max(arguments)), NO_DEFAULT)
    return _menu(_control(name), _labelled(arguments), NO_DEFAULT)


def _control(name: str) -> Control:
    return Control("text", name, f"The function's argument {name}", GROUP)


def _is_plain(value: Any) -> bool:
    return isinstance(value, str | int | float)


def _same(a: Any, b: Any) -> bool:
    is_simple = all(_is_plain(each) or isinstance(each, tuple) for each in (a, b))
    return (
        a is b or (is_simple and repr(a) == repr(b)) or (_is_plain(a) and _is_plain(b) and a == b)
    )


def _labelled(choices: Iterable[Any]) -> list[tuple[str, Any]]:
    """(label, choice) for each. A choice may be such a pair already."""
    pairs = []
    for each in choices:
        if isinstance(each, tuple) and len(each) == 2 and isinstance(each[0], str):
            pairs.append(each)
            continue
        each = each.item() if isinstance(each, np.generic) else each
        text = f"{each:g}" if isinstance(each, float) else str(each)
        pairs.append((getattr(each, "__name__", "") or text[:60], each))
    return pairs


def _menu(control: Control, pairs: list[tuple[str, Any]], default: Any) -> Parameter:
    if not 0 < len(pairs) <= MOST_CHOICES:
        raise ValueError(f"{control.label} needs from 1 to {MOST_CHOICES} choices.")
    options: dict[Any, str] = {}
    objects = {}
    for number, (label, choice) in enumerate(pairs, 1):
        label = f"{label} ({number})" if label in options.values() else label
        if not _is_plain(choice):
            objects[label], choice = choice, label
        options[choice] = label
    made = Parameter(replace(control, kind="menu", options=options), next(iter(options)), objects)
    wanted = made.setting(default)
    return replace(made, opening=wanted) if _is_plain(wanted) and wanted in options else made


def _slider(control: Control, span: tuple[Any, ...], default: Any) -> Parameter:
    low, high, *steps = span
    if not (all(map(math.isfinite, span)) and low < high and all(step > 0 for step in steps)):
        raise ValueError(
            f"{control.label} must be (lowest, highest) or (lowest, highest, step), with the "
            f"lowest first and a step above 0; got {span!r}. A list gives a menu."
        )
    is_whole = all(isinstance(each, Integral) for each in span)
    kind: Any = int if is_whole and not (is_number(default) and default % 1) else float
    usual_step = 1 if kind is int else 10.0 ** math.floor(math.log10((high - low) / STEPS))
    low, high, step = kind(low), kind(high), kind(steps[0] if steps else usual_step)
    middle = round(low + step * math.floor((high - low) / step / 2 + 1e-9), 9)
    opening = kind(min(max(default, low), high)) if is_number(default) else middle
    return Parameter(replace(control, kind="slider", low=low, high=high, step=step), opening)


def parameter(name: str, given: Any, default: Any = NO_DEFAULT) -> Parameter | Fixed:
    """The control that `given` abbreviates. It opens on the function's `default`, if it can."""
    if isinstance(given, Parameter | Fixed):
        return given
    control = _control(name)
    if isinstance(given, bool | np.bool_):
        return Parameter(replace(control, kind="switch"), bool(given))
    if isinstance(given, str):
        return Parameter(control, given)
    if is_number(given) and math.isfinite(given):
        # ipywidgets runs from −x to 3x, but few functions can take a negative count or frequency.
        span = sorted([0 * given, 3 * given]) if given else [given, given + 1]
        if given > 0 and isinstance(given, Integral):
            span[0] = 1
        return _slider(control, tuple(span), given)
    if isinstance(given, tuple) and len(given) in (2, 3) and all(map(is_number, given)):
        return _slider(control, given, default)
    if isinstance(given, Mapping):
        return _menu(control, [(str(label), each) for label, each in given.items()], default)
    if isinstance(given, np.ndarray) and (given.ndim != 1 or len(given) > MOST_CHOICES):
        return Fixed(given)
    if isinstance(given, list | tuple | range | np.ndarray):
        return _menu(control, _labelled(islice(given, MOST_CHOICES + 1)), default)
    return Fixed(given)
