"""The control that chooses a sound, or a set of stems."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import ipywidgets as widgets
import traitlets

from lab.audio import midi
from lab.experiments.base.settings import Control
from lab.panels.inputs import files, quota
from lab.panels.inputs.upload import Upload


def _label(sources: tuple[str, ...]) -> str:
    return ", ".join(Path(source).name or source for source in sources)


class SoundPicker(widgets.VBox):
    """A menu, an upload button and a path box. `value` is a source, or a tuple of them."""

    value = traitlets.Any()

    def __init__(self, control: Control, value: Any, fail: Callable[[str], None]) -> None:
        self._several = control.kind == "sounds"
        offered = control.offered(None) if control.is_closed else self._offered(control)
        files.admit(control.offered(None))  # which holds the paths in `limits`
        self._labels = {self._wrap(source): label for source, label in offered.items()}
        self._updating = False
        self.on_repeat: Callable[[], None] = lambda: None  # the same file was given again
        #: Is offered whatever is dropped, uploaded or typed, and says whether it has taken that.
        self.intercept: Callable[[tuple[str, ...]], bool] = lambda sources: False
        self.menu = widgets.Dropdown(description=control.label, tooltip=control.tip)
        self.upload = self._uploader(fail)
        self.path = widgets.Text(
            description="Path",
            placeholder="or a folder" if self._several else "or a path",
            tooltip="A path on the computer that runs the lab; press Enter to open it",
            continuous_update=False,
        )
        row = widgets.HBox([self.upload, self.path]).add_class("sl-source")
        self.note = widgets.Label(self._drop_note()).add_class("sl-drop-note")
        is_menu = control.is_closed or control.is_score
        super().__init__([self.menu] if is_menu else [self.menu, row, self.note])
        self.add_class("sl-picker")
        self.menu.observe(self._chosen, "value")
        self.path.observe(self._typed, "value")
        self.value = value
        quota.holders.add(self)

    def _offered(self, control: Control) -> dict[str, str]:
        if control.is_score:
            return dict(control.offered(None)) | files.listed(midi.ENDINGS)
        return dict(control.offered(None)) | files.on_offer(folders=self._several)

    def _drop_note(self) -> str:
        return "Or drop a sound file here."

    def _uploader(self, fail: Callable[[str], None]) -> Upload:
        upload = Upload(self._uploaded, fail, multiple=self._several)
        upload.microphone = True
        return upload

    def _members(self, value: Any) -> tuple[str, ...]:
        return tuple(value) if self._several else (value,)

    def in_use(self) -> tuple[str, ...]:
        return self._members(self.value) if self.comm else ()

    def forget(self, source: str) -> None:
        gone = [value for value in self._labels if source in self._members(value)]
        if gone and self.comm:
            self._labels = {key: text for key, text in self._labels.items() if key not in gone}
            self._list(None)

    def _wrap(self, source: str) -> Any:
        return ((source,) if source else ()) if self._several else source

    @traitlets.validate("value")
    def _as_sources(self, proposal: Any) -> Any:
        value = proposal["value"]
        if isinstance(value, list | tuple):
            return tuple(map(os.fspath, value))
        return self._wrap(os.fspath(value))

    @traitlets.observe("value")
    def _list(self, change: Any) -> None:
        if change:
            files.admit(self._members(self.value))
        self._labels.setdefault(self.value, _label(self._members(self.value)))
        self._updating = True
        try:
            if len(self.menu.options) != len(self._labels):
                self.menu.options = [(label, source) for source, label in self._labels.items()]
            self.menu.value = self.value
        finally:
            self._updating = False

    def _chosen(self, change: Any) -> None:
        if not self._updating:
            self.value = change["new"]

    def _typed(self, change: Any) -> None:
        if text := change["new"].strip().strip("\"'"):
            self._give(text)
            self.path.value = ""

    def _give(self, value: Any) -> None:
        if self.intercept(value if isinstance(value, tuple) else (value,)):
            return
        before, self.value = self.value, value
        if self.value == before:
            self.on_repeat()

    def offer(self, sources: tuple[str, ...]) -> None:
        """Add a sound to the menu, without choosing it."""
        if self._several or len(sources) == 1:
            value = sources if self._several else sources[0]
            self._labels.setdefault(value, _label(sources))
            self._list(None)

    def _uploaded(self, paths: list[str]) -> None:
        self._give(tuple(paths) if self._several else paths[0])
