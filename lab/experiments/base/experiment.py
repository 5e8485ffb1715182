"""An experiment's declaration: what panels and sweeps may ask of it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from lab.experiments.base.frames import Frame
from lab.experiments.base.settings import BaseSettings

Steps = Callable[[Any], Iterator[Frame]]


@dataclass(frozen=True)
class Experiment:
    """The parts of an experiment. Its module makes this with `declare`."""

    name: str
    settings: type[BaseSettings]
    result: type[Frame]
    live_steps: Steps  # for a panel, which may want a preview first
    score_steps: Steps  # for a sweep, which needs nothing but the last frame's score


_declared: dict[type, Experiment] = {}


def declare(
    name: str,
    settings: type[BaseSettings],
    result: type[Frame],
    steps: Steps,
    *,
    live_steps: Steps | None = None,
    score_steps: Steps | None = None,
) -> Experiment:
    """Make an experiment known by its Settings. `steps` stands in for what it does not give."""
    settings.subject = name
    experiment = Experiment(name, settings, result, live_steps or steps, score_steps or steps)
    _declared[settings] = experiment
    return experiment


def experiment_for(kind: type) -> Experiment | None:
    """The experiment that takes settings of this class, if there is one."""
    return next((_declared[base] for base in kind.__mro__ if base in _declared), None)
