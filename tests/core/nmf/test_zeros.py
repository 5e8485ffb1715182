"""A table's zeros are never left out without a word, and a sound's silence needs none."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose

import lab
from lab.core.cautions import DataWarning
from lab.core.nmf.data import zeros_note
from lab.experiments.parameters.model import spectrogram_steps

pytestmark = pytest.mark.filterwarnings("error::lab.core.cautions.DataWarning")
robust = pytest.mark.parametrize("model", ["levy", "cauchy"])
either_way = pytest.mark.parametrize("turn", [np.asarray, np.transpose])

ENTRIES = {
    "nmf": lambda X: lab.nmf(X, 2, "levy", 2),
    "nmf_steps": lambda X: list(lab.nmf_steps(X, 2, "is", 2)),
    "nmf2d": lambda X: lab.nmf2d(X, 1, 2, 2, "cauchy", n_iter=2),
    "estimate_alpha": lambda X: lab.estimate_alpha(X, 1),
    "repair": lambda X: lab.repair(X, 2),
    "StableNMF": lambda X: lab.StableNMF(2, divergence="cauchy", max_iter=2).fit_transform(X.T),
}


@pytest.fixture
def counts(rng):
    return rng.poisson(np.kron([[0.7, 0.05], [0.05, 0.7]], np.ones((20, 30)))).astype(float)


def after_silence(length):
    tones = np.sin(np.outer(np.arange(4000), [0.1, 0.37, 0.9])).sum(axis=1)
    return np.r_[np.zeros(length), tones + 0.01 * np.random.default_rng(0).normal(size=4000)]


@robust
@either_way
@pytest.mark.parametrize("sparse_rows", [1, 3])
@pytest.mark.parametrize("others", [0.1, 30])
def test_the_sparse_rows_of_an_exact_table_are_fitted(model, turn, sparse_rows, others):
    X = np.zeros((9 + sparse_rows, 10))
    X[:9] = others * np.outer(np.arange(1, 10), np.linspace(1, 2, 10))
    X[9:, 7:] = np.outer(np.arange(1, sparse_rows + 1), [90, 180, 270])
    X = turn(X)
    with pytest.warns(DataWarning, match=f"leaves out {7 * sparse_rows} of"):
        fit = lab.nmf(X, 2, model, 1000)
    assert_allclose(fit.estimate[-1, -1], X[-1, -1], rtol=0.05)
    assert np.median(np.abs(fit.estimate[X > 0] / X[X > 0] - 1)) < 0.01


@robust
@either_way
def test_no_count_of_a_real_table_is_erased(audio, model, turn):
    X = turn(np.genfromtxt(audio.parent / "tables/real/Samples_CNV.txt", delimiter="\t")[1:, 1:])
    with pytest.warns(DataWarning):
        estimate = lab.nmf(X, 4, model, 50).estimate
    assert 0.8 < np.median(estimate[X > 0] / X[X > 0]) < 1.25 and estimate[X > 0].min() > 0


@pytest.mark.parametrize("entry", ENTRIES)
def test_one_warning_at_the_users_line_gives_the_cause_and_the_remedy(counts, entry):
    with pytest.warns(UserWarning, match='exact zero.*lab.noisy_nmf, or "kl"') as said:
        ENTRIES[entry](counts)
    assert [warning.filename for warning in said] == [__file__]


def test_the_remedies_do_not_warn(counts):
    estimate = lab.nmf(counts, 2, "kl").estimate
    assert_allclose([estimate[:20, :30].mean(), estimate[:20, 30:].mean()], [0.7, 0.05], rtol=0.3)
    lab.nmf(counts, 2, "levy", 2, mask=counts > 0)


def test_a_single_zero_in_a_large_table_is_noted(rng):
    X = rng.uniform(1, 100, (200, 300))
    X[3, 4] = 0
    assert "leaves out 1 of the 60,000" in zeros_note(X, "cauchy")


def test_outliers_that_are_set_aside_in_a_table_are_counted(rng):
    X = 1.0 * rng.poisson(3, (40, 50))
    X[0], X[np.arange(40), np.arange(40)] = 0, 1000
    with pytest.warns(DataWarning, match="takes 1 positive"):
        assert not lab.nmf(X, 2, "levy", 2).estimate[0].any()


def test_the_labs_own_fits_are_quiet_in_any_thread(counts):
    with ThreadPoolExecutor(1) as pool:
        assert len(pool.submit(lambda: list(spectrogram_steps(counts, 2, "levy", 2))).result()) == 2


@pytest.mark.parametrize("entry", ENTRIES)
@pytest.mark.parametrize("noise", ["none", "impulses"])
def test_digital_silence_does_not_warn(entry, noise):
    ENTRIES[entry](lab.corrupt(after_silence(1500), noise, n_fft=256).magnitudes)


@pytest.mark.parametrize("length", [1500, 12_000])
@pytest.mark.parametrize("options", [{}, {"fraction": 0.2}, {"fraction": 0.01}, {"spread": 30}])
def test_impulses_in_silence_are_dropped_and_the_sound_is_kept(length, options):
    noisy = lab.corrupt(after_silence(length), n_fft=512, **options)
    estimate = lab.nmf(noisy.magnitudes, 2, "levy", 2).estimate
    assert np.array_equal(estimate > 0, noisy.clean_stft != 0)


def test_bins_that_round_to_zero_do_not_warn(audio):
    sound = lab.load(audio / "formats/guitar-phone-memo.m4a", duration=3)
    X = np.abs(lab.stft(sound.samples.astype(np.float32), 256))
    assert not X[:, X.any(axis=0)].all()
    lab.nmf(X, 2, "levy", 1)


@pytest.mark.parametrize("entry", [name for name in ENTRIES if name != "StableNMF"])
def test_negative_entries_are_shown_the_additive_model(counts, entry):
    with pytest.raises(ValueError, match=r"baseline-corrected.*lab.noisy_nmf"):
        ENTRIES[entry](counts - 0.1)
