import mir_eval
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import lab
from lab.core.blocks import stitched
from lab.core.separation import pitch


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_bss_eval_matches_mir_eval(rng):
    s = np.array([*lab.scene("song", 8000).stems.values(), rng.standard_normal(96000) / 20])[
        :, :20000
    ]
    e = s + 0.3 * np.roll(s, (1, 7), (0, 1)) + 0.01 * rng.standard_normal(s.shape)
    theirs = mir_eval.separation.bss_eval_sources(s, e, compute_permutation=False)[:3]
    assert_allclose(lab.bss_eval(s, e), theirs, atol=0.001)


def test_a_silent_source_has_no_score_and_spoils_no_other(rng):
    s = rng.standard_normal((3, 4000)) * [[1], [0], [1]]
    e = s + 0.1 * rng.standard_normal(s.shape)
    scores = np.array(lab.bss_eval(s, e))
    assert np.isnan(scores[:, 1]).all()
    assert_allclose(scores[:, ::2], lab.bss_eval(s[::2], e[::2]))


def test_the_pitch_of_a_glide_is_followed():
    truth = np.geomspace(150, 300, 16000)
    phase = 2 * np.pi * np.cumsum(truth) / 8000
    X = np.abs(lab.stft(sum(np.sin(k * phase) / k for k in range(1, 8)), 512))
    found, _ = pitch.track(X, np.fft.rfftfreq(512, 1 / 8000), 0.03)
    assert_allclose(found[3:-4], truth[::128][3:-3], rtol=0.015)


@given(length=st.integers(1, 400), block=st.integers(1, 150))
def test_segments_join_without_loss(length, block):
    x, sizes = np.arange(2.0 * length).reshape(2, -1), []
    pieces = (x[:, start : start + block] for start in range(0, length, block))
    parts = stitched(lambda segment: sizes.append(segment.shape[1]) or segment, pieces, 40, 9)
    assert_allclose(np.concatenate(list(parts), axis=1), x)
    assert max(sizes) <= 60
