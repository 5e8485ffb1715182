"""Euclidean NMF by coordinate descent."""

import tracemalloc
from itertools import islice

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.decomposition import NMF

import lab
from lab.core.nmf.data import prepare
from lab.core.nmf.hals import BYTES_PER_GRAM_ENTRY, Hals


def hals(X, rank, n_iter=60, **options):
    return lab.nmf(X, rank, "euclidean", n_iter, update="hals", **options)


@pytest.mark.parametrize("init", ["random", "nndsvd", "coarse"])
@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_the_reported_cost_is_the_true_one_and_never_rises(X, init, dtype):
    fits = list(lab.nmf_steps(X, 4, "euclidean", 200, update="hals", init=init, dtype=dtype))
    assert (np.diff(fits[-1].costs) <= 0).all()
    assert_allclose(fits[-1].costs, [((X - fit.V) ** 2).sum() / 2 for fit in fits], rtol=1e-3)
    assert min(fits[-1].W.min(), fits[-1].H.min()) >= 0


def test_it_reaches_the_cost_of_scikit_learn_and_passes_that_of_the_default_update(X):
    peer = NMF(4, max_iter=2000).fit(X).reconstruction_err_ ** 2 / 2
    assert hals(X, 4, 30).costs[-1] < min(1.005 * peer, lab.nmf(X, 4, "euclidean").costs[-1])


@pytest.mark.parametrize("unit", [1e-100, 1, 1e100])
def test_an_exact_matrix_is_fitted_beyond_single_precision_in_any_unit(rng, unit):
    X = rng.gamma(1, 1, (200, 3)) @ rng.gamma(1, 1, (3, 200))
    assert lab.sdr(X, hals(unit * X, 3, 500).estimate / unit) > 90


@pytest.mark.parametrize("init", ["random", "nndsvd"])
@pytest.mark.parametrize("X", [np.zeros((4, 5)), [[3.0]], np.eye(3), np.ones((2, 9))])
def test_degenerate_matrices_come_back_at_a_rank_to_spare(X, init):
    assert_allclose(hals(X, 6, init=init).estimate, X, atol=1e-6)


def test_frozen_components_stay_and_the_rest_fit(X):
    W = hals(X, 4).W
    fit = hals(X, 4, W=W[:, :2], freeze_W=True)
    assert_array_equal(fit.W[:, :2], W[:, :2])
    assert fit.costs[-1] < 1.02 * hals(X, 4).costs[-1]
    assert_allclose(hals(X, 4, H=fit.H, freeze_H=True).estimate, fit.estimate, rtol=0.02)


@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_marked_zeros_stay_zero_and_the_other_entries_fit(rng, dtype):
    zeros = rng.random((3, 30)) < 0.4, rng.random((3, 40)) < 0.4
    W, H, *start = (np.where(marks, 0, rng.uniform(0.5, 2, marks.shape)) for marks in zeros * 2)
    solver = Hals(prepare(W.T @ H, None, lab.Beta(2)), dtype, (np.zeros(3, bool),) * 2, zeros)
    points = list(islice(solver.points(*start), 100))
    assert not any(point.W[zeros[0]].any() or point.H[zeros[1]].any() for point in points)
    assert points[-1].cost < 1e-9 * points[0].cost


def test_a_rank_whose_gram_matrix_is_over_the_budget_is_refused():
    with pytest.raises(ValueError, match=r"rank 30000.*memory budget"):
        hals(np.ones((30, 40)), 30_000)


def test_the_budget_counts_the_memory_of_the_gram_matrices(rng):
    X, rank = rng.random((3, 4)), 1000
    hals(X, 2, 1)  # so that no import is counted
    tracemalloc.start()
    hals(X, rank, 2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak == pytest.approx(BYTES_PER_GRAM_ENTRY * rank**2, rel=0.1)


def test_the_result_does_not_depend_on_the_threads(rng):
    X, before = rng.random((500, 700)), lab.set_threads(1)
    alone = hals(X, 5, 3, init="nndsvd")
    lab.set_threads(2)
    shared = hals(X, 5, 3, init="nndsvd")
    lab.set_threads(before)
    assert_array_equal(alone.W, shared.W)


def test_it_works_through_scikit_learn(X):
    model = lab.StableNMF(4, divergence="euclidean", update="hals", random_state=0).fit(X)
    assert model.costs_[-1] == pytest.approx(hals(X, 4).costs[-1], rel=0.005)
    errors = X - model.inverse_transform(model.transform(X))
    assert (errors**2).sum() / 2 == pytest.approx(model.costs_[-1], rel=0.01)


def test_where_it_cannot_work_the_message_names_the_update_that_can(X):
    for refused in (
        lambda: hals(X, 2, mask=X > 1),
        lambda: hals(np.where(X > 1, X, np.nan), 2),
        lambda: hals(X, 2, sparsity=0.1),
        lambda: lab.nmf(X, 2, "kl", update="hals"),
        lambda: lab.nmf2d(X, 2, 2, 2, "euclidean", update="hals"),
    ):
        with pytest.raises(ValueError, match="accelerated"):
            refused()


def test_a_panel_gives_up_hals_for_the_fastest_update_that_applies():
    panel = lab.panels.explorer(
        duration=1, noise="none", divergence="kl", update="accelerated", rank=4, n_iter=20
    )
    for control, value, update in [
        ("divergence", "euclidean", "accelerated"),
        ("update", "hals", "hals"),
        ("divergence", "is", "accelerated"),
        ("divergence", "euclidean", "accelerated"),
        ("update", "hals", "hals"),
        ("sparsity", 0.5, "accelerated"),
    ]:
        panel.controls[control].value = value
        result = panel.wait(60)
        assert result.settings.update == update
        assert result.sdr > 3 or update != "hals"
    panel.close()
