"""Opens a matrix: a built-in one, one from memory, .npy, .mtx, CSV or a workbook."""

import io
import re
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from lab.core import checks
from lab.core.caches import recent
from lab.core.source_names import as_path, is_example
from lab.tables import columns as column_roles
from lab.tables import csv_cells, csv_layout, examples, other_files, workbooks
from lab.tables.csv_cells import FileRow, StoredNumber
from lab.tables.csv_totals import without_totals
from lab.tables.in_memory import MatrixInMemory, from_memory
from lab.tables.table import (
    MAX_BYTES,
    MAX_ENTRIES,
    NEGATIVE,
    Table,
    checked,
    counted,
    place,
    require_bytes,
    require_nonnegative,
    require_size,
)


class ReadingOptions(NamedTuple):
    """What a CSV file or a workbook may leave open."""

    header: str = "auto"
    labels: str = "auto"
    decimal: str = "auto"
    encoding: str = "auto"
    label_columns: str = ""
    skip_columns: str = ""
    negatives: bool = False  # whether the model takes negative entries
    sheet: str = ""


def _may_group_thousands(texts: set[str], separator: str) -> bool:
    """Whether the points may separate thousands, in numbers that all have three digits after one.

    Three decimals throughout are common. They are in doubt beside a number such as 980, unless
    commas separate the cells and no number ends in a zero that a spreadsheet would have dropped.
    """
    bare = {csv_cells.CURRENCY.sub("", text) for text in texts}
    if bare != texts:  # prices do not have three decimals
        return True
    whole = [text for text in bare if re.fullmatch(r"[+-]?[1-9]\d*", text)]
    if not whole or any(len(text.lstrip("+-")) > 3 for text in whole):
        return False
    return separator != "," or any("." in text and text.endswith("0") for text in bare)


def _decimal_mark(texts: set[str], separator: str, foreign: bool) -> str | None:
    """The mark that the cells show; None if they read both ways, as 1,234 does.

    If the style may be `foreign`, so does 1.234.
    """
    votes: Counter[str] = Counter()
    doubtful: set[str] = set()
    for text in texts:
        if "," in text or "." in text:
            point, comma = (csv_cells.number(text, mark) is not None for mark in ".,")
            if point != comma:
                votes["." if point else ","] += 1
                if votes.total() > 1000:  # any cell that disagrees is refused later
                    break
            elif point:
                doubtful.update(re.findall(r"(?<=\d)[.,](?=\d)", text))
    if doubtful and not votes:
        if foreign or "," in doubtful or _may_group_thousands(texts, separator):
            return None
    return max(".,", key=votes.__getitem__)


class Cells(NamedTuple):
    """The rows of a CSV file or of a sheet that hold anything."""

    name: str  # of the file, and of the sheet if there are several
    lines: list[FileRow]
    separator: str  # "" in a workbook
    notes: list[str]


def csv_file_cells(
    name: str, content: bytes, options: ReadingOptions, most: int | None = None
) -> Cells:
    """Split a CSV file, or only the whole lines in its first `most` characters."""
    text, notes = csv_cells.decoded(name, content, options.encoding.replace("auto", ""))
    if most and len(text) > most:
        text = text[: max(text.rfind(end, 0, most) for end in "\r\n") + 1]
    return Cells(name, *csv_cells.split(name, text), notes)


def sheet_cells(path: Path, options: ReadingOptions) -> Cells:
    """The sheet of a workbook that `options` choose."""
    sheets = workbooks.sheets(path)
    sheet = workbooks.chosen(path.name, sheets, options.sheet)
    others = [each for each in sheets if each is not sheet and each.lines]
    name = f"{path.name}, sheet “{sheet.name:.40}”" if others or not sheet.lines else path.name
    return Cells(name, sheet.lines, "", [])


class Layout(NamedTuple):
    """Where the table lies among the cells of a file."""

    lines: list[FileRow]
    separator: str
    grid: list[list[str]]  # the columns in use, with all their labels in the first
    top: int  # the number of rows of headings
    labels: list[int]  # the positions in the file of the columns of labels, and of data
    data: list[int]
    notes: list[str]


@np.errstate(over="ignore", invalid="ignore")  # the layout is judged before infinity is refused
def layout(cells: Cells, options: ReadingOptions) -> Layout:
    """Tell the headings and labels from the data."""
    name, lines, separator, notes = cells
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
        doubts += column_roles.doubtful(lines, used[left:])
    notes = [*notes, *skipped, *roles.notes, *doubts]
    return Layout(lines, separator, grid, top, roles.labels or used[:left], used[left:], notes)


@np.errstate(over="ignore", invalid="ignore")  # and so are totals
def from_layout(name: str, found: Layout, options: ReadingOptions) -> Table:
    """Read the numbers."""
    lines, separator, grid, top, labels, data, notes = found
    left = int(bool(labels))
    body, shape = [row[left:] for row in grid[top:]], (len(grid) - top, len(data))
    require_size(name, shape)
    rows = tuple(row[0] for row in grid[top:]) if left else ("",) * shape[0]
    columns = csv_layout.column_labels([row[left:] for row in grid[:top]]) or ("",) * shape[1]

    def refusal(wrong: set[str], reason: str) -> ValueError:
        return refusal_at(
            *next(
                (i, j)
                for i, row in enumerate(body)
                for j, cell in enumerate(row)
                if cell in wrong and not isinstance(cell, StoredNumber)
            ),
            reason,
        )

    def refusal_at(i: int, j: int, reason: str) -> ValueError:
        where = place(lines[top + i].at, data[j], rows[i], columns[j])
        if reason != NEGATIVE and ((i == 0 and not top) or (j == 0 and not left)):
            reason += " If it is a label, set First row or First column under More settings."
        return ValueError(f"{name}, {where}: “{body[i][j]:.40}” {reason}")

    texts = {cell for row in body for cell in row if not isinstance(cell, StoredNumber)}
    mark: str | None = options.decimal
    if mark == "auto":
        # Semicolons go with decimal commas. Text among stored numbers was written in another style.
        foreign = separator == ";" or any(isinstance(c, StoredNumber) for row in body for c in row)
        mark = _decimal_mark(texts, separator, foreign)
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
    values = np.array(
        [[float(c) if isinstance(c, StoredNumber) else numbers[c] for c in row] for row in body],
        float,
    )
    for i, j in np.argwhere(np.isinf(values))[:1]:
        raise refusal_at(i, j, "is infinite, which NMF cannot fit. Correct it, or empty it.")
    if not options.negatives:
        for i, j in np.argwhere(values < 0)[:1]:
            raise refusal_at(i, j, NEGATIVE)
    rows, columns = rows if left else counted(shape[0]), columns if top else counted(shape[1])
    headings = lines[0].cells if top else [""] * len(lines[0].cells)
    named = tuple(column_roles.title(headings, at) for at in labels)
    signs = {sign[0].strip() for text in texts if (sign := csv_cells.CURRENCY.search(text))}
    if len(signs) > 1:
        notes = [*notes, f"The currencies {' '.join(sorted(signs))} were not converted."]
    places = tuple(line.at + 1 for line in lines[top:]), tuple(at + 1 for at in data)
    table = Table(name, values, rows, columns, tuple(notes), label_columns=named, numbers=places)
    return checked(without_totals(table))


def _from_csv(name: str, content: bytes, options: ReadingOptions) -> Table:
    return from_layout(name, layout(csv_file_cells(name, content, options), options), options)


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


def _arranged(table: Table, options: ReadingOptions) -> Table:
    """A matrix without cells of text, under the options that apply to it."""
    table = column_roles.narrowed(table, options.label_columns, options.skip_columns)
    if not options.negatives:
        require_nonnegative(table)
    return table


@recent(2)
def _from_file(path: Path, options: ReadingOptions, version: tuple[int, int]) -> Table:
    with path.open("rb") as file:
        content = file.read(MAX_BYTES)
    if content.startswith(b"\x93NUMPY"):
        return _arranged(_from_npy(path), options)
    if content.startswith(b"%%MatrixMarket"):
        return _arranged(_from_matrix_market(path.name, content), options)
    other_files.refuse(path.name, content)
    if workbooks.is_workbook(content):
        cells = sheet_cells(path, options)
        return from_layout(cells.name, layout(cells, options), options)
    return _from_csv(path.name, content, options)


def read(source: str, options: ReadingOptions | None = None) -> Table:
    """The matrix that a setting names."""
    if isinstance(source, MatrixInMemory):
        return _arranged(replace(source.table, name="Your matrix"), options or ReadingOptions())
    if is_example(source):
        checks.choice("The example", source, examples.EXAMPLES)
        return examples.dyes() if source == "example:dyes" else examples.digits()
    path = as_path(source)
    try:
        if not path.is_file():
            raise ValueError(
                f"There is no file {source}. Give a CSV file, a workbook or a .npy file."
            )
        about = path.stat()
        require_bytes(path.name, about.st_size)
        return _from_file(
            path.resolve(), options or ReadingOptions(), (about.st_mtime_ns, about.st_size)
        )
    except OSError as error:
        raise ValueError(f"{path.name} cannot be read ({error.strerror}). Copy it.") from None
