"""A panel's sweep: runs it beside the panel, and talks to `static/sweep.js`."""

import time
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import replace
from typing import Any

from lab.core import checks
from lab.experiments.base.settings import MORE, BaseSettings, Control
from lab.experiments.sweeps import explore
from lab.experiments.sweeps.explore import Exploration, Progress, Request
from lab.experiments.sweeps.grid import Grid, has_score, is_numeric, is_wide, spaced
from lab.panels.inputs import files
from lab.panels.inputs.marks import names_on_input
from lab.panels.inputs.selection import WHOLE, Selection
from lab.panels.live.runner import Runner
from lab.panels.live.stage import Stage
from lab.panels.live.sweep_presets import SHOWPIECES, own_settings
from lab.plots.builders.sweep import Landscape, landscape, remarks
from lab.plots.spec.view import Axis

MAX_RUNS, MAX_VALUES = 3000, 41
CURVE_POINTS, MAP_POINTS = 17, 9
INTERVAL = 0.15  # seconds between pictures
HEAD_START = 4.0  # seconds for which the model of hearing waits for a sweep


def sweepable(name: str, control: Control) -> bool:
    """Whether a panel offers to sweep a control. Sounds and texts could name any file."""
    return control.kind in ("slider", "menu", "switch") and name != "seed"


def checked(settings: Any, axes: Any, seeds: Any) -> Grid:
    """A grid that a panel can run and draw."""
    offered = [name for name, control in settings.controls().items() if sweepable(name, control)]
    for name in axes if isinstance(axes, Mapping) else ():
        checks.choice("A control to sweep", name, offered)
    grid = Grid.checked(settings, axes, seeds, MAX_RUNS)
    if len(grid.axes) > 3 or max(map(len, grid.axes.values())) > MAX_VALUES:
        raise ValueError(
            f"A panel sweeps at most three controls, with {MAX_VALUES} values each. "
            "Use lab.explore for more."
        )
    return grid


def _choices(name: str, control: Control, settings: Any) -> list[Any]:
    if control.kind == "switch":
        return [False, True]
    now = getattr(settings, name)
    return list(dict.fromkeys([*control.offered(settings), *([] if now is None else [now])]))


def _encoded(drawn: Landscape) -> dict[str, Any]:
    return {
        name: {"label": part.label, "ticks": part.ticks, "cells": len(part.names)}
        if isinstance(part, Axis)
        else part
        for name, part in vars(drawn).items()
    }


class Sweeper:
    """Holds one sweep, with the settings that the panel had when it began."""

    def __init__(
        self,
        kind: type[BaseSettings],
        stage: Stage,
        beside: Runner,
        *,
        settings: Callable[[], BaseSettings],
        move: Callable[..., None],
        hidden: Collection[str],
        synchronous: bool,
        selection: Selection = WHOLE,
    ) -> None:
        """`beside` runs the panel itself. `settings()` reads its controls; `move` sets them."""
        self._kind = kind
        self._stage = stage
        self._beside = beside
        self._now = settings
        self._move = move
        self._hidden = hidden
        self._offered = selection.controls(kind)
        self._is_reduced = bool(hidden or selection.limits)
        self._runner = Runner(self._steps, self._show, self._fail, synchronous)
        self._synchronous = synchronous
        self._drawn, self._due, self._started = (-1, ""), 0.0, 0.0
        #: While a ready-made sweep is open: the user's settings, and those that it moved to.
        self._overridden: tuple[BaseSettings, BaseSettings] | None = None
        self._is_ready_made = False  # so that a click on it overrides the settings, however late
        self.on_offer: Callable[[], None] = lambda: None  # after the form may have changed
        self.grid: Grid | None = None
        self.result: Exploration | None = None

    def start(self, axes: Any, seeds: Any, settings: Any = None) -> None:
        """Open the sweep and run it, around the panel's settings unless others are given."""
        base = (settings or self._settings()).with_sounds(files.permitted)
        self.grid = grid = checked(base, axes, seeds)
        self.result, self._drawn = Exploration(grid, {}), (-1, "")
        self._stage.sweep, self._is_ready_made = {}, self._overridden is not None
        self.offer(True)
        self._runner.paused = False
        self._started = time.monotonic()
        self._runner.submit(Request(grid))

    def showpiece(self, name: str) -> None:
        """Set the panel up for one of its ready-made sweeps, until that is closed, and run it."""
        pieces = SHOWPIECES.get(self._kind.subject, {})
        checks.choice("The sweep's name", name, pieces)
        self._override(pieces[name].settings)
        self.start(pieces[name].axes, 1)

    @property
    def own(self) -> BaseSettings | None:
        """The settings that closing a ready-made sweep would bring back."""
        return own_settings(self._now(), *self._overridden) if self._overridden else None

    def _override(self, changes: dict[str, Any]) -> None:
        own = self.own or self._now()
        self._move(**changes)
        self._overridden = own, self._now()
        self.on_offer()

    def resume(self, grid: Grid | None, own: BaseSettings | None) -> None:
        """Take up a stored sweep, or none, once the panel has the settings stored with it."""
        self._overridden = (own, self._now()) if grid and own else None
        if grid is None:
            self.hide()
        elif grid is self.grid:
            self.offer(True)
        else:
            self.start(grid.axes, grid.seeds, grid.settings)

    def stop(self) -> None:
        """Stop, and keep what is done."""
        if not self._runner.finished:
            self._runner.command("pause")

    def hide(self) -> None:
        """Stop, and give the room back to the panel's own plots and the settings to the user."""
        self.stop()
        own, self._overridden = self.own, None
        if own:
            self._move(**own.values())
        self.offer(False)

    def rest(self, resting: bool) -> None:
        """Wait while the panel is out of sight."""
        self._runner.rest(resting)

    def wait(self, timeout: float | None = None) -> Exploration | None:
        """Block until the sweep ends or is stopped, and return what is done."""
        if not self._runner.wait(timeout):
            raise TimeoutError(f"The sweep was still running after {timeout} s.")
        return self.result

    def go_first(self) -> None:
        """Block during a sweep's first seconds, so that its coarse picture has the processor."""
        self._runner.wait(max(0.0, self._started + HEAD_START - time.monotonic()))

    def close(self) -> None:
        """Stop for good."""
        self._runner.close()

    def sounds(self) -> list[str]:
        """The sounds that a click on the sweep would need."""
        return list(self.grid.settings.sounds()) if self.grid else []

    @property
    def shared(self) -> Grid | None:
        """The sweep that a link carries: the one on show."""
        return self.grid if self._stage.sweep_form.get("open") else None

    def go(self, point: Any) -> None:
        """Take the panel to a point of the grid, with the sweep's first seed."""
        if self.grid and tuple(point) in self.grid.points():
            there = self.grid.at(tuple(point), self.grid.seeds[0]).values()
            for name in names_on_input(self._kind):  # what was marked since then stays
                del there[name]
            if self._is_ready_made:
                self._override(there)
            else:
                self._move(**there)

    def python(self) -> str:
        """The program that makes the sweep."""
        grid = self._exploration().grid
        return replace(grid, settings=grid.settings.with_sounds(files.portable)).python()

    def offer(self, opened: bool | None = None) -> None:
        """Tell the page what can be swept, and where on the grid the panel is."""
        if not has_score(self._kind):
            self.on_offer()
            return
        opened = self._stage.sweep_form.get("open", False) if opened is None else opened
        pieces = {} if self._is_reduced else SHOWPIECES.get(self._kind.subject, {})
        form = {"open": opened, "pieces": [[k, p.label, p.tip] for k, p in pieces.items()]}
        if opened:
            settings = self._settings()
            form |= {"controls": self._controls(settings)} | self._whereabouts(settings)
        self._stage.sweep_form = form
        self.on_offer()

    def answer(self, action: str, **details: Any) -> None:
        """Do what the page asks."""
        actions: dict[str, Callable[..., None]] = {
            "start": lambda axes, seeds: self.start(self._axes(axes), seeds),
            "showpiece": self.showpiece,
            "go": self.go,
            "open": lambda: self.offer(True),
            "close": self.hide,
            "stop": self.stop,
            "continue": lambda: self._runner.command("continue"),
            "python": lambda: self._stage.send({"kind": "python", "text": self.python()}),
            "csv": lambda: self._send("csv", self._exploration().csv()),
            "figure": self._send_figure,
        }
        actions[action](**details)

    def _send(self, ending: str, content: bytes) -> None:
        name = f"{self._kind.subject}-sweep.{ending}"
        self._stage.send({"kind": "file", "name": name}, [content])

    def _send_figure(self) -> None:
        from lab.plots.render.sweep_figure import png  # slow to import

        self._send("png", png(self._exploration()))

    def _exploration(self) -> Exploration:
        if self.result is None:
            raise ValueError("There is no sweep yet. Choose a control and press Start.")
        return self.result

    def _settings(self) -> Any:
        return _with_defaults_unset(self._now())

    def _axes(self, asked: list[dict[str, Any]]) -> dict[str, list[Any]]:
        """The values of each control that the page names: a span, or all of a menu."""
        settings = self._settings()
        controls, axes = self._offered, {}
        for axis in asked:
            checks.choice("A control to sweep", axis["name"], controls)
        spans = sum(is_numeric(controls[axis["name"]]) for axis in asked)
        for axis in asked:
            name, control = axis["name"], controls[axis["name"]]
            if not is_numeric(control):
                before = self.grid.axes.get(name) if self.grid and axis.get("same") else None
                axes[name] = list(before or _choices(name, control, settings))
                continue
            if None in (axis["low"], axis["high"]):
                raise ValueError(f"Give a number for each end of the range of {control.label}.")
            ends = [control.check(control.label, axis[end], settings) for end in ("low", "high")]
            count = CURVE_POINTS if spans == 1 else MAP_POINTS
            axes[name] = spaced(control, min(ends), max(ends), count)
        return axes

    def _controls(self, settings: Any) -> list[dict[str, Any]]:
        offered, swept = [], self.grid.axes if self.grid else {}
        for name, control in sorted(self._offered.items(), key=lambda c: c[1].group == MORE):
            applies = (control.when(settings) and name not in settings.idle()) or name in swept
            if sweepable(name, control) and applies and name not in self._hidden:
                entry: dict[str, Any] = {
                    "name": name,
                    "label": control.label,
                    "group": control.group,
                }
                if is_numeric(control):
                    low, high = control.low, control.high
                    if is_wide(control, low, high):  # the far end would take long
                        high = min(high, max(2 * getattr(settings, name), 20 * low))
                    entry |= {"span": [low, high], "limits": [control.low, control.high]}
                offered.append(entry)
        return offered

    def _whereabouts(self, settings: Any) -> dict[str, Any]:
        if not (grid := self.grid):
            return {}
        controls, now = settings.controls(), settings.values()
        asked = [
            {"name": name, "low": min(values), "high": max(values)}
            if is_numeric(controls[name])
            else {"name": name}
            for name, values in grid.axes.items()
        ]
        here = [
            values.index(value) if (value := getattr(self._now(), name)) in values else -1
            for name, values in grid.axes.items()
        ]
        base = _with_defaults_unset(grid.settings).values()
        fixed = [name for name in now if name not in grid.axes and controls[name].when(settings)]
        stale = any(now[name] not in (None, base[name]) for name in fixed)
        return {"axes": asked, "seeds": len(grid.seeds), "here": here, "stale": stale}

    def _steps(self, request: Request) -> Iterator[Progress]:
        for progress in explore.steps(request):
            yield progress
            if not (self._synchronous or self._beside.slow):
                self._beside.wait(0.2)  # the panel's own run comes first

    def _show(self, progress: Any, state: str) -> None:
        exploration = progress.exploration
        if exploration.grid is not self.grid:
            return
        self.result, now = exploration, (progress.step, state)
        hurried = state == self._drawn[1] == "running" and time.monotonic() < self._due
        if now == self._drawn or hurried:
            return
        self._drawn, self._due = now, time.monotonic() + INTERVAL
        status = {"state": state, "step": progress.step, "total": progress.total}
        picture = _encoded(landscape(exploration)) | {"score": exploration.score_label}
        self._stage.sweep = picture | status | {"remarks": remarks(exploration)}

    def _fail(self, sentence: str) -> None:
        self._stage.sweep = self._stage.sweep | {"state": "error", "remarks": sentence}


def _with_defaults_unset(settings: Any) -> Any:
    """A menu left at its first choice, such as the update rule, follows the swept settings."""
    usual = [
        name
        for name, control in settings.controls().items()
        if control.optional and getattr(settings, name) == next(iter(control.offered(settings)))
    ]
    return replace(settings, **dict.fromkeys(usual))
