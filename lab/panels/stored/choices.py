"""Which values a stored panel's controls offer, and which combinations of them are computed."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import PurePath
from types import SimpleNamespace
from typing import Any

import numpy as np

from lab.audio import sources
from lab.audio.scenes import scores
from lab.core.source_names import is_file
from lab.experiments.base.settings import BaseSettings, Control
from lab.experiments.sweeps.grid import is_numeric, is_wide, spaced
from lab.panels.inputs.selection import Listed, Selection
from lab.panels.stored.plan import Plan

MOST_RESULTS = 1000  # chosen: of one panel; about 400 MB, and a quarter of an hour on two cores
#: Chosen: a slider gets as many of these stops as leave the results few.
STOPS = (7, 6, 5, 4, 3)
#: Chosen: the results that a panel aims to stay within, if it is too large for a single file.
MODERATE = 100
ORDERS_APART = 1000  # chosen: real numbers with ends in this ratio get stops in equal ratios
DECIBELS = 20  # chosen: how far a level without limits goes, either way from its opening value

#: The value of each control that applies.
Choice = dict[str, Any]


@dataclass(frozen=True)
class Choices:
    """The controls of a stored panel, and its results. The first result is the opening one."""

    controls: dict[str, Control]
    results: list[Choice]

    def values(self, name: str) -> list[Any]:
        """What a control offers, in its own order."""
        control = self.controls[name]
        found = list(dict.fromkeys(each[name] for each in self.results if name in each))
        if is_numeric(control) or control.kind == "switch":
            return sorted(found)
        listed = list(control.offered(None))
        return sorted(found, key=listed.index)


def _slider_stops(plan: Plan, name: str, control: Control, count: int) -> list[float]:
    """Values spread over the useful part of a slider, with the opening one among them."""
    opening, limit = getattr(plan.settings, name), plan.selection.limits.get(name)
    if isinstance(limit, Listed):
        return sorted({*limit, opening})
    low, high = limit or plan.visible.get(name) or (control.low, control.high)
    if limit is None and control.kind == "box":  # such as the seed, which has no useful end
        high = opening if opening > low else low + (count - 1) * control.step
    elif limit is None and not plan.settings.experiment.is_own and is_wide(control, low, high):
        low, high = max(low, opening // 4), min(high, max(2 * opening, count))
    elif limit is None and "dB" in control.label:
        low, high = max(low, opening - DECIBELS), min(high, opening + DECIBELS)
    stops = spaced(control, low, high, count)
    if isinstance(control.step, float) and 0 < ORDERS_APART * low <= high:
        stops = [low, *(float(f"{x:.2g}") for x in np.geomspace(low, high, count)[1:-1]), high]
    if opening not in stops and len(stops) == count:
        stops.remove(min(stops[1:-1], key=lambda stop: abs(stop - opening)))
    return sorted({*stops, opening})


def _as_menu(control: Control, opening: Any) -> Control:
    """A choice of sound or table, as a menu of the values that its setting takes.

    librosa's recordings are left out unless they are asked for, since they are not ours to publish.
    """
    options = dict(control.offered(None))
    if control.kind != "matrix" and not (control.is_closed or control.is_score):
        least_parts = 2 if control.kind == "sounds" else 1  # a single part is no mixture
        names = [name for name, score in scores().items() if len(score["parts"]) >= least_parts]
        options |= {f"scene:{name}": sources.built_in()[f"scene:{name}"] for name in names}
    if control.kind == "sounds":
        options = {(source,) if source else (): label for source, label in options.items()}
    members = opening if control.kind == "sounds" else [opening]
    labels = [sources.built_in().get(each) or PurePath(each).name for each in members]
    options.setdefault(opening, ", ".join(labels))
    return replace(control, kind="menu", options=options)


def _controls(plan: Plan) -> dict[str, Control]:
    every = plan.selection.controls(type(plan.settings))
    controls = {}
    for name in plan.visible:
        if every[name].kind in ("sound", "sounds", "matrix"):
            controls[name] = _as_menu(every[name], getattr(plan.settings, name))
        elif every[name].kind not in ("text", "sheet"):
            controls[name] = every[name]
    return controls


class _Search:
    """Finds every state that a visitor can reach by moving one control at a time.

    A control that does not apply, such as the α of Gaussian noise, is no part of the state, and so
    multiplies nothing.
    """

    def __init__(self, plan: Plan, stop_count: int) -> None:
        self.controls = _controls(plan)
        self.opening = plan.settings.values()
        self.stops = {
            name: _slider_stops(plan, name, control, stop_count)
            for name, control in self.controls.items()
            if is_numeric(control)
        }

    def offered(self, name: str, choice: Choice) -> dict[Any, str]:
        """The values of a control, with the labels that a menu gives them."""
        control, opening = self.controls[name], self.opening[name]
        if control.kind != "menu":
            return dict.fromkeys(self.stops.get(name, (False, True)), "")
        options = dict(control.offered(SimpleNamespace(**self.opening | choice)))
        if control.takes_divergence:  # which may be the user's own
            options.setdefault(opening, str(opening))
        return options

    def settled(self, wanted: Choice) -> Choice:
        """The state of the controls that apply, each at a value that it offers."""
        values, choice = self.opening | wanted, {}
        for name, control in self.controls.items():
            if control.when(SimpleNamespace(**values)):
                offered = self.offered(name, wanted)
                choice[name] = values[name] if values[name] in offered else next(iter(offered))
        return choice

    def states(self, most: int) -> list[Choice]:
        """All of them, or more than `most` if there are more."""
        found = [self.settled({})]
        seen = {tuple(found[0].items())}
        for choice in found:
            for name in choice:
                for value in self.offered(name, choice):
                    other = self.settled(self.settled(choice | {name: value}))
                    if tuple(other.items()) not in seen:
                        seen.add(tuple(other.items()))
                        found.append(other)
            if len(found) > most:
                break
        return found


def choices_of(plan: Plan, few: int) -> Choices:
    """A panel's results: no more than `few` if that leaves each slider three stops."""
    attempts = [(count, most) for most in (few, MODERATE) for count in STOPS]
    for count, most in [*attempts, (STOPS[-1], MOST_RESULTS)]:
        search = _Search(plan, count)
        if len(results := search.states(most)) <= most:
            break
    offered: dict[str, dict[Any, str]] = {name: {} for name in search.controls}
    for choice in results:
        for name in choice:
            offered[name] |= search.offered(name, choice)
    if len(results) > MOST_RESULTS:
        counts = sorted(((len(values), name) for name, values in offered.items()), reverse=True)
        raise ValueError(
            f"Its {plan.name} panel would need more than {MOST_RESULTS:,} results, which is the "
            "limit. These are its controls, with their numbers of values: "
            f"{', '.join(f'{name} ({count})' for count, name in counts if count > 1)}. "
            "Keep only some with show=, or list fewer values with limits=."
        )
    controls = {
        name: replace(control, options=offered[name])
        for name, control in search.controls.items()
        if len(offered[name]) > 1
    }
    return Choices(controls, results)


def narrowed(plan: Plan, values: Mapping[str, Iterable[Any]] | None) -> Plan:
    """A plan that has just these controls and values, which a cell's metadata can list."""
    if values is None:
        return plan
    limits = Selection.checked(type(plan.settings), {}, {"limits": values}).limits
    selection = replace(plan.selection, limits={**plan.selection.limits, **limits})
    return replace(plan, selection=selection, visible=dict.fromkeys(limits))


def settings_at(opening: BaseSettings, choice: Choice) -> BaseSettings:
    """The settings that a panel has once its controls are moved to `choice`."""
    kind, values = type(opening), opening.values()
    changes = dict(choice)
    main = kind.main_input()
    if main and choice.get(main, values[main]) != values[main]:
        usual = {name: getattr(kind(), name) for name in kind.per_input}
        changes = usual | opening.unmarked() | changes
    for name, control in kind.controls().items():
        # A menu at its first choice, as that of the update rule may be, takes its new first choice.
        if control.optional and values[name] == next(iter(control.offered(opening)), None):
            changes.setdefault(name, None)
    return opening.changed(kind.successors(values | changes) | changes)


def word_for(value: Any) -> str:
    """A value as it stands in a page's address. A file goes by its name, without its folders."""
    if isinstance(value, tuple):
        return ",".join(map(word_for, value))
    if isinstance(value, bool):
        return "on" if value else "off"
    if isinstance(value, float):
        return f"{value:.10g}"
    return PurePath(value).name if isinstance(value, str) and is_file(value) else str(value)
