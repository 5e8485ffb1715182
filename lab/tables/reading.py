"""Opens a matrix: a built-in one, one from memory, .npy, .mtx, or CSV as spreadsheets save it."""

import io
import math
import re
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from lab.core import checks
from lab.core.caches import recent
from lab.source_names import as_path, is_example
from lab.tables import columns as column_roles
from lab.tables import csv_cells, csv_layout, examples
from lab.tables.csv_cells import Line
from lab.tables.csv_totals import without_totals
from lab.tables.in_memory import Held, from_memory
from lab.tables.table import (
    MAX_BYTES,
    MAX_ENTRIES,
    NEGATIVE,
    Table,
    checked,
    counted,
    place,
    require_nonnegative,
    require_size,
)

#: Files that are known by their first bytes, and not read.
_UNREAD = {
    (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"): "a workbook or an archive. Save it as CSV or .npy",
    (b"MATLAB 5.0 MAT", b"MATLAB 7.3 MAT"): "a MATLAB file. Save its matrix with writematrix, or "
    "pass the array that scipy.io.loadmat gives",
    (b"\x89HDF",): "an HDF5 file. Save its matrix as CSV or .npy",
    (b"\x1f\x8b",): "compressed with gzip. Unpack it first",
}


class Options(NamedTuple):
    """What a CSV file may leave open."""

    header: str = "auto"
    labels: str = "auto"
    decimal: str = "auto"
    encoding: str = "auto"
    label_columns: str = ""
    skip_columns: str = ""
    negatives: bool = False  # whether the model takes negative entries


def require_bytes(name: str, size: int) -> None:
    """Refuse too large a file."""
    if size > MAX_BYTES:
        raise ValueError(
            f"{name} is {size / 1e6:.1f} MB, over the limit of {MAX_BYTES / 1e6:g} MB for a "
            "matrix. Give a part of it, or use lab.nmf."
        )


def _decimal_mark(texts: set[str], separator: str) -> str | None:
    """The mark that the cells show; None if they read both ways, as 1,234 does."""
    votes: Counter[str] = Counter()
    doubtful = False
    for text in texts:
        if "," in text or "." in text:
            point, comma = (csv_cells.number(text, mark) is not None for mark in ".,")
            if point != comma:
                votes["." if point else ","] += 1
                if votes.total() > 1000:  # any cell that disagrees is refused later
                    break
            elif point and text[-1].isdigit():
                doubtful |= "," in text or separator == ";"
    return max(".,", key=votes.__getitem__) if votes or not doubtful else None


class Layout(NamedTuple):
    """Where the table lies among the cells of a CSV file."""

    lines: list[Line]
    separator: str
    grid: list[list[str]]  # the columns in use, with all their labels in the first
    top: int  # the number of rows of headings
    labels: list[int]  # the positions in the file of the columns of labels, and of data
    data: list[int]
    notes: list[str]


@np.errstate(over="ignore", invalid="ignore")  # the layout is judged before infinity is refused
def layout(name: str, content: bytes, options: Options) -> Layout:
    """Split a CSV file into cells, and tell its headings and labels from its data."""
    text, notes = csv_cells.decoded(name, content, options.encoding.replace("auto", ""))
    lines, separator = csv_cells.split(name, text)
    lines, skipped = csv_layout.trimmed(name, lines)
    guess = "no" not in (options.header, options.labels)
    roles = column_roles.roles(name, lines, options.label_columns, options.skip_columns, guess)
    used = roles.labels[:1] + roles.rest
    grid = [[line.cells[at] for at in used] for line in lines]
    if roles.labels:
        for row, line in zip(grid, lines, strict=True):
            row[0] = " ".join(filter(None, (line.cells[at] for at in roles.labels)))
    header = "yes" if roles.headed else options.header
    labels = "yes" if roles.labels else options.labels
    top, left, doubts = csv_layout.labelled(name, grid, header, labels)
    if top and guess:
        doubts += column_roles.doubtful(lines[0].cells, used[left:])
    notes = [*notes, *skipped, *roles.notes, *doubts]
    return Layout(lines, separator, grid, top, roles.labels or used[:left], used[left:], notes)


@np.errstate(over="ignore", invalid="ignore")  # and so are totals
def from_layout(name: str, found: Layout, options: Options) -> Table:
    """Read the numbers."""
    lines, separator, grid, top, labels, data, notes = found
    left = int(bool(labels))
    body, shape = [row[left:] for row in grid[top:]], (len(grid) - top, len(data))
    require_size(name, shape)
    rows = tuple(row[0] for row in grid[top:]) if left else ("",) * shape[0]
    columns = csv_layout.column_labels([row[left:] for row in grid[:top]]) or ("",) * shape[1]

    def refusal(wrong: set[str], reason: str) -> ValueError:
        i, j = next((i, j) for i, row in enumerate(body) for j, c in enumerate(row) if c in wrong)
        where = place(lines[top + i].at, data[j], rows[i], columns[j])
        if reason != NEGATIVE and ((i == 0 and not top) or (j == 0 and not left)):
            reason += " If it is a label, set First row or First column under More settings."
        return ValueError(f"{name}, {where}: “{body[i][j]:.40}” {reason}")

    texts = {cell for row in body for cell in row}
    mark = _decimal_mark(texts, separator) if options.decimal == "auto" else options.decimal
    if mark is None:
        raise refusal(
            {text for text in texts if re.search(r"\d[.,]\d", text)},
            "could have a decimal mark or a thousands separator. Set Decimal mark (decimal=) "
            "under More settings.",
        )
    numbers = {text: csv_cells.number(text, mark) for text in texts}
    if wrong := {text for text, number in numbers.items() if number is None}:
        if words := {text for text in wrong if csv_cells.value(text) is None}:
            remedy = "Correct it, empty it, or name its column in Leave out (skip_columns=)."
            raise refusal(words, f"is not a number. {remedy}")
        style = "point" if mark == "." else "comma"
        raise refusal(wrong, f"is not a number with a decimal {style}. Correct it, or empty it.")
    if wrong := {text for text, n in numbers.items() if n and math.isinf(n)}:
        raise refusal(wrong, "is infinite, which NMF cannot fit. Correct it, or empty it.")
    if not options.negatives and (wrong := {text for text, n in numbers.items() if n and n < 0}):
        raise refusal(wrong, NEGATIVE)
    values = np.array([[numbers[cell] for cell in row] for row in body], float)
    rows, columns = rows if left else counted(shape[0]), columns if top else counted(shape[1])
    headings = lines[0].cells if top else [""] * len(lines[0].cells)
    named = tuple(column_roles.title(headings, at) for at in labels)
    signs = {sign[0].strip() for text in texts if (sign := csv_cells.CURRENCY.search(text))}
    if len(signs) > 1:
        notes = [*notes, f"The currencies {' '.join(sorted(signs))} were not converted."]
    places = tuple(line.at + 1 for line in lines[top:]), tuple(at + 1 for at in data)
    table = Table(name, values, rows, columns, tuple(notes), label_columns=named, numbers=places)
    return checked(without_totals(table))


def _from_csv(name: str, content: bytes, options: Options) -> Table:
    return from_layout(name, layout(name, content, options), options)


def _from_npy(path: Path) -> Table:
    try:  # mapping the file allocates nothing, whatever size its header claims
        mapped = np.load(path, mmap_mode="r", allow_pickle=False)
    except Exception:  # a damaged header raises several kinds
        raise ValueError(
            f"{path.name} is damaged, or holds Python objects, which are never loaded. "
            "Save an array of numbers with np.save."
        ) from None
    return from_memory(path.name, mapped)


def _from_matrix_market(name: str, content: bytes) -> Table:
    from scipy.io import mminfo, mmread

    content += b"\n"  # SciPy's reader needs the last line to be ended
    try:
        rows, columns, count = mminfo(io.BytesIO(content))[:3]
        fits = max(rows * columns, count) <= MAX_ENTRIES and min(rows, columns) > 0
        matrix = mmread(io.BytesIO(content)) if fits and b"\0" not in content else None
    except (ValueError, OverflowError, RuntimeError) as error:
        raise ValueError(
            f"{name} is a damaged Matrix Market file ({error}). Export it again."
        ) from None
    require_size(name, (rows, columns))
    if matrix is None:
        raise ValueError(f"{name} is a damaged Matrix Market file. Export it again.")
    return from_memory(name, matrix)


def _arranged(table: Table, options: Options) -> Table:
    """A matrix that is not CSV, under the options that apply to it."""
    table = column_roles.narrowed(table, options.label_columns, options.skip_columns)
    if not options.negatives:
        require_nonnegative(table)
    return table


@recent(2)
def _from_file(path: Path, options: Options, version: tuple[int, int]) -> Table:
    with path.open("rb") as file:
        content = file.read(MAX_BYTES)
    if content.startswith(b"\x93NUMPY"):
        return _arranged(_from_npy(path), options)
    if content.startswith(b"%%MatrixMarket"):
        return _arranged(_from_matrix_market(path.name, content), options)
    for marks, kind in _UNREAD.items():
        if content.startswith(marks):
            raise ValueError(f"{path.name} is {kind}.")
    return _from_csv(path.name, content, options)


def read(source: str, options: Options | None = None) -> Table:
    """The matrix that a setting names."""
    if isinstance(source, Held):
        return _arranged(replace(source.table, name="Your matrix"), options or Options())
    if is_example(source):
        checks.choice("The example", source, examples.EXAMPLES)
        return examples.dyes() if source == "example:dyes" else examples.digits()
    path = as_path(source)
    try:
        if not path.is_file():
            raise ValueError(f"There is no file {source}. Give a CSV or .npy file.")
        about = path.stat()
        require_bytes(path.name, about.st_size)
        return _from_file(path.resolve(), options or Options(), (about.st_mtime_ns, about.st_size))
    except OSError as error:
        raise ValueError(f"{path.name} cannot be read ({error.strerror}). Copy it.") from None
