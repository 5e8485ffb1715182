"""The first cells of a user's table, with the role that the reader gives to each column."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from lab.core.source_names import as_path
from lab.tables import columns as column_roles
from lab.tables import csv_layout, other_files, workbooks
from lab.tables.csv_cells import StoredNumber
from lab.tables.in_memory import MatrixInMemory
from lab.tables.reading import (
    Cells,
    ReadingOptions,
    csv_file_cells,
    from_layout,
    layout,
    read,
    sheet_cells,
)
from lab.tables.table import MAX_BYTES

ROWS = 3
#: The roles are judged from this much of a CSV file or of a sheet, while the user waits.
MOST_CHARACTERS, MOST_CELLS = 300_000, 50_000
DATA, LABEL, LEFT_OUT = "data", "label", "left out"


class Column(NamedTuple):
    """A column as it stands in the file."""

    heading: str
    cells: list[str]
    role: str
    is_text: bool = False


def _role(at: int, labels: list[int], data: set[int]) -> str:
    return LABEL if at in labels else DATA if at in data else LEFT_OUT


def _short(cell: str) -> str:
    """A workbook stores more digits than it shows."""
    return f"{float(cell):.6g}" if isinstance(cell, StoredNumber) and "." in cell else str(cell)


def _of_cells(given: Cells, options: ReadingOptions) -> list[Column]:
    found = layout(given, options)
    data = set(found.data)
    with suppress(ValueError):  # a cell that is refused is what the user needs to see
        data = {number - 1 for number in from_layout(given.name, found, options).numbered(1)}
    headings = csv_layout.column_labels([line.cells for line in found.lines[: found.top]])
    columns = zip(*(line.cells for line in found.lines[found.top :]), strict=True)
    return [
        Column(
            headings[at] if headings else "",
            [_short(cell) for cell in cells[:ROWS]],
            _role(at, found.labels, data),
            csv_layout.mostly_text(cells),
        )
        for at, cells in enumerate(columns)
    ]


def _of_matrix(source: str, options: ReadingOptions) -> list[Column]:
    table = read(source, ReadingOptions(negatives=True))
    labels = column_roles.chosen("Label columns", options.label_columns, table.columns)
    data = set(range(len(table.columns)))
    data -= set(column_roles.chosen("Leave out", options.skip_columns, table.columns))
    return [
        Column(name, ["" if np.isnan(x) else f"{x:.6g}" for x in cells], _role(at, labels, data))
        for at, (name, cells) in enumerate(zip(table.columns, table.values[:ROWS].T, strict=True))
    ]


def first_cells(source: str, options: ReadingOptions) -> list[Column]:
    """Every column of a file or of a matrix in memory. Raises what reading its layout would."""
    if isinstance(source, MatrixInMemory):
        return _of_matrix(source, options)
    with (path := as_path(source)).open("rb") as file:
        content = file.read(MAX_BYTES)
    if content.startswith((b"\x93NUMPY", b"%%MatrixMarket")):
        return _of_matrix(source, options)
    other_files.refuse(path.name, content)
    if workbooks.is_workbook(content):
        cells = sheet_cells(path, options)
        width = len(cells.lines[0].cells) if cells.lines else 1
        cells = cells._replace(lines=cells.lines[: max(MOST_CELLS // width, 4 * ROWS)])
    else:
        cells = csv_file_cells(path.name, content, options, MOST_CHARACTERS)
    return _of_cells(cells, options._replace(negatives=True))
