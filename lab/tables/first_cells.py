"""The first cells of a user's table, with the role that the reader gives to each column."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from lab.source_names import as_path
from lab.tables import columns as column_roles
from lab.tables import csv_layout
from lab.tables.in_memory import Held
from lab.tables.reading import Options, from_layout, layout, read

ROWS = 3
MOST_BYTES = 300_000  # of a CSV file, from which the roles are judged while the user waits
DATA, LABEL, LEFT_OUT = "data", "label", "left out"


class Column(NamedTuple):
    """A column as it stands in the file."""

    heading: str
    cells: list[str]
    role: str
    is_text: bool = False


def _role(at: int, labels: list[int], data: set[int]) -> str:
    return LABEL if at in labels else DATA if at in data else LEFT_OUT


def _of_csv(name: str, content: bytes, options: Options) -> list[Column]:
    found = layout(name, content, options)
    data = set(found.data)
    with suppress(ValueError):  # a cell that is refused is what the user needs to see
        data = {number - 1 for number in from_layout(name, found, options).numbered(1)}
    headings = csv_layout.column_labels([line.cells for line in found.lines[: found.top]])
    columns = zip(*(line.cells for line in found.lines[found.top :]), strict=True)
    return [
        Column(
            headings[at] if headings else "",
            list(cells[:ROWS]),
            _role(at, found.labels, data),
            csv_layout.mostly_text(cells),
        )
        for at, cells in enumerate(columns)
    ]


def _of_matrix(source: str, options: Options) -> list[Column]:
    table = read(source, Options(negatives=True))
    labels = column_roles.chosen("Label columns", options.label_columns, table.columns)
    data = set(range(len(table.columns)))
    data -= set(column_roles.chosen("Leave out", options.skip_columns, table.columns))
    return [
        Column(name, ["" if np.isnan(x) else f"{x:.6g}" for x in cells], _role(at, labels, data))
        for at, (name, cells) in enumerate(zip(table.columns, table.values[:ROWS].T, strict=True))
    ]


def first_cells(source: str, options: Options) -> list[Column]:
    """Every column of a file or of a matrix in memory. Raises what reading its layout would."""
    if isinstance(source, Held):
        return _of_matrix(source, options)
    with (path := as_path(source)).open("rb") as file:
        content = file.read(MOST_BYTES)
    if content.startswith((b"\x93NUMPY", b"%%MatrixMarket")):
        return _of_matrix(source, options)
    if len(content) == MOST_BYTES:  # cut after a whole line, also in UTF-16 and UTF-32
        content = content[: content.rfind(b"\n") + 1]
        if content.startswith(b"\xff\xfe"):
            content += bytes(-len(content) % (4 if content[2:4] == b"\0\0" else 2))
    return _of_csv(path.name, content, options._replace(negatives=True))
