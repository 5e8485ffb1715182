"""From the bytes of a CSV file to its cells, and from a cell to its number."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from lab.tables.table import MAX_CELLS, MAX_ENTRIES

_MISSING = {"", "na", "n/a", "n.a.", "nan", "#n/a", "#nv", "<na>", "null", "none", "?", *"-–—."}
CURRENCY = re.compile(r"(?:^|(?<=^[+-]))[$€£¥₹] ?(?=[-+.,\d])|(?<=\d) ?[$€£¥₹]$")
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?=[{mark}]?\d)(?:[1-9]\d{{0,2}}(?:[{group} '’]\d{{3}})+|\d*)"
        rf"(?:[{mark}]\d*)?(?:e[+-]?\d+)?(?: ?%)?"
    )
    for mark, group in (".,", ",.")
}
_PLAIN = {
    mark: str.maketrans(mark, ".", group + " '’%") for mark, group in map(tuple, (".,", ",."))
}


class FileRow(NamedTuple):
    """The cells of a row, and its index in the file as a spreadsheet counts."""

    at: int
    cells: list[str]


class StoredNumber(str):
    """A cell that a workbook holds as a number, so that its decimal mark is not in question."""

    __slots__ = ()


def cleaned(cell: str) -> str:
    """A cell without the spaces and invisible marks around it."""
    return cell.strip().strip("\u200b\ufeff")


def number(cell: str, mark: str) -> float | None:
    """The value of a cell with this decimal mark: NaN if it is missing, None if it is text."""
    if cell.replace(mark, "", 1).isdecimal():  # most cells, and much quicker
        return float(cell.replace(mark, "."))
    text = unicodedata.normalize("NFKC", cell).replace("−", "-").lower()
    text = CURRENCY.sub("", text, count=1)
    if _NUMBER[mark].fullmatch(text):
        return float(text.translate(_PLAIN[mark])) / (100 if text.endswith("%") else 1)
    return math.nan if text in _MISSING else None


def value(cell: str) -> float | None:
    """The value of a cell while the file's decimal mark is still unknown."""
    found = number(cell, ".")
    return number(cell, ",") if found is None else found


def decoded(name: str, content: bytes, encoding: str) -> tuple[str, list[str]]:
    """The text, and a note if its encoding had to be assumed. `encoding` is for non-Unicode."""
    from bs4 import UnicodeDammit  # slow to import

    found = UnicodeDammit(content, user_encodings=["utf-8", encoding or "windows-1252"])
    text, used = found.unicode_markup or "", found.original_encoding or "utf-8"
    if "\0" in text:
        raise ValueError(
            f"{name} is a binary file of an unknown kind, or UTF-16 without a byte-order mark. "
            "Save the table as CSV in UTF-8, or as a workbook."
        )
    notes = []
    if used != encoding and not used.startswith("utf"):
        notes = [
            f"The file is not UTF-8, and was read as {used}. If labels look wrong, set Encoding."
        ]
    return text.lstrip("\ufeff").rstrip("\x1a"), notes


def _split(text: str, separator: str) -> Iterator[FileRow]:
    source = io.StringIO(text, newline=None)
    lines = (line.strip() for line in source) if separator == " " else source
    for index, cells in enumerate(csv.reader(lines, delimiter=separator, skipinitialspace=True)):
        cells = list(map(cleaned, cells))
        if any(cells):
            yield FileRow(index, cells)


def _merit(text: str, separator: str) -> float:
    """The share of the first cells that this separator turns into numbers."""
    try:
        lines = [line.cells for line in islice(_split(text, separator), 60)]
    except csv.Error:
        return -1
    numbers = [len(line) > 1 and value(cell) is not None for line in lines for cell in line[:50]]
    return sum(numbers) / max(len(numbers), 1)


def split(name: str, text: str) -> tuple[list[FileRow], str]:
    """The rows that hold anything, and the separator."""
    if declared := re.match(r'"?sep=([^\r\n"])"?(?=[\r\n])', text, re.IGNORECASE):
        separator, text = declared[1], text[declared.end() :]
    else:
        separator = max("\t;,| ", key=lambda candidate: _merit(text[:300_000], candidate))
    lines, count = [], 0
    try:
        for line in _split(text, separator):
            count += max(len(line.cells) - 1, 1)
            if count > MAX_CELLS:
                raise ValueError(
                    f"{name} is over the limit of {MAX_ENTRIES:,} entries. Give a part of it."
                )
            lines.append(line)
    except csv.Error as error:
        row = lines[-1].at + 2 if lines else 1
        raise ValueError(f"{name}, row {row}: {error}. Look for an unclosed quote.") from None
    return lines, separator
