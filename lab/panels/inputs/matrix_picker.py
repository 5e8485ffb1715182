"""The controls of a table: its file, its sheet, and its first cells with the columns' roles."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import anywidget
import ipywidgets as widgets
import traitlets

from lab.core.source_names import as_path
from lab.experiments.base.settings import Control
from lab.experiments.parameters.table import reading_options
from lab.panels.assets import static
from lab.panels.inputs import files
from lab.panels.inputs.sound_picker import SoundPicker
from lab.panels.inputs.upload import Upload
from lab.tables import workbooks
from lab.tables.first_cells import DATA, LABEL, LEFT_OUT, Column, first_cells
from lab.tables.table import MAX_BYTES, require_bytes

_ENDINGS = (".csv", ".tsv", ".npy", ".mtx", *workbooks.ENDINGS)
FIRST, LAST = 40, 5  # the columns that are shown of a wide table
#: The settings that a click moves.
MOVED = ("label_columns", "skip_columns", "labels")


class _MatrixUpload(Upload):
    def _append(self, message: dict[str, Any], chunk: bytes) -> None:
        require_bytes(message["name"], message["size"])
        super()._append(message, chunk)


class MatrixPicker(SoundPicker):
    """A menu, an upload button and a path box. `value` also takes an array or a data frame."""

    def __init__(self, control: Control, value: Any, fail: Callable[[str], None]) -> None:
        self._control = control
        super().__init__(control, value, fail)

    def _offered(self, control: Control) -> dict[str, str]:
        return dict(control.offered(None)) | files.listed(_ENDINGS)

    def _drop_note(self) -> str:
        return "Or drop a CSV file or a workbook here."

    def _uploader(self, fail: Callable[[str], None]) -> Upload:
        upload = _MatrixUpload(self._uploaded, fail, multiple=False)
        upload.limit, upload.wanted = MAX_BYTES, "CSV file, workbook or .npy file"
        return upload

    @traitlets.validate("value")
    def _as_sources(self, proposal: Any) -> Any:
        return self._control.check("X", proposal["value"], None)


def _next_role(column: Column) -> str:
    after_left_out = LABEL if column.is_text else DATA
    return {DATA: LABEL, LABEL: LEFT_OUT, LEFT_OUT: after_left_out}[column.role]


class ColumnPicker(anywidget.AnyWidget):
    """`move(changes)` is given the settings that a click asks for."""

    _esm = static("modules/column_picker.js")
    _css = static("column_picker.css")
    shown = traitlets.List(traitlets.Dict()).tag(sync=True)

    def __init__(self, move: Callable[[dict[str, Any]], None]) -> None:
        super().__init__(layout={"display": "none"})
        self._move, self._columns = move, list[Column]()
        self._read: tuple[Any, ...] = ()
        self.on_msg(lambda _, message, buffers: self.click(int(message["column"])))

    def show(self, source: str | None, values: Mapping[str, Any]) -> None:
        """Show a table as the settings `values` read it. With None, hide."""
        options = reading_options(values)
        if (source, options) == self._read:
            return
        try:
            self._columns = first_cells(files.permitted(source), options) if source else []
        except (ValueError, OSError):  # the panel says why, and a click may undo it
            self._columns = self._columns if (source,) == self._read[:1] else []
        self._read = source, options
        self.shown = [
            {"number": at + 1, "next": _next_role(column), **column._asdict()}
            for at, column in enumerate(self._columns)
            if not FIRST <= at < len(self._columns) - LAST
        ]
        self.layout.display = None if self.shown else "none"

    def click(self, number: int) -> None:
        """Give a column, counted from 1, its next role."""
        if not 1 <= number <= len(self._columns):  # the page showed another table
            return
        column = self._columns[number - 1]
        self._columns[number - 1] = column._replace(role=_next_role(column))
        labels, left_out = (
            ", ".join(str(at) for at, each in enumerate(self._columns, 1) if each.role == role)
            for role in (LABEL, LEFT_OUT)
        )
        self._move(dict(zip(MOVED, (labels, left_out, "auto" if labels else "no"), strict=True)))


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
