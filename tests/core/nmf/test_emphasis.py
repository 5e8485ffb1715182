"""Emphasis keeps the cost falling, and gives an outlier no say in its own weight."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import lab
from lab.core.nmf.data import prepare
from lab.core.nmf.emphasis import WithOvershoot, entry_cost, loudness


class MyCauchy(lab.Divergence):
    bound = (2, 1)

    def cost(self, x, v):
        return 1.5 * np.log(x**2 + v**2) - np.log(v) - 2 * np.log(x)

    def halves(self, x, v):
        return 1 / v, 3 * v / (v**2 + x**2)


ROBUST = ["cauchy", "levy", lab.Stable(0.8), lab.PositiveStable(0.4), lab.StudentT(2), MyCauchy()]


@pytest.fixture(scope="module")
def piano():
    """Clean magnitudes, and the same with the Lévy paper's impulses."""
    noisy = lab.corrupt(lab.scene("piano", sr=8000).samples[:24000], "impulses", n_fft=512)
    return np.abs(noisy.clean_stft), noisy.magnitudes


def error(fit, clean):
    return np.linalg.norm(fit.estimate - clean) / np.linalg.norm(clean)


@pytest.mark.parametrize("model", [*ROBUST, "is", "kl", lab.Stable(1.7)], ids=str)
@pytest.mark.parametrize("update", [None, "accelerated"])
def test_the_cost_never_rises(X, rng, model, update):
    X[rng.random(X.shape) < 0.05] *= 1e4
    X[rng.random(X.shape) < 0.05] = np.nan
    for emphasis in (0.3, 1):
        costs = lab.nmf(X, 4, model, 40, emphasis=emphasis, update=update).costs
        assert (np.diff(costs) <= 1e-9 * costs[0]).all() and costs[-1] < costs[0]


@pytest.mark.parametrize("model", ROBUST, ids=str)
def test_loud_bins_are_fitted_and_impulses_are_not(piano, model):
    clean, noisy = piano
    plain, emphasised = (
        lab.nmf(noisy, 10, model, 80, emphasis=each, update="accelerated") for each in (0, 1)
    )
    assert (plain.emphasis, emphasised.emphasis) == (0, 1)
    gain = emphasised.divergence.gain / 2**0.5 if isinstance(model, MyCauchy) else 1
    assert error(emphasised, gain * clean) < 0.75 * error(plain, gain * clean)


def test_an_outlier_cannot_raise_its_own_weight(X):
    struck = X.copy()
    struck[[0, 7, -1], [0, 30, -1]] = 1e12
    before, after = (
        loudness(d := prepare(each, None, lab.Beta(1))) * d.level for each in (X, struck)
    )
    assert_allclose(after[struck != X], before[struck != X], rtol=1e-6)
    assert after.max() <= X.max()


@pytest.mark.parametrize("model", ["cauchy", "levy"])
def test_the_height_of_an_outlier_does_not_matter(piano, model):
    fits = []
    for height in (1e4, 1e8):
        X = piano[0].copy()
        X[5::17, 3::11] = height
        fits.append(lab.nmf(X, 10, model, 60, emphasis=1, update="accelerated"))
    assert error(fits[1], fits[0].estimate) < 0.01 and error(fits[1], piano[0]) < 0.2


def test_the_lowest_bin_is_not_judged_by_the_highest():
    X = np.geomspace(1, 1e-9, 40)[:, None] * np.ones(9)
    data = prepare(X, None, lab.Beta(1))
    assert_allclose(loudness(data) * data.level, X, rtol=1e-6)


@pytest.mark.parametrize("model", [lab.Cauchy(), lab.StudentT(3), lab.Stable(0.7)], ids=str)
def test_the_halves_are_the_gradient_of_the_cost_with_overshoot(model):
    cost, v, step = entry_cost(model, 0.8), np.geomspace(0.01, 100, 50), 1e-6
    assert isinstance(cost, WithOvershoot)
    x = np.full_like(v, 1.3)
    N, D = cost.halves(x, v)
    slopes = (cost.cost(x, v * (1 + step)) - cost.cost(x, v * (1 - step))) / (2 * step * v)
    assert_allclose(D - N, slopes, rtol=1e-4, atol=1e-6)


def test_the_volume_does_not_matter_and_zero_is_the_plain_cost(X):
    quiet, loud = (lab.nmf(gain * X, 3, "cauchy", 20, emphasis=0.7) for gain in (1e-9, 1e9))
    assert_allclose(loud.estimate, 1e18 * quiet.estimate, rtol=1e-4)
    assert_array_equal(lab.nmf(X, 3, "levy", 5, emphasis=0).W, lab.nmf(X, 3, "levy", 5).W)


@pytest.mark.parametrize("shape", [(1, 1), (1, 5), (2, 2), (5, 1)])
def test_the_smallest_matrices_are_fitted(shape):
    assert_allclose(lab.nmf(np.full(shape, 3.0), 1, "cauchy", emphasis=1).estimate, 3, rtol=1e-3)


def test_the_estimator_takes_it(piano):
    clean, noisy = piano
    model = lab.StableNMF(10, divergence="cauchy", emphasis=1, random_state=0)
    estimate = model.inverse_transform(model.fit_transform(noisy.T)).T
    assert np.linalg.norm(estimate - clean) < 0.22 * np.linalg.norm(clean)


def test_nmf2d_takes_it(piano):
    clean, noisy = (each[:100] for each in piano)
    plain, emphasised = (
        lab.nmf2d(noisy, 8, 2, 1, "levy", n_iter=60, emphasis=each, update="accelerated")
        for each in (0, 1)
    )
    assert (np.diff(emphasised.costs) <= 0).all()
    assert error(emphasised, clean) < 0.7 * error(plain, clean)


@pytest.mark.parametrize("value", [-0.1, 1.5, np.nan, "much"])
def test_a_value_outside_its_range_is_refused(X, value):
    with pytest.raises(ValueError, match="emphasis"):
        lab.nmf(X, 2, "cauchy", emphasis=value)
