"""Any score is complete and playable, or gives a ValueError that says where it is wrong."""

import math
import tomllib

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from lab.audio.synth import score
from tests.strategies import altered, spliced

TEXT = """title = "Tune"
tempo = 100
seconds = 2
room = 0.1
[parts.melody]
level = -3
[[parts.melody.lines]]
instrument = "piano"
notes = "C4/0.5 E4+G4 | - Bb3/2"
gain = 0.5
ring = 1
"""
WORDS = [*"[]{}\"'=.,/+-#\n\r\\09", "♭", "٣", "e400", "inf", "9" * 400, "[" * 2000]
TEXTS = spliced(st.just(TEXT), st.sampled_from(WORDS))
FILES = st.builds(str.encode, TEXTS, st.sampled_from(["utf-8", "utf-16"]))


def assert_complete_or_refused(read):
    try:
        complete = score.checked(read(), 8000, "tune.toml")
    except ValueError as error:
        assert str(error).startswith("tune.toml: ")
    else:
        assert 0 < complete["seconds"] * 8000 < math.inf
        assert score.checked(complete, 8000) == complete


@settings(max_examples=200)
@given(content=FILES | spliced(FILES, st.binary(max_size=2)))
@example(content=b"title = " + b"[" * 2000)
@example(content=TEXT.replace("title", "title" + ".a" * 1200).encode())
def test_any_file_gives_a_score_or_a_reason(tmp_path_factory, content):
    path = tmp_path_factory.getbasetemp() / "tune.toml"
    path.write_bytes(content)
    assert_complete_or_refused(lambda: score.read(path))


@settings(max_examples=200)
@given(altered(tomllib.loads(TEXT)))
@example(tomllib.loads(TEXT) | {"seconds": 10**400})
@example(tomllib.loads(TEXT) | {"seconds": 1e308})
def test_any_dict_gives_a_score_or_a_reason(document):
    assert_complete_or_refused(lambda: document)


@given(st.lists(st.tuples(st.integers(12, 119), st.integers(1, 64)), min_size=1))
def test_written_notes_read_back(tune):
    names = "C C# D Eb E F F♯ G A♭ A Bb B".split()
    line = " ".join(f"{names[key % 12]}{key // 12 - 1}/{eighths / 8}" for key, eighths in tune)
    keys, eighths = np.transpose(tune)
    expected = [(eighths.cumsum() - eighths) / 8, eighths / 8, 440 * 2 ** ((keys - 69) / 12)]
    assert np.transpose(list(score.notes(line))) == pytest.approx(np.array(expected))
