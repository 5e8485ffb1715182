"""The first cells of a user's table, in which a click gives a column another role."""

from collections.abc import Callable, Mapping
from typing import Any

import anywidget
import traitlets

from lab.experiments.parameters.table import reading_options
from lab.panels.assets import static
from lab.panels.inputs import files
from lab.tables.first_cells import DATA, LABEL, LEFT_OUT, Column, first_cells

FIRST, LAST = 40, 5  # the columns that are shown of a wide table
#: The settings that a click moves.
MOVED = ("label_columns", "skip_columns", "labels")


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
