"""The model of sound plus stable noise: its mathematics, its inputs, and real sound."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.ndimage import median_filter

import lab
from lab.core.clamp import clamp
from lab.core.noisy.divergence import REAL, Noisy, hidden_variances
from lab.core.stable.sampling import sample_isotropic
from lab.core.stft import phase
from lab.reproduce import noisy_cases as study

SR = 8000
# Some inputs here hold no noise, or nothing else. test_findings.py has the tests of those warnings.
pytestmark = pytest.mark.filterwarnings("ignore::lab.core.cautions.DataWarning")


@pytest.fixture(scope="module")
def guitar():
    return lab.scene("guitar", SR).samples[: 4 * SR]


def in_bins(x, alpha, scale=0.05, seed=0):
    Z = lab.stft(x)
    return Z + sample_isotropic(alpha, scale=scale, size=Z.shape, seed=seed)


@pytest.mark.parametrize("alpha", [0.1, 0.7, 1.3, 1.99, 2])
@pytest.mark.parametrize("reach", [10, 25, 42])
def test_the_halves_are_the_gradient_of_a_cost_that_is_never_negative(alpha, reach):
    model, x, v = (
        Noisy(alpha, reach),
        np.geomspace(1e-2, 1e2, 40)[:, None],
        np.geomspace(0.1, 1e3, 9),
    )
    (N, D), step = model.halves(x, v), 1e-5 * v
    slope = (model.cost(x, v + step) - model.cost(x, v - step)) / (2 * step)
    assert_allclose(D - N, slope, rtol=1e-4, atol=1e-7)
    assert model.cost(x, v).min() >= 0
    assert sum(hidden_variances(alpha, reach)[1]) == pytest.approx(1)


@pytest.mark.parametrize("alpha", [0.8, 1.5])
def test_without_sound_the_mixture_is_close_to_the_stable_law(alpha):
    x = np.array([0.5, 1, 3, 10, 30])
    exact = lab.stable.pdf(x, alpha, scale=0.5**0.5)
    assert_allclose(Noisy(alpha, 10).real_density(x, 0 * x), exact, rtol=0.15)


def test_the_gain_falls_for_an_outlier_unless_the_noise_is_gaussian():
    x = np.array([1.0, 10, 1000])
    for kind in (1.0, REAL):
        usual, _, outlier = Noisy(1.2, 16).wiener_gain(x, 100 + 0 * x, kind)
        assert usual > 0.9 and outlier < 0.01
        assert_allclose(Noisy(2, 16).wiener_gain(x, 100 + 0 * x, kind), 100 / 101)


@pytest.mark.parametrize("noise", [0.3, 1.1, 2])
@pytest.mark.parametrize("alpha", [None, 0.5, 2])
def test_the_cost_never_rises_in_the_bins(guitar, noise, alpha):
    costs = lab.noisy_nmf(in_bins(guitar, noise), 6, alpha, n_iter=150).costs
    assert len(costs) == 150 and costs[-1] < costs[0]
    assert (np.diff(costs) <= 1e-12 * costs[0]).all()


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("alpha", [0.6, 1.1, 1.6, 2])
def test_alpha_and_the_scale_are_recovered(guitar, alpha, seed):
    fit = lab.noisy_nmf(in_bins(guitar, alpha, 0.2, seed), 4, n_iter=1)
    assert fit.alpha == pytest.approx(alpha, abs=0.08) and fit.scale == pytest.approx(0.2, rel=0.1)
    noise = lab.stable.sample(alpha, scale=0.01, size=len(guitar), seed=seed)
    fit = lab.noisy_nmf(guitar + noise, 4, sr=SR, n_iter=1)
    assert fit.domain == "samples" and fit.alpha == pytest.approx(alpha, abs=0.15)
    assert fit.scale == pytest.approx(0.01, rel=0.3)


@pytest.mark.parametrize(("alpha", "colour"), [(2, "auto"), (1.3, "coloured")])
def test_coloured_noise_gets_a_scale_for_each_frequency(guitar, alpha, colour):
    Z = lab.stft(np.r_[np.zeros(3 * SR), guitar])
    scales = 0.5 / np.sqrt(1 + np.arange(len(Z)) / 20)
    noisy = Z + sample_isotropic(alpha, scale=scales[:, None], size=Z.shape, seed=0)
    fit = lab.noisy_nmf(noisy, 10, colour=colour)
    assert_allclose(fit.scale, scales, rtol=0.3)
    white = lab.noisy_nmf(noisy, 10, colour="white")
    assert np.linalg.norm(fit.estimate - Z) < 0.9 * np.linalg.norm(white.estimate - Z)


def test_at_alpha_two_it_fails_on_impulses(guitar):
    Z, y = in_bins(guitar, 1.1, 0.2), lab.corrupt(guitar, "waveform", level=-25).samples
    for alpha, low, high in [(None, 15, 60), (2, -100, 3)]:
        estimate = lab.istft(lab.noisy_nmf(Z, 10, alpha).estimate, len(guitar))
        assert low < lab.sdr(guitar, estimate) < high
        assert low < lab.sdr(guitar, lab.noisy_nmf(y, 10, alpha, SR).estimate) < high


def test_it_finds_where_the_noise_lies_and_can_be_overruled(guitar):
    for noise, found, other in [("stft", "bins", "samples"), ("waveform", "samples", "bins")]:
        y = lab.corrupt(guitar, noise, alpha=1.1, level=-25).samples
        fit, forced = (lab.noisy_nmf(y, 10, sr=SR, domain=name) for name in ("auto", other))
        assert (fit.domain, forced.domain) == (found, other)
        assert lab.sdr(guitar, fit.estimate) > lab.sdr(guitar, forced.estimate) + 5


@pytest.mark.parametrize("form", ["stft", "samples"])
def test_it_repeats_follows_the_volume_and_leaves_its_input_alone(guitar, form):
    data = lab.corrupt(guitar[:SR], "waveform").samples if form == "samples" else in_bins(guitar, 1)
    before = data.copy()
    fit = lab.noisy_nmf(data, 3, sr=SR, n_iter=15)
    *_, stepped = lab.noisy_nmf_steps(data, 3, sr=SR, n_iter=15)
    assert_array_equal(data, before)
    assert_array_equal(fit.estimate, stepped.estimate)
    assert (fit.estimate.shape, fit.estimate.dtype, fit.n_iter) == (data.shape, data.dtype, 15)
    for volume in (1e-60, 1e60):
        scaled = lab.noisy_nmf(volume * data, 3, sr=SR, n_iter=15)
        assert lab.sdr(np.abs(fit.estimate), np.abs(scaled.estimate) / volume) > 40
        assert scaled.scale == pytest.approx(volume * fit.scale)


def test_a_sound_comes_back_as_a_sound():
    scene = lab.scene("clarinet-drum", SR)
    fit = lab.noisy_nmf(scene, 5, n_iter=20)
    assert (fit.estimate.sr, fit.estimate.stems) == (SR, {}) and lab.sdr(scene, fit.estimate) > 30
    assert fit.plot().axes and "Noise α" in fit._repr_html_()


@pytest.mark.parametrize(
    "x",
    [np.zeros(3000), np.ones(3000), np.eye(1, 3000, 1500)[0], np.sin(np.arange(1000) / 3)],
    ids=["silence", "constant", "one click", "one window"],
)
def test_degenerate_sounds_give_finite_results_that_are_no_louder(x):
    for data in (x, lab.stft(x)):
        estimate = lab.noisy_nmf(data, 2, sr=SR, n_iter=12).estimate
        assert np.linalg.norm(estimate) <= 1.01 * np.linalg.norm(data)


def test_digital_silence_does_not_hide_the_noise(guitar):
    noisy = lab.corrupt(guitar, "gaussian", level=-10).samples
    estimate = lab.noisy_nmf(np.pad(noisy, 2 * SR), 10, sr=SR).estimate
    assert lab.sdr(np.pad(guitar, 2 * SR), estimate) > 15


@pytest.mark.parametrize(
    ("data", "options", "cause"),
    [
        (np.ones(4000), {}, "sr is missing"),
        (np.ones(100), {"sr": SR}, "less than one window"),
        (np.full(4000, np.nan), {"sr": SR}, "NaN"),
        (np.ones((2, 2, 4000)), {"sr": SR}, "dimensions"),
        (np.ones(4000), {"sr": SR, "W": np.ones((7, 2))}, "same window and sample rate"),
        (np.ones(4000), {"sr": SR, "freeze_W": True}, "pass W as well"),
        (np.ones((9, 9)), {"W": np.ones((9, 1))}, "for sounds"),
        (np.ones((3, 50), complex), {}, "too small"),
        (np.ones((9, 9), complex), {"domain": "samples"}, "needs the samples"),
        (np.ones((9, 9), complex), {"alpha": 2.5}, "alpha"),
        (np.ones((9, 9), complex), {"colour": "pink"}, "colour"),
        (np.broadcast_to(0.0, 10**9), {"sr": SR}, "memory budget"),
    ],
)
def test_bad_input_is_refused_at_once(data, options, cause):
    with pytest.raises(ValueError, match=cause):
        lab.noisy_nmf_steps(data, 2, **options)


def test_the_clamp_is_twice_the_median_of_five_frames(X):
    assert_array_equal(clamp(X), np.minimum(X, 2 * median_filter(X, (1, 5))))


def held_out(audio, name, *others):
    """The mean SDR of our model, and of each other method, on one recording of each kind."""
    damage, scores = study.DAMAGES[name], []
    for seed, names in enumerate(study.HELD_OUT.values()):
        x = study.middle(str(audio / names[0]))
        noisy = lab.corrupt(
            x, damage.noise, alpha=damage.alpha, level=damage.level, n_fft=study.N_FFT, seed=seed
        )
        Z = noisy.stft if damage.as_stft else lab.stft(noisy.samples, study.N_FFT)
        ours = lab.noisy_nmf(Z if damage.as_stft else noisy.samples, 20, sr=study.SR).estimate
        estimates = [ours, *(other(Z, noisy.samples) for other in others)]
        scores.append([lab.sdr(x, e if e.ndim == 1 else lab.istft(e, len(x))) for e in estimates])
    return np.minimum(scores, 60).mean(axis=0)


def clamped(Z, y):
    return phase(Z) * clamp(np.abs(Z))


def cauchy(Z, y):
    return phase(Z) * np.minimum(np.abs(Z), lab.nmf(np.abs(Z), 20, "cauchy").estimate)


def sampler(Z, y):
    return lab.denoise(y).samples


@pytest.mark.long
@pytest.mark.parametrize(
    ("index", "other", "lead"),
    [
        (0, clamped, 3),
        (1, clamped, 3),
        (2, cauchy, 0),
        (3, cauchy, 0),
        (4, sampler, -0.5),
        (5, sampler, -0.5),
    ],
)
def test_it_leads_on_real_sound(audio, index, other, lead):
    ours, theirs = held_out(audio, list(study.DAMAGES)[index], other)
    assert ours >= theirs + lead


def test_clean_recordings_come_back(audio):
    assert held_out(audio, "None")[0] >= 35


def test_speech_in_real_noise_gains_four_decibels(audio):
    gains = []
    for path in (audio / "speech-in-noise").glob("*-noisy.wav"):
        noisy, clean = lab.load(path), lab.load(str(path).replace("-noisy", "-clean"))
        gains.append(lab.sdr(clean, lab.noisy_nmf(noisy, 20).estimate) - lab.sdr(clean, noisy))
    assert len(gains) >= 3 and np.mean(gains) >= 4


@pytest.mark.parametrize("seed", range(3))
def test_a_short_loud_note_is_not_taken_for_outliers(audio, seed):
    x = lab.load(audio / "solo/sax.wav", study.SR, duration=8).samples
    Z = lab.corrupt(x, "stft", alpha=1.1, level=-25, n_fft=study.N_FFT, seed=seed).stft
    estimates = lab.noisy_nmf(Z, 20, seed=seed).estimate, clamped(Z, None)
    ours, theirs = (lab.sdr(x, lab.istft(each, len(x))) for each in estimates)
    assert ours > theirs + 3
