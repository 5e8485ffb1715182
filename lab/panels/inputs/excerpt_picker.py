"""An overview of the whole file, on which the excerpt is chosen."""

import threading
import time
from collections.abc import Callable
from typing import Any

import anywidget
import numpy as np
import traitlets

from lab.audio import sources
from lab.audio.outline import Outline, outlines
from lab.experiments.parameters.sound import MAX_SECONDS
from lab.panels.assets import static
from lab.panels.inputs import files

DELAY = 0.3  # seconds in which the panel reads its excerpt first; two decoders slow each other


def _drawn(outline: Outline) -> dict[str, Any]:
    """Heights from 0 to 100, scaled so that a few clicks do not flatten the rest."""
    heard = outline.peaks[outline.peaks > 0]
    top = min(heard.max(), 1.5 * np.quantile(heard, 0.95)) if heard.size else 1
    heights = np.ceil(100 * (outline.peaks / top).clip(0, 1)).astype(int).tolist()
    return vars(outline) | {"peaks": heights}


class Overview(anywidget.AnyWidget):
    """Reads a file in the background. `chosen(offset, duration)` is told of each choice."""

    _esm = static("modules/touch.js", "dom.js", "overview.js")
    _css = static("overview.css")
    outline = traitlets.Dict().tag(sync=True)
    excerpt = traitlets.List([0.0, 0.0]).tag(sync=True)  # offset and duration
    longest = traitlets.Float(MAX_SECONDS).tag(sync=True)

    def __init__(self, chosen: Callable[[float, float], None]) -> None:
        super().__init__(layout={"display": "none"})
        self._chosen, self._lock = chosen, threading.Lock()
        self._job: tuple[str, object] | None = None
        self.on_msg(self._receive)

    def show(self, source: str | None, offset: float, duration: float) -> None:
        """Mark an excerpt of a file, or of a folder's first stem. With None, hide."""
        self.excerpt = [offset, duration]
        try:
            path = source and files.permitted(source)
        except ValueError:  # the panel says why
            path = None
        job = (path, sources.stamp(path)) if path else None
        with self._lock:
            if job == self._job:
                return
            self._job, self.outline = job, {}
            self.layout.display = None if job else "none"
        if job:
            threading.Thread(target=self._read, args=[job], daemon=True).start()

    def close(self) -> None:
        """Stop reading, and remove the widget."""
        self._job = None
        super().close()

    def _read(self, job: tuple[str, object]) -> None:
        time.sleep(DELAY)
        due = time.monotonic() + 0.25
        try:
            path = sources.locate(job[0])
            for outline in outlines(sources.sound_files(path)[0] if path.is_dir() else path):
                with self._lock:
                    if self._job is not job:
                        return
                    if outline.complete or time.monotonic() > due:
                        self.outline, due = _drawn(outline), time.monotonic() + 0.25
        except (ValueError, OSError, IndexError, RuntimeError):  # the run says what is wrong
            with self._lock:
                if self._job is job:
                    self.layout.display = None if self.outline else "none"
                    self.outline = self.outline | {"complete": True}

    def _receive(self, _: Any, message: dict[str, Any], buffers: Any) -> None:
        if message["kind"] == "choose":
            self._chosen(float(message["offset"]), float(message["duration"]))
        with self._lock:  # a page that is loading, or a host without threads, misses updates
            self.send_state(["outline", "excerpt"])
