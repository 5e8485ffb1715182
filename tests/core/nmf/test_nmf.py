import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.decomposition import non_negative_factorization

import lab
from lab.core.nmf.divergences import NAMED, resolve

MODELS = [*NAMED, lab.Beta(-0.5), lab.Beta(0.5), lab.Beta(1.5), lab.Beta(3)]
MODELS += [lab.Stable(0.7), lab.Stable(1.6), lab.PositiveStable(0.3), lab.PositiveStable(0.7)]
MODELS += [lab.StudentT(1), lab.StudentT(8), lab.InverseGamma(0.3), lab.InverseGamma(2)]
every_model = pytest.mark.parametrize("model", MODELS, ids=str)


def start(X, rank, rng):
    return rng.uniform(0.2, 1, (len(X), rank)), rng.uniform(0.2, 1, (rank, X.shape[1]))


def never_rises(costs):
    return (np.diff(costs) <= 1e-11 * np.abs(costs[:-1]) + 1e-10).all()


@pytest.mark.parametrize("beta", [-1, 0, 0.5, 1, 1.5, 2, 3])
def test_beta_updates_match_scikit_learn(X, rng, beta):
    W, H = start(X, 4, rng)
    fit = lab.nmf(X, 4, lab.Beta(beta), 30, W=W, H=H)
    options = {"init": "custom", "solver": "mu", "beta_loss": beta, "max_iter": 30, "tol": 0}
    their_W, their_H, _ = non_negative_factorization(X, W.copy(), H.copy(), 4, **options)
    assert_allclose(fit.W, their_W, rtol=1e-8, atol=1e-12)
    assert_allclose(fit.H, their_H, rtol=1e-8, atol=1e-12)


def cauchy_me(X, W, H):
    V = W @ H
    a, b = 0.75 * (V / (V**2 + X**2)) @ H.T, (1 / V) @ H.T
    return W * b / (a + np.sqrt(a**2 + 2 * a * b))


def cauchy_naive(X, W, H):
    V = W @ H
    return W * ((1 / V) @ H.T) / ((3 * V / (X**2 + V**2)) @ H.T)


def levy_naive(X, W, H):
    return W * ((1 / (W @ H)) @ H.T) / ((W @ H / X) @ H.T)


@pytest.mark.parametrize(
    ("model", "update", "rule"),
    [
        ("cauchy", "me", cauchy_me),
        ("cauchy", "naive", cauchy_naive),
        ("cauchy", "mm", lambda X, W, H: np.cbrt(W**2 * cauchy_naive(X, W, H))),
        ("levy", "naive", levy_naive),
        ("levy", "mm", lambda X, W, H: np.sqrt(W * levy_naive(X, W, H))),
    ],
)
def test_updates_are_the_papers(X, rng, model, update, rule):
    W, H = start(X, 3, rng)
    fit = lab.nmf(X, 3, model, 4, W=W, H=H, update=update)
    for _ in range(4):
        W = rule(X, W, H)
        H = rule(X.T, H.T, W.T).T
    assert_allclose(fit.W, W, rtol=1e-9)
    assert_allclose(fit.H, H, rtol=1e-9)


def test_the_families_pass_through_the_named_models(rng):
    x, estimate = rng.uniform(0.2, 5, (2, 50))

    def cost(model):
        return resolve(model).cost(x, resolve(model).model(estimate))

    assert_allclose(cost(lab.StudentT(1)), cost("cauchy"), atol=1e-12)
    assert_allclose(
        cost(lab.StudentT(1e7)), lab.Beta(0).cost(x**2, estimate**2), rtol=1e-3, atol=1e-6
    )
    assert_allclose(cost(lab.InverseGamma(0.5)), cost("levy"), atol=1e-12)


def test_me_outpaces_mm_on_the_cauchy_cost(X):
    mm, me = (lab.nmf(X, 3, "cauchy", 20, update=update).costs for update in ("mm", "me"))
    assert never_rises(mm) and me[-1] < mm[-1]


@every_model
def test_halves_are_the_gradient_and_a_perfect_fit_is_free(model, rng):
    divergence, (x, v) = resolve(model), rng.uniform(0.2, 5, (2, 50))
    N, D = divergence.halves(x, v)
    slope = (divergence.cost(x, v + 1e-6) - divergence.cost(x, v - 1e-6)) / 2e-6
    assert_allclose(D - N, slope, rtol=1e-5, atol=1e-7)
    assert_allclose(divergence.cost(x, divergence.model(x)), 0, atol=1e-4)
    assert_allclose(divergence.estimate(divergence.model(x)), x)


@every_model
@given(seed=st.integers(0, 999), spread=st.floats(0.1, 4), masking=st.sampled_from("nbw"))
def test_the_default_never_raises_the_cost(model, seed, spread, masking):
    rng = np.random.default_rng(seed)
    X = np.exp(spread * rng.standard_normal((12, 17)))
    mask = {"n": None, "b": rng.random(X.shape) > 0.3, "w": rng.random(X.shape)}[masking]
    fit = lab.nmf(X, 3, model, 40, mask, seed=seed)
    assert never_rises(fit.costs)
    assert fit.costs[-1] < fit.costs[0]
    weights = 1 if mask is None else mask
    assert fit.costs[-1] == pytest.approx((weights * fit.divergence.cost(X, fit.V)).sum())


def test_the_naive_levy_update_can_raise_the_cost(X):
    assert not never_rises(lab.nmf(X, 4, "levy", 50, update="naive").costs)


@every_model
def test_hidden_entries_have_no_effect_and_are_recovered(model, rng):
    W, H = start(np.ones((30, 40)), 2, rng)
    X = resolve(model).estimate(W @ H)
    mask = rng.random(X.shape) > 0.3
    fit = lab.nmf(np.where(mask, X, -np.inf), 2, model, 1500, mask)
    assert_array_equal(fit.estimate, lab.nmf(np.where(mask, X, np.nan), 2, model, 1500).estimate)
    assert lab.sdr(X[~mask], fit.estimate[~mask]) > 28


@every_model
@pytest.mark.parametrize("init", ["random", "nndsvd", "coarse"])
@pytest.mark.parametrize("scale", [1e-12, 1e12])
def test_scale_does_not_matter(X, model, init, scale):
    fits = [lab.nmf(c * X, 3, model, 20, init=init) for c in (1, scale)]
    assert_allclose(fits[1].estimate, scale * fits[0].estimate, rtol=1e-7)


@every_model
@pytest.mark.filterwarnings("ignore:This model cannot explain an exact zero")
def test_silence_stays_silent(X, model, rng):
    X[3], X[:, 10:20], X[rng.random(X.shape) < 0.01] = 0, 0, 0
    fit = lab.nmf(X, 4, model, 100)
    assert not fit.estimate[3].any() and not fit.estimate[:, 10:20].any()
    assert never_rises(fit.costs) and lab.sdr(X, fit.estimate) > 6
    assert not lab.nmf(np.zeros((5, 6)), 2, model, 3).estimate.any()


@pytest.mark.parametrize("model", ["levy", "cauchy"])
def test_outliers_in_digital_silence_are_not_fitted(X, model, rng):
    X[:, :20] = 0
    X[rng.random(X.shape) < 0.1] = 1000
    assert not lab.nmf(X, 4, model, 50).estimate[:, :20].any()


def test_frozen_components_and_zeros_stay(X, rng):
    W, H = start(X, 3, rng)
    W[:5] = 0
    W.flags.writeable = H.flags.writeable = X.flags.writeable = False
    fit = lab.nmf(X, 3, "kl", 50, W=W, H=H, freeze_W=[0], freeze_H=[2])
    assert_array_equal(fit.W[:, 0], W[:, 0])
    assert_array_equal(fit.H[2], H[2])
    assert not fit.W[:5].any() and never_rises(fit.costs)
    assert fit.costs[-1] == pytest.approx(fit.divergence.cost(X[5:], fit.V[5:]).sum())


def test_steps_are_snapshots_of_the_same_run(X):
    fits = list(lab.nmf_steps(X, 3, n_iter=6, seed=1))
    assert [fit.n_iter for fit in fits] == [1, 2, 3, 4, 5, 6]
    assert_array_equal(fits[2].W, lab.nmf(X, 3, n_iter=3, seed=1).W)
    assert not np.allclose(fits[2].W, lab.nmf(X, 3, n_iter=3, seed=2).W)


def test_tolerance_stops_at_the_first_small_change(X):
    costs = lab.nmf(X, 3, "kl", 5000, tol=1e-4).costs
    changes = -np.diff(costs) / costs[:-1]
    assert changes[-1] <= 1e-4 < changes[:-1].min()


def test_a_rank_above_the_size_works(X):
    assert lab.sdr(X[:3], lab.nmf(X[:3], 9, "kl", 300, init="nndsvd").estimate) > 30


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"X": [[1, -1]]}, "negative"),
        ({"X": [[1, np.inf]]}, "infinity"),
        ({"X": [[1j, 1]]}, "np.abs"),
        ({"X": [1, 2]}, "matrix"),
        ({"X": [["a"]]}, "numbers"),
        ({"X": [[np.nan]]}, "Nothing is observed"),
        ({"rank": 0}, "rank"),
        ({"rank": 2.5}, "rank"),
        ({"n_iter": -1}, "n_iter"),
        ({"divergence": "levi"}, "'levy'"),
        ({"update": "me"}, "update"),
        ({"mask": np.ones((3, 3))}, "mask has shape"),
        ({"mask": np.zeros((2, 3), bool)}, "Nothing is observed"),
        ({"mask": -np.ones((2, 3))}, "mask has negative"),
        ({"W": np.ones((3, 2))}, "W has shape"),
        ({"freeze_W": [0]}, "pass W"),
        ({"W": np.ones((2, 2)), "freeze_W": [2]}, "freeze_W"),
        ({"seed": -1}, "seed"),
        ({"sparsity": -1}, "sparsity"),
        ({"dtype": "int8"}, "dtype"),
        ({"X": np.broadcast_to(1.0, (10**6, 10**6))}, "set_memory_budget"),
    ],
)
def test_bad_input_is_named_at_the_call(arguments, words):
    with pytest.raises(ValueError, match=words):
        lab.nmf_steps(**{"X": np.ones((2, 3)), "rank": 2} | arguments)


def test_the_memory_budget_is_adjustable(X):
    before = lab.set_memory_budget(1e-6)
    try:
        with pytest.raises(ValueError, match="budget"):
            lab.nmf(X, 2)
    finally:
        lab.set_memory_budget(before)
    assert lab.nmf(X, 2, n_iter=1).n_iter == 1
