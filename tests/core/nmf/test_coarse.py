"""`init="coarse"`: a start from a fit to pooled frames."""

import numpy as np
import pytest

import lab
from lab.core.nmf import coarse
from lab.core.nmf.data import prepare

MODELS = ["euclidean", "kl", "is", "cauchy", "levy", lab.Stable(1.4), lab.PositiveStable(0.7)]
SEEDS = range(3)


def slow_notes(seed, frames=200):
    """Factors of rank 3 whose activations change slowly, as those of overlapping frames do."""
    rng = np.random.default_rng(seed)
    knots = rng.gamma(1, 1, (3, 20)) + 0.05
    H = [np.interp(np.linspace(0, 19, frames), np.arange(20), row) for row in knots]
    return rng.gamma(1, 1, (40, 3)) + 0.05, np.array(H)


@pytest.mark.parametrize("model", MODELS, ids=str)
def test_it_is_far_ahead_of_the_random_start_and_the_cost_never_rises(model):
    for seed in SEEDS:
        X = np.matmul(*slow_notes(seed))
        ahead, behind = (lab.nmf(X, 3, model, 5, seed=seed, init=i) for i in ("coarse", "random"))
        assert ahead.costs[-1] < 0.5 * behind.costs[-1]
        assert ahead.n_iter == 5 and np.all(np.diff(ahead.costs) <= 0)


@pytest.mark.parametrize("model", MODELS[3:], ids=str)
def test_outliers_do_not_spoil_the_pools_of_a_robust_model(model):
    for seed in SEEDS:
        truth = np.matmul(*slow_notes(seed))
        # One entry in every fourth pool: a quarter of the means would be huge.
        hit = np.random.default_rng(seed).random(truth.shape) < 0.25
        hit[:, np.arange(truth.shape[1]) % coarse.POOL_FRAMES > 0] = False
        fit = lab.nmf(np.where(hit, 1e6, truth), 3, model, 1, seed=seed, init="coarse")
        assert np.median(np.abs(np.log(fit.estimate / truth))) < 0.25


@pytest.mark.parametrize("frames", [199, 200])
def test_an_outlier_in_the_last_frame_is_outvoted_too(frames):
    X = np.ones((1, frames))
    X[0, -1] = 1e6
    assert np.all(coarse.pool(prepare(X, None, lab.Cauchy()), lab.Cauchy(), float).X == 1)


@pytest.mark.parametrize("model", ["is", "levy"])
def test_frames_of_one_pool_start_at_their_own_levels(model):
    for seed in SEEDS:
        gains = 10 ** np.random.default_rng(seed).uniform(-4, 0, 200)
        X = np.matmul(*slow_notes(seed)) * gains
        fit = lab.nmf(X, 3, model, 1, seed=seed, init="coarse")
        assert np.median(np.abs(np.log(fit.estimate / X))) < 0.25


def test_a_pool_is_the_weighted_mean_or_the_lower_median_of_what_was_observed():
    X = np.array([[1, 2, 9, 4, np.nan, 8, np.nan, np.nan, np.nan, 5]])
    weights = np.array([[2, 1, 1, 1, 1, 3, 1, 1, 1, 1.0]])
    for model, wanted in [(lab.Beta(1), [3.25, 7, 5]), (lab.Cauchy(), [2, 4, 5])]:
        data = prepare(X, weights, model)
        pooled = coarse.pool(data, model, float)
        assert np.allclose(pooled.X[pooled.observed] * data.level, wanted)
        assert np.allclose(pooled.weights, [[4 / 3, 4 / 3, 0, 1 / 3]])


@pytest.mark.parametrize("model", ["kl", "cauchy"])
@pytest.mark.parametrize("weighted", [False, True])
def test_hidden_entries_have_no_say(model, weighted):
    X, rng = np.matmul(*slow_notes(0)), np.random.default_rng(0)
    seen = rng.random(X.shape) < 0.7
    seen[:, 30:40] = seen[5] = False
    mask = seen * rng.uniform(0.5, 2, X.shape) if weighted else seen
    fits = [
        lab.nmf(np.where(seen, X, hidden), 3, model, 20, mask, init="coarse")
        for hidden in (np.nan, 1e30)
    ]
    assert np.array_equal(fits[0].estimate, fits[1].estimate)
    assert lab.sdr(X[seen], fits[0].estimate[seen]) > 25


@pytest.mark.parametrize("name", ["W", "H"])
def test_with_one_factor_given_the_other_is_fitted_to_it(name):
    W, H = slow_notes(0)
    given = {name: W if name == "W" else H, f"freeze_{name}": True}
    ahead, behind = (lab.nmf(W @ H, 3, "kl", 1, init=i, **given) for i in ("coarse", "random"))
    assert np.array_equal(getattr(ahead, name), given[name])
    assert ahead.costs[0] < 0.2 * behind.costs[0]


@pytest.mark.parametrize("shape", [(1, 1), (1, 7), (7, 1), (2, 6), (3, 19), (1, 500)])
@pytest.mark.parametrize("model", ["kl", "is", "levy"])
def test_tiny_and_silent_matrices(shape, model):
    X = np.outer(np.arange(shape[0]) + 1.0, np.arange(shape[1]) + 1.0)
    assert np.allclose(lab.nmf(X, 1, model, init="coarse").estimate, X, rtol=1e-3)
    assert not lab.nmf(0 * X, 1, model, init="coarse").estimate.any()


def test_the_volume_does_not_matter():
    X = np.matmul(*slow_notes(0))
    quiet, loud = (lab.nmf(gain * X, 3, "cauchy", 5, init="coarse") for gain in (2.0**-70, 2.0**70))
    assert np.allclose(quiet.estimate * 2.0**140, loud.estimate)


def test_the_estimator_takes_it():
    X = np.matmul(*slow_notes(0)).T
    ahead, behind = (
        lab.StableNMF(3, max_iter=5, random_state=0, init=i).fit(X) for i in ("coarse", "random")
    )
    assert ahead.costs_[-1] < 0.5 * behind.costs_[-1]
