"""Which columns are labels, on real and awkward files, and how a user corrects that."""

import numpy as np
import pytest
from scipy.io import savemat

from lab.tables.in_memory import held
from lab.tables.reading import ReadingOptions, read


@pytest.fixture
def tables(audio):
    return audio.parent / "tables"


@pytest.mark.parametrize(
    ("name", "rows", "column", "entry", "noted"),
    [
        ("awkward/index-and-axis.csv", ("900.5", "904.4"), "a", 14, ""),
        ("awkward/mixed-heading.csv", ("900.5", "904.4"), "0", 14, ""),
        ("awkward/date-serials.csv", ("Park", "Port"), "Sulfate", 1.25, "Date"),
        ("awkward/two-labels.csv", ("C>A ACA", "C>A ACC"), "S1", 5, ""),
        ("awkward/counts.mtx", ("1", "2"), "1", 3, ""),
        ("sheets/sample-id.csv", ("47893", "23207"), "a", 11.23, "taken as labels"),
        ("sheets/numeric-heading.csv", ("1", "2"), "400", 1.5, "First row"),
        ("real/csv_example.csv", ("C>A ACA", "C>A ACC"), "Sample1", 583, ""),
        ("real/milk-powder.csv", ("12/01/2018 1", "12/01/2018.1 1"), "2", 0.983296871, ""),
        ("real/Raman_spectra_mixtures.csv", ("0", "1"), "122.3311", 361.8747, "Orthoclase"),
    ],
)
def test_labels_are_not_fitted(tables, name, rows, column, entry, noted):
    table = read(str(tables / name), ReadingOptions(negatives=True))
    assert (table.rows[:2], table.columns[0], table.values[0, 0]) == (rows, column, entry)
    assert noted in " ".join(table.notes) if noted else not table.notes


def with_column(tmp_path, heading, cells, at):
    rows = [["a", "b"], [1.5, 5], [3, 2], [2, 7], [9, 1], [4, 4]]
    for row, cell in zip(rows, [heading, *cells], strict=True):
        row.insert(at, cell)
    (path := tmp_path / "m.csv").write_text("\n".join(",".join(map(str, row)) for row in rows))
    return read(str(path))


@pytest.mark.parametrize("at", [0, 1, 2])
@pytest.mark.parametrize(
    "heading",
    [
        *("PatientID", "patientid", "StudentNo", "STUDENT_NO", "Zip", "ZIP code", "Postcode"),
        *("Account number", "Sample #", "Kundennr.", "SKU", "id_client", "Plot no."),
    ],
)
def test_identifiers_name_the_rows_wherever_they_stand(tmp_path, heading, at):
    table = with_column(tmp_path, heading, [47893, 23207, 47893, 19529, 58924], at)
    assert (table.columns, table.rows[:2]) == (("a", "b"), ("47893", "23207"))


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        *((word, [478, 232, 478, 195, 589]) for word in ("Lipid", "Fatty acid", "Urban NO", "ID2")),
        ("Cell number", [4, 120, 5, 33, 8]),
        ("Sample", [4.5, 1.2, 4, 3.3, 8]),
    ],
)
def test_measurements_with_similar_headings_stay_data(tmp_path, heading, cells):
    assert with_column(tmp_path, heading, cells, 0).columns == (heading, "a", "b")


def test_a_bare_noun_heads_identifiers_only_in_the_first_column(tmp_path):
    assert with_column(tmp_path, "Patient", [3, 1, 2, 5, 4], 0).columns == ("a", "b")
    assert with_column(tmp_path, "Patient", [3, 1, 2, 5, 4], 2).columns == ("a", "b", "Patient")


def test_codes_under_an_unknown_heading_get_a_note(tmp_path):
    table = with_column(tmp_path, "Matricule", [47893, 23207, 66881, 19529, 58924], 0)
    assert "Fitted as data: column 1 (“Matricule”)" in table.notes[0]


def test_points_that_may_separate_thousands_are_asked_about(tables):
    with pytest.raises(ValueError, match=r"“1\.340” could have a decimal mark or a thousands"):
        read(str(tables / "sheets/thousands-points.txt"))


def test_the_user_names_the_labels_and_what_to_leave_out(tmp_path):
    (path := tmp_path / "m.csv").write_text("Site,Date,Note,a,b\nx,7,,1,5\ny,9,,3,2\n")
    table = read(str(path))
    assert table.columns == ("a", "b") and "empty: column 3 (“Note”)" in table.notes[0]
    assert read(str(path), ReadingOptions(label_columns="Site")).columns == ("Date", "a", "b")
    table = read(str(path), ReadingOptions(label_columns="1-2", skip_columns="a"))
    assert table.rows == ("x 7", "y 9") and table.values.tolist() == [[5], [2]]
    with pytest.raises(ValueError, match=r"no column “6”.*from 1 to 5"):
        read(str(path), ReadingOptions(skip_columns="6"))
    with pytest.raises(ValueError, match="no column is left"):
        read(str(path), ReadingOptions(skip_columns="1-5"))


def test_columns_are_chosen_in_an_array_too():
    table = read(
        held("X", [[7, -1, 5], [9, 3, 2]]), ReadingOptions(label_columns="1", skip_columns="2")
    )
    assert table.rows == ("7", "9") and table.values.tolist() == [[5], [2]]


def test_other_formats_are_refused_by_name(tmp_path):
    savemat(tmp_path / "m.mat", {"X": np.ones((3, 3))})
    with pytest.raises(ValueError, match="MATLAB file"):
        read(str(tmp_path / "m.mat"))
    banner = "%%MatrixMarket matrix coordinate real general\n"
    for body, words in [("3 3 2\n1 1 1\n", "damaged"), ("9000 9000 1\n1 1 1\n", "over the limit")]:
        (tmp_path / "m.mtx").write_text(banner + body)
        with pytest.raises(ValueError, match=words):
            read(str(tmp_path / "m.mtx"))
