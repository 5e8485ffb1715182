"""From the bytes of a CSV file to its cells, and from a cell to its number."""

import codecs
import csv
import io
import math
import re
import unicodedata
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from lab.tables.table import MAX_ENTRIES

_MISSING = {"", "na", "n/a", "n.a.", "nan", "#n/a", "#nv", "<na>", "null", "none", "?", *"-–—."}
_ASSUMED = "The file is not Unicode and was read as Western. If labels look wrong, set Encoding."
_STRAY = "A few bytes of the file are not UTF-8, and show as \ufffd."
CURRENCY = re.compile(r"(?:^|(?<=^[+-]))[$€£¥₹] ?(?=[-+.,\d])|(?<=\d) ?[$€£¥₹]$")
_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
}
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


class Line(NamedTuple):
    """The cells of a row, and its index in the file as a spreadsheet counts."""

    at: int
    cells: list[str]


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


def _nearly_utf8(content: bytes) -> bool:
    """Whether most of what lies beyond ASCII is sound UTF-8, which no code page would give."""
    text = content.decode("utf-8", "replace")
    beyond = len(text) - len(text.encode("ascii", "ignore"))
    return 4 * text.count("\ufffd") < beyond


def decoded(name: str, content: bytes, encoding: str) -> tuple[str, list[str]]:
    """The text, and a note if its encoding had to be assumed. `encoding` is for non-Unicode."""
    marked = next((codec for codec, marks in _MARKS.items() if content.startswith(marks)), None)
    even, odd = (content[start:2000:2].count(0) for start in (0, 1))
    if not marked and max(even, odd) > min(len(content), 2000) / 4 > 2 * min(even, odd):
        marked = "utf-16-be" if even > odd else "utf-16-le"
    for codec in [marked] if marked else ["utf-8", encoding or "cp1252"]:
        try:
            text = content.decode(codec)
            notes = [_ASSUMED] * (codec == "cp1252" and not encoding)
        except UnicodeDecodeError:
            if codec != "utf-8" or encoding or not _nearly_utf8(content):
                continue
            text, notes = content.decode(codec, "replace"), [_STRAY]
        if "\0" in text:
            break
        return text.lstrip("\ufeff").rstrip("\x1a"), notes
    raise ValueError(
        f"{name} is neither .npy nor text in a known encoding. Save it as CSV in UTF-8, or set "
        "Encoding (encoding=) under More settings."
    )


def _split(text: str, separator: str) -> Iterator[Line]:
    source = io.StringIO(text, newline=None)
    lines = (line.strip() for line in source) if separator == " " else source
    for index, cells in enumerate(csv.reader(lines, delimiter=separator, skipinitialspace=True)):
        cells = [cell.strip().strip("\u200b\ufeff") for cell in cells]
        if any(cells):
            yield Line(index, cells)


def _merit(text: str, separator: str) -> float:
    """The share of the first cells that this separator turns into numbers."""
    try:
        lines = [line.cells for line in islice(_split(text, separator), 60)]
    except csv.Error:
        return -1
    numbers = [len(line) > 1 and value(cell) is not None for line in lines for cell in line[:50]]
    return sum(numbers) / max(len(numbers), 1)


def split(name: str, text: str) -> tuple[list[Line], str]:
    """The rows that hold anything, and the separator."""
    if declared := re.match(r'"?sep=([^\r\n"])"?(?=[\r\n])', text, re.IGNORECASE):
        separator, text = declared[1], text[declared.end() :]
    else:
        separator = max("\t;,| ", key=lambda candidate: _merit(text[:300_000], candidate))
    lines, count = [], 0
    try:
        for line in _split(text, separator):
            count += max(len(line.cells) - 1, 1)
            if count > 2 * MAX_ENTRIES:  # the exact limit is applied once the labels are known
                raise ValueError(
                    f"{name} is over the limit of {MAX_ENTRIES:,} entries. Give a part of it."
                )
            lines.append(line)
    except csv.Error as error:
        row = lines[-1].at + 2 if lines else 1
        raise ValueError(f"{name}, row {row}: {error}. Look for an unclosed quote.") from None
    return lines, separator
