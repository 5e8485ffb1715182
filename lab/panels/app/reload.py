"""Keeps the state of a served notebook's panels through a reload, which starts a new kernel.

The page holds a settings document for each panel, in the storage of its browser tab.
`static/modules/session_store.js` is the other half.
"""

import hashlib
import os
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import replace
from typing import Any

import anywidget
import traitlets

from lab.experiments.base.custom_divergence import CustomDivergence
from lab.experiments.base.settings import BaseSettings
from lab.panels.app import settings_json
from lab.panels.app.settings_json import Setup
from lab.panels.assets import static
from lab.panels.inputs import files
from lab.tables.in_memory import MatrixInMemory

_has_address = ContextVar("has_address", default=False)
_opened: Counter[str] = Counter()  # how many panels have opened with the same settings


def is_needed() -> bool:
    """Whether a panel that is built now would lose its state in a reload."""
    return "VOILA_PREHEAT" in os.environ and not _has_address.get()  # set in Voilà's kernels


@contextmanager
def not_needed() -> Iterator[None]:
    """Build panels whose state is kept in another way."""
    token = _has_address.set(True)
    try:
        yield
    finally:
        _has_address.reset(token)


def _is_object(value: object) -> bool:
    """Whether a setting holds an object of the notebook's, which each kernel makes again."""
    if isinstance(value, tuple):
        return any(map(_is_object, value))
    return isinstance(value, CustomDivergence | MatrixInMemory) or (
        isinstance(value, str) and files.is_upload(value)
    )


class SessionStore(anywidget.AnyWidget):
    """An invisible widget that sends each state of a panel to the page, and takes the last back."""

    _esm = static("modules/session_store.js")
    #: It depends on the opening settings, so that a notebook that was edited opens as written.
    key = traitlets.Unicode().tag(sync=True)

    def __init__(self, panel: Any) -> None:
        """`panel` is the Panel that holds this widget."""
        values = panel.settings.values()
        self._panel = panel
        plain = {name: value for name, value in values.items() if not _is_object(value)}
        # The notebook may also name a file that no document can, outside the served folder.
        inputs = settings_json.input_names(panel.settings)
        self._objects = {
            name: value for name, value in values.items() if name in inputs or name not in plain
        }
        self._has_arrived = False
        about = repr([panel.name, plain, panel.selection.options()])
        _opened[about] += 1
        super().__init__(key=hashlib.sha256(f"{about}{_opened[about]}".encode()).hexdigest()[:16])
        self.layout.display = "none"
        self.on_msg(lambda widget, message, buffers: self._arrive(message))
        panel.on_change = self._store

    def _objects_in(self, settings: BaseSettings) -> list[str]:
        return [name for name, value in self._objects.items() if getattr(settings, name) == value]

    def _store(self) -> None:
        """A document has the defaults in place of the notebook's inputs, which are named apart."""
        if not self._has_arrived:
            return
        with suppress(ValueError):  # the panel says what is wrong with its settings
            setup = self._panel.setup()
            step = None if setup.own else setup.step  # a sweep is not kept, nor what it moved
            every = [setup.own or setup.settings, *(pin.settings for pin in setup.pins)]
            objects, usual = [self._objects_in(each) for each in every], type(every[0])().values()
            settings, *pinned = (
                replace(each, **{name: usual[name] for name in names})
                for each, names in zip(every, objects, strict=True)
            )
            pins = [replace(p, settings=each) for p, each in zip(setup.pins, pinned, strict=True)]
            setup = Setup(setup.panel, settings, pins=tuple(pins), step=step, lost=setup.lost)
            text = settings_json.for_address(setup)
            self.send({"text": text, "objects": objects})

    def _arrive(self, stored: dict[str, object]) -> None:
        """Only a new kernel takes the stored state. A page that is drawn again has the latest."""
        text, objects = stored.get("text"), stored.get("objects")
        if not self._has_arrived and isinstance(text, str) and isinstance(objects, list):
            try:
                self._resume(text, objects)
            except ValueError as error:
                self._panel.notice.show(f"Your last settings could not be opened. {error}")
        self._has_arrived = True

    def _resume(self, text: str, objects: list[list[str]]) -> None:
        panel = self._panel
        setup = settings_json.read_setup(text, {panel.name: type(panel.settings)})
        every = [setup.settings, *(pin.settings for pin in setup.pins)]
        settings, *pinned = (
            replace(each, **{name: value for name, value in self._objects.items() if name in names})
            for each, names in zip(every, objects, strict=False)
        )
        values = settings.values()
        if setup.left_out:  # the notebook's own input stands in for the visitor's upload
            marked = (settings.main_input(), *settings.unmarked(), *settings.per_input)
            values |= {name: getattr(panel.settings, name) for name in marked if name}
        if values != panel.settings.values():
            panel.set(**values)
        pins = [replace(p, settings=each) for p, each in zip(setup.pins, pinned, strict=True)]
        panel.take_up(replace(setup, pins=tuple(pins)))
