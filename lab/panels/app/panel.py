"""A panel is Settings + an experiment + a view. This class joins them to the widgets."""

import os
import warnings
from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from functools import partial
from types import SimpleNamespace
from typing import Any

import ipywidgets as widgets

from lab.experiments.base.experiment import declare_own, experiment_for, learn_score
from lab.experiments.base.frames import Frame, Recipe
from lab.experiments.base.settings import BaseSettings
from lab.panels.app import reload
from lab.panels.app.settings_json import Setup
from lab.panels.inputs import files, quota
from lab.panels.inputs.controls import Controls
from lab.panels.inputs.selection import OPTIONS, WHOLE, Selection
from lab.panels.live.downloads import Downloads
from lab.panels.live.perceptual_score import PerceptualScore
from lab.panels.live.pinboard import Pinboard
from lab.panels.live.player import FIRST_SOUND, Player
from lab.panels.live.runner import Runner, explain
from lab.panels.live.screen import SETTINGS, Notice, Screen
from lab.panels.live.stage import Stage
from lab.panels.live.sweeper import Sweeper
from lab.panels.snapshots.autosave import Autosave
from lab.panels.snapshots.still import Checkpoint, Stills
from lab.panels.stored import plan
from lab.plots.spec.view import CLEAR, UNDO, View
from lab.plots.spec.zoom import TIME

#: (settings, frame, what was done in a plot) → changes of settings, and "zoom": seconds or None
Edit = Callable[[Any, Any, dict[str, Any]], dict[str, Any]]


_UNSAVED = (
    "The notebook was reloaded, so it no longer saves this panel's changes. "
    "To keep them, put the code from Python into the cell, and run it again."
)


class Panel(widgets.Box):
    """Controls on the left; live pictures and a player on the right. It opens already running.

    hint: the sentence that says what to try.
    hide: the names of controls to leave out, as for a lesson.
    slow: start in slow motion, one step a frame.
    synchronous: compute in the calling thread, for hosts that drop updates from other threads.
    show, limits, title and toolbar: reduce the panel. `selection` holds them already checked.
    Any other keyword presets the control of that name.
    """

    _parts: tuple[Any, ...] = ()  # what `close` must close; none if the settings were refused
    is_displayed = False

    def __init__(
        self,
        name: str,
        settings_type: type[BaseSettings],
        steps: Callable[[Any], Iterator[Frame]],
        view: Callable[[Any], View],
        usual_hint: str = "",
        edit: Edit | None = None,
        /,
        *,
        hint: str | None = None,
        hide: Collection[str] = (),
        slow: bool = False,
        synchronous: bool = False,
        selection: Selection = WHOLE,
        **presets: Any,
    ) -> None:
        self.name = name
        self._page = ""  # that showed the panel first
        self._submitted: BaseSettings | None = None  # the settings that the runner has
        self._stop: Recipe | None = None  # the run that `resume` pauses, and where
        self._is_interrupted = False  # the run is paused only because it is out of sight
        self._last_pause: int | None = None  # `paused_step`, as `on_change` last knew it
        if settings_type is BaseSettings:  # which must not become this experiment's own
            settings_type = type("Settings", (BaseSettings,), {})
        chosen = [name for name in OPTIONS if name not in settings_type.controls()]
        if options := {name: presets.pop(name) for name in chosen if name in presets}:
            selection = Selection.checked(settings_type, {}, options)
        self.selection = selection
        experiment = experiment_for(settings_type)
        if not experiment or (experiment.is_own and experiment.live_steps is not steps):
            declare_own(name, settings_type, steps)
        hide = selection.hidden(settings_type, hide)
        self.inputs = Controls(
            name, settings_type, presets, hide, self._submit, self._complain, selection
        )
        is_reduced = bool(hide or selection.limits or selection.plots is not None)
        if is_reduced and usual_hint:  # which may name what is not here
            usual_hint = self.inputs.invitation()
        status = {"state": "running", "frame": 0}
        self.stage = Stage(hint=usual_hint if hint is None else hint, slow=slow, status=status)
        self.stage.title, self.stage.toolbar = selection.title, selection.toolbar
        self.screen = Screen(self.stage, view, usual_hint if hint is None else None)
        self.runner = Runner(partial(self._run, steps), self._show, self.screen.fail, synchronous)
        self.player = Player(self.screen)
        self.pinboard = Pinboard(self.screen, self.player, self.runner, synchronous)
        self.notice = Notice(self.screen)
        self.downloads = Downloads(name, self.screen, self.player)
        self.sweeper = Sweeper(
            settings_type,
            self.stage,
            self.runner,
            settings=self.inputs.settings,
            move=lambda **changes: self._set(changes),
            hidden=hide,
            selection=selection,
            synchronous=synchronous,
        )
        self.hearing = PerceptualScore(self.screen, self.sweeper.go_first)
        self._stills = Stills(name, self.screen)
        self._experiment = steps, view
        # A user's function has its docstring for a hint, which names no tool of ours.
        self._own_hint = self.stage.hint if settings_type.experiment.is_own else hint
        self.autosave = Autosave(self._saved, self._finish)
        self._parts = (self.runner, self.sweeper, self.pinboard)
        #: Called whenever the settings, the sweep, the pins or `paused_step` have changed.
        self.on_change: Callable[[], None] = lambda: None
        self.sweeper.on_offer = self.pinboard.on_change = lambda: self.on_change()

        self.runner.slow = slow
        self.player.on_offer = self.hearing.announce
        self.screen.on_change = self.autosave.schedule_save
        self.edit = edit
        #: What to do for each kind of message from the page. Its other entries are the keywords.
        self.handlers: dict[str, Callable[..., None]] = {
            "hello": self._greet,
            "ping": lambda: self.stage.send({"kind": "pong"}),
            "command": self._command,
            "edit": self._edit,
            "look": self.screen.look,
            "pin": self.pinboard.pin,
            "unpin": self.pinboard.unpin,
            "sweep": self.sweeper.answer,
            "python": lambda: self.stage.send({"kind": "python", "text": self.python()}),
            "download": self.downloads.send,
            "hear": self.hearing.find if synchronous else self.hearing.find_meanwhile,
            "track": self.player.send_track,
            "blind": self.player.send_blind_test,
        }
        self.screen.on_draw.append(lambda rendered, state: self._report_pause())
        super().__init__([self.inputs, self.stage])
        self.add_class("sl-panel")
        self.stage.on_msg(self._receive)
        self.stage.observe(lambda change: setattr(self.runner, "slow", change["new"]), "slow")
        quota.holders.add(self)
        self._submit()
        if reload.is_needed():
            self.children = [self.inputs, self.stage, reload.SessionStore(self)]

    @property
    def controls(self) -> dict[str, Any]:
        """The control widgets by name. Setting a `.value` acts as a user's change does."""
        return self.inputs.by_name

    @property
    def settings(self) -> Any:
        """What the controls say now."""
        return self.inputs.settings()

    @property
    def result(self) -> Any:
        """The frame on show, or None before the first."""
        return self.screen.shown and self.screen.shown.frame

    @property
    def paused_step(self) -> int | None:
        """The step on show, if the user has paused there or gone back to it."""
        if self._stop and not (self.runner.paused or self.runner.finished):
            return self._stop.step  # it is on its way there
        frame: Frame | None = self.result
        if not frame or not self._submitted or self._submitted.needs_refit(frame.settings):
            return None
        if self._is_interrupted:
            return self._stop.step if self._stop else None
        return frame.unfinished_step if self.stage.status["state"] == "paused" else None

    @property
    def error(self) -> str:
        """The error on show, if any."""
        return str(self.stage.error)

    def set(self, /, **changes: Any) -> None:
        """Move several controls as one change."""
        self._set(changes)

    def _set(self, changes: dict[str, Any]) -> None:
        self.inputs.set(changes)

    def wait(self, timeout: float | None = None) -> Any:
        """Block until the run ends or pauses, and return the result.

        If the present settings were refused, this is None, and a warning gives the reason. An
        earlier result then stays on show, as `.result`.
        """
        if not (self.runner.wait(timeout) and self.pinboard.wait(timeout)):
            raise TimeoutError(f"The panel was still working after {timeout} s.")
        if refusal := self.screen.refusal:
            warnings.warn(f"The panel has no result: {refusal}", stacklevel=2)
            return None
        return self.result

    def sweep(self, grid: dict[str, Any], seeds: int = 3) -> Sweeper:
        """Show the score over the values of some controls, given as to `lab.explore`.

        What is returned has `.stop()`, and `.wait()`, which gives what `lab.explore` would.
        """
        self.sweeper.start(grid, seeds)
        return self.sweeper

    def pin(self, keep: bool = True) -> None:
        """Keep the present result to compare others with it, or let all pinned results go.

        Four are kept; a fifth takes the place of the oldest.
        """
        self.pinboard.pin(keep)

    def rest(self, resting: bool = True) -> None:
        """Stop working and playing while out of sight; or carry on with what that interrupted."""
        if resting:
            self.stage.send({"kind": "stop"})
            self.screen.give_up_memory()
        is_running = not (self.runner.finished or self.runner.paused)
        self._is_interrupted = resting and (self._is_interrupted or is_running)
        self.runner.rest(resting)
        self.sweeper.rest(resting)

    def carry_on(self) -> None:
        """Let a run that was paused go to its end."""
        self._stop = None
        if self.runner.paused:
            self.runner.command("continue")

    def resume(self, step: int | None) -> None:
        """Show a stored `paused_step`: run as far as that step and pause, or run to the end."""
        if step is None or self._submitted is None:
            self.carry_on()
        elif step != self.paused_step:
            self._run_to(Recipe(replace(self._submitted), step))

    def setup(self) -> Setup:
        """All that is on show, for a link, a file or a reload."""
        pins = self.pinboard.stored
        return Setup(
            self.name,
            self.settings,
            self.sweeper.shared,
            self.sweeper.own,
            pins=pins,
            selection=self.selection,
            step=self.paused_step,
            lost=self.inputs.marks.lost,
            other_pins=tuple(pin for pin in self.pinboard.every if pin not in pins),
        )

    def take_up(self, setup: Setup) -> None:
        """Bring back the rest of a setup, once the controls have its settings."""
        self.inputs.marks.lost = setup.lost
        self.sweeper.resume(setup.sweep, setup.own)
        self.pinboard.resume([*setup.other_pins, *setup.pins])
        self.resume(setup.step)
        if setup.left_out:
            self.notice.show(
                f"An address cannot keep your file ({', '.join(setup.left_out)}), so upload it "
                "again. Its excerpt and marks will return with it. The other settings were kept."
            )

    def python(self) -> str:
        """The program that reproduces the result on show."""
        recipe = self.result.recipe() if self.result else Recipe(self.settings)
        code = replace(recipe, settings=recipe.settings.with_sounds(files.portable)).python()
        if any(map(files.is_upload, recipe.settings.sounds())):
            return "# Run this in the folder that holds the uploaded file.\n" + code
        if code != recipe.python():
            return "# Run this in a folder that holds the files that it names.\n" + code
        return code

    def close(self) -> None:
        """Stop the work and remove the widgets."""
        for part in self._parts:
            part.close()
        for child in self.children:
            _close_tree(child)
        super().close()

    def in_use(self) -> list[str]:
        """The sources that the results on show, and the sweep, still need."""
        if not self.comm:
            return []
        results = filter(None, [self.screen.shown, *self.screen.pins.results])
        return [
            each for rendered in results for each in rendered.frame.settings.sounds()
        ] + self.sweeper.sounds()

    def forget(self, source: str) -> None:
        """An upload is gone. The menus look after themselves."""

    def _ipython_display_(self) -> None:
        self.is_displayed = True
        self.autosave.display(self)

    def _saved(self, checkpoint: Checkpoint) -> list[str]:
        """The still. For a live export, it comes with a plan of the panel."""
        (still,) = self._stills(checkpoint)
        is_small = "sl-figure" in self._dom_classes  # such a figure works on every exported page
        if plan.FOLDER_VARIABLE not in os.environ or self._submitted is None or is_small:
            return [still]
        if self.autosave.outer:
            return [plan.left_still(still, "It is in a dashboard. Show it by itself.")]
        made = plan.Plan(
            self.name,
            self._submitted,
            *self._experiment,
            selection=self.selection,
            visible=self.inputs.unfolded(),
            hint=self._own_hint,
            guide=self.stage.guide,
            classes=tuple(self._dom_classes),
            typical_bytes=plan.typical_bytes(self.screen.shown),
        )
        return [plan.marked(still, made)]

    def _finish(self) -> None:
        self.runner.slow = False
        self.runner.wait()
        self.pinboard.wait()
        if self.result and self.result.hears_itself:  # its still shows these scores
            self.hearing.find()

    def _run_to(self, stop: Recipe) -> None:
        self.runner.rest(False)
        self._stop, self.runner.paused = stop, False
        self.runner.submit(stop.settings, afresh=True)

    def _run(
        self, steps: Callable[[BaseSettings], Iterator[Frame]], settings: BaseSettings
    ) -> Iterator[Frame]:
        """The frames of a run. That of `_run_to`, and no earlier one, pauses at its step."""
        if settings.experiment.is_own and not self.runner.paused:
            self.screen.expect_run()
        has_stopped = False
        for frame in steps(settings):
            stop = self._stop
            if stop and stop.settings is settings and frame.has_reached(stop.step):
                if not has_stopped:
                    self.runner.command("pause")
                has_stopped = True
            yield frame

    def _command(self, name: str) -> None:
        self._stop = None
        self.runner.command(name)

    def _report_pause(self) -> None:
        if (step := self.paused_step) != self._last_pause:
            self._last_pause = step
            self.on_change()

    def _show(self, frame: Frame, state: str) -> None:
        experiment = frame.settings.experiment
        if experiment.is_own and experiment.score_label != frame.score_name:
            learn_score(type(frame.settings), frame)
            self.sweeper.offer()
        self.screen.show(frame, state)

    def _complain(self, sentence: str) -> None:
        self.screen.complain(sentence)

    def _greet(self, page: str = "") -> None:
        """JupyterLab forgets, when it is reloaded, which outputs a kernel may still update."""
        self._page = self._page or page
        if page != self._page and self.autosave.is_kept:
            self.stage.caution = _UNSAVED
        self.screen.resend()

    def _submit(self, afresh: bool = False) -> None:
        try:
            settings = self.settings.with_sounds(files.permitted)
        except ValueError as error:
            self.screen.complain(str(error), SETTINGS)
            return
        self.screen.clear_error()
        self.notice.show(self.inputs.marks.remark)
        self.player.renew_after(FIRST_SOUND)
        self.pinboard.follow(settings)
        if self._stop and (afresh or settings.needs_refit(self._stop.settings)):
            self._stop, self.runner.paused = None, False  # the stored step was another fit's
        self._submitted = settings
        self.runner.submit(settings, afresh)
        self.sweeper.offer()

    def _edit(self, **details: Any) -> None:
        is_erasing = details.get("action") in (UNDO, CLEAR)  # which must reach a mistyped mark too
        settings = SimpleNamespace(**self.inputs.values()) if is_erasing else self.settings
        changes = self.edit(settings, self.result, details) if self.edit else {}
        if "zoom" in changes:
            self.screen.look({TIME: changes.pop("zoom")})
        if is_erasing:
            self.inputs.move(changes)
        elif changes:
            self.set(**changes)

    def _receive(self, _: Any, message: dict[str, Any], buffers: Any) -> None:
        details = dict(message)
        kind = str(details.pop("kind", ""))
        try:
            self.screen.clear_error(f"page: {kind}")
            self.handlers[kind](**details)
        except Exception as error:
            self.stage.send({"kind": "failed"})
            self.screen.complain(explain(error), f"page: {kind}")


def _close_tree(widget: Any) -> None:
    parts = [getattr(widget, name, None) for name in ("layout", "style")]
    for part in [*getattr(widget, "children", ()), *filter(None, parts)]:
        _close_tree(part)
    widget.close()
