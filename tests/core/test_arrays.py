"""Arrays as users hold them: integers, channels last, masks, pandas and sparse matrices."""

import subprocess
import sys
import tracemalloc
import types

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal

import lab

RNG = np.random.default_rng(0)
TONE = np.round(64 * np.sin(np.arange(4000) / 3)) / 128  # exact in eight bits
LOST = np.arange(4000) // 40 == 50
COUNTS = RNG.poisson(RNG.gamma(2, 1, (24, 2)) @ RNG.gamma(2, 1, (2, 20)))
HIDDEN = RNG.random(COUNTS.shape) < 0.1

ON_SOUND = {
    "stft": lab.stft,
    "corrupt": lambda x: lab.corrupt(x).samples,
    "denoise": lambda x: lab.denoise(x, n_iter=3).samples,
    "Gabor": lambda x: lab.Gabor(4000, 8000).magnitudes(x),
    "Sound": lambda x: lab.Sound(x, 8000).samples,
    "stems": lambda x: lab.Sound(TONE, 8000, stems={"a": x}).stems["a"],
    "bss_eval": lambda x: lab.bss_eval(x, TONE + LOST, 8).sdr,
    "listen": lambda x: lab.panels.listen({"a": x}, 8000).result.tracks()["a"](),
}
WITH_GAPS = {
    "inpaint": lambda x: lab.inpaint(x, 8000, LOST).samples,
    "find_dropouts": lambda x: lab.find_dropouts(x, 8000),
}
ON_MATRIX = {
    "nmf": lambda X: lab.nmf(X, 2, "kl", 10).estimate,
    "nmf2d": lambda X: lab.nmf2d(X, 2, 2, 2, n_iter=3).estimate,
    "rpca": lambda X: lab.rpca(X, n_iter=5).low_rank,
    "repair": lambda X: lab.repair(X, 2).estimate,
    "StableNMF": lambda X: lab.StableNMF(2, max_iter=10, random_state=0).fit_transform(X),
}


@pytest.mark.parametrize("name", [*ON_SOUND, *WITH_GAPS])
def test_integer_samples_are_scaled_by_their_type(name):
    function = (ON_SOUND | WITH_GAPS)[name]
    for kind, unit, zero in [
        ("i1", 2**7, 0),
        ("u1", 2**7, 128),
        (">i2", 2**15, 0),
        ("i4", 2**31, 0),
    ]:
        given = (TONE * ~LOST * unit + zero).astype(kind)
        assert_array_equal(function(given), function(TONE * ~LOST))


def test_python_integers_and_counts_are_plain_numbers():
    assert lab.Sound([0, 1, -1], 8000).samples.tolist() == [0, 1, -1]
    assert lab.sdr((TONE * 2**15).astype("i2"), 0.9 * TONE) == pytest.approx(20)
    assert lab.sdr(COUNTS.astype("i4"), 0.9 * COUNTS) == pytest.approx(20)
    assert lab.stft(np.tile(TONE, (70, 1))).shape[0] == 70


@pytest.mark.parametrize("name", [*ON_SOUND, *WITH_GAPS])
def test_channels_last_gets_one_error(name):
    with pytest.raises(ValueError, match=r"\(4000, 2\); put the channels first"):
        (ON_SOUND | WITH_GAPS)[name](np.c_[TONE, TONE])


@pytest.mark.parametrize("name", ON_SOUND)
def test_a_mask_without_a_meaning_is_refused(name):
    for given in (np.ma.array(TONE, mask=LOST), [np.ma.array(TONE, mask=LOST)]):
        with pytest.raises(ValueError, match="masked"):
            ON_SOUND[name](given)
    assert_array_equal(ON_SOUND[name](np.ma.array(TONE)), ON_SOUND[name](TONE))


def test_masked_samples_are_lost_samples():
    spoilt = np.where(LOST, 30_000, TONE * 2**15).astype("i2")
    right = lab.inpaint(TONE, 8000, LOST).samples
    for given in (np.ma.array(spoilt, mask=LOST), pd.Series(spoilt, dtype="Int16").mask(LOST)):
        assert_array_equal(lab.find_dropouts(given, 8000), LOST)
        assert_array_equal(lab.inpaint(given, 8000).samples, right)
        assert_array_equal(lab.inpaint(given, 8000, np.zeros(4000, bool)).samples, right)


@pytest.mark.parametrize("name", ON_MATRIX)
@pytest.mark.filterwarnings("ignore:This model cannot explain an exact zero")
def test_every_container_of_a_matrix_gives_the_same_result(name):
    function, masked = ON_MATRIX[name], np.ma.array(np.where(HIDDEN, -999, COUNTS), mask=HIDDEN)
    frame = pd.DataFrame(COUNTS).astype("Int64").mask(HIDDEN)
    mixed = frame.astype({0: "Float64", 1: object, 2: float})
    right = function(np.where(HIDDEN, np.nan, COUNTS))
    for given in (masked, list(masked), frame, mixed):
        assert_allclose(function(given), right, rtol=1e-6, atol=1e-9)
    columns = pd.DataFrame(COUNTS).astype(pd.SparseDtype(int, 0))
    for given in (scipy.sparse.csr_matrix(COUNTS), scipy.sparse.coo_array(COUNTS), columns):
        assert_allclose(function(given), function(COUNTS), rtol=1e-6, atol=1e-9)


def test_a_mask_may_itself_be_masked_or_sparse():
    right = lab.nmf(COUNTS, 2, "kl", 5, mask=~HIDDEN).W
    for mask in (np.ma.array(COUNTS, mask=HIDDEN) >= 0, scipy.sparse.csr_array(~HIDDEN)):
        assert_array_equal(lab.nmf(COUNTS, 2, "kl", 5, mask=mask).W, right)


@pytest.mark.filterwarnings("ignore:This model cannot explain an exact zero")
def test_a_frame_keeps_its_names_and_text_is_refused():
    frame = pd.DataFrame(COUNTS[:, :2], columns=["a", "b"]).astype("Int64")
    assert lab.StableNMF(1).fit(frame).feature_names_in_.tolist() == ["a", "b"]
    with pytest.raises(ValueError, match="numbers"):
        lab.nmf(frame.assign(c="text"), 1)


@pytest.mark.parametrize("name", ON_MATRIX)
def test_a_huge_sparse_matrix_is_refused_before_it_is_made_dense(name):
    huge, _ = scipy.sparse.eye_array(20_000), lab.StableNMF
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match="memory budget"):
            ON_MATRIX[name](huge)
        assert tracemalloc.get_traced_memory()[1] < 1e7
    finally:
        tracemalloc.stop()


def test_scores_and_the_fit_of_a_law_leave_masked_entries_out():
    reference, estimate = COUNTS + 1.0, np.ma.array(np.where(HIDDEN, -9, COUNTS + 2), mask=HIDDEN)
    for score in (lab.sdr, lab.si_sdr, lab.kl, lambda s, e: lab.alpha_dispersion(s, e, 1.2)):
        assert score(reference, estimate) == score(reference[~HIDDEN], estimate.compressed())
    with pytest.raises(ValueError, match="Nothing is observed"):
        lab.sdr(TONE, np.ma.masked_all(4000))
    x, hidden = lab.stable.sample(1.5, size=300, seed=0), np.arange(300) % 5 == 0
    assert lab.stable.fit(np.ma.array(x + 1e6 * hidden, mask=hidden)) == lab.stable.fit(x[~hidden])


@pytest.mark.parametrize("name", ["pdf", "logpdf", "cdf", "sf", "ppf", "isf"])
def test_densities_keep_the_mask(name):
    function = getattr(lab.stable, name)
    result = function(np.ma.array([0.2, 7.0], mask=[0, 1]), 1.5, scale=[[1], [2]])
    assert result.mask.tolist() == [[False, True]] * 2
    assert result[1, 0] == pytest.approx(function(0.2, 1.5, scale=2))
    assert np.isnan(function(pd.Series([0.2, None], dtype="Float64"), 1.5)).tolist() == [0, 1]


@pytest.mark.parametrize("sparsity", [0, 0.3])
@pytest.mark.parametrize("divergence", ["cauchy", "levy", "kl", "is", "euclidean"])
@pytest.mark.filterwarnings("ignore:This model cannot explain an exact zero")
def test_a_row_is_transformed_alike_alone_and_in_a_batch(divergence, sparsity, monkeypatch):
    monkeypatch.setattr("lab.core.nmf.estimator.BATCH", 31_000)
    options = {"divergence": divergence, "sparsity": sparsity, "max_iter": 30, "random_state": 0}
    model, X = lab.StableNMF(2, **options).fit(COUNTS), COUNTS.astype(float)
    X[0, 2:], X[1], X[2], X[3], X[5:, 0] = 0, 0, np.nan, 1e4 * X[3], 0
    batch = model.transform(np.tile(X, (70, 1)))[: len(X)]
    assert_allclose(np.vstack([model.transform(row[None]) for row in X]), batch, rtol=1e-8)
    assert batch[0].any() and not batch[1:3].any()


def test_pandas_is_not_imported():
    code = "import sys, lab; lab.nmf([[1, 2]], 1, n_iter=1); sys.exit('pandas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_arrays_are_read_while_another_thread_is_still_importing_scipy_sparse(monkeypatch):
    monkeypatch.setitem(sys.modules, "scipy.sparse", types.ModuleType("scipy.sparse"))
    assert lab.sdr(np.ones(8), 0.9 * np.ones(8)) == pytest.approx(20)
