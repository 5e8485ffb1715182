"""The Settings, the steps and the Result of a user's function."""

import inspect
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass, field, make_dataclass, replace
from functools import cached_property, partial
from typing import Any, ClassVar, Self

import numpy as np

from lab.audio.corrupt import Corrupted
from lab.audio.sound import Sound, downmix
from lab.core import metrics
from lab.core.checks import Array, is_number
from lab.core.decorators import suggestion
from lab.core.nmf.fit import Fit
from lab.core.noisy.fit import NoisyFit
from lab.core.stft import istft, phase, stft
from lab.core.wiener import component_mask
from lab.experiments.base.experiment import declare_own, learn_score
from lab.experiments.base.frames import UNKNOWN_TOTAL, Frame, Pairs, Part, Tracks
from lab.experiments.base.settings import BaseSettings, last_of, setting
from lab.experiments.functions import values
from lab.experiments.functions.code import Program, name_of
from lab.experiments.functions.parameters import NO_DEFAULT, Fixed, Parameter, parameter
from lab.experiments.functions.values import ESTIMATE, Thing
from lab.experiments.parameters.mixer import WithMixer
from lab.experiments.parameters.sound import INPUT, LEAST_RATE, WithNoise, WithSound

_BY_NAME = (inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY)


@dataclass(frozen=True, kw_only=True)
class FunctionSettings(WithMixer):
    """The arguments of a function. `settings_of` makes a subclass with a field for each."""

    # The large figure has buttons for these two, so they need no controls.
    solo: str = setting("", "text", "Solo", "", refit=False, when=lambda settings: False)
    mute: str = setting("", "text", "Mute", "", refit=False, when=lambda settings: False)

    function: ClassVar[Any]
    #: The arguments that the function gets, by the names of its parameters.
    arguments: ClassVar[dict[str, Parameter | Fixed]]
    #: The setting behind each parameter. It has another name where the panel uses that one itself.
    setting_names: ClassVar[dict[str, str]]

    def keywords(self) -> dict[str, Any]:
        """The keywords of the call."""
        given = {name: getattr(self, own) for name, own in self.setting_names.items()}
        for name, each in self.arguments.items():
            given[name] = each.value if isinstance(each, Fixed) else each.argument(given[name])
        return given

    @classmethod
    def translated(cls, given: Mapping[str, Any]) -> dict[str, Any]:
        """Arguments by the names of their parameters, as values of the settings."""
        translated = {}
        for name, value in given.items():
            each = cls.arguments.get(name)
            value = each.setting(value) if isinstance(each, Parameter) else value
            translated[cls.setting_names.get(name, name)] = value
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
        columns = [[kind.translated({name: each}) for each in axes[name]] for name in axes]
        return settings, {
            next(iter(column[0])): [value for each in column for value in each.values()]
            for column in columns
        }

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
        is_generator = inspect.isgeneratorfunction(self.function) or step
        run = last_of(call, step) if is_generator else f"result = {call}\n"
        return program.head() + setup + run


def parameters_of(function: Callable[..., Any]) -> dict[str, inspect.Parameter]:
    """A function's parameters. Some compiled functions tell of none."""
    try:
        return dict(inspect.signature(function).parameters)
    except ValueError:
        return {}


def axis_parameter(name: str, arguments: list[Any]) -> Parameter:
    """A control for a parameter of which only the values in a sweep are known."""
    is_span = all(map(is_number, arguments)) and min(arguments) < max(arguments)
    made: Any = parameter(name, (min(arguments), max(arguments)) if is_span else list(arguments))
    return made  # type: ignore[no-any-return]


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
            is_taken = hasattr(base, name) or hasattr(FunctionSettings, name) or name[0] == "_"
            names[name] = f"own_{name}" if is_taken else name
            made = field(default=each.opening, metadata={"control": each.control})
            fields.append((names[name], Any, made))
    shared = {"function": staticmethod(function), "arguments": arguments, "setting_names": names}
    kind: Any = make_dataclass(
        "Settings", fields, bases=_BASES[base], namespace=shared, frozen=True, kw_only=True
    )
    if base is not BaseSettings:
        kind.essentials = (*_ESSENTIALS, *names.values())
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
_ESSENTIALS = (
    "sound",
    "noise",
    "noise_alpha",
    "positive_alpha",
    "fraction",
    "noise_level",
    "height",
)


@dataclass(frozen=True, eq=False)
class HeardFit:
    """A fit with the sound that it describes, whose components can therefore be heard."""

    fit: Fit
    sound: Sound
    sizes: tuple[int, int]

    @cached_property
    def spectrum(self) -> Array:
        """The sound's STFT."""
        return stft(downmix(self.sound.samples), *self.sizes)

    @cached_property
    def _padded(self) -> Fit:
        frames = self.spectrum.shape[1]
        return replace(self.fit, H=np.pad(self.fit.H, [(0, 0), (0, 3)], "edge")[:, :frames])

    def _samples(self, spectrum: Array) -> Array:
        return istft(spectrum, self.sound.samples.shape[-1], *self.sizes)

    def model(self) -> Array:
        """The model alone, with the sound's phase."""
        return self._samples(self.fit.divergence.estimate(self._padded.V) * phase(self.spectrum))

    def mix(self, members: list[int]) -> Array:
        """The share of the sound that some components have."""
        alpha = 2 if isinstance(self.fit, NoisyFit) else 1
        return self._samples(component_mask(self._padded, members, alpha) * self.spectrum)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(Frame):
    """What a function has returned or yielded: the `value` itself, and the `things` in it."""

    value: Any
    things: dict[str, Thing]
    #: Each number that a generator has yielded, as (step, number). Later steps add to the lists.
    histories: dict[str, list[tuple[int, float]]] = field(default_factory=dict)

    def of_kind(self, kind: Any) -> dict[str, Any]:
        """The things of one type, by name."""
        return {name: each for name, each in self.things.items() if isinstance(each, kind)}

    @cached_property
    def sounds(self) -> dict[str, Sound]:
        """The sounds, all at the highest of their rates."""
        found = self.of_kind(Sound)
        rate = max((sound.sr for sound in found.values()), default=0)
        return {name: sound.resampled(rate) for name, sound in found.items()}

    @property
    def sr(self) -> int:
        return next(iter(self.sounds.values())).sr

    @property
    def main(self) -> str:
        """The name of the sound that a pin keeps."""
        return ESTIMATE if ESTIMATE in self.sounds else next(reversed(self.sounds), "")

    @property
    def playback_gain(self) -> float | None:
        """A lone sound keeps its level, so that a parameter that changes the level can be heard."""
        peaks = [np.abs(sound.samples).max() for sound in self.sounds.values()]
        return 0.5 if self.settings.arguments and len(peaks) == 1 and peaks[0] <= 1 else None

    @cached_property
    def heard_fit(self) -> HeardFit | None:
        """The first fit, if it has the shape of a sound's spectrogram."""
        fit = next(iter(self.of_kind(Fit).values()), None)
        sounds = self.of_kind(Sound)
        for name in sorted(sounds, key=lambda name: name != ESTIMATE) if fit else ():
            if fit and (sizes := values.analysis(fit, sounds[name])):
                return HeardFit(fit, sounds[name], sizes) if sounds[name].sr == self.sr else None
        return None

    def tracks(self) -> Tracks:
        tracks: Tracks = {name: sound.samples.copy for name, sound in self.sounds.items()}
        if heard := self.heard_fit:
            rank = len(heard.fit.H)
            tracks.setdefault("Model", heard.model)
            tracks.setdefault("Mix", Part(heard.mix, self.settings.audible(rank)))
            tracks |= {f"Component {k + 1}": Part(heard.mix, [k]) for k in range(rank)}
        return tracks

    def outputs(self) -> list[str]:
        return list(self.sounds) if len(self.sounds) > 1 else []

    @property
    def score_label(self) -> str:  # type: ignore[override]
        """A sweep shows the first number."""
        return next(iter(self.of_kind(float)), "")

    @property
    def score(self) -> float:
        return float(self.things[self.score_label]) if self.score_label else np.nan  # type: ignore[arg-type]

    def arrays(self) -> dict[str, Array]:
        arrays = {name: np.asarray(x) for name, x in self.of_kind(float | np.ndarray).items()}
        arrays |= {name: sound.samples for name, sound in self.sounds.items()}
        for name, curve in self.of_kind(values.Series).items():
            arrays[name] = curve.y if curve.x is None else np.array([curve.x, curve.y])
        for fit in list(self.of_kind(Fit).values())[:1]:
            arrays |= {"W": fit.W, "H": fit.H, "costs": fit.costs}
        return {name.replace("/", "-").replace("\\", "-"): each for name, each in arrays.items()}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class MethodResult(Result):
    """What a method has made of a noisy sound. The clean sound serves the scores alone."""

    clean: Sound
    noisy: Corrupted

    score_label = "SDR (dB)"

    @property
    def estimate(self) -> Array:
        """The estimate's samples."""
        return self.sounds[ESTIMATE].samples

    @cached_property
    def sdr(self) -> float:
        """The estimate's SDR in dB."""
        return float(self.settings.scored(metrics.sdr, self.clean.samples, self.estimate))

    @property
    def score(self) -> float:
        return self.sdr

    @property
    def baseline(self) -> float:
        return float(self.settings.scored(metrics.sdr, self.clean.samples, self.noisy.samples))

    @property
    def has_reference(self) -> bool:
        return not self.settings.as_it_is

    def comparisons(self, main: str) -> tuple[Pairs, Pairs]:
        return [(self.clean.samples, self.estimate)], [(self.clean.samples, self.noisy.samples)]

    def outputs(self) -> list[str]:
        return []

    def tracks(self) -> Tracks:
        tracks = super().tracks()
        tracks.setdefault("Residual", lambda: self.noisy.samples - self.estimate)
        return tracks


def returned(
    function: Callable[..., Any], /, *first: Any, **keywords: Any
) -> Iterator[tuple[Any, bool]]:
    """Yield each value that a function yields or returns, and whether more may follow."""
    try:
        value = function(*first, **keywords)
        if not inspect.isgenerator(value):
            yield value, False
            return
        with closing(value):
            while True:
                yield next(value), True
    except StopIteration as end:
        if end.value is not None:
            yield end.value, False
    except SystemExit as error:
        raise RuntimeError("The function tried to exit Python").with_traceback(
            error.__traceback__
        ) from None


def _method_result(settings: Any, clean: Sound, noisy: Corrupted, value: Any) -> dict[str, Any]:
    samples, others = values.split_estimate(value, noisy)
    first = {settings.called("Clean"): clean}
    if not settings.as_it_is:
        first["Noisy"] = Sound(noisy.samples, clean.sr)
    things = values.named(others, clean.sr, first | {ESTIMATE: Sound(samples, clean.sr)})
    return {"things": things, "clean": clean, "noisy": noisy}


def _result(given: dict[str, Thing], sr: int | None, value: Any) -> dict[str, Any]:
    things = values.named(list(values.parts(value)), sr, given)
    for fit in [each for each in things.values() if isinstance(each, NoisyFit)][:1]:
        if isinstance(fit.estimate, Sound):
            things.setdefault(ESTIMATE, fit.estimate)
    return {"things": things}


def steps(settings: Any) -> Iterator[Result]:
    """Yield a Result for each value of the function."""
    keywords, first = settings.keywords(), []
    kind: type[Result] = Result
    if isinstance(settings, WithNoise):
        clean = settings.excerpt()
        noisy = settings.corrupted(clean)
        kind, fields_of = MethodResult, partial(_method_result, settings, clean, noisy)
        first = [noisy.without_clean_sound()]
    else:
        sound = next((each for each in keywords.values() if isinstance(each, Sound)), None)
        if isinstance(settings, WithSound):
            sound = settings.excerpt()
            first = [replace(sound, samples=sound.samples.copy())]  # type: ignore[list-item]
        usual = getattr(parameters_of(settings.function).get("sr"), "default", None)
        sr = keywords.get("sr", sound.sr if sound else usual)
        given: dict[str, Thing] = {INPUT: sound} if sound else {}
        fields_of = partial(_result, given, sr if is_number(sr) else None)
    result = None
    histories: dict[str, list[tuple[int, float]]] = {}
    for step, (value, goes_on) in enumerate(returned(settings.function, *first, **keywords), 1):
        total = UNKNOWN_TOTAL if goes_on else step
        result = kind(
            settings=settings,
            step=step,
            total=total,
            value=value,
            histories=histories,
            **fields_of(value),
        )
        for name, number in result.of_kind(float).items():
            histories.setdefault(name, []).append((step, number))
        if isinstance(result, MethodResult) and result.has_reference and total > 1:
            histories.setdefault(result.score_label, []).append((step, result.sdr))
        yield result
    if result is None:
        raise ValueError("The generator ended without yielding anything.")
    if result.total > result.step:
        yield replace(result, total=result.step)
