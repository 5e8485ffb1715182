"""The choice of a workbook's sheet in the Tables panel."""

import pytest

import lab
from lab.core import readable
from lab.experiments.matrix import Settings
from lab.panels.app import settings_json
from tests.panels.inputs.test_column_picker import QUICK
from tests.tables.workbook_files import write_workbook

NORTH, SOUTH = [["a", "b"], [1, 5], [3, 2], [2, 2]], [["c", "d"], [7, 1], [4, 9], [5, 5]]


@pytest.fixture
def book(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return write_workbook(tmp_path / "sales.xlsx", Cover=[["Sales"]], North=NORTH, South=SOUTH)


def test_the_menu_appears_for_several_sheets_and_its_choice_travels(book, tmp_path):
    panel = lab.panels.matrix(book, **QUICK)
    picker = panel.inputs.sheets
    assert (picker.menu.options, picker.menu.value) == (("Cover", "North", "South"), "North")
    assert picker.layout.display is None
    picker.menu.value = "South"
    assert panel.result.X.tolist() == SOUTH[1:]
    assert panel.inputs.first_cells.shown[0]["heading"] == "c"
    assert "sheet='South'" in panel.python()
    link = settings_json.for_address(settings_json.Setup("matrix", panel.settings))
    assert settings_json.read(link, {"matrix": Settings})[1].table().columns == ("c", "d")

    panel.inputs.by_name["X"].value = write_workbook(tmp_path / "one.ods", Only=NORTH)
    assert (picker.layout.display, panel.result.X.tolist()) == ("none", NORTH[1:])
    panel.inputs.by_name["X"].value = book
    assert picker.menu.value == "South"
    panel.inputs.by_name["X"].value = "example:dyes"
    assert picker.layout.display == "none"
    panel.close()


def test_a_served_folder_lists_its_workbooks_and_shows_no_sheets_of_others(
    book, tmp_path, monkeypatch
):
    (served := tmp_path / "served").mkdir()
    write_workbook(served / "open.xls", North=NORTH, South=SOUTH)
    monkeypatch.setenv(readable.FOLDER_VARIABLE, str(served))
    panel = lab.panels.matrix("open.xls", sheet="South", **QUICK)
    assert panel.result.X.tolist() == SOUTH[1:]
    source = panel.inputs.by_name["X"]
    assert ("open.xls", str(served / "open.xls")) in source.menu.options
    source.value = book
    assert panel.inputs.sheets.menu.options == ()
    panel.close()
