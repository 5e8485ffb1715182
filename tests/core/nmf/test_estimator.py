import librosa
import numpy as np
import pytest
from sklearn.datasets import load_digits
from sklearn.decomposition import NMF
from sklearn.linear_model import RidgeClassifier
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import check_estimator

import lab
from lab.core.nmf.robust_kl import RobustKL

HALS = {"divergence": "euclidean", "update": "hals"}


def error(clean, rank, given=None, **options):
    """The relative error of components @ activations, fitted to `given`, from `clean`."""
    model = lab.StableNMF(rank, **{"random_state": 0} | options)
    given = clean if given is None else given
    components, activations = librosa.decompose.decompose(given, transformer=model)
    return np.linalg.norm(components @ activations - clean) / np.linalg.norm(clean)


def spectrogram(path):
    sound = lab.load(path, sr=22050, duration=4)
    return np.abs(librosa.stft(sound.samples, n_fft=1024, hop_length=512))


def counts(mean, rng):
    rates = rng.gamma(0.4, size=(60, 4)) @ rng.gamma(0.4, size=(4, 120))
    return rng.poisson(mean * rates / rates.mean()).astype(float)


def with_outliers(X, rng):
    return X + (rng.random(X.shape) < 0.01) * X.max() * rng.uniform(1, 3, X.shape)


@pytest.mark.parametrize(
    "options", [{}, HALS, *({"divergence": name} for name in ("cauchy", "kl", "levy"))], ids=str
)
@pytest.mark.filterwarnings("ignore:This model cannot explain an exact zero")
def test_it_passes_scikit_learns_checks(options):
    results = check_estimator(lab.StableNMF(max_iter=50, **options), on_skip=None)
    assert sum(result["status"] == "passed" for result in results) > 40


def test_it_serves_librosas_decompose(X):
    model = lab.StableNMF(4, random_state=0)
    components, activations = librosa.decompose.decompose(X, transformer=model, sort=False)
    assert components.shape == (41, 4) and lab.sdr(X, components @ activations) > 8


def test_the_inverse_is_on_the_scale_of_the_data_and_fills_nan(X):
    model, holed = lab.StableNMF(4, divergence="levy", random_state=0), X.copy()
    holed[::5, ::7] = np.nan
    assert lab.sdr(X, model.inverse_transform(model.fit_transform(holed))) > 7


@pytest.mark.parametrize("name", ["solo/sax.wav", "solo/cello.wav", "voice/speech.ogg"])
def test_the_default_fits_a_recording_as_kl_does_and_resists_outliers(audio, rng, name):
    S = spectrogram(audio / name)
    assert error(S, 6) < 1.5 * error(S, 6, divergence="kl")
    spoilt = with_outliers(S, rng)
    assert error(S, 6, spoilt) < 0.5 * error(S, 6, spoilt, divergence="kl")


def test_the_default_takes_no_pure_tone_for_outliers():
    notes = [librosa.tone(110 * k, length=8820) * np.hanning(8820) for k in (2, 3, 4, 5, 6, 8)]
    assert error(np.abs(librosa.stft(np.concatenate([*notes, np.zeros(9000)]))), 6) < 0.05


def test_a_matrix_of_zeros_is_fitted_by_zeros():
    model = lab.StableNMF(2)
    assert not model.fit_transform(np.zeros((4, 3))).any() and model.reconstruction_err_ == 0


@pytest.mark.parametrize("mean", [0.1, 2])
def test_the_default_fits_counts_as_kl_does_and_resists_outliers(rng, mean):
    X = counts(mean, rng)
    noise = error(X, 4, divergence="kl")  # the Poisson noise, which no model of this rank fits
    assert error(X, 4) < 1.1 * noise
    spoilt = with_outliers(X, rng)
    assert error(X, 4, spoilt) - noise < 0.5 * (error(X, 4, spoilt, divergence="kl") - noise)


@pytest.mark.parametrize("seed", range(5))
def test_the_default_drops_no_block(seed):
    blocks = np.kron(np.diag([1, 10, 100, 10]), np.ones((15, 5)))
    model = lab.StableNMF(4, random_state=seed)
    np.testing.assert_allclose(model.fit_transform(blocks) @ model.components_, blocks, atol=0.01)


@pytest.mark.filterwarnings("ignore:Maximum number of iterations")
def test_digits_are_classified_about_as_well_as_behind_scikit_learns_nmf():
    X, y = load_digits(return_X_y=True)
    ours, theirs = (
        make_pipeline(kind(16, random_state=0), RidgeClassifier())
        .fit(X[::2], y[::2])
        .score(X[1::2], y[1::2])
        for kind in (lab.StableNMF, NMF)
    )
    assert ours > max(0.85, theirs - 0.04)


@pytest.mark.parametrize("gain", [1e-12, 1e12])
def test_the_default_does_not_depend_on_the_unit(rng, gain):
    X = with_outliers(counts(2, rng), rng)
    assert error(gain * X, 4) == pytest.approx(error(X, 4), rel=1e-3)


def test_the_halves_of_robust_kl_are_the_gradient_of_its_cost(rng):
    model, (x, v) = RobustKL(), np.exp(rng.normal(0, 2, (2, 500)))
    x[:50] = 0
    slope = (model.cost(x, 1.000001 * v) - model.cost(x, 0.999999 * v)) / (2e-6 * v)
    N, D = model.halves(x, v)
    np.testing.assert_allclose(D - N, slope, rtol=1e-4, atol=1e-4)
    np.testing.assert_allclose(model.cost(v, v), 0, atol=1e-9)


@pytest.mark.parametrize("options", [{}, {"sparsity": 0.3}, {"update": "accelerated"}], ids=str)
def test_the_default_cost_never_rises(rng, options):
    X = with_outliers(counts(2, rng), rng)
    X[::5, ::7] = np.nan
    costs = lab.StableNMF(4, random_state=0, **options).fit(X).costs_
    assert np.diff(costs).max() <= 1e-12 * costs[0] and costs[-1] < costs[0]


@pytest.mark.parametrize("divergence", ["robust-kl", "euclidean"])
def test_transform_applies_the_sparsity_of_the_fit(rng, divergence):
    X = counts(2, rng)
    model = lab.StableNMF(4, divergence=divergence, sparsity=3, random_state=0)
    residual = X - model.fit_transform(X) @ model.components_
    assert np.linalg.norm(residual) == pytest.approx(model.reconstruction_err_, rel=0.01)


@pytest.mark.parametrize("divergence", ["robust-kl", "levy", "noisy"])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_results_keep_the_precision_of_the_input(X, divergence, dtype):
    model = lab.StableNMF(2, divergence=divergence, max_iter=5)
    H = model.fit_transform(X.astype(dtype))
    assert H.dtype == model.components_.dtype == model.inverse_transform(H).dtype == dtype


def test_the_fitted_attributes_are_scikit_learns(rng):
    X = counts(2, rng)
    ours, theirs = lab.StableNMF(4, init="nndsvd", **HALS).fit(X), NMF(4, max_iter=1000).fit(X)
    assert ours.n_components_ == theirs.n_components_
    assert ours.reconstruction_err_ == pytest.approx(theirs.reconstruction_err_, rel=0.01)
    X[::5, ::7] = np.nan
    model = lab.StableNMF(4, random_state=0)
    residual = X - model.fit_transform(X) @ model.components_
    assert model.reconstruction_err_ == pytest.approx(np.nansum(residual**2) ** 0.5, rel=0.02)
    assert lab.StableNMF(max_iter=1).fit(X[:, :7]).n_components_ == 7


@pytest.mark.parametrize("divergence", ["robust-kl", "kl", "noisy"])
@pytest.mark.parametrize(
    ("name", "value"),
    [("n_components", 0), ("n_components", 2.5), ("n_components", 10**12), ("max_iter", 0)],
)
def test_errors_name_its_own_arguments(X, divergence, name, value):
    with pytest.raises(ValueError, match=name) as caught:
        lab.StableNMF(**{"n_components": 2, "divergence": divergence, name: value}).fit(X)
    assert "rank" not in str(caught.value) and "n_iter" not in str(caught.value)
