"""Processes a whole file in the background, and hands the result to the page a chunk at a time."""

import atexit
import os
import tempfile
import threading
import weakref
import zipfile
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import anywidget
import numpy as np
import traitlets

from lab.audio import sources
from lab.audio.codecs.decoders import open_stream
from lab.audio.codecs.encoders import FORMATS
from lab.audio.process_file import Say
from lab.core import checks, threads
from lab.core.source_names import is_scene
from lab.panels.assets import static
from lab.panels.inputs import files, quota
from lab.panels.live.runner import explain

#: (source, target, say, progress) → a report. It must let an exception from `progress` through.
#: It may write several files beside the target instead, which are handed over as one ZIP.
Work = Callable[[Path, Path, Say, Callable[[float], None]], str]
ENDINGS = ["flac", "wav", "mp3"]
CHUNK = 1 << 20  # bytes; a socket drops a message of some tens of megabytes
_widgets: "weakref.WeakSet[WholeFile]" = weakref.WeakSet()


@atexit.register
def _stop_all() -> None:
    """Python aborts if it exits while a thread is inside C++ code, such as SciPy's FFT."""
    for widget in list(_widgets):
        widget.cancel()
        widget.wait(5)


class _CancelledError(Exception):
    pass


@dataclass(eq=False)
class _Job:
    source: str
    choices: Mapping[str, Any]  # the settings on which the work depends
    ticket: str  # the mark of the page that asked, which alone gets the file
    # The folder goes when the job is no longer referred to.
    folder: tempfile.TemporaryDirectory[str] = field(default_factory=files.scratch_folder)
    result: Path | None = None


def _check_room(path: Path, results: int) -> None:
    """Each result is first written in 32 bits, and may take as much disk as the uploads may."""
    with open_stream(path) as stream:
        size, room = 4 * results * (stream.frames or 0) * stream.channels, quota.allowance()
    if size > room:
        raise ValueError(
            f"The result would take {size / 1e6:.1f} MB, over the quota of {room / 1e6:g} MB. "
            "Use the stable-lab command for this file."
        )


def _endings_for(source: str) -> list[str]:
    """The formats that can hold a file's rate and channels."""
    try:
        with open_stream(Path(files.permitted(source)).expanduser()) as stream:
            sr, channels = stream.sr, stream.channels
    except (ValueError, OSError):  # the panel says what is wrong with the file
        return ENDINGS
    formats = {ending: FORMATS[f".{ending}"] for ending in ENDINGS}
    return [key for key, form in formats.items() if sr in form.rates and channels <= form.channels]


def _as_one(written: list[Path], archive: Path) -> Path:
    """The only file, or else `archive` with all of them moved into it."""
    if len(written) == 1:
        return written[0]
    with zipfile.ZipFile(archive, "w") as packed:
        for path in written:
            packed.write(path, path.name)
            path.unlink()
    return archive


class WholeFile(anywidget.AnyWidget):
    """A button, its progress and its report. `prepare()` gives the work for the present settings.

    `static/whole.js` is its other half.
    """

    _esm = static("modules/retry.js", "dom.js", "whole.js")
    _css = static("whole.css")
    source = traitlets.Unicode()
    offered = traitlets.Bool().tag(sync=True)  # whether the source has a file
    results = traitlets.Int(1)  # how many files the work writes
    remark = traitlets.Unicode().tag(sync=True)  # what to know before starting
    outdated = traitlets.Bool().tag(sync=True)  # the settings have changed since the work began
    verb = traitlets.Unicode().tag(sync=True)
    endings = traitlets.List(ENDINGS).tag(sync=True)
    status: Any = traitlets.Dict({"state": "idle"}).tag(sync=True)

    def __init__(
        self, verb: str, suffix: str, prepare: Callable[[], Work], synchronous: bool | None = False
    ) -> None:
        super().__init__(verb=verb)
        self._suffix, self._prepare, self._synchronous = suffix, prepare, synchronous
        self._lock = threading.RLock()
        self._one_at_a_time = threading.Lock()
        self._job: _Job | None = None
        self._choices: Mapping[str, Any] = {}
        self._thread: threading.Thread | None = None
        self.on_msg(self._receive)
        _widgets.add(self)

    @traitlets.observe("source")
    def _offer(self, change: Any) -> None:
        self.offered = bool(self.source) and not is_scene(self.source)
        self.endings = _endings_for(self.source) if self.offered else ENDINGS
        if self.status["state"] in ("done", "error"):  # they speak of the file before
            self.cancel()

    def follow(self, choices: Mapping[str, Any]) -> None:
        """Take note of the settings on which the work depends. An error goes when they change."""
        with self._lock:
            if choices != self._choices and self.status["state"] == "error":
                self.cancel()
            self._choices = choices
            self.outdated = self._job is not None and self._job.choices != choices

    def start(self, ending: str, ticket: str = "") -> None:
        """Begin on the source, in place of any earlier work."""
        checks.choice("The format", ending, ENDINGS)
        if not self.offered:
            raise ValueError("A scene has no file. Drop a recording on the panel first.")
        work, job = self._prepare(), _Job(files.permitted(self.source), self._choices, ticket)
        with self._lock:
            self._job, self.status = job, {"state": "working", "done": 0}
            self.outdated = False
        if self._synchronous:
            self._run(job, work, ending)
        else:
            self._thread = threading.Thread(target=self._run, args=[job, work, ending], daemon=True)
            self._thread.start()

    def cancel(self) -> None:
        """Stop after the present segment, and let the result go."""
        with self._lock:
            self._job, self.status = None, {"state": "idle"}

    def wait(self, timeout: float | None = None) -> None:
        """Block until the work has ended."""
        if self._thread:
            self._thread.join(timeout)

    def in_use(self) -> list[str]:
        """The source that is being read, if any."""
        job = self._job
        return [job.source] if job and self.status["state"] == "working" else []

    def close(self) -> None:
        """Stop the work, and remove the widget."""
        self._job = None
        super().close()

    def _tell(self, job: _Job, state: str, **details: Any) -> None:
        with self._lock:
            if self._job is not job:
                raise _CancelledError
            self.status = {"state": state, "ticket": job.ticket} | details

    @np.errstate(all="ignore")  # a warning would land in some other cell's output
    @threads.serial_blas()
    def _run(self, job: _Job, work: Work, ending: str) -> None:
        said: list[str] = []
        with self._one_at_a_time, suppress(_CancelledError):
            try:
                self._tell(job, "working", done=0)
                source = sources.locate(job.source)
                _check_room(source, self.results)
                target = Path(job.folder.name, f"{source.stem[:50]}-{self._suffix}.{ending}")
                report = work(
                    source,
                    target,
                    said.append,
                    lambda done: self._tell(job, "working", done=round(done, 3)),
                )
                written = sorted(target.parent.iterdir())  # the writer may choose a WAV
                job.result = _as_one(written, target.with_suffix(".zip"))
                for path in written:
                    said = [line.replace(f"Wrote {path}", "") for line in said]
                notes = dict.fromkeys(line.strip(". ") for line in said)
                text = "\n".join([report, *(f"{note}." for note in notes if note)])
                size = job.result.stat().st_size
                self._tell(job, "done", name=job.result.name, size=size, text=text)
            except _CancelledError:
                raise
            except Exception as error:
                self._tell(job, "error", text=explain(error).replace(job.folder.name + os.sep, ""))

    def _send_chunk(self, offset: int, ticket: str) -> None:
        if (job := self._job) and job.result:
            with job.result.open("rb") as file:
                file.seek(checks.whole("The offset", offset, 0))
                self.send({"offset": offset, "ticket": ticket}, [file.read(CHUNK)])

    def _receive(self, _: Any, message: dict[str, Any], buffers: Any) -> None:
        try:
            if message["kind"] == "start":
                self.start(message["ending"], message["ticket"])
            elif message["kind"] == "cancel":
                self.cancel()
            elif message["kind"] == "chunk":
                self._send_chunk(message["offset"], message["ticket"])
            else:  # a page that is loading misses updates
                self.send_state(["offered", "endings", "remark", "outdated", "status"])
        except Exception as error:
            with self._lock:
                self._job, self.status = None, {"state": "error", "text": explain(error)}
