"""Hypothesis strategies that damage valid input, which then gets deep into a parser."""

from hypothesis import strategies as st

#: Values of the wrong kind or size, for any entry of a document.
ODD = st.sampled_from(
    [
        *(None, True, 0, -1, 2, 0.5, 1e-320, 1e308, 10**30, 10**400, float("inf"), float("nan")),
        *("", " ", "1", "é\ud800", "\0", "x" * 300, "scene:", "example:x", "1-2", "A 1-2"),
        *([], [[]], [1, 2], [None], [{}], ["a", "b"], [10**400], {}, {"a": 1}),
    ]
)


@st.composite
def spliced(draw, originals, pieces):
    """Text or bytes with pieces written over, put in or cut out, most often near the start."""
    data = draw(originals)
    for _ in range(draw(st.integers(1, 4))):
        at = draw(st.integers(0, min(len(data), 80)) | st.integers(0, len(data)))
        piece = draw(pieces | st.just(data[:0]))
        removed = draw(st.sampled_from([len(piece), len(piece), 0, 1, 16, len(data)]))
        data = data[:at] + piece + data[at + removed :]
    return data


@st.composite
def altered(draw, document):
    """A copy of nested dicts and lists, with one entry left out or given an odd value."""
    if not (isinstance(document, dict | list) and document) or draw(st.integers(0, 7)) == 7:
        return draw(ODD)
    copy = document.copy()
    key = draw(st.sampled_from(list(copy) if isinstance(copy, dict) else range(len(copy))))
    if draw(st.integers(0, 9)) == 9:
        del copy[key]
    else:
        copy[key] = draw(altered(copy[key]))
    return copy
