"""A program that turns a workbook into JSON on standard output.

It runs in a process of its own, with limited memory, because calamine allocates the whole
rectangle around a sheet's cells and a copy of each repeated text. A file of a few kilobytes can
ask for gigabytes in that way, and a failed allocation in Rust ends the process. It imports nothing
from the lab, so that it starts quickly.
"""

import json
import sys
from typing import Any

import python_calamine as calamine


class TooLargeError(Exception):
    """The workbook is past a limit. The text continues a sentence that begins with its name."""


def _cell(content: object) -> str | float:
    """A number as it is stored, and anything else as a spreadsheet writes it to a CSV file."""
    if isinstance(content, bool):
        return str(content).upper()
    if isinstance(content, int | float):
        return content
    return content.value if isinstance(content, calamine.CellError) else str(content)


def _sheets(path: str, most_cells: int, most_text: int) -> list[dict[str, Any]]:
    """Each worksheet's name, whether it is visible, and its rows that hold anything."""
    book = calamine.CalamineWorkbook.from_path(path)
    sheets, cells, text = [], 0, 0
    for about in book.sheets_metadata:
        if about.typ != calamine.SheetTypeEnum.WorkSheet:
            continue
        sheet = book.get_sheet_by_name(about.name, load_merged_cells=False)
        height, width = (last + 1 for last in sheet.end or (-1, -1))
        cells += height * width
        if cells > most_cells:
            raise TooLargeError(
                f"is over the limit of {most_cells:,} cells in all sheets: “{about.name:.40}” "
                f"reaches row {height:,} and column {width:,}"
            )
        rows = []
        grid: list[list[Any]] = sheet.to_python(skip_empty_area=False, preserve_errors=True)
        for at, row in enumerate(grid):
            text += sum(len(each) for each in row if isinstance(each, str))
            if text > most_text:
                raise TooLargeError(f"is over the limit of {most_text / 1e6:g} MB of text")
            if row.count("") < len(row):
                rows.append((at, list(map(_cell, row))))
        visible = about.visible == calamine.SheetVisibleEnum.Visible
        sheets.append({"name": about.name, "visible": visible, "rows": rows})
    return sheets


def main(path: str, most_cells: int, most_text: int, most_memory: int) -> None:
    """Write the sheets, or the kind of failure and its reason."""
    if sys.platform == "linux":  # elsewhere, only the caller watches the memory
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        allowed = resource.getrlimit(resource.RLIMIT_DATA)[0]
        if allowed == resource.RLIM_INFINITY or allowed > most_memory:
            resource.setrlimit(resource.RLIMIT_DATA, (most_memory, most_memory))
    answer: dict[str, Any]
    try:
        answer = {"sheets": _sheets(path, most_cells, most_text)}
    except TooLargeError as error:
        answer = {"failure": "size", "reason": str(error)}
    except calamine.PasswordError:
        answer = {"failure": "password"}
    except calamine.CalamineError as error:
        answer = {"failure": "memory" if "limit" in str(error) else "damage"}
    sys.stdout.write(json.dumps(answer))


if __name__ == "__main__":
    main(sys.argv[1], *map(int, sys.argv[2:]))
