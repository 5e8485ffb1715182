"""A grid of settings: which runs a sweep makes, and in what order."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sized
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice, product
from types import SimpleNamespace
from typing import Any

import numpy as np

from lab.core import checks
from lab.experiments.base.experiment import Experiment, experiment_for, learn_score
from lab.experiments.base.settings import BaseSettings, Control

MAX_RUNS = 10_000
#: A place on the grid: an index into the values of each axis.
Point = tuple[int, ...]


def has_score(kind: type[BaseSettings]) -> bool:
    """Whether the experiment that takes such settings has a score to sweep."""
    experiment = experiment_for(kind)
    return bool(experiment and experiment.score_label)


def experiment_of(settings: Any) -> Experiment:
    """The experiment that takes these settings."""
    if experiment := experiment_for(type(settings)):
        return experiment
    raise ValueError(
        "settings must be an experiment's Settings, such as lab.experiments.explorer.Settings() "
        f"or a panel's .settings; got {settings!r:.60}."
    )


def _require_a_score_label(settings: Any) -> None:
    experiment = experiment_of(settings)
    if experiment.is_own and not experiment.score_label:
        experiment = learn_score(type(settings), next(iter(experiment.score_steps(settings))))
    if not experiment.score_label:
        remedy = " Let it return a number." if experiment.is_own else ""
        raise ValueError(
            f"settings: the {experiment.name} experiment has no score to sweep.{remedy}"
        )


def is_numeric(control: Control) -> bool:
    """Whether a control's values lie along a line, unlike the choices of a menu."""
    return control.kind in ("slider", "box")


def is_wide(control: Control, low: float, high: float) -> bool:
    """Whether a span of counts, such as ranks, is better covered by equal ratios."""
    return isinstance(control.step, int) and 0 < 20 * low <= high


def spaced(control: Control, low: float, high: float, count: int) -> list[float]:
    """Up to `count` values from `low` to `high`, on the control's own steps."""
    shares = [index / (count - 1) for index in range(1, count - 1)]
    if is_wide(control, low, high):
        inner = [low * (high / low) ** share for share in shares]
    else:
        inner = [low + (high - low) * share for share in shares]
    steps = (round((value - control.low) / control.step) for value in inner)
    snapped = (round(control.low + step * control.step, 9) for step in steps)
    return sorted({low, high, *(value for value in snapped if low < value < high)})


def _depths(count: int) -> list[int]:
    """How many halvings it takes to reach each of `count` places. The ends take none."""
    depths, spans = [0] * count, [(0, count - 1, 1)]
    for low, high, depth in spans:
        if high - low > 1:
            middle = (low + high) // 2
            depths[middle] = depth
            spans += [(low, middle, depth + 1), (middle, high, depth + 1)]
    return depths


def listed_values(name: str, values: Any, most: int = MAX_RUNS) -> list[Any]:
    """The values of one axis. An endless or huge one is refused without being read to its end."""
    if isinstance(values, str | bytes) or not np.iterable(values):
        raise ValueError(f"{name} needs a list of values, such as [{values!r:.40}].")
    listed = list(islice(values, most + 1))
    if not listed:
        raise ValueError(f"{name} has no values. Give it at least one.")
    if len(listed) > most:
        raise ValueError(
            f"This grid is too large: {name} alone has more values than the limit of {most:,} "
            "runs. Use fewer."
        )
    return listed


def listed_axes(axes: Any, most: int = MAX_RUNS) -> dict[str, list[Any]]:
    """The values of each axis of a grid."""
    if not isinstance(axes, Mapping):
        raise ValueError('grid must give names with their values, as in {"rank": [5, 10]}.')
    if "seed" in axes:
        raise ValueError("grid cannot hold the seed. Give the seeds as seeds=.")
    return {name: listed_values(name, values, most) for name, values in axes.items()}


def listed_seeds(seeds: Any, first: int = 0, most: int = MAX_RUNS) -> list[Any]:
    """The seeds that are given, or so many of them from `first` on."""
    if isinstance(seeds, str) or not np.iterable(seeds):
        seeds = range(first, first + checks.whole("seeds", seeds, 1, most))
    return listed_values("seeds", seeds, most)


def require_few_runs(factors: Iterable[Sized], most: int = MAX_RUNS) -> None:
    """Raise a ValueError if these have more than `most` combinations."""
    if (runs := math.prod(map(len, factors))) > most:
        raise ValueError(
            f"This grid is too large: it has {runs:,} runs, and the limit is {most:,}. "
            "Use fewer values or fewer seeds."
        )


@dataclass(frozen=True, eq=False)
class Grid:
    """Settings, the values that some of them take in turn, and the seeds of each point."""

    settings: Any
    axes: dict[str, tuple[Any, ...]]
    seeds: tuple[int, ...]

    @classmethod
    def checked(cls, settings: Any, axes: Any, seeds: Any, most: int = MAX_RUNS) -> "Grid":
        """A grid of at most `most` runs, or a ValueError before any work is done."""
        experiment_of(settings)
        if not (axes := listed_axes(axes, most)):
            raise ValueError('grid must name settings with their values, as in {"rank": [5, 10]}.')
        seeds = listed_seeds(seeds, getattr(settings, "seed", 0), most)
        require_few_runs([*axes.values(), seeds], most)
        settings, listed = settings.for_sweep(axes)
        _require_a_score_label(settings)
        controls = settings.controls()
        for name in listed:
            checks.choice("A name in grid", name, controls)
        if "seed" in controls:
            seeds = dict.fromkeys(controls["seed"].check("seeds", each, settings) for each in seeds)
        else:  # nothing is random
            seeds = [0]
        plain = {
            name: tuple(dict.fromkeys(cls._plain(settings, listed, name, each) for each in values))
            for name, values in listed.items()
        }
        grid = cls(settings, plain, tuple(seeds))
        grid._require_a_score()
        return grid

    def _require_a_score(self) -> None:
        reason = ""
        for point in self.points():
            with suppress(ValueError):  # the run at this point will report it
                if not (reason := self.at(point, self.seeds[0]).why_unscored()):
                    return
        if reason:
            raise ValueError(f"There is nothing to sweep. {reason}")

    @staticmethod
    def _plain(settings: Any, axes: dict[str, Any], name: str, value: Any) -> Any:
        """A checked value. A menu may offer it at only some points of the grid."""
        control = settings.controls()[name]
        if is_numeric(control) and isinstance(value, float) and value.is_integer():
            value = int(value)  # np.linspace gives ranks as floats
        try:
            return control.check(name, value, settings)
        except ValueError:
            if not callable(control.options):
                raise
            for other, values in axes.items():
                for each in values if other != name else ():
                    there = settings.changed({other: each})
                    if value in tuple(control.offered(there)):
                        return control.check(name, value, there)
            raise

    @property
    def size(self) -> int:
        """The number of runs."""
        return math.prod(map(len, self.axes.values())) * len(self.seeds)

    def points(self) -> Iterator[Point]:
        """Every point, with the last axis changing fastest."""
        return product(*(range(len(values)) for values in self.axes.values()))

    def coarse_to_fine(self) -> list[Point]:
        """Every point: first the corners, then those halfway between, and so on."""
        controls = self.settings.controls()
        numeric = [is_numeric(controls[name]) for name in self.axes]
        depths = [_depths(len(values)) for values in self.axes.values()]

        def order(point: Point) -> tuple[int, Point]:
            along = [axis for axis in range(len(point)) if numeric[axis]]
            depth = max((depths[axis][point[axis]] for axis in along), default=0)
            return depth, tuple(point[axis] for axis in along)

        return sorted(self.points(), key=order)

    def values(self, point: Point) -> dict[str, Any]:
        """What a point sets."""
        return {name: self.axes[name][at] for name, at in zip(self.axes, point, strict=True)}

    def at(self, point: Point, seed: int) -> Any:
        """The settings of one run."""
        seeded = {"seed": seed} if "seed" in self.settings.controls() else {}
        return self.settings.changed(self.values(point) | seeded)

    def applying(self) -> set[str]:
        """The settings that have an effect somewhere on the grid."""
        base, controls = self.settings.values(), self.settings.controls()
        everywhere = [SimpleNamespace(**base | self.values(point)) for point in self.points()]
        return {name for name, control in controls.items() if any(map(control.when, everywhere))}

    def python(self) -> str:
        """The program that makes this sweep."""
        setup = self.settings.definition()
        controls, applying = self.settings.controls(), self.applying() - set(self.axes)
        unlisted = [
            f"{name}={value!r}"
            for name, value in self.settings.values().items()
            if name in applying and value is not None and not controls[name].when(self.settings)
        ]
        if unlisted:
            setup = f"from dataclasses import replace\n{setup}"
            setup += f"settings = replace(settings, {', '.join(unlisted)})\n"
        axes = "".join(f"    {name!r}: {list(values)!r},\n" for name, values in self.axes.items())
        return (
            f"import lab\n{setup}grid = {{\n{axes}}}\n"
            f"result = lab.explore(settings, grid, seeds={list(self.seeds)})\nresult.plot()\n"
        )
