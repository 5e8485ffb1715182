"""Matrices as people save them."""

import io

import numpy as np
import pandas as pd
import pytest
from PIL import Image

from lab.tables import table as limits
from lab.tables.in_memory import from_memory
from lab.tables.reading import ReadingOptions, read

CLEAN = "Site,Café,Zinc,Iron\nRhône,1.5,2250.25,3\nSaône,4.75,,6\nIsère,9,0,0.125\n"
VALUES = [[1.5, 2250.25, 3], [4.75, np.nan, 6], [9, 0, 0.125]]
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def opened(tmp_path):
    def open_it(content, **options):
        (tmp_path / "m.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return read(str(tmp_path / "m.csv"), ReadingOptions(**options))

    return open_it


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        ("\ufeff" + CLEAN).encode("utf-16-be"),
        CLEAN.encode("utf-32"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("Site,", ""),
        CLEAN.replace("\n", ",,\n") + ",,,,,\n",
        CLEAN.replace("2250.25", '"2,250.25"').replace(",,", ",#N/A,"),
        CLEAN.replace("Iron\n", "Iron\n,-,-,-\n"),
        CLEAN.replace("\n", ",seen\n"),
        "Rivers, in mg\n\n" + CLEAN + "Source: the survey\n",
        "Rivers,,,\nYear,2024,,\n,,,\n" + CLEAN,
        GERMAN.replace("2250", "2.250").replace("\n", "\r\n").encode("cp1252"),
        "sep=;\n" + GERMAN.replace("2250", "2\u202f250"),
        CLEAN + "Total,15.25,2250.25,9.125\n",
        CLEAN + "Total,15.25,4000,9.125\n",
        CLEAN + "Sum,15,2250,9\nAverage,5.08,1125.1,3.04\n",
        CLEAN + ",15.25,2250.25,9.125\n",
        CLEAN.replace("Iron\n", "Iron\nAll rivers,15.25,2250.25,9.125\n"),
        CLEAN.replace("Isère", "East total,6.25,2250.25,9\nIsère") + "Grand Total,15.3,2250,9.1",
        "Site;Café;Zinc;Iron;Summe\nRhône;1,5;2250,25;3;2254,75\nSaône;4,75;;6;10,75\n"
        "Isère;9;0;0,125;9,125\nGesamt;15,25;2250,25;9,125;\n",
        "Café,Zinc,Iron,Site\n1.5,2250.25,3,Rhône\n4.75,,6,Saône\n9,0,0.125,Isère",
    ],
)
def test_every_way_to_save_it_gives_the_same_table(opened, content):
    table = opened(content)
    np.testing.assert_array_equal(table.values, VALUES)
    assert (table.rows, table.columns) == (("Rhône", "Saône", "Isère"), ("Café", "Zinc", "Iron"))


@pytest.mark.parametrize(
    "content",
    [
        "1,5\n3,2\n",
        "  1.0e0   5\n  3   2\n",
        "a,b\n1,5\n3,2\n",
        "a,b,\n1,5,\n3,2,\n",
        ",0,1\n0,1,5\n1,3,2\n",
        "s1,1,5\ns2,3,2\n",
        "id,a,b\n007,1,5\n008,3,2\n",
        "a,b,Date\n1,5,2024-01-05\n3,2,2024-01-16\n",
        "a;Day;b\n1;05.01.2024 9:30;5\n3;16.01.2024 9:30;2\n",
        "Site,Total,2020,2021\na,6,1,5\nb,5,3,2\n",
        "PatientID,a,b\n,-,-\n81,1,5\n17,3,2\nTotal,4,7\n",
        "Date,a,b\n45296,1,5\n45307,3,2\n",
        "Wavelength (nm),a,b\n400.5,1,5\n402,3,2\n",
        "Title\n1,0;5,0\n3,0;2,0\n",
    ],
)
def test_labels_or_none(opened, content):
    assert opened(content).values.tolist() == [[1, 5], [3, 2]]


@pytest.mark.parametrize(
    ("content", "words", "option", "values"),
    [
        ("1,234;2\n3;4", "thousands", {"decimal": ","}, [[1.234, 2], [3, 4]]),
        ("1.234;2\n3;4", "thousands", {"decimal": ","}, [[1234, 2], [3, 4]]),
        ("1.340\t980\n450\t2.005", "thousands", {"decimal": ","}, [[1340, 980], [450, 2005]]),
        ("1.340,980\n450,2.005", "thousands", {"decimal": "."}, [[1.34, 980], [450, 2.005]]),
        ("1.340 €\t9 €\n4 €\t2 €", "thousands", {"decimal": ","}, [[1340, 9], [4, 2]]),
        ("1,340 €;9 €\n4 €;2 €", "thousands", {"decimal": ","}, [[1.34, 9], [4, 2]]),
        ("nm,400,410\na,1,2\nb,4,3", "labels or data", {"header": "yes"}, [[1, 2], [4, 3]]),
    ],
)
def test_an_ambiguity_is_named_and_an_option_settles_it(opened, content, words, option, values):
    with pytest.raises(ValueError, match=words):
        opened(content)
    assert opened(content, **option).values.tolist() == values


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("Title\n\n" + CLEAN.replace(",6", ",six"), r"row 5 \(“Saône”\), column 4 \(“Iron”\)"),
        ("1,2,3\n4,−5,6\n", "row 2, column 2.*negative"),
        ("#DIV/0!,9,5,1\n1,7,2,3\n4,1,5,3\n", "row 1, column 1: .* is not a number. "),
        ('1.5,2.5\n3.5,"4,5"\n', "row 2, column 2: .* with a decimal point"),
        ("1,2,3\n4,5\n6,7,8\n", "row 2: it has 2 cells"),
        ("", "no table"),
        ("0,0\n0,0\n", "no positive"),
        (b"PK\x03\x04", "damaged workbook"),
        (CLEAN.encode("utf-16-be"), "UTF-16 without a byte-order mark"),
        (b"MThd\0\0\0\6\0\1", "is a MIDI file"),
        (b"RIFF\n\0\0\0WAVEfmt ", "is a sound file"),
        (b"%PDF-1.4\n1 0 obj\n2 0 obj", "is a PDF"),
        (b"<html><table><tr><td>1", "is a web page"),
    ],
)
def test_what_is_wrong_is_named(opened, content, words):
    with pytest.raises(ValueError, match=words):
        opened(content)


def test_a_total_is_skipped_with_a_note_and_shows_that_numbers_beside_it_are_labels(opened):
    table = opened("Age,2020,2021,Total\n10,1,5,6\n20,3,2,5\nTotal,4,7,11\n")
    assert table.values.tolist() == [[1, 5], [3, 2]]
    assert (table.rows, table.columns) == (("10", "20"), ("2020", "2021"))
    assert {"row “Total”.", "column “Total”."} <= {note.split(": ")[-1] for note in table.notes}


@pytest.mark.parametrize(
    ("last", "noted"), [("Total,9,1", True), ("Total phosphorus,9,1", False), ("c,4,7", False)]
)
def test_a_row_stays_unless_both_its_label_and_its_numbers_make_it_a_total(opened, last, noted):
    table = opened(f"Site,x,y\na,1,5\nb,3,2\n{last}\n")
    assert len(table.rows) == 3 and any("does not add up" in n for n in table.notes) == noted


def test_a_first_column_is_labels_if_it_rises_evenly_but_not_if_it_is_only_sorted(opened):
    def table(first, **options):
        return opened("x,a,b\n" + "".join(f"{x},{x % 7},3\n" for x in first), **options)

    even = table(range(400, 460, 10))
    assert even.columns == ("a", "b") and "First column" in even.notes[0]
    assert len(table(range(400, 460, 10), labels="no").columns) == 3
    assert len(table([1, 2, 5, 6, 8, 30]).columns) == 3


@pytest.mark.parametrize("kind", ["png", "jpeg", "gif", "bmp", "tiff", "webp"])
def test_a_picture_is_called_one(opened, kind):
    Image.new("RGB", (4, 4)).save(file := io.BytesIO(), kind)
    with pytest.raises(ValueError, match="is a picture"):
        opened(file.getvalue())


def test_an_archive_of_arrays_is_not_called_a_workbook(opened):
    np.savez(file := io.BytesIO(), X=np.ones((2, 2)))
    with pytest.raises(ValueError, match="is a NumPy archive"):
        opened(file.getvalue())


@pytest.mark.parametrize("heading", ["BMI", "ID3", "MThd", "RIFF", "PAR1", "CDF", "MZ"])
def test_a_heading_is_not_taken_for_the_signature_of_a_file(opened, heading):
    assert opened(f"{heading},b\n1,5\n3,2\n").columns == (heading, "b")


@pytest.mark.parametrize("content", ["1.340\t2.210\n3.105\t4.000", "1.340\t0.980\n3.105\t4"])
def test_three_decimals_alone_raise_no_question(opened, content):
    assert opened(content).values[:, 0].tolist() == [1.34, 3.105]


@pytest.mark.parametrize("heading", ["400,410,420,430", "2021,2022,2023", "1,2,3,4,5,6"])
def test_a_first_row_of_equal_steps_is_a_heading_at_any_width(opened, heading):
    values = np.random.default_rng(0).uniform(1, 9, (4, heading.count(",") + 1)).round(2)
    content = "\n".join([heading, *(",".join(map(str, row)) for row in values)])
    table = opened(content)
    assert table.values.tolist() == values.tolist() and "First row" in table.notes[0]
    assert len(opened(content, header="no").rows) == 5


@pytest.mark.parametrize("content", ["1,2,3\n4,9,6\n7,1,9", "1,2,3,4\n2,4,6,8\n3,6,9,12"])
def test_equal_steps_that_do_not_stand_out_are_data(opened, content):
    assert len(opened(content).rows) == 3


def test_a_stray_byte_is_noted(opened):
    table = opened(CLEAN.encode().replace(b"Iron", b"Ir\xf6n"))
    np.testing.assert_array_equal(table.values, VALUES)
    assert table.columns[2] == "Irön" and "not UTF-8" in table.notes[0]


def test_an_assumed_encoding_is_noted_and_can_be_set(opened):
    content = "а,б\n1,5\n3,2".encode("cp1251")
    assert "Encoding" in opened(content).notes[0]
    assert opened(content, encoding="cp1251").columns == ("а", "б")


def test_bad_cells_in_memory_are_named():
    with pytest.raises(ValueError, match=r"row 2 \(“q”\), column 2 \(“b”\): 'x'"):
        from_memory("X", pd.DataFrame({"a": [1, 2], "b": [3, "x"]}, index=["p", "q"]))
    with pytest.raises(ValueError, match="row 1, column 2: inf"):
        from_memory("X", [[1, np.inf]])
    with pytest.raises(ValueError, match=r"a data frame.*got dict"):
        from_memory("X", {"a": [1, 2]})


def test_pickles_and_oversized_matrices_are_refused(tmp_path, opened, monkeypatch):
    np.save(tmp_path / "objects.npy", np.array([[{}, 1]]), allow_pickle=True)
    with pytest.raises(ValueError, match="never loaded"):
        read(str(tmp_path / "objects.npy"))
    np.save(tmp_path / "large.npy", np.ones((2001, 1000), np.uint8))
    with pytest.raises(ValueError, match="limit of 2,000,000"):
        read(str(tmp_path / "large.npy"))
    monkeypatch.setattr(limits, "MAX_BYTES", 10)
    with pytest.raises(ValueError, match="over the limit"):
        opened(CLEAN)
