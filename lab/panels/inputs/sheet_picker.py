"""The control that chooses a sheet of a workbook."""

from contextlib import suppress
from typing import Any

import ipywidgets as widgets
import traitlets

from lab.experiments.base.settings import Control
from lab.panels.inputs import files
from lab.source_names import as_path
from lab.tables import workbooks


class SheetPicker(widgets.VBox):
    """A menu of sheets. While `value` is empty, it shows the one that the reader takes."""

    value = traitlets.Unicode()

    def __init__(self, control: Control, value: str) -> None:
        self.menu = widgets.Dropdown(description=control.label, tooltip=control.tip)
        super().__init__([self.menu])
        self.value = value
        self._file: tuple[str, int] | None = None
        self._names: list[str] = []
        self._usual = ""
        self._updating = False
        self.menu.observe(self._chosen, "value")

    def _read(self, source: str) -> None:
        path = as_path(files.permitted(source))
        if self._file == (file := (source, path.stat().st_mtime_ns)):
            return
        self._file, self._names, self._usual = file, [], ""
        sheets = workbooks.sheets(path)
        self._usual = workbooks.chosen(path.name, sheets).name
        self._names = [
            sheet.name
            for sheet in sheets
            if sheet.name == self._usual or (sheet.visible and sheet.lines)
        ]

    def show(self, source: str | None) -> None:
        """List the sheets of a file, and hide if there is no choice to make."""
        with suppress(ValueError, OSError):  # the panel says why
            if source:
                self._read(source)
        names = self._names if self._file and self._file[0] == source else []
        if names and self.value and self.value not in names:
            names = [*names, self.value]
        self._updating = True
        try:
            with self.menu.hold_sync():
                if tuple(names) != self.menu.options:
                    self.menu.options = names
                self.menu.value = (self.value or self._usual) if names else None
        finally:
            self._updating = False
        if len(names) < 2:
            self.layout.display = "none"

    def _chosen(self, change: Any) -> None:
        if not self._updating and change["new"] is not None:
            self.value = change["new"]
