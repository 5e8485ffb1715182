"""Lets an array or a data frame stand in a setting, where there is otherwise a path."""

import hashlib
from typing import Any

import numpy as np

from lab.core import checks
from lab.tables.table import Table, checked, counted, place, require_size


class MatrixInMemory(str):
    """A description that carries the matrix. It ends in a digest, so equal text is equal data."""

    table: Table

    def __repr__(self) -> str:
        """The name that a program knows it by."""
        return "X"

    def preamble(self) -> str:
        """The line that a program needs before that name."""
        return "# X is the matrix that you gave the panel.\n"


def _name_bad_cell(name: str, given: Any, rows: tuple[str, ...], columns: tuple[str, ...]) -> None:
    for (row, column), cell in np.ndenumerate(np.asarray(given, object)):
        if cell is not None and not isinstance(cell, int | float | np.number | np.bool_):
            if str(cell) == "<NA>":
                continue
            raise ValueError(
                f"{name}, {place(row, column, rows[row], columns[column])}: {cell!r:.40} is not "
                "a number. Correct it, or move a column of labels to the index."
            )


def from_memory(name: str, given: Any) -> Table:
    """A copy of an array, a list of rows, a sparse matrix or a data frame."""
    try:
        shape = np.shape(given)
    except ValueError:
        raise ValueError(f"The rows of {name} differ in length. Fill them up with NaN.") from None
    if not shape:
        raise ValueError(
            f"{name} must be an array, a data frame, or the path of a CSV file, a "
            f"workbook or a .npy file; got {type(given).__name__}."
        )
    require_size(name, shape)
    rows, columns = counted(shape[0]), counted(shape[1])
    if hasattr(given, "columns"):
        rows = tuple(map(str, getattr(given, "index", rows)))
        columns = tuple(map(str, given.columns))
    try:
        values = checks.filled(name, given, np.nan)
    except ValueError:
        _name_bad_cell(name, given, rows, columns)
        cells = np.asarray(given, object)
        if not any(cell is None for cell in cells.flat):
            raise
        values = cells.astype(float)
    kind = np.float32 if values.dtype == np.float32 else np.float64
    return checked(Table(name, np.array(values, kind, order="C"), rows, columns))


def held(name: str, given: Any) -> MatrixInMemory:
    """`given` as the value of a setting."""
    table = from_memory(name, given)
    labels = ascii((table.rows, table.columns)).encode()
    digest = hashlib.sha256(table.values.tobytes() + labels).hexdigest()[:10]
    text = MatrixInMemory(f"Your {len(table.rows)} × {len(table.columns)} matrix ({digest})")
    text.table = table
    return text
