import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import lab
from lab.core.nmf.deconvolution import Priors
from lab.reproduce.restoration import crosses_and_circles, toy_fit
from tests.core.nmf.test_nmf import never_rises


def by_definition(W, H):
    (F, rank, taus), (_, phis, T) = W.shape, H.shape
    V = np.zeros((F, T))
    for k, tau, phi in itertools.product(range(rank), range(taus), range(phis)):
        V[phi:, tau:] += np.outer(W[: F - phi, k, tau], H[k, phi, : T - tau])
    return V


def test_the_model_is_the_double_convolution(X):
    fit = lab.nmf2d(X, 2, 5, 3, n_iter=5)
    assert_allclose(fit.estimate, by_definition(fit.W, fit.H))
    assert_allclose(fit.components().sum(axis=0), fit.estimate)
    assert_allclose(np.square(fit.W).sum(axis=(0, 2)), 1)
    assert fit.costs[-1] == pytest.approx(lab.kl(X, fit.estimate))


@pytest.mark.parametrize("model", ["kl", "euclidean"])
def test_one_shift_of_each_is_nmf(X, model, rng):
    mask = rng.random(X.shape) > 0.2
    assert_allclose(
        lab.nmf2d(X, 3, 1, 1, model, mask, n_iter=20).estimate,
        lab.nmf(X, 3, model, 20, mask).estimate,
    )


@pytest.mark.parametrize("model", ["kl", "euclidean"])
@pytest.mark.parametrize("missing", ["weights", "fill"])
@pytest.mark.parametrize(
    "priors", [{}, {"sparsity": 0.5}, {"smoothness": 1, "pattern_smoothness": 1}]
)
def test_the_cost_never_rises_and_neither_hidden_values_nor_scale_matter(
    X, rng, model, missing, priors
):
    mask, options = rng.random(X.shape) > 0.3, {"missing": missing, "n_iter": 25} | priors
    fit = lab.nmf2d(X, 2, 4, 3, model, mask, **options)
    assert never_rises(fit.costs) and fit.costs[-1] < fit.costs[0]
    other = lab.nmf2d(np.where(mask, 1e-12 * X, np.nan), 2, 4, 3, model, **options)
    assert_allclose(other.estimate, 1e-12 * fit.estimate, rtol=1e-6)


def test_fill_in_is_an_ordinary_update_of_the_filled_matrix(X, rng):
    W, H, mask = rng.random((41, 2, 3)), rng.random((2, 2, 70)), rng.random(X.shape) > 0.4
    filled = np.where(mask, X, by_definition(W, H))
    ours = lab.nmf2d(X, 2, 3, 2, mask=mask, n_iter=1, missing="fill", W=W, H=H)
    assert_allclose(ours.W, lab.nmf2d(filled, 2, 3, 2, n_iter=1, W=W, H=H).W)


def test_the_gradient_of_the_priors(rng):
    priors, factors = (
        Priors(0.4, 0, (0.7, 1.3), (5, 6)),
        [rng.uniform(1, 2, (2, n)) for n in (15, 12)],
    )
    for side in (0, 1):
        (N, D), moved = priors.halves(side, *factors), list(factors)
        direction = rng.standard_normal(N.shape)
        moved[side] = factors[side] + 1e-7 * direction
        slope = (priors.cost(*moved) - priors.cost(*factors)) / 1e-7
        assert slope == pytest.approx(((D - N) * direction).sum(), rel=1e-4)


def test_patterns_never_seen_whole_are_recovered():
    picture, observed = crosses_and_circles(seed=3)
    assert lab.sdr(picture[~observed], toy_fit(picture, observed)[~observed]) > 10


def test_silence_and_bad_masks(X):
    assert_array_equal(lab.nmf2d(0 * X, 2, 3, 2, n_iter=3).estimate, 0)
    for mask, words in [(np.zeros(X.shape, bool), "Nothing is observed"), (np.ones(3), "shape")]:
        with pytest.raises(ValueError, match=words):
            lab.nmf2d(X, 2, 3, 2, mask=mask)


@pytest.mark.parametrize(("length", "sr"), [(100, 8000), (20_001, 16000), (30_000, 44100)])
def test_the_gabor_transform_inverts(rng, length, sr):
    gabor, x = lab.Gabor(length, sr), rng.standard_normal(length)
    assert_allclose(gabor.inverse(gabor.forward(x)), x, atol=1e-10)


def test_a_tone_has_its_amplitude_in_its_channel():
    gabor = lab.Gabor(76800, 16000)
    X = gabor.magnitudes(0.3 * np.sin(2 * np.pi * gabor.frequencies[90] * np.arange(76800) / 16000))
    assert X.shape == (200, 300) and X[:, 150].argmax() == 90
    assert X[90, 150] == pytest.approx(0.3, rel=1e-3)
    assert 1200 * np.log2(gabor.frequencies[1] / 50) == pytest.approx(44, abs=0.5)
