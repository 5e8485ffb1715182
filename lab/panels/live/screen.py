"""What a panel has on show: a result, the pinned ones beside it, and any error."""

import threading
from collections.abc import Callable
from dataclasses import replace

from lab.core import caches
from lab.experiments.base.frames import UNKNOWN_TOTAL, Frame
from lab.panels.inputs import files, recording_defaults
from lab.panels.live.pins import Pins
from lab.panels.live.rendered_frame import RenderedFrame
from lab.panels.live.stage import Stage
from lab.plots.spec.view import View

#: Two causes of an error. Any other is a request of the page's.
RUN, SETTINGS = "run", "settings"


class Screen:
    """Draws results on a stage. The runner's thread and the page's both hold `lock` to do so."""

    def __init__(self, stage: Stage, view: Callable[[Frame], View], hint: str | None) -> None:
        """`hint` is the usual sentence on what to try. With None, the stage keeps its own."""
        self.stage = stage
        self.lock = threading.RLock()
        self.shown: RenderedFrame | None = None
        self.pins = Pins()
        #: Each is called whenever a result has been drawn, in time to join the same message.
        self.on_draw: list[Callable[[RenderedFrame, str], None]] = []
        self.on_change: Callable[[], None] = lambda: None  # after a drawing or an error
        self._view = view
        self._hint = hint
        self._errors: dict[str, str] = {}  # by their causes; the last is on show

    @property
    def number(self) -> int:
        """How many frames have been drawn."""
        return int(self.stage.status["frame"])

    def render(self, frame: Frame) -> RenderedFrame:
        """A frame with its view."""
        kept = [note for source in frame.settings.sounds() for note in files.kept_notes(source)]
        return RenderedFrame(
            frame, recording_defaults.described(self._view(frame), frame).noted(kept)
        )

    def in_full(self) -> RenderedFrame | None:
        """The frame on show, without the short cuts of a passing view, such as an older score."""
        shown = self.shown
        if shown and shown.frame.draft:
            return self.render(replace(shown.frame, draft=False))
        return shown

    def show(self, frame: Frame, state: str) -> None:
        """Draw a frame of a run that is "running", "paused" or "done"."""
        rendered = self.render(frame)
        with self.lock, self.stage.hold_sync():
            self.shown = rendered
            self._set_error(RUN, "")
            if self._hint is not None:
                usual = recording_defaults.HINT if frame.settings.as_it_is else self._hint
                self.stage.hint = rendered.view.hint or usual
            self._draw(rendered, state)

    def _draw(self, rendered: RenderedFrame, state: str) -> None:
        with self.stage.hold_sync():
            self.stage.draw(self.pins.over(rendered))
            self.stage.status = {
                "state": state,
                "step": rendered.frame.step,
                "total": rendered.frame.total % UNKNOWN_TOTAL,
                "frame": self.number + 1,
                "pins": len(self.pins.results),
                "pinned": self.pins.place(rendered),
                "notes": {name: rendered.frame.file_note(name) for name in rendered.frame.files()},
                "audible": bool(rendered.frame.tracks()),  # the tracks themselves are offered later
            } | self._downloads()
            for listener in self.on_draw:
                listener(rendered, state)
        self.on_change()

    def _downloads(self) -> dict[str, object]:
        """The part of the status that says what can be saved."""
        names = self.shown.frame.files() if self.shown and not self.refusal else ()
        return {"files": list(names), "refused": bool(self.refusal)}

    def expect_run(self) -> None:
        """Say at once that work is under way, though its first frame may be long in coming."""
        with self.lock:
            self.stage.status = self.stage.status | {"state": "running", "waiting": True}

    def show_pins(self, pins: Pins) -> None:
        """Draw the same result beside other pinned ones."""
        with self.lock:
            self.pins = pins
            if self.shown:
                self._draw(self.shown, self.stage.status["state"])

    def refresh(self, frame: Frame, number: int) -> None:
        """Draw a frame that has gained scores again, if drawing `number` is still on show."""
        rendered = self.render(frame)
        with self.lock, self.stage.hold_sync():
            if self.number == number:
                self.shown = rendered
                self.stage.draw(self.pins.over(rendered))
        self.on_change()

    def fail(self, sentence: str) -> None:
        """Say why the run stopped. The last good result stays."""
        with self.lock, self.stage.hold_sync():
            self._set_error(RUN, sentence)
            self.stage.status = self.stage.status | {"state": "error"}
        self.on_change()

    def complain(self, sentence: str, cause: str = "") -> None:
        """Show an error that is not the run's, until its cause is cleared."""
        self._set_error(cause, sentence)
        self.on_change()

    def clear_error(self, cause: str | None = None) -> None:
        """Take away the error of one cause, or all but the run's."""
        for each in list(self._errors):  # most changes find none, and need not wait for a drawing
            if each == cause or (cause is None and each != RUN):
                self._set_error(each, "")
        if cause is None:
            self.on_change()

    @property
    def refusal(self) -> str:
        """Why the present settings have no result, if they cannot have one."""
        return self._errors.get(SETTINGS) or self._errors.get(RUN, "")

    def _set_error(self, cause: str, sentence: str) -> None:
        with self.lock:
            self._errors.pop(cause, None)
            if sentence:
                self._errors[cause] = sentence
            self.stage.error = next(reversed(self._errors.values()), "")
            if bool(self.refusal) != self.stage.status.get("refused", False):
                self.stage.status = self.stage.status | self._downloads()

    def give_up_memory(self) -> None:
        """Let go of what the results can compute again, such as their spectra and stems."""
        for rendered in filter(None, [self.shown, *self.pins.results]):
            caches.forget_derived(rendered.frame)

    def resend(self) -> None:
        """Updates that are sent while the page is loading may be lost."""
        with self.lock:
            self.stage.send_state([key for key in self.stage.keys if not key.startswith("_")])

    def look(self, windows: dict, filled: str | None = None, request: str = "") -> None:
        """Zoom, as `Stage.look` does."""
        with self.lock:
            self.stage.look(windows, filled, request)


class Notice:
    """Holds its place while results are drawn, each of which brings its own hint."""

    def __init__(self, screen: Screen) -> None:
        self._screen = screen
        self._sentence = ""
        self._hint = ""  # the one that is covered
        screen.on_draw.append(lambda rendered, state: self._cover())

    def show(self, sentence: str) -> None:
        """Say this in place of the hint, or with "" bring the hint back."""
        self.clear()
        if sentence:
            with self._screen.lock:
                self._sentence = sentence
                self._cover()

    def clear(self) -> None:
        """Bring the hint back."""
        if self._sentence:  # most changes find none, and should not wait for a drawing
            with self._screen.lock:
                self._sentence = ""
                self._screen.stage.hint = self._hint

    def _cover(self) -> None:
        stage = self._screen.stage
        if self._sentence and stage.hint != self._sentence:
            self._hint = stage.hint
            stage.hint = self._sentence
