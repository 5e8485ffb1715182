"""The noisy model's form for tables."""

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import datasets
from sklearn.utils.estimator_checks import check_estimator

import lab
from lab.core.noisy.entries import rejected
from lab.core.noisy.prediction import left_out
from lab.core.noisy.table import ROUND
from lab.reproduce import tables as study


@pytest.fixture
def truth(rng):
    return rng.gamma(1, 1, (60, 3)) @ rng.gamma(1, 1, (3, 80))


@pytest.mark.parametrize("alpha", [1.0, 1.4, 2.0])
def test_the_parts_and_the_noise_are_recovered_among_negative_and_missing_entries(
    truth, rng, alpha
):
    X = truth + lab.stable.sample(alpha, scale=0.2, size=truth.shape, seed=1)
    X[rng.random(X.shape) < 0.1] = np.nan
    before, fit = X.copy(), lab.noisy_nmf(X, 3)
    assert (X < 0).any() and min(fit.W.min(), fit.H.min()) >= 0
    assert_array_equal(X, before)
    assert_allclose(fit.estimate, fit.components().sum(axis=0))
    assert lab.sdr(truth, fit.estimate) > 22 and fit.alpha == pytest.approx(alpha, abs=0.21)
    assert np.median(fit.scale) == pytest.approx(0.2, rel=0.25)
    assert fit.costs[-1] <= fit.costs[ROUND]
    assert_array_equal(lab.noisy_nmf(np.ma.masked_invalid(X), 3).estimate, fit.estimate)


def test_at_alpha_two_a_spike_pulls_the_fit_and_units_do_not_matter(truth, rng):
    X = truth + 100 * (rng.random(truth.shape) < 0.02)
    assert lab.sdr(truth, lab.noisy_nmf(X, 3, 2).estimate) < 15
    for unit in (1e-30, 1, 1e30):
        assert lab.sdr(truth, lab.noisy_nmf(unit * X, 3).estimate / unit) > 30


@pytest.mark.parametrize("seed", range(3))
def test_sparse_counts_come_back_at_their_rates(seed):
    rates = np.kron([[0.7, 0.05], [0.05, 0.7]], np.ones((40, 40)))
    estimate = lab.noisy_nmf(np.random.default_rng(seed).poisson(rates), 2).estimate
    assert estimate[rates > 0.5].mean() == pytest.approx(0.7, abs=0.1)
    assert estimate[rates < 0.5].mean() == pytest.approx(0.05, abs=0.03)


def test_rows_that_are_mostly_zero_are_fitted():
    W = np.array([[1, 2], [2, 1], [3, 1], [1, 1], [4, 2], [0, 9], [0, 18], [0, 27]])
    X = W @ np.array([[5, 1, 2, 3, 4, 5, 6, 1, 2, 3], [0] * 7 + [10] * 3])
    assert_allclose(lab.noisy_nmf(X, 2).estimate, X, atol=1)


@pytest.mark.parametrize(
    "X", [np.zeros((4, 5)), -np.ones((4, 5)), [[3.0]], [[1, np.nan], [np.nan] * 2]]
)
def test_degenerate_tables_give_what_they_hold(X):
    seen = ~np.isnan(X)
    assert_allclose(lab.noisy_nmf(X, 2).estimate[seen], np.maximum(X, 0)[seen], atol=1e-3)


@pytest.mark.parametrize(("X", "cause"), [([[1, np.inf]], "infinity"), ([[np.nan]], "no observed")])
def test_a_table_without_numbers_is_refused(X, cause):
    with pytest.raises(ValueError, match=cause):
        lab.noisy_nmf_steps(X, 1)


def test_through_scikit_learn_new_samples_lose_their_spikes(truth, rng):
    X = truth + rng.normal(0, 0.1, truth.shape) + 50 * (rng.random(truth.shape) < 0.03)
    model = lab.StableNMF(3, divergence="noisy", random_state=0).fit(X[:40])
    assert lab.sdr(truth[40:], model.inverse_transform(model.transform(X[40:]))) > 28
    assert_allclose(model.transform(X[45:46]), model.transform(X[40:])[5:6], atol=1e-9)


@pytest.mark.long
@pytest.mark.filterwarnings("ignore:Most entries are rejected")  # its tables are tiny and random
def test_it_is_a_proper_estimator():
    check_estimator(lab.StableNMF(2, divergence="noisy", max_iter=10), on_skip=None)


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "most"),
    [("Dataset-Baltimore_con.txt", 0.5), ("Samples_CNV.txt", 0.6), ("csv_example.csv", 0.3)],
)
def test_real_tables_lose_nothing_as_saved_and_gain_with_spikes(audio, name, most):
    X = study.numbers(audio.parent / "tables/real" / name)
    saved, spiked = (
        np.mean([study.errors(name, X, spikes, seed)[-1]["error"] for seed in (0, 1)])
        for spikes in (False, True)
    )
    assert saved <= 1.15
    assert spiked < most


def sheet(seed):
    """Sales of about 20 shops, with five holes and three typos; and where the typos are."""
    rng = np.random.default_rng(seed)
    rows, columns = rng.integers(16, 25), rng.integers(8, 13)
    X = rng.gamma(1, 50, (rows, 3)) @ rng.gamma(1, 1, (3, columns)) * rng.lognormal(0, 1, columns)
    X *= 1 + 0.04 * rng.standard_normal(X.shape)
    places = rng.choice(X.size, 8, replace=False)
    X.flat[places[:3]] *= 10 ** rng.uniform(1, 3, 3)
    X.flat[places[3:]] = np.nan
    return X, places[:3]


@pytest.mark.parametrize("rank", [3, 4])
def test_typos_in_small_sheets_are_found_and_good_entries_are_kept(rank):
    found = collapsed = 0
    for seed in range(1000, 1040):
        X, typos = sheet(seed)
        fit = lab.noisy_nmf(X, rank)
        found += rejected(X, fit.estimate, fit.scale).flat[typos].sum()
        X.flat[typos] = np.nan
        collapsed += np.sum((fit.estimate > 2 * X) | (X > 2 * fit.estimate)) >= 10
    assert collapsed <= 1
    assert found >= 100


@pytest.mark.parametrize("rank", [3, 4])
def test_entries_that_lost_a_digit_are_rejected_and_no_others(rank):
    found, false = np.sum([study.typos((15, 12), 0.04, 0.1, rank, seed) for seed in range(12)], 0)
    assert found >= 0.85 * 12 * study.TYPOS
    assert false == 0


@pytest.mark.parametrize("rank", [3, 4])
def test_two_dropped_digits_in_a_row_do_not_explain_each_other(rng, rank):
    truth = rng.gamma(2, 50, (15, 3)) @ rng.gamma(2, 1, (3, 12))
    X = truth * (1 + 0.03 * rng.standard_normal(truth.shape))
    X[7, :2] /= 10
    fit = lab.noisy_nmf(X, rank)
    assert np.argwhere(rejected(X, fit.estimate, fit.scale)).tolist() == [[7, 0], [7, 1]]
    assert_allclose(fit.estimate[7, :2], truth[7, :2], rtol=0.15)


@pytest.mark.parametrize("mean", [1, 5, 20])
def test_zeros_and_small_counts_stay_data(truth, rng, mean):
    X = rng.poisson(mean * truth / truth.mean())
    fit = lab.noisy_nmf(X, 3)
    assert not (rejected(X, fit.estimate, fit.scale) & (X < fit.estimate)).any()
    assert fit.estimate.sum() == pytest.approx(X.sum(), rel=0.05)


def test_equal_blocks_come_back_exactly():
    X = 10 * np.kron(np.eye(4), np.ones((15, 5)))
    assert_allclose(lab.noisy_nmf(X, 4).estimate, X, atol=0.1)


@pytest.mark.parametrize("background", [0, 0.5])
def test_no_block_of_counts_is_lost_whatever_its_size(background):
    for seed in range(10):
        rng = np.random.default_rng(seed)
        rates = np.diag(rng.uniform(5, 40, 5))
        rates = rates.repeat(rng.integers(3, 20, 5), 0).repeat(rng.integers(3, 10, 5), 1)
        estimate = lab.noisy_nmf(rng.poisson(rates + background), 5).estimate
        assert np.mean(estimate[rates > 0] < 0.3 * rates[rates > 0]) < 0.01


@pytest.mark.parametrize("shape", [(7, 4), (4, 7)])
def test_each_prediction_is_a_ridge_regression_without_its_row(rng, shape):
    Z = rng.standard_normal(shape)
    predicted = left_out(Z, np.ones(shape, bool), [0.5])[0]
    for row, column in np.ndindex(shape):
        others, target = np.delete(Z, column, 1), np.delete(Z[:, column], row)
        A = np.delete(others, row, 0)
        slopes = np.linalg.solve(A.T @ A + 0.5 * np.eye(shape[1] - 1), A.T @ target)
        assert predicted[row, column] == pytest.approx(others[row] @ slopes)


def test_a_table_that_is_predicted_in_groups_loses_its_dropped_digits(rng):
    X = rng.gamma(2, 1, (110, 3)) @ rng.gamma(2, 1, (3, 120)) * rng.normal(1, 0.05, (110, 120))
    is_typo = rng.random(X.shape) < 0.01
    X[is_typo] /= 10
    fit = lab.noisy_nmf(X, 4)
    assert_array_equal(rejected(X, fit.estimate, fit.scale), is_typo)


@pytest.mark.parametrize("shape", [(5, 4), (12, 8)])
def test_an_exact_table_comes_back(shape):
    for seed in range(20):
        rng = np.random.default_rng(seed)
        X = rng.gamma(1, 1, (shape[0], 3)) @ rng.gamma(1, 1, (3, shape[1]))
        assert lab.sdr(X, lab.noisy_nmf(X, 3).estimate) > 26


@pytest.mark.parametrize(
    ("fill", "unit"), [(1e20, 1), (9.97e36, 1), (-1e20, 1), (1e308, 1e-9), (1e303, 1e300)]
)
def test_a_fill_value_is_an_outlier_like_any_other(truth, rng, fill, unit):
    X = unit * truth * (1 + 0.02 * rng.standard_normal(truth.shape))
    X[3, 4] = fill
    assert lab.sdr(truth, lab.noisy_nmf(X, 3).estimate / unit) > 40


def test_a_row_that_is_mostly_rejected_is_named(truth):
    truth[7, :60] = -9999
    with pytest.warns(UserWarning, match=r"Most entries are rejected in row 7\."):
        assert "row 7" in lab.noisy_nmf(truth, 3).finding


def test_the_memory_estimate_is_a_bound(rng):
    X = rng.gamma(1, 1, (300, 3)) @ rng.gamma(1, 1, (3, 400))
    tracemalloc.start()
    lab.noisy_nmf(X, 4, n_iter=ROUND + 2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    before = lab.set_memory_budget(peak / 1e9)
    with pytest.raises(ValueError, match="memory budget"):
        lab.noisy_nmf(X, 4)
    lab.set_memory_budget(before)


@pytest.mark.long
@pytest.mark.parametrize("name", ["breast_cancer", "wine"])
def test_tables_with_columns_of_unlike_size_lose_nothing_on_any_split(name):
    X = getattr(datasets, f"load_{name}")().data
    assert max(study.errors(name, X, False, seed)[-1]["error"] for seed in range(4)) <= 1.15
