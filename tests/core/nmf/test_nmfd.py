"""`nmf2d` with one pitch shift: its start, its compiled gradient, and given patterns."""

from itertools import permutations

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import lab
from lab.core.jit import support
from tests.core.nmf.test_nmf import never_rises


def separations(stems, seeds, **options):
    """For each seed, the mean SDR of the drums' STFTs, in the order that suits them best."""
    true = np.array([lab.stft(stem, 1024) for stem in stems])
    Z, scores = true.sum(axis=0), []
    for seed in seeds:
        parts = lab.nmf2d(np.abs(Z), 3, 8, 1, seed=seed, **options).components()
        found = Z * parts / parts.sum(axis=0)
        errors = np.array([np.linalg.norm(found - stem, axis=(1, 2)) for stem in true])
        table = 20 * np.log10(np.linalg.norm(true, axis=(1, 2))[:, None] / errors)
        scores.append(max(table[range(3), order].mean() for order in permutations(range(3))))
    return scores


@pytest.mark.long
@pytest.mark.parametrize(("kit", "least"), [("808", 15), ("funky", 12)])
def test_every_seed_separates_a_kit(audio, kit, least):
    stems = [lab.load(path, 22050).samples for path in (audio / "kits" / kit).glob("*.flac")]
    scores = separations(stems, range(4))
    assert min(scores) > max(least, max(scores) - 3)


def test_the_drum_scene_is_separated():
    stems = lab.scene("drums").stems
    assert list(stems) == ["kick", "snare", "hi-hat"]
    assert min(separations(stems.values(), range(2), n_iter=30)) > 17


@pytest.mark.parametrize("model", ["kl", "euclidean", "cauchy"])
def test_the_compiled_gradient_is_the_plain_one_and_scale_does_not_matter(monkeypatch, X, model):
    fit = lab.nmf2d(X, 2, 5, 1, model, n_iter=20)
    assert never_rises(fit.costs)
    single = lab.nmf2d(X, 2, 5, 1, model, n_iter=20, dtype=np.float32)
    assert_allclose(single.estimate, fit.estimate, rtol=1e-3)
    monkeypatch.setattr(support, "available", lambda: False)
    assert_allclose(lab.nmf2d(1e-20 * X, 2, 5, 1, model, n_iter=20).H, 1e-20 * fit.H, rtol=1e-4)


@pytest.mark.parametrize("model", ["kl", "cauchy"])
@pytest.mark.parametrize(
    "X", [np.zeros((5, 9)), np.ones((5, 9)), np.eye(30) + 1e-3, np.ones((1, 3))]
)
def test_sound_without_strokes_is_fitted_too(X, model):
    fit = lab.nmf2d(X, 2, 3, 1, model, n_iter=5)
    assert np.isfinite(fit.estimate).all() and fit.estimate.any() == X.any()


@pytest.mark.parametrize("pitch_shifts", [1, 3])
def test_frozen_patterns_come_back_as_they_were_given(X, rng, pitch_shifts):
    W = 1e12 * rng.random((41, 2, 4))
    fit = lab.nmf2d(X, 3, 4, pitch_shifts, n_iter=20, W=W, freeze_W=True)
    assert_array_equal(fit.W[:, :2], W)
    assert never_rises(fit.costs) and fit.costs[-1] == pytest.approx(lab.kl(X, fit.estimate))
    free = lab.nmf2d(X, 3, 4, pitch_shifts, n_iter=20, W=W, freeze_W=[1])
    assert_array_equal(free.W[:, 1], W[:, 1])
    assert np.linalg.norm(free.W[:, 0]) == pytest.approx(1)


def test_a_fit_goes_on_from_its_own_factors(X):
    first, second = lab.nmf2d_steps(X, 2, 4, 1, n_iter=2)
    assert_allclose(lab.nmf2d(X, 2, 4, 1, n_iter=1, W=first.W, H=first.H).H, second.H)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"freeze_W": True}, "pass W as well"),
        ({"W": np.ones((41, 2))}, r"call for \(41, 2, 4\)"),
        ({"W": np.ones((41, 3, 4))}, "or fewer patterns"),
        ({"W": np.zeros((41, 1, 4))}, "only zeros"),
        ({"W": np.ones((41, 1, 4)), "freeze_W": [1]}, "names component 1"),
        ({"init": "nndsvd"}, "onsets"),
    ],
)
def test_bad_starts_are_named(X, options, words):
    with pytest.raises(ValueError, match=words):
        lab.nmf2d(X, 2, 4, 1, **options)
