"""Any bytes give a matrix or a ValueError, and the CSV that we write reads back."""

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from numpy.testing import assert_array_equal

from lab.tables.reading import ReadingOptions, _from_csv
from lab.tables.table import csv_bytes
from tests.strategies import spliced

CELLS = st.sampled_from(
    [
        *("1", "2", "3", "0", "1.5", "1,5", "1,234", "007", "5%", "-1", "1e308", "1e999", "٣", "²"),
        *("", "", "NA", "-", "a", "b", "Total", "mean", "nm", "# note", "1/2/2020", '"', "\u200b"),
    ]
)
SHEETS = [
    "Title\n\n,a,b,Total\nx,1,2,3\ny,4,5,9\nTotal,5,7,12\nSource: none\n",
    "sep=;\r\nnm;a;b\r\n;V;V\r\n400;1,5;2\r\n410;;1.234,5\r\n",
    '"a" "b"\n"x" 1 2\n"y" 3 NA\n',
    "1\t2\t3\t4\n5\t1\t7\t2\n",
]


@st.composite
def grids(draw):
    width, separator = draw(st.integers(1, 5)), draw(st.sampled_from(",;\t |"))
    row = st.lists(CELLS, min_size=width, max_size=width) | st.lists(CELLS, max_size=5)
    return "\n".join(map(separator.join, draw(st.lists(row, max_size=7))))


TEXTS = grids() | spliced(st.sampled_from(SHEETS), CELLS | st.sampled_from(",;\t\n\r"))
FILES = st.builds(str.encode, TEXTS, st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]))
CHOICE = st.sampled_from(["auto", "yes", "no"])
MARK, ENCODING = st.sampled_from(["auto", ".", ","]), st.sampled_from(["auto", "cp1251"])
OPTIONS = st.builds(ReadingOptions, CHOICE, CHOICE, MARK, ENCODING, negatives=st.just(False))


@settings(max_examples=400)
@given(FILES | spliced(FILES, st.binary(max_size=2)), OPTIONS)
@example(b",a,Total\nx,1e308,1e308\ny,1e308,1e308", ReadingOptions())
@example(b"nm,a\n1e999,1\n1e999,2", ReadingOptions())
def test_any_file_gives_a_matrix_or_a_reason(content, options):
    try:
        table = _from_csv("sheet.csv", content, options)
    except ValueError as error:
        assert str(error).startswith("sheet.csv")
    else:
        assert table.values.shape == (len(table.rows), len(table.columns))
        assert 0 <= np.nanmin(table.values) <= np.nanmax(table.values) < np.inf


@pytest.mark.parametrize("options", [ReadingOptions(), ReadingOptions("yes", "yes")])
@given(
    values=arrays(
        float, array_shapes(min_dims=2, max_dims=2), elements=st.floats(0, 1e308) | st.just(np.nan)
    ),
    label=st.text("ab é音,;\t|\"'1.", max_size=8),
)
@example(values=np.ones((1, 1)), label="")
@example(values=np.ones((3, 1)), label="")
def test_a_written_matrix_reads_back(options, values, label):
    values[:, 0] = 1 + np.arange(len(values))  # a row with no number would be a row of units
    rows = tuple(f"row{label}{i}" for i in range(values.shape[0]))
    columns = tuple(f"column{label}{j}" for j in range(values.shape[1]))
    lines = [(name, *row) for name, row in zip(rows, values.tolist(), strict=True)]
    table = _from_csv("sheet.csv", csv_bytes([("", *columns), *lines]), options)
    assert (table.rows, table.columns) == (rows, columns)
    assert_array_equal(table.values, values)
