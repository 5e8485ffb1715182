"""Any text gives proper boxes or a ValueError, and a painted stroke reads back."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lab.experiments.inpaint import parse_holes
from lab.experiments.results.strokes import parse_strokes, stroke_text
from tests.strategies import spliced

BRUSHES = ("A", "Voice")
PIECES = st.sampled_from([*"-–.@; \n09٣²s", "Hz", "e9", "nan", "9" * 400]) | st.text(max_size=2)


def stroke_boxes(text):
    return [stroke.box for stroke in parse_strokes(text, BRUSHES)]


@pytest.mark.parametrize(
    ("name", "parse", "valid"),
    [
        ("holes", parse_holes, "1-1.2; .5–2.5 s @ 300-900 Hz"),
        ("strokes", stroke_boxes, "A 1-1.3 @ 300-500; voice 2-2.5"),
    ],
)
@settings(max_examples=150)
@given(data=st.data())
def test_any_text_gives_boxes_or_a_reason(name, parse, valid, data):
    try:
        boxes = parse(data.draw(spliced(st.just(valid), PIECES)))
    except ValueError as error:
        assert str(error).startswith(name)
    else:
        assert all(0 <= start < stop < 1e9 and 0 <= low < high for start, stop, low, high in boxes)


def spans(highest):
    return st.lists(st.floats(-1, highest), min_size=2, max_size=2).map(sorted)


@settings(max_examples=100)
@given(st.lists(st.tuples(st.integers(0, 1), spans(1e5), spans(1e5)), max_size=4))
def test_painted_strokes_read_back(painted):
    text = "; ".join(stroke_text(BRUSHES[brush], times + band) for brush, times, band in painted)
    for stroke, (brush, times, band) in zip(parse_strokes(text, BRUSHES), painted, strict=True):
        assert stroke.source == brush
        assert stroke.box[:2] == pytest.approx([max(0, end) for end in times], abs=0.003)
        assert stroke.box[2:] == pytest.approx([max(0, end) for end in band], abs=3)
