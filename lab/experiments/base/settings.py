"""Settings that describe themselves: one declaration gives the checks, the control and the code."""

import os
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import lru_cache
from typing import Any, ClassVar, Self

from lab.core import checks
from lab.core.decorators import suggestion
from lab.core.nmf.divergences import Divergence, usual_name
from lab.core.source_names import is_file
from lab.experiments.base.custom_divergence import CustomDivergence, named
from lab.tables.in_memory import MatrixInMemory, held

Options = Mapping[Any, str]
#: The controls under this heading are folded away.
MORE = "More"


@dataclass(frozen=True)
class Control:
    """How a setting is checked and shown."""

    kind: str  # slider, box, menu, switch, text, matrix, sheet, sound or sounds
    label: str
    tip: str
    group: str = MORE
    low: float = 0
    high: float = 0
    step: float = 1  # an int for whole numbers
    options: Options | Callable[[Any], Options] = field(default_factory=dict)
    when: Callable[[Any], bool] = lambda settings: True  # whether it applies
    optional: bool = False  # None stands for the first option
    refit: bool = True  # False: a frame can take a new value without being computed again
    takes_divergence: bool = False  # a menu that also takes a Divergence object
    logarithmic: bool = False  # a slider that gives its low values more room
    mark: str = ""  # written under the low end of a slider
    is_closed: bool = False  # a sound or matrix comes from the menu alone, and not from a file
    is_score: bool = False  # a "sound" that is a MIDI file; it arrives by the main sound's control
    least: Callable[[Any], float] | None = None  # under this value, a slider would do nothing

    @property
    def label_without_limit(self) -> str:
        """The label for a page on which no value is typed."""
        return re.sub(r"≤ [\d.,]+ ?", "", self.label).removesuffix(" ()")

    def offered(self, settings: Any) -> Options:
        """The values of a menu, with their labels."""
        return self.options(settings) if callable(self.options) else self.options

    def check(self, name: str, value: Any, settings: Any) -> Any:
        """Return `value` as a plain Python value, or raise a ValueError."""
        if self.kind in ("slider", "box"):
            if isinstance(self.step, int):
                return checks.whole(name, value, int(self.low), int(self.high))
            return checks.number(name, value, self.low, self.high)
        if self.kind == "menu":
            if value is None and self.optional:
                return None
            if self.takes_divergence:
                value = named(value) if isinstance(value, Divergence) else value
                if isinstance(value, CustomDivergence):
                    return value
                value = value if value in tuple(self.offered(settings)) else usual_name(value)
            checks.choice(name, value, self.offered(settings))
            return next(option for option in self.offered(settings) if option == value)
        if self.kind == "switch":
            checks.choice(name, value, (False, True))
            return bool(value)
        if self.kind == "sounds":
            several = value if isinstance(value, list | tuple) else [value]
            if "" not in self.offered(settings):  # which is the choice of none
                checks.whole(f"The number of {name}", len(several))
            return tuple(_text(name, item) for item in several)
        if self.kind == "matrix" and not isinstance(value, str | os.PathLike):
            return held(name, value)
        if self.kind == "sound" and hasattr(value, "samples"):
            raise ValueError(
                f"Settings name their {name} by a path, so that they can be stored. Write it with "
                "lab.save first, or give it to a panel and take the panel's .settings."
            )
        return _text(name, value)


def _text(name: str, value: Any) -> str:
    text = os.fspath(value) if isinstance(value, os.PathLike) else value
    if not isinstance(text, str) or "\0" in text or len(text) > 100_000:
        raise ValueError(f"{name} must be text or a path; got {value!r:.80}.")
    return text


def _by_importance(item: tuple[str, Control]) -> tuple[bool, bool]:
    return not item[1].kind.startswith(("sound", "matrix")), item[1].group == MORE


def setting(default: Any, kind: str, label: str, tip: str, **details: Any) -> Any:
    """A field of a Settings class."""
    return field(default=default, metadata={"control": Control(kind, label, tip, **details)})


def slider(
    default: float, label: str, tip: str, span: tuple[float, float, float], **details: Any
) -> Any:
    """A number with `span` = (lowest, highest, step)."""
    low, high, step = span
    kind = details.pop("kind", "slider")
    return setting(default, kind, label, tip, low=low, high=high, step=step, **details)


def menu(default: Any, label: str, tip: str, options: Any, **details: Any) -> Any:
    """One of `options`: values with labels, or a function from the settings to those."""
    return setting(
        default, "menu", label, tip, options=options, optional=default is None, **details
    )


@lru_cache(64)
def _controls_of(kind: type) -> dict[str, Control]:
    return {
        item.name: item.metadata["control"]
        for base in reversed(kind.__mro__[:-1])
        for item in fields(base)
        if "control" in item.metadata
    }


@dataclass(frozen=True, kw_only=True)
class BaseSettings:
    """Checks every field. A subclass may restate a field with only a new default."""

    #: The name of the experiment that takes these settings, which `declare` sets.
    subject: ClassVar[str] = ""
    #: That `Experiment` itself, or None.
    experiment: ClassVar[Any] = None
    #: What a panel opens with in place of the defaults. Those are the papers', and stay as they are
    #: because a link leaves them out.
    opening: ClassVar[dict[str, Any]] = {}
    #: In an experiment that restores, the settings that add no damage. Its panel moves to them
    #: when it is given a recording. The first is the menu that chooses the damage.
    undamaged: ClassVar[dict[str, Any]] = {}
    #: The settings that belong to one input. They return to their defaults when another is chosen.
    per_input: ClassVar[tuple[str, ...]] = ()
    #: The settings that list boxes in seconds of the excerpt, and so must move when that does.
    timed_marks: ClassVar[tuple[str, ...]] = ()
    #: The settings that give the start and the length of an excerpt, which an overview can move.
    excerpt_names: ClassVar[tuple[str, ...]] = ()
    #: The controls that a panel shows before it is asked for more. With none named, it shows all.
    essentials: ClassVar[tuple[str, ...]] = ()

    def __new__(cls, *arguments: Any, **keywords: Any) -> Self:
        known = [item.name for item in fields(cls)]
        for word in keywords:
            if word not in known:
                hint = suggestion(word, known)
                raise TypeError(f"Settings() got an unexpected keyword argument {word!r}.{hint}")
        return super().__new__(cls)

    def __post_init__(self) -> None:
        # A menu that depends on other settings is checked once those are known to be sound.
        for name, control in sorted(self.controls().items(), key=lambda c: callable(c[1].options)):
            object.__setattr__(self, name, control.check(name, getattr(self, name), self))

    @classmethod
    def controls(cls) -> dict[str, Control]:
        """The control of each field."""
        kind: type = cls
        return dict(_controls_of(kind))

    @classmethod
    def main_input(cls) -> str:
        """The name of the setting that holds the sound or data, or "" if there is none."""
        return next((name for name in ("sound", "stems") if name in cls.controls()), "")

    @classmethod
    def own_input(cls, values: Mapping[str, Any]) -> str | None:
        """The main sound, its first stem or the table, if it is the user's and not built in."""
        given = values.get(cls.main_input(), "")
        source = next(iter(given), "") if isinstance(given, tuple) else given
        return source if source and is_file(source) else None

    def suited_to_input(
        self, asked: Collection[str], before: Mapping[str, Any]
    ) -> dict[str, Any] | None:
        """The changes with which a panel takes this new input; None leaves even earlier ones.

        `asked` names what the caller gave, and `before` has the values without earlier changes.
        """
        return {}

    @classmethod
    def successors(cls, values: Mapping[str, Any]) -> dict[str, Any]:
        """The choices that take the place of those that no longer suit the other values."""
        return {}

    @property
    def as_it_is(self) -> bool:
        """Whether the sound is a user's and nothing is added, so that no score has a reference."""
        return False

    def why_unscored(self) -> str:
        """Why these settings can have no score, with the remedy; "" if they can have one."""
        if self.as_it_is:
            return "A recording that is taken as it is has no score. Add some damage first."
        return ""

    def unmarked(self) -> dict[str, Any]:
        """The changes that take away what was marked on this input, such as strokes or holes."""
        return {}

    @classmethod
    def without_choices_of_components(cls, values: Mapping[str, Any]) -> dict[str, Any]:
        """The changes that take away what was said of one fit's components, such as groups."""
        return {}

    @classmethod
    def damage_for(cls, values: Mapping[str, Any]) -> dict[str, Any]:
        """The changes that damage a recording on purpose: the opposite of `undamaged`."""
        return {name: getattr(cls(), name) for name in cls.undamaged}

    def idle(self) -> set[str]:
        """The controls that apply, but cannot change the score. A sweep does not offer them."""
        return set()

    def values(self) -> dict[str, Any]:
        """The fields by name."""
        return {item.name: getattr(self, item.name) for item in fields(self)}

    def changed(self, changes: Mapping[str, Any]) -> Self:
        """These settings with changes. A choice that those take off its menu is given up."""
        controls = self.controls()
        optional = [name for name, control in controls.items() if control.optional]
        loose = {name: getattr(self, name) for name in optional if name not in changes}
        there = replace(self, **dict(changes) | dict.fromkeys(loose))
        kept = {name: old for name, old in loose.items() if old in controls[name].offered(there)}
        return replace(there, **kept) if kept else there

    def needs_refit(self, other: "BaseSettings") -> bool:
        """Whether going from `other` to these settings changes the computation."""
        return any(
            control.refit and getattr(self, name) != getattr(other, name)
            for name, control in self.controls().items()
        )

    def sounds(self) -> list[str]:
        """Every sound, or matrix, that these settings name."""
        named: list[str] = []
        for name, control in self.controls().items():
            if control.kind.startswith(("sound", "matrix")) and (value := getattr(self, name)):
                named += value if control.kind == "sounds" else [value]
        return [source for source in named if not isinstance(source, MatrixInMemory)]

    def with_sounds(self, rename: Callable[[str], str]) -> Self:
        """These settings with `rename` applied to every sound that they name."""
        changes: dict[str, Any] = {}
        for name, control in self.controls().items():
            if control.kind in ("sound", "matrix") and not isinstance(
                getattr(self, name), MatrixInMemory
            ):
                changes[name] = rename(getattr(self, name))
            elif control.kind == "sounds":
                changes[name] = tuple(map(rename, getattr(self, name)))
        return replace(self, **changes)

    def for_sweep(self, axes: Mapping[str, list[Any]]) -> tuple[Self, dict[str, list[Any]]]:
        """Settings that have a control for each axis of a sweep, and the axes in their terms."""
        return self, dict(axes)

    def definition(self) -> str:
        """The code that makes these settings, under the name `settings`."""
        lines = []
        for name, control in sorted(self.controls().items(), key=_by_importance):
            value = getattr(self, name)
            if control.when(self) and value is not None:
                lines.append(f"    {name}={value!r},\n")
        own = [
            each
            for each in self.values().values()
            if isinstance(each, CustomDivergence | MatrixInMemory)
        ]
        head, kind = f"from lab.experiments import {self.subject}\n\n", f"{self.subject}.Settings"
        if not self.experiment or self.experiment.is_own:
            kind = type(self).__name__
            head = f"# Run this where {kind} and its steps are defined.\n"
        preambles = "".join(each.preamble() for each in own)
        return f"{preambles}{head}settings = {kind}(\n{''.join(lines)})\n"

    def python(self, step: int | None = None) -> str:
        """The program that runs the experiment with these settings, to its end or to a step."""
        if not self.experiment or self.experiment.is_own:
            steps = getattr(self.experiment and self.experiment.live_steps, "__name__", "steps")
        elif step is None:
            return f"{self.definition()}result = {self.subject}.run(settings)\n"
        else:
            steps = f"{self.subject}.steps"
        frames = f"{steps}(settings)"
        if step is None:
            return self.definition() + last_of(frames)
        return (
            f"{self.definition()}result = next(each for each in {frames} if each.step >= {step})\n"
        )


def last_of(values: str, step: int | None = None) -> str:
    """The code that sets `result` to the last of some values, or to that of a step from 1."""
    if step is None:
        return f"for result in {values}:\n    pass\n"
    return f"for step, result in enumerate({values}, 1):\n    if step == {step}:\n        break\n"
