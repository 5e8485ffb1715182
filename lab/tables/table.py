"""A matrix with labels, and its limits."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from lab.core.checks import Array

MAX_ENTRIES, MAX_BYTES = 2_000_000, 50_000_000
#: Of a file, with its labels and empty cells. The limit on entries applies once those are known.
MAX_CELLS = 2 * MAX_ENTRIES
NEGATIVE = (
    "is negative, which this model cannot fit. Choose Parts + noise (divergence='noisy'), which "
    "takes negative entries as they are."
)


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
    label_columns: tuple[str, ...] = ()  # the columns of the file that gave the labels
    #: The number that each row, and each column, has in the file. Empty: they count from 1.
    numbers: tuple[tuple[int, ...], tuple[int, ...]] = ((), ())
    is_transposed: bool = False  # whether its rows are the columns of the file

    def numbered(self, axis: int) -> tuple[int, ...]:
        """The numbers of the rows (axis 0) or columns (1), as a spreadsheet shows them."""
        return self.numbers[axis] or tuple(range(1, self.values.shape[axis] + 1))

    def transposed(self) -> "Table":
        """The table with its rows as columns."""
        values = np.ascontiguousarray(self.values.T)
        values.flags.writeable = False
        turned = replace(self, numbers=self.numbers[::-1], is_transposed=not self.is_transposed)
        return replace(turned, values=values, rows=self.columns, columns=self.rows)


def require_bytes(name: str, size: int) -> None:
    """Refuse too large a file."""
    if size > MAX_BYTES:
        raise ValueError(
            f"{name} is {size / 1e6:.1f} MB, over the limit of {MAX_BYTES / 1e6:g} MB for a "
            "matrix. Give a part of it, or use lab.nmf."
        )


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
    for row, column in np.argwhere(np.isinf(values))[:1]:
        where = place(row, column, table.rows[row], table.columns[column])
        raise ValueError(
            f"{table.name}, {where}: {values[row, column]:g} is not a finite "
            "number. Correct it, or make it NaN to leave it out."
        )
    if not (values > 0).any():
        raise ValueError(f"{table.name} has no positive number, so there is nothing to factorise.")
    values.flags.writeable = False
    return table


def require_nonnegative(table: Table) -> None:
    """Refuse a negative entry, and name the model that takes it."""
    for row, column in np.argwhere(table.values < 0)[:1]:
        where = place(row, column, table.rows[row], table.columns[column])
        raise ValueError(f"{table.name}, {where}: {table.values[row, column]:g} {NEGATIVE}")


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
