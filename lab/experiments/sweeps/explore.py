"""Scores an experiment over a grid of settings: all at once, or run by run for a panel."""

import math
import os
import time
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from lab.core.cautions import in_users_code, warn_user
from lab.core.decorators import public
from lab.core.display import Shown
from lab.core.source_names import is_file
from lab.experiments.base.frames import Frame, last
from lab.experiments.functions.settings import settings_for_sweep
from lab.experiments.sweeps.grid import Grid, Point, experiment_of, listed_axes
from lab.experiments.sweeps.parallel import Row, csv_bytes, require_jobs, stop_note, until_stopped

#: Each run's outcome, by its point and its seed.
Outcomes = dict[tuple[Point, int], Row]


@dataclass(frozen=True, eq=False, repr=False)
class Exploration(Shown):
    """The runs of a grid that are done."""

    grid: Grid
    outcomes: Outcomes
    stopped: str = ""  # why the runs ended early, if they did

    @cached_property
    def rows(self) -> list[Row]:
        """A dict a run: its axis values, "seed", "score", "baseline" and, if it failed, "error"."""
        return [
            self.grid.values(point) | {"seed": seed} | self.outcomes[point, seed]
            for point in self.grid.points()
            for seed in self.grid.seeds
            if (point, seed) in self.outcomes
        ]

    @property
    def score_label(self) -> str:
        """What the score measures."""
        return experiment_of(self.grid.settings).score_label

    @property
    def higher_is_better(self) -> bool:
        """Which way the score improves."""
        return experiment_of(self.grid.settings).higher_is_better

    @property
    def errors(self) -> list[str]:
        """The message of each run that failed."""
        return [each["error"] for each in self.outcomes.values() if "error" in each]

    def plot(self, x: str | None = None, curves: str | None = None, ax: Any = None) -> Any:
        """Draw the scores, and return the Matplotlib figure.

        With no arguments it chooses among curves, a heat map and a map of winners. Otherwise it
        draws the mean score against the setting `x`, with a curve for each value of `curves`, into
        the axes `ax`. The error bars are the standard deviation over the seeds and all else.
        """
        varied = {name for name, values in self.grid.axes.items() if len(values) > 1}
        has_own_figure = len(varied) <= 3 and self.grid.settings.main_input() not in varied
        if x is None and curves is None and ax is None and has_own_figure:
            return super().plot()
        return Shown._renderer().averages(self, x, curves, ax)

    def csv(self) -> bytes:
        """The rows as a UTF-8 CSV file."""
        return csv_bytes(self.rows)

    def __repr__(self) -> str:
        done, axes = len(self.outcomes), " × ".join(self.grid.axes)
        return f"<Exploration of {axes}, {done} of {self.grid.size} runs>"


def _lean(grid: Grid, point: Point, seed: int) -> Any:
    """A run's settings, without the work that its score does not need."""
    savings = experiment_of(grid.settings).score_only
    return replace(grid.at(point, seed), **dict(savings))


def _frames(settings: Any) -> Iterator[Frame]:
    return iter(experiment_of(settings).score_steps(settings))


def _scored(frame: Frame) -> Row:
    return {"score": float(frame.score), "baseline": float(frame.baseline)}


def _failed(error: Exception) -> Row:
    """A refusal, or an error in the user's own code, costs one row. Any other is raised."""
    message = in_users_code(error)
    if not (message or isinstance(error, ValueError)):
        raise error
    return {"score": math.nan, "baseline": math.nan, "error": message or str(error)}


def _run(grid: Grid, folder: str, point: Point, seed: int) -> Row:
    """Paths count from the caller's `folder`, since a worker may have started in another."""

    def anchored(source: str) -> str:
        path = os.path.join(folder, source)
        return path if source and is_file(source) and os.path.exists(path) else source

    try:
        settings = _lean(grid, point, seed).with_sounds(anchored)
        return _scored(last(_frames(settings)))
    except Exception as error:
        return _failed(error)


@public
def explore(
    settings: Any,
    grid: Mapping[str, Iterable[Any]],
    seeds: int | Iterable[int] = 1,
    jobs: int | None = None,
    progress: bool = False,
) -> Exploration:
    """Score an experiment at every combination of some of its settings.

    The result has `.rows`, `.plot()` and `.csv()`. A row is a dict with a run's axis values, its
    "seed", its "score" (the panel's headline figure) and the "baseline" score of doing nothing. A
    combination that cannot be run scores NaN and has an "error"; if none can, that error is raised.
    After Ctrl-C or a worker's death, it warns and returns the runs that were done.

    Parameters
    ----------
    settings : Settings or function
        Those of any experiment, or a panel's `.settings`. Or a function of your own, as
        `lab.panels.interact` takes them, whose parameters the grid may name.
    grid : dict
        The values of each setting to vary. With the seeds, there may be at most 10,000 runs.
    seeds : int or list of int
        How many seeds to run at each point, counting up from that of `settings`; or the seeds.
    jobs : int, optional
        The number of processes, or −1 for every core. By default `joblib.parallel_config`
        decides, which can also send the runs to a Dask cluster.
    progress : bool
        Show a progress bar.

    Examples
    --------
    >>> from lab.experiments import explorer
    >>> settings = explorer.Settings(duration=1, rank=4, n_iter=10)
    >>> result = explore(settings, {"divergence": ["kl", "cauchy"]}, seeds=2)
    >>> [(row["divergence"], row["seed"]) for row in result.rows]
    [('kl', 0), ('kl', 1), ('cauchy', 0), ('cauchy', 1)]
    """
    grid = listed_axes(grid)
    if callable(settings) and not isinstance(settings, type):
        settings = getattr(settings, "settings", None) or settings_for_sweep(settings, grid)
    plan = Grid.checked(settings, grid, seeds)
    require_jobs(jobs)
    runs = [(point, seed) for seed in plan.seeds for point in plan.points()]
    tasks = [(plan, os.getcwd(), *run) for run in runs]
    done, stopped = until_stopped(_run, tasks, jobs, progress)
    result = Exploration(plan, {runs[index]: done[index] for index in sorted(done)}, stopped)
    if len(result.errors) == len(runs):
        raise ValueError(result.errors[0])
    warn_user(lambda: stop_note(stopped, len(done), len(runs)))
    return result


@dataclass(frozen=True, eq=False)
class Request:
    """A grid in the place of settings, for a runner. Every request starts afresh."""

    grid: Grid

    def needs_refit(self, other: Any) -> bool:
        """Always."""
        return True


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Progress(Frame):
    """A sweep after `step` runs."""

    exploration: Exploration


def steps(request: Request, patience: float = 0.02) -> Iterator[Progress]:
    """Run a grid coarse to fine, seed after seed.

    It yields after each run, and every `patience` seconds within one, so that it can be stopped.
    """
    grid, points = request.grid, request.grid.coarse_to_fine()
    outcomes: Outcomes = {}
    finished: Frame | None = None

    def progress() -> Progress:
        so_far = Exploration(grid, dict(outcomes))
        return Progress(settings=request, step=len(outcomes), total=grid.size, exploration=so_far)

    yield progress()
    for seed in grid.seeds:
        for point in points:
            try:
                settings, due = _lean(grid, point, seed), time.monotonic() + patience
                if finished is None or settings.needs_refit(finished.settings):
                    for frame in _frames(settings):
                        if time.monotonic() > due and frame.step < frame.total:
                            yield progress()
                            due = time.monotonic() + patience
                    finished = frame
                outcomes[point, seed] = _scored(replace(finished, settings=settings))
            except Exception as error:
                outcomes[point, seed] = _failed(error)
            yield progress()
