"""Finds the titles, the labels and the numbers in the cells of a spreadsheet."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import takewhile

import numpy as np

from lab.tables import identifiers
from lab.tables.csv_cells import FileRow, value
from lab.tables.csv_totals import is_named

_SAMPLE = 200  # cells enough to judge a row or a column by
_DATE = re.compile(r"\d{1,4}([-/.])\d\d?\1(?:\d\d|\d{4})\b|\d\d?:\d\d|\d\d?[ -][^\W\d]{3}")
#: Headings of a first column whose numbers name the rows.
_AXIS = re.compile(
    r"(?:(?:\w+[ _])?id|index|no|nr|date|datum|time|zeit|year|jahr|month|week|day|wave ?length"
    r"|wave ?number|raman shift|frequency|channel|m/z|nm|hz|λ)\.?(?:\s*[(\[/].*|[ _](?:nm|hz|s))?",
    re.IGNORECASE,
)
#: Headings of a further column whose numbers describe the rows, in whatever order they come.
_CLASS = re.compile(r"labels?|class|group|date|datum|(?:\w+[ _])?id", re.IGNORECASE)


def _is_text(cell: str) -> bool:
    return value(cell) is None


def mostly_text(cells: Sequence[str]) -> bool:
    """Codes such as 007 count as text."""
    filled = [cell for cell in cells[:_SAMPLE] if cell]
    return 2 * sum(_is_text(c) or bool(re.fullmatch(r"0\d+", c)) for c in filled) > len(filled)


def _ordered(cells: Sequence[str]) -> bool:
    """Whether these are numbers that only rise or only fall, as wavelengths and times do."""
    steps = np.diff(np.array([value(cell) for cell in cells[:_SAMPLE]], float))
    return len(steps) > 0 and bool((steps > 0).all() or (steps < 0).all())


def _stands_out(first: Sequence[str], others: Sequence[Sequence[str]]) -> bool:
    return len(first) > 3 and _ordered(first) and 2 * sum(map(_ordered, others)) < len(others)


def _is_even(cells: Sequence[str]) -> bool:
    """Whether these are numbers that rise or fall by equal steps."""
    steps = np.diff(np.array([value(cell) for cell in cells], float))
    return len(steps) > 1 and steps[0] != 0 and np.allclose(steps, steps[0], rtol=1e-3, atol=0)


def _is_scale(first: Sequence[str], others: Sequence[Sequence[str]]) -> bool:
    """Whether a row has equal steps, as years or wavelengths do, and the other rows have not.

    Three numbers may do so by chance, so they must also exceed all the others.
    """
    if len(others) < 2 or not _is_even(first) or 2 * sum(map(_is_even, others)) >= len(others):
        return False
    least = min(value(cell) or 0 for cell in first)
    return len(first) > 3 or not any((value(c) or 0) >= least for row in others for c in row)


def names_rows(heading: str) -> bool:
    """Whether a heading is one that a column of labels usually has."""
    return bool(
        _AXIS.fullmatch(heading) or _CLASS.fullmatch(heading) or identifiers.is_heading(heading)
    )


def column_labels(headings: Sequence[Sequence[str]]) -> tuple[str, ...]:
    """One label for each column, from its one or two rows of headings.

    A sheet saves a merged cell as its text and then empty cells, so the upper text is repeated.
    """
    if len(headings) == 2:
        upper: list[str] = []
        for cell in headings[0]:
            upper.append(cell or (upper[-1] if upper else ""))
        headings = [upper, headings[1]]
    return tuple(
        " ".join(cells).removesuffix(" -").strip() for cells in zip(*headings, strict=True)
    )


def is_axis(heading: str, cells: Sequence[str]) -> bool:
    """Whether a column of numbers is named as labels are, or rises by equal steps as they do."""
    if len(cells) > 5 and _is_even(cells) and (value(cells[1]) or 0) > (value(cells[0]) or 0):
        return True
    is_named_axis = _AXIS.fullmatch(heading) and len(set(cells)) == len(cells)
    return bool(is_named_axis) or identifiers.is_column(heading, cells)


def _is_heading(line: FileRow) -> bool:
    return mostly_text(line.cells[1:]) and (len(line.cells) > 2 or mostly_text(line.cells[:1]))


def _is_units(cells: Sequence[str], named_rows: bool) -> bool:
    values = [value(cell) for cell in cells[1:]]
    if len(values) < 2 or any(v is not None and not np.isnan(v) for v in values):
        return False
    return mostly_text(cells[1:]) or (named_rows and not cells[0])


def _is_under_merged(upper: Sequence[str], lower: Sequence[str]) -> bool:
    """Whether `upper` has the gaps of merged cells, and `lower` repeats under each of them."""
    spans = sum(map(bool, upper))
    if spans < 2 or not upper[0] or not all(lower):
        return False
    return 2 * spans <= len(upper) and 1 < len(set(lower)) <= len(lower) / spans


def _filled(line: FileRow) -> int:
    return sum(map(bool, line.cells))


def _first(line: FileRow) -> str:
    return next(filter(None, line.cells))


def _heads_one_column(lines: list[FileRow]) -> bool:
    """Whether the first line is an empty corner and one label, with a labelled number below."""
    if [len(line.cells) for line in lines[:2]] != [2, 2]:
        return False
    return not lines[0].cells[0] and not _is_text(lines[1].cells[1])


def trimmed(name: str, lines: list[FileRow]) -> tuple[list[FileRow], list[str]]:
    """The rectangle of the table, without titles, footnotes and empty columns; and notes."""
    lengths = Counter(len(line.cells) for line in lines if not all(map(_is_text, line.cells)))
    width = max(lengths, key=lambda length: lengths[length] * length, default=0)
    if width < 2:
        raise ValueError(
            f"{name} holds no table of numbers. It needs two columns or more, separated by "
            "commas, semicolons, tabs or spaces."
        )
    fullest = max(map(_filled, lines[:_SAMPLE]))

    def is_remark(line: FileRow) -> bool:
        first = _first(line)
        if first.startswith("# ") and len(line.cells) != width:
            return True
        if line is lines[0] and _heads_one_column(lines):
            return False
        return _is_text(first) and (_filled(line) == 1 or len(line.cells) < width - 1)

    full = [line for line in lines[:_SAMPLE] if 2 * _filled(line) > fullest]
    margin = min(line.cells.index(_first(line)) for line in full)  # the table's first column

    def is_short_text(line: FileRow) -> bool:
        return any(map(_is_text, line.cells[: margin + 1])) and 2 * _filled(line) <= fullest

    start, stop = 0, len(lines)
    for index, line in enumerate(lines[:50]):  # remarks above a heading may have several cells
        if _is_heading(line) and _filled(line) >= fullest - 1 and not is_remark(line):
            start = index
            break
        if not is_remark(line) and not is_short_text(line):
            break
    while start < stop and is_remark(lines[start]):
        start += 1
    for index in range(stop - 1, start + 1, -1):  # and so may footnotes, below an empty row
        if _filled(lines[index]) > 2 or not is_short_text(lines[index]):
            break
        if lines[index].at > lines[index - 1].at + 1 and lines[start + 1].at == lines[start].at + 1:
            stop = index
    while start < stop and _filled(lines[stop - 1]) == 1 and is_remark(lines[stop - 1]):
        stop -= 1
    skipped = [str(line.at + 1) for line in lines[:start] + lines[stop:]]
    lines = lines[start:stop]
    if not lines:
        raise ValueError(f"{name} holds no table of numbers, only text.")
    if len(lines[0].cells) == width - 1 and _is_heading(lines[0]):
        # R leaves out the corner; elsewhere each row of numbers ends in a separator.
        ended = not any(line.cells[-1] for line in lines[1:])
        lines[0].cells.insert(width if ended else 0, "")
    for line in lines:
        if len(line.cells) < width or any(line.cells[width:]):
            raise ValueError(
                f"{name}, row {line.at + 1}: it has {len(line.cells)} cells, and most rows have "
                f"{width}. Give every row the same number; a missing entry is an empty cell."
            )
    notes = [f"Skipped as titles or footnotes: row {', '.join(skipped[:9])}."] * bool(skipped)
    return [FileRow(line.at, line.cells[:width]) for line in lines], notes


def is_words(cells: Sequence[str]) -> bool:
    """Whether a column holds words or dates, and nothing else."""
    filled = [cell for cell in cells if cell]
    worded = ((cell[0].isalpha() or _DATE.match(cell)) and _is_text(cell) for cell in filled)
    return len(filled) > 1 and all(worded)


def describing(lines: list[FileRow], used: list[int]) -> list[int]:
    """The columns of numbers, next after the first, whose headings set them apart from the data."""
    corner, *top = (lines[0].cells[at] for at in used)
    if corner and not _is_text(corner):
        return []
    words = list(takewhile(lambda heading: _is_text(heading) and not is_named(heading), top))
    numbers = top[len(words) :]
    if len(numbers) > max(len(words), 2) and _ordered(numbers):  # names, and then wavelengths
        return used[1 : 1 + len(words)]

    def is_label(at: int) -> bool:
        heading, cells = lines[0].cells[at], [line.cells[at] for line in lines[1:]]
        return bool(_CLASS.fullmatch(heading) or (_AXIS.fullmatch(heading) and _ordered(cells)))

    return list(takewhile(is_label, used[1:-1]))


def labelled(
    name: str, grid: list[list[str]], header: str, labels: str
) -> tuple[int, int, list[str]]:
    """How many rows and columns of labels there are, and notes on what is in doubt.

    `header` and `labels` are "yes", "no" or "auto".
    """
    (corner, *top), below = grid[0], grid[1:_SAMPLE]
    side, inner = [row[0] for row in below], [row[1:_SAMPLE] for row in below[:20]]
    # Years or wavelengths that end in "Total" are labels.
    named_rows, notes = mostly_text(side) or is_named(grid[-1][0]), []
    merged = bool(below) and _is_under_merged(top, below[0][1:])
    if header != "auto":
        has_header = header == "yes"
    elif (
        _is_heading(FileRow(0, grid[0]))
        or any(map(is_named, top))
        or (merged and _is_heading(FileRow(0, below[0])))
    ):
        has_header = True
    elif not corner:
        has_header = named_rows or labels == "yes" or (_ordered(top) and _ordered(side))
    elif not _is_text(corner):
        has_header = _is_scale(grid[0], below[:20]) or (len(top) > 3 and _is_scale(top, inner))
    elif not _ordered(top):
        has_header = False
    elif _stands_out(top, inner) or _is_scale(top, inner):
        has_header = True
    elif not named_rows or any(
        re.sub(r"\d", "", label) == re.sub(r"\d", "", corner) for label in side
    ):
        has_header = False
    else:
        raise ValueError(
            f"{name}: the first row (“{corner:.40}”, {top[0]}, {top[1]}…) could be labels or data. "
            "Set First row (header='yes' or 'no') under More settings."
        )
    numeric_header = has_header and not mostly_text(top)
    if header == "auto" and numeric_header:
        notes.append("The first row was taken as labels; if it is data, set First row.")
    elif header == "auto" and not has_header:
        stands_out = _stands_out(top, inner) or _stands_out(grid[0], below[:20])
        if not corner or stands_out or (named_rows and _is_text(corner)):
            notes.append("The first row was taken as data; if it is labels, set First row.")
    if labels != "auto":
        has_labels = labels == "yes"
    else:
        has_labels = named_rows or (has_header and not corner)
        has_labels |= numeric_header and _is_text(corner)
        if not has_labels and has_header and is_axis(corner, side):
            has_labels = True
            notes.append("The first column was taken as labels; if it is data, set First column.")
        elif not has_labels and _stands_out(side, list(zip(*inner, strict=True))[:20]):
            notes.append("The first column was taken as data; if it is labels, set First column.")
    depth = int(has_header)
    if (
        has_header
        and below
        and _is_units(below[0], named_rows or (has_labels and names_rows(corner)))
    ):
        depth = 2
        notes.append("The row under the labels has no numbers, and was taken as part of them.")
    elif has_header and merged:
        depth = 2
        notes.append("The row under the merged labels repeats, and was taken as part of them.")
    return depth, int(has_labels), notes
