"""Any bytes give a sound or a ValueError, and a saved sound reads back."""

from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose

import lab
from tests.audio.codecs.test_imperfect import CODECS, ID3, PLAIN, encoded, sweep
from tests.strategies import spliced


@cache
def valid(kind):
    return encoded(kind, sweep(0.1 if kind in CODECS else 0.005))


FILES = st.sampled_from([*PLAIN, "ogg", *CODECS]).map(valid)
WORDS = [b"\0", b"\xff", bytes(4), b"\xff" * 4, b"\xff" * 8, b"\0\0\0\1", b"data", b"moov", ID3]
PIECES = st.sampled_from(WORDS) | st.binary(min_size=1, max_size=4) | FILES


@settings(max_examples=300)
@given(spliced(FILES, PIECES), st.sampled_from([0, 0.002]))
def test_a_damaged_file_gives_a_sound_or_a_reason(content, offset):
    try:
        sound = lab.load(content, mono=False, offset=offset, duration=1)
    except ValueError as error:
        assert "file" in str(error)  # FFmpeg's and NumPy's own errors are ValueErrors too
    else:
        assert sound.sr > 0 and sound.samples.size and np.isfinite(sound.samples).all()


@pytest.mark.parametrize("ending", [".wav", ".aiff", ".flac"])
@given(
    samples=arrays(
        float, st.tuples(st.integers(1, 8), st.integers(1, 300)), elements=st.floats(-0.99, 0.99)
    ),
    sr=st.integers(1000, 192_000),
)
def test_a_saved_sound_reads_back(tmp_path_factory, ending, samples, sr):
    path = tmp_path_factory.getbasetemp() / f"saved{ending}"
    lab.save(path, samples, sr, overwrite=True)
    sound = lab.load(path, mono=False, allow_silence=True)
    assert sound.sr == sr
    assert_allclose(np.atleast_2d(sound.samples), samples, atol=2**-22)
