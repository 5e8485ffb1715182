import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import lab
from lab.core.nmf.divergences import resolve
from lab.core.stable.integral import positive_log_density
from tests.core.nmf.test_nmf import never_rises


def observations(family, alpha, seed=0):
    rng = np.random.default_rng(seed)
    sigma = (rng.gamma(1, 1, (100, 3)) @ rng.gamma(1, 1, (3, 150))) ** (1 / alpha)
    sampler = lab.stable.sample_isotropic if family is lab.Stable else lab.stable.sample_positive
    return sigma, np.abs(sampler(alpha, scale=sigma, seed=rng))


@pytest.mark.parametrize("nudge", [0, -1e-8])  # a nudge takes the table, not the closed form
def test_the_costs_are_cauchys_and_levys(rng, nudge):
    x, v = np.exp(2 * rng.standard_normal((2, 500)))
    for ours, name in [
        (lab.Stable(1 + nudge), "cauchy"),
        (lab.PositiveStable(0.5 + nudge), "levy"),
    ]:
        assert_allclose(ours.cost(x, v), resolve(name).cost(x, v), rtol=1e-4, atol=1e-4)
        assert ours.gain == pytest.approx(resolve(name).gain, rel=1e-5)


def test_alpha_two_is_is_on_the_power(X):
    ours, power = lab.nmf(X, 3, lab.Stable(2), 30), lab.nmf(X**2, 3, "is", 30)
    assert ours.costs[-1] == pytest.approx(lab.Beta(0).cost(X**2, ours.estimate**2).sum())
    assert ours.costs[-1] == pytest.approx(power.costs[-1], rel=0.02)
    x = np.linspace(0.1, 4, 20)
    assert_allclose(lab.Stable(1.9999).cost(x, 1.0), lab.Stable(2).cost(x, 1.0), atol=0.005)


CASES = [(lab.Stable, alpha) for alpha in (0.2, 0.7, 1, 1.5, 1.9, 2)]
CASES += [(lab.PositiveStable, alpha) for alpha in (0.1, 0.3, 0.5, 0.9)]


@pytest.mark.parametrize(("family", "alpha"), CASES)
def test_the_likelihood_is_that_of_the_samples(family, alpha):
    sigma, X = observations(family, alpha)
    grid = np.linspace(-20, 20, 40_001) / alpha
    cdf = np.cumsum(np.exp(family(alpha).log_likelihood(np.exp(grid), 1.0))) * (grid[1] - grid[0])
    assert cdf[-1] == pytest.approx(1, abs=1e-3)
    assert stats.kstest(np.interp(np.log(X / sigma).ravel(), grid, cdf), "uniform").pvalue > 0.001


@pytest.mark.parametrize(("family", "alpha"), CASES)
def test_the_scales_and_alpha_are_recovered(family, alpha):
    sigma, X = observations(family, alpha, seed=1)
    fit = lab.nmf(X, 3, family(alpha), 400)
    assert never_rises(fit.costs)
    assert (
        np.median(np.abs(alpha * np.log(fit.scale / sigma))) < 0.25
    )  # chance alone gives up to 0.2
    assert lab.estimate_alpha(X, 3, family is lab.PositiveStable) == pytest.approx(alpha, abs=0.1)


@pytest.mark.parametrize(("family", "alpha"), CASES)
def test_the_bound_lies_above_the_cost(family, alpha):
    model, v, r = family(alpha), np.exp(np.linspace(-6, 1.2, 60))[:, None], np.geomspace(0.3, 3, 21)
    (N, D), (a, b) = model.halves(1.0, v), model.bound
    bound = D * v * (r**a - 1) / a + N * v * ((r**-b - 1) / b if b else -np.log(r))
    assert (model.cost(1.0, v * r) - model.cost(1.0, v) <= bound + 1e-4 * (1 + abs(bound))).all()


@pytest.mark.parametrize("height", [10, 1e30])
def test_rpca_recovers_a_low_rank_matrix_exactly(rng, height):
    L = rng.standard_normal((80, 3)) @ rng.standard_normal((3, 60))
    X = L + height * rng.standard_normal(L.shape) * (rng.random(L.shape) < 0.05)
    X[rng.random(L.shape) < 0.05] = np.nan
    steps = list(lab.rpca_steps(X))
    assert steps[-1].converged and steps[-1].n_iter == len(steps)
    assert lab.sdr(L, steps[-1].low_rank) > 60
    seen = ~np.isnan(X)
    assert_allclose((steps[-1].low_rank + steps[-1].sparse)[seen], X[seen])
    assert_allclose(lab.rpca(1e-12 * X).low_rank, 1e-12 * steps[-1].low_rank, rtol=1e-4, atol=1e-17)


def test_rpca_of_silence():
    assert not lab.rpca(np.zeros((4, 5))).low_rank.any()


@pytest.mark.parametrize("alpha", [0.1, 0.37, 0.5, 0.8, 0.95])
def test_the_quick_positive_density_is_the_general_one(alpha):
    x = lab.stable.sample(alpha, 1.0, size=200, seed=0)
    x = np.r_[x, x.min() * 0.5 ** (1 / alpha - 1), np.exp(16 / alpha)]
    expected = lab.stable.logpdf(x, alpha, 1.0) + np.log(x)
    assert_allclose(positive_log_density(np.log(x), alpha), expected, atol=1e-5)
