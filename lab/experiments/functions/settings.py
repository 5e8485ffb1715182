"""Makes a Settings class of a user's function, with a field for each parameter."""

import inspect
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, make_dataclass
from typing import Any, ClassVar, Self

import numpy as np

from lab.core.checks import is_number
from lab.core.decorators import suggestion
from lab.experiments.base.experiment import declare_own, learn_score
from lab.experiments.base.settings import BaseSettings, last_of, setting
from lab.experiments.functions.code import Program, name_of
from lab.experiments.functions.parameters import (
    GROUP,
    NO_DEFAULT,
    Fixed,
    Parameter,
    axis_parameter,
    parameter,
    parameters_of,
)
from lab.experiments.functions.result import MethodResult
from lab.experiments.functions.run import steps
from lab.experiments.parameters.mixer import WithMixer
from lab.experiments.parameters.sound import LEAST_RATE, WithNoise, WithSound

#: Panels and sweeps give a meaning of their own to settings of these names.
_SPECIAL = ("sound", "stems", "shown", "score", "baseline", "error")
_BY_NAME = (inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY)


@dataclass(frozen=True, kw_only=True)
class FunctionSettings(WithMixer):
    """The arguments of a function. `settings_of` makes a subclass with a field for each."""

    # The large figure has buttons and sliders for these, so they need no controls.
    solo: str = setting(
        "", "text", "Solo", "", group=GROUP, refit=False, when=lambda settings: False
    )
    mute: str = setting(
        "", "text", "Mute", "", group=GROUP, refit=False, when=lambda settings: False
    )
    gains: str = setting(
        "", "text", "Gains", "", group=GROUP, refit=False, when=lambda settings: False
    )

    function: ClassVar[Any]
    #: The arguments that the function gets, by the names of its parameters.
    arguments: ClassVar[dict[str, Parameter | Fixed]]
    #: The setting behind each parameter. It has another name where the panel uses that one itself.
    setting_names: ClassVar[dict[str, str]]
    #: Whether it gives its values step by step. A plain function may turn out to do so.
    is_generator: ClassVar[bool]

    def keywords(self) -> dict[str, Any]:
        """The keywords of the call."""
        given = {name: getattr(self, own) for name, own in self.setting_names.items()}
        for name, each in self.arguments.items():
            given[name] = each.value if isinstance(each, Fixed) else each.argument(given[name])
        return given

    @classmethod
    def has_controls(cls) -> bool:
        """Whether there is anything for the user to change."""
        return bool(cls.setting_names or cls.main_input())

    @classmethod
    def translated(cls, given: Mapping[str, Any]) -> dict[str, Any]:
        """Arguments by the names of their parameters, as values of the settings."""
        translated = {}
        for name, value in given.items():
            each = cls.arguments.get(name)
            value = each.setting(value) if isinstance(each, Parameter) else value
            translated[cls.setting_names.get(name, name)] = value
        return translated

    @classmethod
    def translated_axes(cls, axes: Mapping[str, Any]) -> dict[str, Any]:
        """The axes of a sweep, likewise. What is no list is left for the sweep to refuse."""
        translated = {}
        for name, axis in axes.items():
            each = cls.arguments.get(name)
            if isinstance(each, Parameter) and each.objects and np.iterable(axis):
                axis = [each.setting(value) for value in axis]
            translated[cls.setting_names.get(name, name)] = axis
        return translated

    def for_sweep(self, axes: Mapping[str, list[Any]]) -> tuple[Self, dict[str, list[Any]]]:
        """A sweep may vary any parameter, and beyond its control."""
        arguments, declared = dict(self.arguments), parameters_of(self.function)
        for name in (
            axes.keys() & declared.keys() - self.controls().keys() | axes.keys() & arguments
        ):
            each = arguments.get(name)
            each = each if isinstance(each, Parameter) else axis_parameter(name, axes[name])
            arguments[name] = each.widened(axes[name])
        kind = type(settings_of(self.function, **arguments))
        settings: Any = kind(**self.values())
        return settings, kind.translated_axes(axes)

    def _own_values(self, kind: type[BaseSettings]) -> str:
        shown = [name for name, control in kind.controls().items() if control.when(self)]
        return "".join(f"    {name}={getattr(self, name)!r},\n" for name in shown)

    def definition(self) -> str:
        program, words = Program(self.function), []
        for name, each in self.arguments.items():
            if isinstance(each, Fixed):
                words.append(f"{name}=Fixed({program.expression(each.value, name)})")
            elif each.control.kind == "menu":
                options = each.control.offered(None).items()
                pairs = (f"{b!r}: {program.expression(each.argument(a), name)}" for a, b in options)
                words.append(f"{name}={{{', '.join(pairs)}}}")
            else:
                span = each.control.low, each.control.high, each.control.step
                words.append(f"{name}={span if each.control.kind == 'slider' else each.opening!r}")
        return (
            f"from {__name__} import Fixed, settings_of\n\n{program.head()}"
            f"settings = settings_of({', '.join([program.name, *words])}).changed(dict(\n"
            f"{self._own_values(type(self))}))\n"
        )

    def python(self, step: int | None = None) -> str:
        program, setup, words = Program(self.function), "", []
        if isinstance(self, WithSound):
            base = WithNoise if isinstance(self, WithNoise) else WithSound
            setup = f"settings = explorer.Settings(\n{self._own_values(base)})\n"
            setup = f"from lab.experiments import explorer\n\n{setup}sound = settings.excerpt()\n"
            words = ["settings.corrupted(sound)" if base is WithNoise else "sound"]
        words += [f"{name}={program.expression(a, name)}" for name, a in self.keywords().items()]
        call = f"{program.name}({', '.join(words)})"
        run = last_of(call, step) if self.is_generator or step else f"result = {call}\n"
        return program.head() + setup + run


def is_source(value: Any) -> bool:
    """Whether a value names a sound, as a path or "scene:NAME" does."""
    return isinstance(value, str | os.PathLike)


def input_kind(function: Callable[..., Any], given: Mapping[str, Any]) -> type[BaseSettings]:
    """The settings that make the function's first argument, if it is `noisy` or `sound`."""
    first = next(iter(parameters_of(function)), "")
    kinds = {"noisy": WithNoise, "sound": WithSound}
    return BaseSettings if first in given else kinds.get(first, BaseSettings)


def settings_of(function: Callable[..., Any], /, **given: Any) -> FunctionSettings:
    """The settings of a function, with a control for each abbreviation that is `given`.

    A parameter that is left out takes its default as its abbreviation, if that is a plain value.
    """
    if not callable(function):
        raise ValueError(f"Give the function itself, and not its result; got {function!r:.60}.")
    base, declared = input_kind(function, given), parameters_of(function)
    takes_any = not declared or any(each.kind == each.VAR_KEYWORD for each in declared.values())
    if base is not BaseSettings:
        del declared[next(iter(declared))]
    declared = {name: each for name, each in declared.items() if each.kind in _BY_NAME}
    arguments: dict[str, Parameter | Fixed] = {}
    names = {}
    for name in dict.fromkeys([*declared, *given]):
        if name not in declared and not takes_any:
            hint = suggestion(name, [*declared, *base.controls()])
            raise ValueError(f"{name_of(function)} has no parameter {name!r}.{hint}")
        default = declared[name].default if name in declared else inspect.Parameter.empty
        default = NO_DEFAULT if default is inspect.Parameter.empty else default
        if name in given:
            is_rate = name == "sr" and is_number(given[name])
            arguments[name] = (
                Fixed(given[name]) if is_rate else parameter(name, given[name], default)
            )
        elif default is NO_DEFAULT and name in base.controls():
            names[name] = name  # such as the seed or the sample rate
        elif default is NO_DEFAULT:
            raise ValueError(
                f"{name_of(function)} needs a value for {name}. Give a range such as (1, 9), "
                "a list of choices, or a Sound or an array to hold fixed."
            )
        elif isinstance(default, str | int | float) and name not in ("sr", "seed"):
            arguments[name] = parameter(name, default)
    fields = []
    for name, each in arguments.items():
        if isinstance(each, Parameter):
            is_taken = hasattr(base, name) or hasattr(FunctionSettings, name)
            is_taken |= name in _SPECIAL or name[0] == "_"
            names[name] = f"own_{name}" if is_taken else name
            made = field(default=each.opening, metadata={"control": each.control})
            fields.append((names[name], Any, made))
    shared = {"function": staticmethod(function), "arguments": arguments, "setting_names": names}
    shared["is_generator"] = inspect.isgeneratorfunction(function)
    kind: Any = make_dataclass(
        "Settings", fields, bases=_BASES[base], namespace=shared, frozen=True, kw_only=True
    )
    if base is not BaseSettings:
        kind.essentials = (*WithNoise.essentials, *names.values())
    declare_own(f"my-{name_of(function)}", kind, steps)
    if base is WithNoise:
        learn_score(kind, MethodResult)
    settings: FunctionSettings = kind()
    return settings


def settings_for_sweep(function: Callable[..., Any], grid: Any) -> FunctionSettings:
    """The settings of a function, of whose parameters a sweep names some."""
    own = list(parameters_of(function))[input_kind(function, {}) is not BaseSettings :]
    lists = [name for name in own if isinstance(grid, Mapping) and np.iterable(grid.get(name))]
    return settings_of(function, **{name: axis_parameter(name, [*grid[name]]) for name in lists})


@dataclass(frozen=True, kw_only=True)
class _OfSound(WithSound):
    sound: str = "scene:piano"
    sr: int = LEAST_RATE


@dataclass(frozen=True, kw_only=True)
class _OfNoisySound(WithNoise):
    sound: str = "scene:piano"
    noise: str = "waveform"  # as in `compare`


_BASES: dict[type, tuple[type, ...]] = {
    BaseSettings: (FunctionSettings,),
    WithSound: (FunctionSettings, _OfSound),
    WithNoise: (FunctionSettings, _OfNoisySound),
}
