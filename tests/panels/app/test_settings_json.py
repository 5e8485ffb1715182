"""Any document gives settings or a ValueError, and the documents that we write read back."""

import json
from contextlib import suppress
from dataclasses import replace

from hypothesis import given, settings
from hypothesis import strategies as st

from lab.panels.app import settings_json
from lab.panels.live import sweeper
from tests.panels.app.test_dashboard import KNOWN
from tests.strategies import altered, spliced


def values(control, chosen):
    if control.kind in ("slider", "box") and isinstance(control.step, int):
        return st.integers(int(control.low), int(control.high))
    if control.kind in ("slider", "box"):
        return st.floats(control.low, control.high)
    return st.sampled_from(list(control.offered(chosen)) or [False, True])


@st.composite
def states(draw):
    """A panel's name, its settings with a few controls moved, and a sweep if it allows one."""
    panel = draw(st.sampled_from(list(KNOWN)))
    chosen, sweep = KNOWN[panel](), None
    controls = chosen.controls()
    movable = [name for name, control in controls.items() if sweeper.sweepable(name, control)]
    for name in draw(st.lists(st.sampled_from(movable), max_size=4)):
        axis = draw(st.lists(values(controls[name], chosen), min_size=1, max_size=3))
        with suppress(ValueError):  # some values exclude each other
            chosen = replace(chosen, **{name: axis[0]})
            sweep = sweeper.checked(chosen, {name: axis}, 2)
    return panel, chosen, sweep


def assert_reads_back(panel, chosen, sweep):
    content = settings_json.write(panel, chosen, sweep).encode()
    name, found, grid = settings_json.read_whole(content, KNOWN)
    assert (name, found) == (panel, chosen)
    assert (grid and vars(grid)) == (sweep and vars(sweep))


@settings(max_examples=60)
@given(states())
def test_written_settings_read_back(state):
    assert_reads_back(*state)


WRITTEN = states().map(lambda state: settings_json.write(*state))
ALTERED = WRITTEN.map(json.loads).flatmap(
    lambda document: st.one_of(
        altered(document[key]).map(lambda entry, key=key: document | {key: entry})
        for key in [*document, *["settings"] * 4]
    )
)
PIECES = st.sampled_from([b"9" * 400, b"e400", b"-", b"[" * 2000]) | st.binary(max_size=2)


@settings(max_examples=250)
@given(ALTERED.map(json.dumps) | spliced(WRITTEN.map(str.encode), PIECES))
def test_any_document_gives_settings_or_a_reason(content):
    try:
        state = settings_json.read_whole(content, KNOWN)
    except ValueError as error:
        assert type(error) is ValueError and str(error).endswith((".", "?"))
    else:
        assert_reads_back(*state)
