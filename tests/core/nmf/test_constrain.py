"""`constrain=`: a function of W and H that is applied after each iteration."""

import itertools
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.ndimage import convolve, maximum_filter1d

import lab
from lab.core.jit import support

RULES = [("kl", "mm"), ("kl", "accelerated"), ("is", "naive"), ("cauchy", "me"), ("levy", "mm")]
RULES += [("euclidean", "hals")]
MODELS = {
    "nmf": partial(lab.nmf, rank=3),
    "nmf2d": partial(lab.nmf2d, rank=3, time_shifts=4, pitch_shifts=1),
}


def two_at_a_time(W, H):
    """Patterns that sum to 1, of which the weakest is silent in each frame."""
    sums = W.sum(axis=0)
    H = H * sums[:, None]
    return W / sums, np.where(H > H.min(axis=0), H, 0)


@pytest.mark.parametrize("compiled", [True, False])
@pytest.mark.parametrize(("model", "update"), RULES)
def test_each_fit_and_cost_is_of_what_it_returned(monkeypatch, X, model, update, compiled):
    if not compiled:
        monkeypatch.setattr(support, "available", lambda: False)
    X, returned = 1e-9 * X, []

    def constrain(W, H):
        returned.append(two_at_a_time(W, H))
        return returned[-1]

    fits = list(lab.nmf_steps(X, 3, model, 6, update=update, constrain=constrain))
    for fit, (W, H) in zip(fits, returned, strict=True):
        assert_array_equal(fit.W, W)
        assert_array_equal(fit.H, H)
        assert fit.costs[-1] == pytest.approx(fit.divergence.cost(X, fit.V + 1e-99).sum(), 1e-9, 0)
    assert_array_equal(lab.nmf(X, 3, model, 6, update=update, constrain=constrain).H, fits[-1].H)


@pytest.mark.parametrize(("model", "update"), RULES)
def test_the_identity_changes_nothing_and_sees_the_users_scale(X, model, update):
    seen, fit = [], partial(lab.nmf_steps, 1e6 * X, 3, model, 8, update=update)
    list(fit(constrain=lambda *factors: seen.append(factors) or factors))
    for (W, H), plain in zip(seen, fit(), strict=True):
        assert_allclose(W, plain.W, rtol=1e-6, atol=1e-12 * W.max())
        assert_allclose(H, plain.H, rtol=1e-6, atol=1e-12 * H.max())


@pytest.mark.parametrize("dtype", [None, np.float32])
def test_the_next_iteration_starts_from_it(X, dtype):
    def limited(W, H):
        return np.minimum(W, np.median(W), out=W), H  # in place

    first, second = lab.nmf_steps(X, 3, n_iter=2, constrain=limited, dtype=dtype)
    by_hand = lab.nmf(X, 3, n_iter=1, W=first.W, H=first.H)
    assert_allclose(second.W, limited(by_hand.W, by_hand.H)[0], rtol=1e-4)
    assert_allclose(second.H, by_hand.H, rtol=1e-4)


@pytest.mark.parametrize(
    ("name", "update"), [("nmf", "mm"), ("nmf", "hals"), ("nmf2d", "mm"), ("nmf2d", "accelerated")]
)
def test_frozen_components_and_given_zeros_stay(X, rng, name, update):
    W = 50 * rng.random((41, 2, 4)[: 2 if name == "nmf" else 3])
    W[:5, 1] = 0
    options = {"divergence": "euclidean", "n_iter": 5, "update": update, "W": W, "freeze_W": [0]}
    fit = MODELS[name](X, **options, constrain=lambda W, H: (W + 0.1, H / 2))
    assert_array_equal(fit.W[:, 0], W[:, 0])
    assert not fit.W[:5, 1].any() and fit.W[:, 2].min() >= 0.1
    assert fit.costs[-1] == pytest.approx(np.square(X - fit.estimate).sum() / 2)


@pytest.mark.parametrize("model", ["kl", "is", "cauchy", "levy"])
def test_a_component_or_a_frame_may_be_silenced(X, model):
    def silenced(W, H):
        W[:, 0] = W[7] = H[0] = H[:, 3] = 0
        return W, H

    fit = lab.nmf(X, 3, model, 10, constrain=silenced)
    assert np.isfinite(fit.costs).all() and np.isfinite(fit.estimate).all()
    assert not fit.estimate[:, 3].any() and fit.estimate[0, 0] > 0


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize(
    ("constrain", "words"),
    [
        ("sparse", "must be a function"),
        (lambda W, H: None, "it returned None"),
        (lambda W, H: H, "it returned one ndarray"),
        (lambda W, H: (W, H, H), "3 values"),
        (lambda W, H: (H, W), "The W that constrain returned has shape"),
        (lambda W, H: (W, -H), "The H that constrain returned.*negative"),
        (lambda W, H: (W * np.nan, H), "The W that constrain returned"),
        (lambda W, H: (W, "H"), "The H that constrain returned"),
    ],
)
def test_a_bad_constraint_is_named(X, name, constrain, words):
    with pytest.raises(ValueError, match=words):
        MODELS[name](X, n_iter=2, constrain=constrain)


def test_mosaicing():
    """Driedger, Prätzlich and Müller (2015): few frames at once, not repeated, and in order."""
    W, X = (np.abs(lab.stft(lab.scene(name, 8000), 512))[:, :150] for name in ("guitar", "piano"))
    n_iter, count = 20, itertools.count(1)

    def mosaic(W, H):
        kept = 1 - next(count) / n_iter
        H = np.where(H == maximum_filter1d(H, 7, axis=1), H, kept * H)
        H = np.where(H >= np.sort(H, axis=0)[-5], H, kept * H)
        return W, convolve(H, np.eye(3) / 3, mode="constant")

    fit = lab.nmf(X, 150, n_iter=n_iter, W=W, freeze_W=True, constrain=mosaic)
    assert_array_equal(fit.W, W)
    assert np.count_nonzero(fit.H, axis=0).max() <= 15
    blind = np.outer(W.mean(axis=1), X.sum(axis=0)) / W.mean(axis=1).sum()
    assert lab.kl(X, fit.estimate * X.sum() / fit.estimate.sum()) < lab.kl(X, blind)
