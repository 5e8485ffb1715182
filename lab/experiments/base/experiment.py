"""An experiment's declaration: what panels and sweeps may ask of it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, cast

from lab.experiments.base.frames import Frame
from lab.experiments.base.settings import BaseSettings

Steps = Callable[[Any], Iterator[Frame]]


@dataclass(frozen=True)
class Experiment:
    """The parts of an experiment. Its module makes this with `declare`."""

    name: str
    settings: type[BaseSettings]
    live_steps: Steps  # for a panel, which may want a preview first
    score_steps: Steps  # for a sweep, which needs nothing but the last frame's score
    #: These three are as in `Frame`. A user's own experiment tells them by its first frame.
    score_label: str = ""
    higher_is_better: bool = True
    score_only: tuple[tuple[str, Any], ...] = ()
    is_own: bool = False  # it is a user's, and has no module in the lab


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
    settings.experiment = Experiment(name, settings, live_steps or steps, score_steps or steps)
    return learn_score(settings, result)


def declare_own(name: str, settings: type[BaseSettings], steps: Steps) -> None:
    """Make a user's experiment known, of which only the settings and the steps are given."""
    settings.subject = name
    settings.experiment = Experiment(name, settings, steps, steps, is_own=True)


def learn_score(settings: type[BaseSettings], frame: Frame | type[Frame]) -> Experiment:
    """Take what an experiment's score measures from one of its frames, or from their class."""
    settings.experiment = experiment = replace(
        settings.experiment,
        score_label=frame.score_name if isinstance(frame, Frame) else frame.score_label,
        higher_is_better=frame.higher_is_better,
        score_only=frame.score_only,
    )
    return cast(Experiment, experiment)


def experiment_for(kind: type) -> Experiment | None:
    """The experiment that takes settings of this class, if there is one."""
    return getattr(kind, "experiment", None)
