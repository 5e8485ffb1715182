"""Sheets as people keep them, and the first cells in which their columns are given a role."""

import csv
import io

import numpy as np
import pytest

import lab
from lab.tables.reading import read

QUICK = {"rank": 1, "n_iter": 30, "compare_ranks": False, "compare_models": False}
QUICK |= {"compare_starts": False, "synchronous": True, "divergence": "noisy"}
SALES = np.outer([3, 1, 4, 2, 6, 5, 9, 7], [10, 20, 15, 30])


@pytest.fixture
def write(tmp_path):
    def write(heading, row):
        lines = [row(index, ",".join(map(str, each))) for index, each in enumerate(SALES)]
        (tmp_path / "sales.csv").write_text("\n".join([heading, *lines]), "utf-8")
        return str(tmp_path / "sales.csv")

    return write


@pytest.fixture
def show():
    panels = []
    yield lambda X, **more: panels.append(lab.panels.matrix(X, **QUICK | more)) or panels[-1]
    for panel in panels:
        panel.close()


def roles(panel):
    return [column["role"] for column in panel.inputs.first_cells.shown]


def notes(panel):
    return " ".join(panel.screen.shown.view.notes)


def rows_of(content):
    return list(csv.reader(io.StringIO(content.decode("utf-8-sig"))))


def test_a_column_of_ids_names_the_rows(write):
    table = read(write("store_id,a,b,c,d", lambda at, cells: f"{7919 * (at + 3) % 9973},{cells}"))
    assert table.values.tolist() == SALES.tolist()


def test_a_year_among_the_data_gets_a_note_and_one_click_makes_it_a_label(write, show):
    path = write("Shop,Year,a,b,c,d", lambda at, cells: f"S{at // 2},{2022 + at % 2},{cells}")
    panel = show(path)
    assert "column 2 (“Year”)" in notes(panel)
    assert panel.inputs.first_cells.shown[1]["cells"] == ["2022", "2023", "2022"]
    panel.inputs.first_cells.click(2)
    assert roles(panel) == ["label", "label", *["data"] * 4]
    assert panel.result.table.rows[:2] == ("S0 2022", "S0 2023")
    assert "Year" not in notes(panel)
    panel.inputs.first_cells.click(2)
    assert (roles(panel)[1], panel.result.table.rows[0]) == ("left out", "S0")
    panel.inputs.first_cells.click(2)
    assert panel.result.X.shape == (8, 5)


def test_a_first_column_that_was_taken_for_labels_can_be_made_data(write, show):
    panel = show(write("Day,a,b,c,d", lambda at, cells: f"{at + 1},{cells}"))
    panel.inputs.first_cells.click(1)
    panel.inputs.first_cells.click(1)
    assert roles(panel) == ["data"] * 5
    assert panel.result.X[:, 0].tolist() == list(range(1, 9))


def test_a_refused_comment_names_the_control_and_its_column_can_be_clicked_away(write, show):
    path = write("Shop,a,b,c,d,Comment", lambda at, cells: f"S{at},{cells},{'shut' * (at == 5)}")
    panel = show(path)
    assert "“shut” is not a number" in panel.error
    assert "Leave out" in panel.error
    panel.inputs.first_cells.click(6)
    assert not panel.error
    assert panel.result.X.tolist() == SALES.tolist()


def test_a_total_shows_as_left_out_and_an_array_has_first_cells_too(write, show):
    path = write("Shop,a,b,c,d,Total", lambda at, cells: f"S{at},{cells},{SALES[at].sum()}")
    assert roles(show(path)) == ["label", *["data"] * 4, "left out"]
    assert roles(show(SALES, skip_columns="2")) == ["data", "left out", "data", "data"]
    assert roles(show("example:dyes")) == []


@pytest.mark.parametrize("form", ["${}", "{} €", "£{}.00"])
def test_money_is_read(write, form):
    def row(at, cells):
        return f"S{at}," + ",".join(map(form.format, cells.split(",")))

    assert read(write("Shop,a,b,c,d", row)).values.tolist() == SALES.tolist()


def test_merged_headings_name_each_column_and_a_typo_is_given_its_place_in_the_file(write, show):
    def row(at, cells):
        return f"S{at},{cells}{'00' * (at == 2)}"

    result = show(write(",2020,,2021,\nShop,H1,H2,H1,H2", row)).result
    assert result.table.columns == ("2020 H1", "2020 H2", "2021 H1", "2021 H2")
    _, found = rows_of(result.files()["rejected.csv"]())
    assert found[:2] + found[4:] == ["S2", "2021 H2", "5", "5"]


def test_a_typo_keeps_its_place_in_the_file_when_the_table_is_transposed(write, show):
    path = write("Shop,a,b,c,d", lambda at, cells: f"S{at},{cells}{'00' * (at == 2)}")
    _, found = rows_of(show(path, transpose=True).result.files()["rejected.csv"]())
    assert found[:2] + found[4:] == ["S2", "d", "4", "5"]


def test_an_empty_row_and_a_mostly_rejected_one_are_named(write, show):
    rows = {2: ",,,", 4: "-9999,-9999,-9999,180"}
    said = notes(show(write("Shop,a,b,c,d", lambda at, cells: f"S{at},{rows.get(at, cells)}")))
    assert "no number in row “S2”" in said
    assert "rejected in row “S4”" in said


def test_the_factors_say_how_their_product_stands_to_the_data(show):
    result = show(SALES, divergence="cauchy", n_iter=200).result
    assert np.median(result.fit.V / SALES) == pytest.approx(0.71, abs=0.005)
    assert rows_of(result.files()["W.csv"]())[0][0] == "W × H is 0.71 times the data"


def test_the_held_out_score_of_hals_comes_from_an_update_that_takes_a_mask(show):
    result = show("example:dyes", divergence="euclidean", update="hals", rank=4).result
    assert 0 < result.score < 1000
