"""Uploads in chunks: one large message would close the kernel's socket without a word."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import anywidget
import traitlets

from lab.panels.assets import static
from lab.panels.inputs import files, quota

#: After this many seconds without a chunk, an upload is taken to have been given up.
PATIENCE = 60.0
#: Why there is no recording, by the name of the browser's error.
REFUSALS = {
    "Insecure": "Browsers allow the microphone only on https or localhost, and this page is on "
    "plain http. Open the lab at localhost or over https, or upload a recording.",
    "NotAllowedError": "Permission to use the microphone was denied. Allow it in the browser's "
    "settings for this site and in the system's privacy settings, or upload a recording.",
    "NotFoundError": "No microphone was found. Connect one, or upload a recording.",
    "NotReadableError": "The microphone could not be opened. Close other programs that use it.",
    "NotSupportedError": "This browser cannot record from a microphone. Upload a recording.",
    "EncodingError": "The recording was too short to read. Record for a second or more.",
}


class Upload(anywidget.AnyWidget):
    """A button that also takes dropped files. `done` gets their paths; `fail` gets an error.

    An empty error withdraws the last one.
    """

    _esm = static(
        "modules/audio_session.js", "modules/retry.js", "dom.js", "microphone.js", "upload.js"
    )
    limit = traitlets.Int(files.MAX_UPLOAD).tag(sync=True)
    wanted = traitlets.Unicode().tag(sync=True)  # what to choose, if not a recording
    multiple = traitlets.Bool().tag(sync=True)
    microphone = traitlets.Bool().tag(sync=True)  # whether a Record button stands beside it

    def __init__(
        self, done: Callable[[list[str]], None], fail: Callable[[str], None], multiple: bool
    ) -> None:
        super().__init__(multiple=multiple)
        self._done, self._fail = done, fail
        self.on_done: Callable[[], None] = lambda: None  # after `done`
        self._paths: list[Path] = []
        self._heard = 0.0
        self._answer: dict[str, Any] = {}  # to the last chunk
        self.on_msg(self._receive)
        quota.holders.add(self)

    def in_use(self) -> list[str]:
        under_way = self.comm is not None and time.monotonic() - self._heard < PATIENCE
        return [str(path) for path in self._paths] if under_way else []

    def forget(self, source: str) -> None:
        if Path(source) in self._paths:
            self._discard()  # the other files of its set are no use without it

    def _discard(self) -> None:
        paths, self._paths = self._paths, []
        for path in paths:
            quota.delete(path)

    def _append(self, message: dict[str, Any], chunk: bytes) -> None:
        if message["size"] > self.limit or message["offset"] + len(chunk) > self.limit:
            raise ValueError(
                f"{message['name']} is {message['size'] / 1e6:.0f} MB, over the upload limit of "
                f"{self.limit / 1e6:.0f} MB. Compress or shorten it, or give its path."
            )
        self._heard = time.monotonic()
        if message["offset"] == 0:
            if message["index"] == 0:
                self._discard()  # the remains of an upload that was given up
            self._paths.append(quota.begin(message["name"]))
        whole = len(self._paths) == message["index"] + 1
        if not whole or self._paths[-1].stat().st_size != message["offset"]:
            raise ValueError(f"Part of {message['name']} was lost on the way. Upload it again.")
        quota.make_room(max(message["size"] - message["offset"], len(chunk)), message["name"])
        with self._paths[-1].open("ab") as file:
            file.write(chunk)

    def _reply(self, message: dict[str, Any], ok: bool) -> None:
        self._answer = {"id": message["id"], "ok": ok}
        self.send(self._answer)

    def _receive(self, _: Any, message: dict[str, Any], buffers: list[bytes]) -> None:
        if "recording" in message:  # the microphone works, so an earlier refusal no longer holds
            self._fail("")
            return
        if "refused" in message:
            unknown = "Recording from the microphone failed. Try again, or upload a recording."
            self._fail(REFUSALS.get(message["refused"], unknown))
            return
        if message.get("again") and self._answer.get("id") == message["id"]:  # its answer was lost
            self.send(self._answer)
            return
        try:
            self._append(message, buffers[0] if buffers else b"")
        except (ValueError, OSError) as error:
            self._discard()
            self._reply(message, False)
            stored = f"The upload could not be stored ({error}). Free some disk space."
            self._fail(str(error) if isinstance(error, ValueError) else stored)
            return
        self._reply(message, True)
        if message["last"]:
            paths, self._paths = self._paths, []
            self._done([str(quota.first_copy(path)) for path in paths])
            self.on_done()
