"""The NMF panel, with its timeline."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from lab.core import checks
from lab.experiments.base.frames import Frame, Recipe
from lab.experiments.base.settings import BaseSettings
from lab.experiments.explorer import Result
from lab.experiments.explorer_live import LiveSteps
from lab.experiments.explorer_models import SCORE
from lab.panels.app.panel import Panel
from lab.panels.inputs import files


class ExplorerPanel(Panel):
    """A panel whose curves are a timeline: a drag shows the fit as it was at that iteration."""

    def __init__(
        self,
        name: str,
        settings_type: type[BaseSettings],
        steps: Callable[[Any], Iterator[Frame]],
        /,
        *parts: Any,
        **options: Any,
    ) -> None:
        self._live = LiveSteps()
        self._latest: Result | None = None  # the run's own frame, which may be ahead of the screen
        self._iteration: float | None = None  # where the user has gone back to
        super().__init__(name, settings_type, self._live, *parts, **options)
        is_chosen = {"init", "midi"} & set(self.selection.limits)
        if not is_chosen and self.controls["init"].layout.display != "none":
            self.controls["sound"].intercept = self._take_score

    def _take_score(self, given: tuple[str, ...]) -> bool:
        """If a MIDI file is given in place of a sound, start from it."""
        if not files.is_midi(given[0]):
            return False
        before = self.inputs.values()
        self.inputs.move({"midi": given[0], "init": SCORE})
        if self.inputs.values() == before:  # the file may have been changed
            self._submit(afresh=True)
        return True

    def go_to(self, iteration: float) -> None:
        """Show and offer the fit at the kept iteration that is nearest, and pause a running fit."""
        self._iteration = checks.number("iteration", iteration)
        if not (self.runner.finished or self.runner.paused or self._is_complete):
            self.runner.rest(True)
        with self.screen.lock:
            if self._latest:
                self._show(self._latest, "done" if self._is_complete else "paused")

    @property
    def _is_complete(self) -> bool:
        return bool(self._latest and self._latest.step >= self._latest.total)

    def rest(self, resting: bool = True) -> None:
        if resting:
            self._live.forget()
        super().rest(resting)

    def carry_on(self) -> None:
        if self._iteration is not None:
            self._command("continue")
        super().carry_on()

    def _run_to(self, stop: Recipe) -> None:
        self._iteration = None
        super()._run_to(stop)

    def _show(self, frame: Any, state: str) -> None:
        with self.screen.lock:
            self._latest = frame
            earlier = frame if self._iteration is None else frame.at(self._iteration)
            if earlier is not frame:
                frame, state = earlier, "paused"
            elif state != "running" and frame.draft:
                frame = replace(frame, draft=False)
            super()._show(frame, state)

    def _command(self, name: str) -> None:
        """From an earlier iteration, Step goes to the next one kept, and Continue to the run."""
        latest, shown = self._latest, self.result
        is_earlier = bool(latest and shown and shown.step < latest.step)
        if latest and is_earlier and name == "step":
            self.go_to(min(shown.step + latest.timeline.stride, latest.step))
            return
        self._iteration = None
        super()._command("continue" if is_earlier and name == "run" else name)

    def _submit(self, afresh: bool = False) -> None:
        if self._iteration is not None and self._latest and (afresh or self._refits(self._latest)):
            self._iteration = None
            self.runner.rest(False)
        if afresh:
            self._live.forget()
        super()._submit(afresh)

    def _refits(self, frame: Frame) -> bool:
        try:
            return bool(self.settings.needs_refit(frame.settings))
        except ValueError:  # the panel says what is wrong with the settings
            return False

    def _edit(self, **details: Any) -> None:
        if details["action"] == "drag":
            self.go_to(details["x"])
        else:
            self.set(**self.settings.edited(details))
