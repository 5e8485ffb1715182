"""Shows a widget in a notebook, and keeps the output below it filled with its still.

Stills are made on one thread, once no panel has drawn for a while, and abandoned as soon as one
does. When a program runs the notebook, nobody can use the controls: the still then takes the
widget's place, and each cell ends only when its stills are made.
"""

import atexit
import logging
import os
import threading
import time
from collections.abc import Callable
from typing import Any

from IPython import get_ipython
from IPython.display import DisplayHandle, display

from lab.panels.snapshots import still

REST = 1.0  # seconds without a frame in any panel before stills are made
_WIDGET_VIEW = "application/vnd.jupyter.widget-view+json"
_changed = threading.Condition()  # guards the four names below
_due: dict["Autosave", None] = {}  # in the order of their changes
_stirred = 0.0
_worker: threading.Thread | None = None
_exiting = False


class _Disturbed(Exception):
    """A panel needs the processor."""


class Autosave:
    """Leaves a still of a widget in every cell that shows it."""

    def __init__(
        self, stills: Callable[[still.Checkpoint], list[str]], finish: Callable[[], None]
    ) -> None:
        """`stills` gives the results to keep, and `finish` blocks until the work is done."""
        self.stills = stills
        self.finish = finish
        self.outer: Autosave | None = None  # that of the dashboard, if the widget is in one
        self._outputs: tuple[DisplayHandle, ...] = ()
        self._published = ""

    def display(self, widget: Any) -> None:
        """Show a widget, with its still."""
        # ipywidgets 7, which Colab has, can display a widget but cannot give its MIME bundle.
        view = {"version_major": 2, "version_minor": 0, "model_id": widget.model_id}
        live = {"text/plain": f"{type(widget).__name__}()", _WIDGET_VIEW: view}
        shell = get_ipython()
        kernel = getattr(shell, "kernel", None)
        if kernel is None or "VOILA_PREHEAT" in os.environ:  # set in every kernel of Voilà's
            display(live, raw=True)
            return
        # Of the clients that run notebooks, only those with a person in front allow input().
        attended = kernel.get_parent().get("content", {}).get("allow_stdin", True)
        if attended:
            display(live | {"text/html": "<span></span>"}, raw=True)  # for when it cannot be shown
        else:
            self.finish()
            self._published = still.framed(self.stills(lambda: None))
            if _settle not in shell.events.callbacks["post_run_cell"]:
                shell.events.register("post_run_cell", _settle)
        self._published = self._published or still.framed([])
        self._outputs += (display(self._bundle(), raw=True, display_id=True),)
        if attended:
            self.schedule_save()

    @property
    def is_kept(self) -> bool:
        """Whether a notebook keeps a still of this widget."""
        return bool(self._outputs or (self.outer and self.outer.is_kept))

    def _bundle(self) -> dict[str, str]:
        return {"text/html": self._published, "text/plain": "<a panel's saved result>"}

    def schedule_save(self) -> None:
        """Note that what is on show has changed. This is all that a frame costs."""
        global _stirred, _worker
        with _changed:
            _stirred = time.monotonic()
            if self._outputs:
                _due[self] = None
                if (
                    _worker is None
                    and _settle not in get_ipython().events.callbacks["post_run_cell"]
                ):
                    _worker = threading.Thread(target=_work, name="lab-stills", daemon=True)
                    _worker.start()
        if self.outer:
            self.outer.schedule_save()

    def publish(self, checkpoint: still.Checkpoint) -> None:
        page = still.framed(self.stills(checkpoint))
        if page != self._published:
            self._published = page
            for output in self._outputs:
                output.update(self._bundle(), raw=True)


def _settle(_: Any) -> None:
    while _due:
        kept = next(iter(_due))
        kept.finish()
        with _changed:
            del _due[kept]
        kept.publish(lambda: None)


def _checkpoint() -> None:
    if _exiting or time.monotonic() < _stirred + REST:
        raise _Disturbed


def _work() -> None:
    global _worker
    while True:
        with _changed:
            if _exiting or not _due:
                _worker = None
                return
            if (early := _stirred + REST - time.monotonic()) > 0:
                _changed.wait(early)
                continue
            kept, _ = _due.popitem()
        try:
            kept.publish(_checkpoint)
        except _Disturbed:
            with _changed:
                _due[kept] = None
        except Exception as error:  # anything printed would land in some other cell
            logging.getLogger("lab").debug("A still could not be made", exc_info=error)


@atexit.register
def _stop() -> None:
    """Python aborts if it exits while a thread is inside C++ code."""
    global _exiting
    with _changed:
        _exiting, worker = True, _worker
        _changed.notify_all()
    if worker:
        worker.join(5)
