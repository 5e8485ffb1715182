"""What a teacher selects of a panel: its controls, their limits, its plots, title and toolbar."""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import partial
from itertools import pairwise
from pathlib import PurePath
from types import SimpleNamespace
from typing import Any

from lab.core import checks
from lab.core.nmf.divergences import usual_name
from lab.experiments.base.settings import BaseSettings, Control, Options
from lab.panels.inputs import files

#: The buttons that a toolbar can have, with their labels.
TOOLS = {"run": "Run", "step": "Step", "reset": "Reset", "slow": "Slow", "pin": "Pin"}
TOOLS |= {"sweep": "Sweep", "wav": "WAV", "figure": "Figure", "data": "Data", "python": "Python"}
TOOLS |= {"blind": "Blind"}
LONGEST_TITLE = 200


class Listed(tuple[float, ...]):
    """The values that `limits` lists for a slider, in rising order.

    The slider runs from the first to the last, and on an exported page it stops at just these.
    """


def _names(option: str, given: Any, labels: Mapping[str, str]) -> tuple[str, ...] | None:
    """The names that `given` lists. A label will do for its name."""
    if given is None:
        return None
    if not isinstance(given, Iterable):
        raise ValueError(f"{option} must list names among {', '.join(labels)}; got {given!r:.80}.")
    by_label = {label.casefold(): name for name, label in reversed(list(labels.items()))}
    names = []
    for word in [given] if isinstance(given, str) else given:
        name = word if str(word) in labels else by_label.get(str(word).casefold(), word)
        checks.choice(f"A name in {option}", name, labels)
        names.append(name)
    return tuple(names)


def _limit(name: str, control: Control, given: Any, usual: BaseSettings) -> tuple[Any, ...]:
    what = f"limits[{name!r}]"
    values = tuple(given) if isinstance(given, Iterable) and not isinstance(given, str) else ()
    if control.kind in ("slider", "box"):
        numbers = tuple(control.check(what, number, usual) for number in values)
        is_pair = isinstance(given, tuple) and len(given) == 2
        if len(numbers) < 2 or any(low >= high for low, high in pairwise(numbers)):
            raise ValueError(
                f"{what} must be (lowest, highest), or a list of values, in rising order; "
                f"got {given!r:.80}."
            )
        return numbers if is_pair else Listed(numbers)
    if not values:
        raise ValueError(f"{what} must list the choices to keep; got {given!r:.80}.")
    if control.kind != "menu":
        return tuple(map(str, values))
    values = tuple(usual_name(each) if name == "divergence" else each for each in values)
    # A menu that follows the divergence, as that of the update rules does, has more than its usual.
    known = dict(control.offered(usual))
    for other in usual.controls()["divergence"].offered(usual) if control.optional else ():
        known |= control.offered(SimpleNamespace(**usual.values() | {"divergence": other}))
    for value in values:
        checks.choice(f"A choice in {what}", value, known)
    return values


def _kept(control: Control, choices: tuple[Any, ...], settings: Any) -> Options:
    offered = control.offered(settings)
    return {each: offered[each] for each in choices if each in offered} or offered


@dataclass(frozen=True)
class Selection:
    """The default selects everything. Make any other with `checked`."""

    show: tuple[str, ...] | None = None
    plots: tuple[str, ...] | None = None
    limits: Mapping[str, tuple[Any, ...]] = field(default_factory=dict)
    title: str = ""
    toolbar: tuple[str, ...] | None = None

    @classmethod
    def checked(cls, kind: type[BaseSettings], plots: Mapping[str, str], given: Any) -> "Selection":
        """The selection that a panel's keywords, or a link, ask for. `plots` are the panel's."""
        if not isinstance(given, Mapping):
            raise ValueError(f"A page takes {', '.join(OPTIONS)}, each by its name.")
        for option in given:
            checks.choice("An option of a page", option, OPTIONS)
        controls, limits = kind.controls(), given.get("limits") or {}
        if not isinstance(limits, Mapping):
            raise ValueError('limits must be a dict, such as {"rank": (1, 12)}.')
        limited = [
            name for name in controls if controls[name].kind not in ("switch", "text", "sheet")
        ]
        for name in limits:
            checks.choice("A name in limits", name, limited)
        title = given.get("title") or ""
        if not isinstance(title, str) or len(title) > LONGEST_TITLE:
            raise ValueError(f"title must be text of at most {LONGEST_TITLE} characters.")
        show = given.get("show")
        if "stems" in controls and isinstance(show, list | tuple):  # as in a panel's function
            show = ["stems" if name == "sound" else name for name in show]
        return cls(
            _names("show", show, {name: name for name in controls}),
            _names("plots", given.get("plots"), plots),
            {name: _limit(name, controls[name], limits[name], kind()) for name in limits},
            title,
            _names("toolbar", given.get("toolbar"), TOOLS),
        )

    def options(self) -> dict[str, Any]:
        """The keywords that make this selection, without those that select everything."""
        return {key: value for key, value in vars(self).items() if value not in (None, {}, "")}

    def hidden(self, kind: type[BaseSettings], hide: Collection[str] = ()) -> list[str]:
        """The controls that are left out, with those named in `hide`."""
        others = [name for name in kind.controls() if name not in (self.show or ())]
        return [*hide, *(others if self.show is not None else ())]

    def controls(self, kind: type[BaseSettings]) -> dict[str, Control]:
        """The controls of `kind`, with narrower sliders and shorter menus."""
        controls = kind.controls()
        for name, limit in self.limits.items():
            control = controls[name]
            if control.kind in ("slider", "box"):
                label = re.sub(r"≤ [\d.]+", f"≤ {limit[-1]:g}", control.label)
                controls[name] = replace(control, label=label, low=limit[0], high=limit[-1])
            elif control.kind == "menu":
                controls[name] = replace(control, options=partial(_kept, control, limit))
            else:
                labels = dict(control.offered(None)) | files.on_offer()
                options = {each: labels.get(each) or PurePath(each).name for each in limit}
                controls[name] = replace(control, options=options, is_closed=True)
        return controls

    def within(self, kind: type[BaseSettings], presets: Mapping[str, Any]) -> dict[str, Any]:
        """`presets`, and for each opening value outside its limits, the nearest value inside."""
        controls, usual = kind.controls(), kind().values() | kind.opening
        moved: dict[str, Any] = {}
        for name, limit in self.limits.items():
            value: Any = (*usual[name], "")[0] if controls[name].kind == "sounds" else usual[name]
            if isinstance(limit, Listed) and len(limit) > 2:  # a link holds a pair as a list
                moved[name] = min((abs(each - value), each) for each in limit)[1]
            elif controls[name].kind in ("slider", "box"):
                moved[name] = min(max(value, limit[0]), limit[1])
            elif value not in limit and value is not None:
                moved[name] = limit[0]
        return moved | dict(presets)

    def require_within(self, settings: BaseSettings) -> None:
        """Raise a ValueError if a slider or a menu lies outside its limits."""
        for name, control in self.controls(type(settings)).items():
            if name in self.limits and control.kind in ("slider", "box", "menu"):
                control.check(f"On this page, {name}", getattr(settings, name), settings)


OPTIONS = tuple(item.name for item in fields(Selection))
WHOLE = Selection()
