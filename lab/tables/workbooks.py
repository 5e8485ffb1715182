"""Reads the sheets of .xlsx, .xls and .ods workbooks into the cells that a CSV file gives."""

import io
import json
import math
import re
import subprocess
import sys
import tempfile
import zipfile
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from lab.core.caches import recent
from lab.tables.csv_cells import FileRow, StoredNumber, cleaned, value
from lab.tables.table import MAX_BYTES, MAX_CELLS, require_bytes

ENDINGS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
#: The first bytes of a zip archive, and of the container that .xls and encrypted files use.
_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
#: Of the process that reads. Measured: an .xlsx file of 2,000,000 numbers needs 170 MB.
MAX_MEMORY = 500_000_000
_SMALLER = "Delete any stray cells far from the table, or save the table alone as CSV."
_FAILURES = {
    "password": "is protected by a password. Save a copy without one.",
    "damage": "is a damaged workbook, or another kind of document or archive. Save the table "
    "again as .xlsx or CSV.",
    "memory": f"unpacks to more than the limit of {MAX_CELLS:,} cells or {MAX_BYTES / 1e6:g} MB. "
    + _SMALLER,
}


class Sheet(NamedTuple):
    """A worksheet. Every line begins at column A."""

    name: str
    visible: bool
    lines: list[FileRow]


def is_workbook(content: bytes) -> bool:
    """Whether a file begins as workbooks do, whatever its name."""
    return content.startswith((_ZIP, _COMPOUND))


def _checked_ending(name: str, content: bytes) -> str:
    """The ending that the content deserves, by which calamine chooses its reader."""
    if content.startswith(_COMPOUND):
        return ".xlsx" if "EncryptedPackage".encode("utf-16-le") in content else ".xls"
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            size = sum(part.file_size for part in archive.infolist())
            members = archive.namelist()
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        raise ValueError(f"{name} {_FAILURES['damage']}") from None
    if size > MAX_BYTES:
        raise ValueError(
            f"{name} unpacks to {size / 1e6:.1f} MB, over the limit of {MAX_BYTES / 1e6:g} MB. "
            "Save the table alone as CSV, which is smaller."
        )
    if "content.xml" in members:
        return ".ods"
    return ".xlsb" if "xl/workbook.bin" in members else ".xlsx"


def _unpacked(path: Path) -> dict[str, Any]:
    """The answer of workbook_process.py, which says why it runs apart."""
    import psutil

    program = Path(__file__).with_name("workbook_process.py")
    command = [sys.executable, "-P", *map(str, (program, path, MAX_CELLS, MAX_BYTES, MAX_MEMORY))]
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=pipe, stderr=pipe) as process:
        try:
            while True:
                with suppress(subprocess.TimeoutExpired):
                    output, errors = process.communicate(timeout=0.05)
                    break
                with suppress(psutil.Error):  # it has just ended
                    # On Windows, the Python of a virtual environment starts the real one.
                    family = [parent := psutil.Process(process.pid), *parent.children()]
                    if sum(each.memory_info().rss for each in family) > MAX_MEMORY:
                        return {"failure": "memory"}
        finally:
            process.kill()
    if process.returncode == 0:
        return dict(json.loads(output))
    if b"ModuleNotFoundError" in errors:
        raise ValueError("Workbooks need python-calamine. Install it with pip.")
    return {"failure": "memory" if re.search(rb"(?i)memory|PyObject pointer", errors) else "damage"}


def _cell(content: str | float) -> str:
    if isinstance(content, str):
        return cleaned(content)
    return StoredNumber(repr(content).removesuffix(".0"))


@recent(1)
def _sheets(path: Path, version: tuple[int, int]) -> list[Sheet]:
    content = path.read_bytes()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        copy = Path(folder, "workbook" + _checked_ending(path.name, content))
        copy.write_bytes(content)
        answer = _unpacked(copy)
    if answer.get("failure") == "size":
        raise ValueError(f"{path.name} {answer['reason']}. {_SMALLER}")
    if "failure" in answer:
        raise ValueError(f"{path.name} {_FAILURES[answer['failure']]}")
    found = []
    for sheet in answer["sheets"]:
        lines = (FileRow(at, list(map(_cell, row))) for at, row in sheet["rows"])
        found.append(Sheet(sheet["name"], sheet["visible"], [x for x in lines if any(x.cells)]))
    return found


def sheets(path: Path) -> list[Sheet]:
    """The worksheets of a file, in their order; none if it is no workbook."""
    if not path.is_file():
        return []
    with path.open("rb") as file:
        if not is_workbook(file.read(len(_ZIP))):
            return []
    about = path.stat()
    require_bytes(path.name, about.st_size)
    return _sheets(path.resolve(), (about.st_mtime_ns, about.st_size))


def _has_numbers(sheet: Sheet, least: int) -> bool:
    """Whether there are `least` rows with that many numbers each."""

    def count(line: FileRow) -> int:
        numbers = map(value, filter(None, line.cells))
        return sum(number is not None and not math.isnan(number) for number in numbers)

    rows = (line for line in sheet.lines if count(line) >= least)
    return len(list(islice(rows, least))) == least


def chosen(name: str, among: list[Sheet], wanted: str = "") -> Sheet:
    """The sheet of that name, or else the first with numbers.

    A cover sheet with a year or a version number gives way to a table, and a hidden sheet to a
    visible one.
    """
    if wanted:
        for sheet in sorted(among, key=lambda sheet: sheet.name != wanted):
            if sheet.name.strip().casefold() == wanted.strip().casefold():
                return sheet
        names = ", ".join(f"“{sheet.name:.40}”" for sheet in among[:20])
        raise ValueError(
            f"{name} has no sheet “{wanted:.40}”. Set Sheet (sheet=) to one of {names}."
        )
    for visible, least in [(True, 2), (True, 1), (False, 2), (False, 1)]:
        for sheet in among:
            if sheet.visible == visible and _has_numbers(sheet, least):
                return sheet
    raise ValueError(
        f"{name} holds no table of numbers on any sheet. If a program wrote its formulas, open "
        "and save it in a spreadsheet, which computes them."
    )
