"""Runs an experiment in the background, so that the last change always wins."""

import atexit
import logging
import threading
import time
import weakref
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from lab.core import threads
from lab.core.cautions import in_users_code
from lab.experiments.base.frames import Frame

INTERVAL = 1 / 24  # seconds between frames
DRAWING_SHARE = 0.2  # the largest share of the time that drawing may take
BURST = 0.3  # tuned: the seconds by which drawing may run ahead of that share, as a fit takes shape
SLOW_INTERVAL = 1 / 15
_runners: "weakref.WeakSet[Runner]" = weakref.WeakSet()


@atexit.register
def _stop_all() -> None:
    """Python aborts if it exits while a thread is inside C++ code, such as SciPy's FFT."""
    runners, deadline = list(_runners), time.monotonic() + 5
    for runner in runners:
        runner.close()
    for runner in runners:
        runner.wait(deadline - time.monotonic())


def explain(error: Exception) -> str:
    """An error as a sentence with a remedy."""
    if message := in_users_code(error):
        return message
    if isinstance(error, ValueError):
        return str(error)
    if isinstance(error, MemoryError):
        return "There is not enough memory. Choose a shorter excerpt or a lower sample rate."
    logging.getLogger("lab").debug("A panel's work failed", exc_info=error)
    return f"This could not be computed ({type(error).__name__}: {error}). Try other settings."


class Runner:
    """Steps through `steps(settings)` on one thread, which exists only while there is work.

    `show(frame, state)` gets the first frame, the last, and as many between as can be drawn; the
    state is "running", "paused" or "done". `fail(sentence)` gets errors. Both are called from
    that one thread. With `synchronous`, the work is done in the caller's thread instead.
    """

    def __init__(
        self,
        steps: Callable[[Any], Iterator[Frame]],
        show: Callable[[Frame, str], None],
        fail: Callable[[str], None],
        synchronous: bool = False,
    ) -> None:
        self._steps, self._show, self._fail = steps, show, fail
        self._synchronous = synchronous
        self._changed = threading.Condition()
        # What is wanted; guarded by `_changed`.
        self._settings: Any = None
        self._restart = self._redraw = self._busy = self._closed = False
        self._extra_steps = 0
        self.paused = self.slow = self._interrupted = False
        self._stepping = False  # paused by Reset or Step, which lasts only until the next change
        # What the worker has.
        self._frames: Iterator[Frame] | None = None
        self._frame: Frame | None = None
        self._yielded: Frame | None = None  # `_frame` as the experiment gave it
        self._due = 0.0
        self._repaid = 0.0  # when the drawing so far will be within its share of the time
        _runners.add(self)

    @property
    def finished(self) -> bool:
        """Whether no run is under way or waiting."""
        return self._frames is None and not self._restart

    def submit(self, settings: Any, afresh: bool = False) -> None:
        """Start on new settings, or unless `afresh` only draw again if they change no work."""
        with self._changed:
            afresh |= self._frame is None and not self._busy  # the last run failed
            refit = afresh or not self._settings or settings.needs_refit(self._settings)
            self._restart |= refit
            if refit and self._stepping:
                self.paused = self._stepping = False
            self._settings, self._redraw = settings, True
        self._wake()

    def command(self, name: str) -> None:
        """One of run (again, if finished), continue, pause, step and reset."""
        with self._changed:
            again = name == "reset" or (name in ("run", "step") and self.finished)
            self._restart |= again
            self._redraw = True
            self.paused = name not in ("run", "continue")
            self._stepping = name in ("reset", "step")
            self._extra_steps = self._extra_steps + 1 if name == "step" and not again else 0
        self._wake()

    def rest(self, resting: bool) -> None:
        """Pause a run that is out of sight; or continue one that was paused for that."""
        if resting and not (self.finished or self.paused):
            self._interrupted = True
            self.command("pause")
        elif self._interrupted and not resting:
            self._interrupted = False
            self.command("continue")

    def wait(self, timeout: float | None = None) -> bool:
        """Block until the run is finished or paused. Return False if time ran out first."""
        with self._changed:
            return self._changed.wait_for(lambda: not self._busy, timeout)

    def close(self) -> None:
        """Stop for good after the present step."""
        with self._changed:
            self._closed = True
            self._changed.notify_all()

    def _wake(self) -> None:
        with self._changed:
            self._changed.notify_all()
            if self._busy:
                return
            self._busy = True
        if self._synchronous:
            self._work()
        else:
            threading.Thread(target=self._work, name="lab-runner", daemon=True).start()

    @np.errstate(all="ignore")  # a warning would land in some other cell's output
    @threads.serial_blas()
    def _work(self) -> None:
        while True:
            with self._changed:
                if self.slow:
                    self._changed.wait_for(
                        lambda: self._restart or self._redraw or self._closed,
                        self._due - time.monotonic(),
                    )
                advance = self._frames is not None and (not self.paused or self._extra_steps > 0)
                restart, redraw, settings = self._restart, self._redraw, self._settings
                if self._closed or not (advance or restart or redraw):
                    self._busy = False
                    self._changed.notify_all()
                    return
                if restart:  # under the lock, so that `finished` never sees a gap
                    self._frames, self._frame = self._steps(settings), None
                self._restart = self._redraw = False
                self._extra_steps = max(0, self._extra_steps - 1)
            try:
                self._turn(settings, restart, advance, redraw)
            except Exception as error:
                self._frames = self._frame = None
                self._fail(explain(error))
            except BaseException:  # an interrupt, in the synchronous mode
                self._frames, self._busy = None, False
                raise

    def _turn(self, settings: Any, restart: bool, advance: bool, redraw: bool) -> None:
        after_preview = self._frames is not None and self._frame is not None and self._frame.draft
        if self._frames is not None and (restart or advance or after_preview):
            frame = next(self._frames, None)
            if frame and frame.draft and (self.paused or self.slow):  # a preview must not linger
                frame = next(self._frames, None)
            if frame is not None and frame is self._yielded and not redraw:
                return  # the experiment is only giving us the chance to stop it
            self._frame, self._yielded = frame or self._frame, frame
            if frame is None or (frame.step >= frame.total and not frame.awaiting):
                self._frames = self._yielded = None
        complete = self._frames is None or bool(
            self._frame and self._frame.step >= self._frame.total
        )
        began = time.monotonic()
        urgent = restart or redraw or self.paused or self.slow or complete
        urgent |= after_preview
        if self._frame is None or not (urgent or began >= self._due):
            return
        if self._frame.settings != settings:
            self._frame = replace(self._frame, settings=settings)
        complete &= not self._restart  # a slow step has been overtaken by a change
        state = "done" if complete else "paused" if self.paused else "running"
        fleeting = state == "running" and not self.slow
        self._show(replace(self._frame, draft=True) if fleeting else self._frame, state)
        # What a first frame draws is kept for the rest, so it says nothing of their cost.
        drawing = 0 if restart or after_preview else time.monotonic() - began
        owed = max(self._repaid - began, 0) if fleeting and not restart else 0
        self._repaid = began + owed + drawing / DRAWING_SHARE
        interval = max(INTERVAL, self._repaid - BURST - began, self._frame.pace)
        self._due = began + (SLOW_INTERVAL if self.slow else interval)
