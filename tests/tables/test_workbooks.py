"""Workbooks as people save them give the table that their CSV file gives."""

import csv
import zipfile
from datetime import date
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_array_equal

from lab.tables import workbooks
from lab.tables.first_cells import first_cells
from lab.tables.reading import ReadingOptions, read
from tests.tables.workbook_files import write_workbook

HEAD = ["Site", "Café", "Zinc", "Iron"]
BODY = [["Rhône", 1.234, 2250, 3], ["Saône", 4.125, None, 6], ["Isère", 9, 0, 1.125]]
VALUES = [[1.234, 2250, 3], [4.125, np.nan, 6], [9, 0, 1.125]]


@pytest.fixture(params=[".xlsx", ".xls", ".ods"])
def book(request, tmp_path):
    return lambda **sheets: write_workbook(tmp_path / f"book{request.param}", **sheets)


def moved(rows, by=2):
    return [[None] * by + row for row in rows]


def with_column(heading, cells):
    return [[*row, cell] for row, cell in zip([HEAD, *BODY], [heading, *cells], strict=True)]


def with_cell(cell):
    return [HEAD, BODY[0], ["Saône", 4.125, cell, 6], BODY[2]]


def rewritten(path, old, new):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    assert any(old in content for content in parts.values())
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content.replace(old, new))
    return path


SAVED = {
    "plain": [HEAD, *BODY],
    "titles": [["Rivers"], ["Year", 2024], [], HEAD, BODY[0], [], *BODY[1:], [], ["Source: us"]],
    "moved": [["Rivers"], *moved([["Year", 2024], [], HEAD, *BODY, ["Total", 14.36, 2250, 10.1]])],
    "footnotes": [[*HEAD, "Seen"], *([*row, "yes"] for row in BODY), [], ["n =", 3], ["By", "us"]],
    "remark": [HEAD, [*BODY[0], None, "Rate", 0.2], *BODY[1:]],
    "dates": with_column("Seen", [date(2024, 1, day) for day in (5, 9, 30)]),
    "booleans": with_column("Checked", [True, False, True]),
    "not available": with_cell("#N/A"),
    "text": [HEAD, ["Rhône", 1.234, " 2 250,0 ", "3"], BODY[1], ["Isère", 9, 0, "112,5%"]],
}


@pytest.mark.parametrize("form", SAVED)
def test_every_way_to_keep_a_sheet_gives_the_same_table(book, form):
    table = read(book(Data=SAVED[form]))
    assert_array_equal(table.values, VALUES)
    assert (table.rows, table.columns) == (("Rhône", "Saône", "Isère"), ("Café", "Zinc", "Iron"))


def test_rows_and_columns_have_the_numbers_of_the_sheet(book):
    path = book(Data=[[], [], *moved([HEAD, *BODY])])
    assert read(path).numbers == ((4, 5, 6), (4, 5, 6))
    assert read(path, ReadingOptions(skip_columns="5")).columns == ("Café", "Iron")
    roles = [column.role for column in first_cells(path, ReadingOptions())]
    assert roles == ["left out", "left out", "label", "data", "data", "data"]


@pytest.mark.parametrize(
    ("cell", "words"), [("#DIV/0!", "is not a number"), (True, "is not a"), (-1.5, "is negative")]
)
def test_a_bad_cell_is_named_by_its_place_in_the_sheet(book, cell, words):
    path = book(Data=[[], *moved(with_cell(cell))])
    if cell == "#DIV/0!" and path.endswith(".ods"):  # LibreOffice stores no value for an error
        assert_array_equal(read(path).values, VALUES)
        return
    place = r"row 4 \(“Saône”\), column 5 \(“Zinc”\)"
    with pytest.raises(ValueError, match=f"{place}: “{str(cell).upper()}” {words}"):
        read(path)


def test_only_numbers_stored_as_text_have_a_decimal_mark(book):
    path = book(Data=with_cell("1.234"))
    with pytest.raises(ValueError, match=r"row 3.*thousands"):
        read(path)
    assert read(path, ReadingOptions(decimal=",")).values[:2, :2].tolist() == [
        [1.234, 2250],
        [4.125, 1234],
    ]


def test_the_first_sheet_with_numbers_is_read_unless_another_is_named(book):
    cover, other = [["Survey"], ["Year", 2024]], [["a", "b"], [1, 5], [3, 2]]
    path = book(Empty=[], Cover=cover, North=[HEAD, *BODY], South=other)
    assert read(path).name.endswith("sheet “North”")
    assert read(path, ReadingOptions(sheet="south")).values.tolist() == other[1:]
    with pytest.raises(ValueError, match=r"no sheet “West”.*“North”, “South”"):
        read(path, ReadingOptions(sheet="West"))
    with pytest.raises(ValueError, match="sheet “Empty” holds no table"):
        read(path, ReadingOptions(sheet="Empty"))


def test_merged_headings_percentages_dates_and_hidden_sheets(tmp_path):
    made = openpyxl.Workbook()
    for row in [[1, 2], [4, 3]]:
        made.active.append(row)
    made.active.sheet_state, sheet = "hidden", made.create_sheet("Shares")
    for row in moved([["Shares"], ["Day", "North", None, "South"], [None, "a", "b", "a", "b"]], 1):
        sheet.append(row)
    for day in (1, 2, 3):
        sheet.append([None, date(2024, 1, day), 0.15, 0.2 * day, 0.3, 0.35])
    for cells in ("B1:F1", "B2:B3", "C2:D2", "E2:F2"):
        sheet.merge_cells(cells)
    sheet["C4"].number_format = "0%"
    made.save(path := tmp_path / "shares.xlsx")
    table = read(str(path))
    assert table.columns == ("North a", "North b", "South a", "South b")
    assert (table.rows[0], table.values[0].tolist()) == ("2024-01-01", [0.15, 0.2, 0.3, 0.35])


@pytest.mark.parametrize("corner", [("Site", None), (None, "Site")])
@pytest.mark.parametrize(
    ("upper", "lower"), [("NS", "ab"), ("NS", (2020, 2021)), ((2020, 2021), "ab")]
)
def test_two_rows_of_headings_may_hold_years(tmp_path, corner, upper, lower):
    rows = [[corner[0], upper[0], None, upper[1]], [corner[1], *lower, *lower]]
    body = [["x", 5, 2, 7, 1], ["y", 3, 9, 4, 4], ["z", 8, 1, 2, 6]]
    table = read(write_workbook(tmp_path / "years.xlsx", Data=moved(rows + body)))
    assert table.columns == tuple(f"{above} {below}" for above in upper for below in lower)
    assert table.values.tolist() == [row[1:] for row in body]


def test_the_shared_sheets_read_as_their_csv_files_do(audio, tmp_path):
    def stored(cell):
        return float(cell) if cell.replace(".", "", 1).isdecimal() else cell or None

    files = sorted((audio.parent / "tables/sheets").glob("*.csv"))
    files = [file for file in files if file.stem != "comment-column"]  # which is refused
    sheets = {}
    for file in files:
        rows = csv.reader(file.read_text("utf-8-sig").splitlines())
        sheets[file.stem] = [list(map(stored, row)) for row in rows]
    path = write_workbook(tmp_path / "all.xlsx", **sheets)
    for file in files:
        ours, theirs = read(path, ReadingOptions(sheet=file.stem)), read(str(file))
        assert_array_equal(ours.values, theirs.values)
        assert (ours.columns, ours.numbers) == (theirs.columns, theirs.numbers), file.name


@pytest.mark.parametrize("corner", ["Z200000", "CA1048576", "XFD1048576"])
def test_a_small_file_with_a_huge_range_is_refused(tmp_path, corner):
    made = openpyxl.Workbook()
    made.active["A1"] = made.active[corner] = 1
    made.save(path := tmp_path / "far.xlsx")
    with pytest.raises(ValueError, match="limit of 4,000,000 cells"):
        read(str(path))


def test_a_range_that_is_only_declared_does_no_harm(tmp_path):
    path = write_workbook(tmp_path / "declared.xlsx", Data=[HEAD, *BODY])
    assert_array_equal(read(rewritten(path, b'"A1:D4"', b'"A1:XFD1048576"')).values, VALUES)


def test_repeated_cells_count_for_the_limit(tmp_path):
    path = write_workbook(tmp_path / "repeated.ods", Data=[HEAD, *BODY])
    empty = b'table:number-columns-repeated="1024"'
    with pytest.raises(ValueError, match="limit of 4,000,000 cells"):
        read(rewritten(path, empty, empty + b' office:value-type="float" office:value="1"'))


def test_the_limit_on_bytes_holds_for_what_is_unpacked(tmp_path, monkeypatch):
    monkeypatch.setattr(workbooks, "MAX_BYTES", 100_000)
    path = write_workbook(tmp_path / "long.xlsx", Data=[[1, 2]] * 2000)
    assert Path(path).stat().st_size < 100_000
    with pytest.raises(ValueError, match=r"unpacks to 0\.2 MB, over the limit of 0\.1 MB"):
        read(path)
    with pytest.raises(ValueError, match=r"limit of 0\.1 MB of text"):
        read(write_workbook(tmp_path / "shared.xls", Data=[["x" * 9000, 1]] * 20))


def test_a_workbook_is_known_by_its_content(book, tmp_path):
    path = Path(book(Data=[HEAD, *BODY])).rename(tmp_path / "renamed.csv")
    assert_array_equal(read(str(path)).values, VALUES)


def test_a_workbook_that_is_cut_off_or_has_no_numbers_says_so(book):
    path = Path(book(Notes=[["Only", "words"]]))
    with pytest.raises(ValueError, match="no table of numbers on any sheet"):
        read(str(path))
    path.write_bytes(path.read_bytes()[: min(900, path.stat().st_size // 2)])
    with pytest.raises(ValueError, match="damaged workbook"):
        read(str(path))
