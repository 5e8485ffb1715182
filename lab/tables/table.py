"""A non-negative matrix with labels, and its limits."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from lab.core.checks import Array

MAX_ENTRIES, MAX_BYTES = 2_000_000, 50_000_000


@dataclass(frozen=True, eq=False)
class Table:
    """`values` holds NaN where an entry is missing. Without labels, they count from 1."""

    name: str
    values: Array
    rows: tuple[str, ...]
    columns: tuple[str, ...]
    notes: tuple[str, ...] = ()
    clean: Array | None = None  # the truth, if the matrix is synthetic
    image_width: int = 0  # if each column is an image


def require_size(name: str, shape: Sequence[int]) -> None:
    """Refuse what is no matrix, or too large a one."""
    if len(shape) != 2 or min(shape) < 1:
        raise ValueError(f"{name} must be a matrix with rows and columns; got shape {shape}.")
    if shape[0] * shape[1] > MAX_ENTRIES:
        raise ValueError(
            f"{name} has {shape[0]:,} × {shape[1]:,} entries, over the limit of {MAX_ENTRIES:,}. "
            "Give a part of it, or use lab.nmf."
        )


def place(row: int, column: int, row_label: str = "", column_label: str = "") -> str:
    """A cell in words, from its position counted from 0."""
    return ", ".join(
        f"{axis} {index + 1}" + f" (“{label:.40}”)" * (label not in ("", str(index + 1)))
        for axis, index, label in [("row", row, row_label), ("column", column, column_label)]
    )


def counted(count: int) -> tuple[str, ...]:
    """The labels of an axis that has none."""
    return tuple(map(str, range(1, count + 1)))


def checked(table: Table) -> Table:
    """`table`, made read-only, if it can be factorised."""
    values = table.values
    for row, column in np.argwhere((values < 0) | np.isinf(values))[:1]:
        where = place(row, column, table.rows[row], table.columns[column])
        raise ValueError(
            f"{table.name}, {where}: {values[row, column]:g} is not a finite, non-negative "
            "number. Correct it, or make it NaN to leave it out."
        )
    if not (values > 0).any():
        raise ValueError(f"{table.name} has no positive number, so there is nothing to factorise.")
    values.flags.writeable = False
    return table


def _inert(cell: str | float) -> str | float:
    """A spreadsheet runs a cell that begins like a formula, unless an apostrophe comes first."""
    if isinstance(cell, str) and re.match(r"\s*[=+@-](?![\d.]+$)|[\t\r]", cell):
        return "'" + cell
    return cell


def csv_bytes(lines: Iterable[Sequence[str | float]]) -> bytes:
    """A CSV file with every digit kept, and the mark by which Excel knows UTF-8."""
    text = io.StringIO()
    csv.writer(text, quoting=csv.QUOTE_NONNUMERIC).writerows(map(_inert, line) for line in lines)
    return text.getvalue().encode("utf-8-sig", "replace")
