"""The default model, zeros in a start, and what a penalty's weight means."""

import numpy as np
import pytest

import lab

MODELS = ["euclidean", "kl", "is", "cauchy", "levy", lab.Beta(1.5), lab.Stable(1.3)]


@pytest.fixture(scope="module")
def piano():
    return np.abs(lab.stft(lab.scene("piano", sr=8000).samples[:24000], 512))


def test_by_default_the_product_is_close_to_the_data(piano):
    fit = lab.nmf(piano, 10)
    assert np.linalg.norm(fit.W @ fit.H - piano) < 0.2 * np.linalg.norm(piano)


@pytest.mark.parametrize("model", MODELS, ids=str)
@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_zeros_stay_zero_under_every_update(X, rng, model, dtype):
    W, H = (rng.random(size) * (rng.random(size) < 0.6) for size in [(41, 4), (4, 70)])
    assert not (W @ H).all()
    for update in lab.nmf(X, 1, model, 1).divergence.updates:
        fit = lab.nmf(X, 4, model, 20, W=W, H=H, update=update, dtype=dtype)
        assert not fit.W[W == 0].any() and not fit.H[H == 0].any()
        assert np.isfinite(fit.estimate).all()
        assert fit.costs[-1] < fit.costs[0] or update == "naive"


@pytest.mark.parametrize(
    "options", [{"init": "coarse"}, {"sparsity": 1, "smoothness": 0.1}, {"emphasis": 1}], ids=str
)
def test_zeros_stay_zero_with_every_option(X, rng, options):
    H = 1.0 * (rng.random((4, 70)) < 0.5)
    H[3] = 0
    fit = lab.nmf(X, 4, "cauchy", 20, H=H, **options)
    assert not fit.H[H == 0].any() and fit.H[H > 0].all()
    assert (np.diff(fit.costs) <= 0).all()


def test_zeros_stay_zero_in_nmf2d(X, rng):
    H = 1.0 * (rng.random((2, 1, 70)) < 0.2)
    fit = lab.nmf2d(X, 2, 3, 1, n_iter=10, H=H)
    assert not fit.H[H == 0].any() and (np.diff(fit.costs) < 0).all()


@pytest.mark.parametrize(
    "start", [{"W": np.zeros((41, 2)), "freeze_W": True}, {"H": np.zeros((2, 70))}], ids=["W", "H"]
)
def test_a_start_of_only_zeros_is_refused(X, start):
    with pytest.raises(ValueError, match="stay zero"):
        lab.nmf(X, 2, **start)


@pytest.mark.parametrize(
    ("model", "emphasis"), [("euclidean", 0), ("kl", 0), ("cauchy", 1), ("levy", 1), ("cauchy", 0)]
)
@pytest.mark.parametrize(
    ("name", "notch", "most"), [("sparsity", 0.05, 5), ("smoothness", 0.005, 1)]
)
def test_a_penalty_starts_gently_and_ends_strongly(piano, model, emphasis, name, notch, most):
    def error(weight):
        options = {"emphasis": emphasis, "update": "accelerated", name: weight}
        fit = lab.nmf(piano, 10, model, 100, **options)
        return 20 * np.log10(np.linalg.norm(fit.estimate - piano) / np.linalg.norm(piano))

    none, first, last = error(1e-9), error(notch), error(most)
    assert abs(first - none) < 1.5
    assert last < -2
    assert last > none + 2 or not (emphasis or model in ("euclidean", "kl"))


@pytest.mark.parametrize("model", ["euclidean", "kl", "cauchy"])
def test_strong_sparsity_still_fits_much_of_a_table(X, model):
    assert 0.3 < lab.nmf(X, 4, model, sparsity=10).estimate.sum() / X.sum() < 0.95
