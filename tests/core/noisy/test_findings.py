"""What a fit says and when it warns; stereo; and results that stand by themselves."""

import pickle
import re
import warnings

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import lab
from lab.core.cautions import DataWarning
from lab.core.noisy import samples

SR = 8000
pytestmark = pytest.mark.filterwarnings("error::lab.core.cautions.DataWarning")


@pytest.fixture(scope="module")
def guitar():
    return lab.scene("guitar", SR).samples[: 4 * SR]


@pytest.mark.parametrize(
    ("noise", "level", "words"),
    [
        ("gaussian", -10, r"^The model found steady white noise (9|10|11) dB under the sound\.$"),
        ("hiss", -10, "steady coloured noise"),
        ("waveform", -25, r"impulsive noise of α = 1\.\d+ in the samples, and beneath it steady"),
    ],
)
def test_it_says_what_it_found(guitar, noise, level, words):
    fit = lab.noisy_nmf(lab.corrupt(guitar, noise, level=level, sr=SR).samples, 5, sr=SR, n_iter=1)
    assert re.search(words, fit.finding)
    assert fit.finding in fit._repr_html_()


def test_it_warns_when_there_is_no_noise_and_returns_the_sound(guitar):
    with pytest.warns(DataWarning, match="No noise was found") as said:
        fit = lab.noisy_nmf(guitar, 5, sr=SR, n_iter=1)
    assert said[0].filename == __file__
    assert_array_equal(fit.estimate, guitar)


def test_it_warns_when_it_cannot_tell_the_noise_from_the_sound(audio):
    rain = np.random.default_rng(0).standard_normal(3 * SR)
    for sound in (lab.Sound(rain, SR), lab.load(audio / "dense/guitar-1.flac")):
        with pytest.warns(DataWarning, match="cannot be told from the sound"):
            assert "cannot be told" in lab.noisy_nmf(sound, 5, n_iter=1).finding


@pytest.mark.parametrize("noise", ["gaussian", "waveform", "stft"])
def test_each_channel_gains_nearly_what_it_would_alone(guitar, noise):
    clean = np.array([guitar, 0.3 * lab.scene("piano", SR).samples[: len(guitar)]])
    damaged = [lab.corrupt(x, noise, seed=seed) for seed, x in enumerate(clean)]
    data = np.array([each.stft if noise == "stft" else each.samples for each in damaged])
    fit = lab.noisy_nmf(data, 20, sr=SR, n_iter=30)
    assert (fit.estimate.shape, fit.H.shape) == (data.shape, (20, 129))
    for x, both, one in zip(clean, fit.estimate, data, strict=True):
        alone = lab.noisy_nmf(one, 20, sr=SR, n_iter=30).estimate
        both, alone = (
            lab.sdr(x, e if e.ndim == 1 else lab.istft(e, len(x))) for e in (both, alone)
        )
        assert both > alone - 1.5


def test_a_stereo_sound_with_a_silent_channel_keeps_it_silent(guitar):
    y = lab.corrupt(guitar, "gaussian", level=-10).samples
    estimate = lab.noisy_nmf(lab.Sound(np.array([0 * y, y]), SR), 10, n_iter=20).estimate
    assert not estimate.samples[0].any()
    assert lab.sdr(guitar, estimate.samples[1]) > 15


def test_segments_leave_no_seams(guitar, monkeypatch):
    y = lab.corrupt(guitar, "waveform", level=-25).samples
    whole = lab.sdr(guitar, lab.noisy_nmf(y, 10, sr=SR, n_iter=20).estimate)
    monkeypatch.setattr(samples, "SEGMENT", SR)
    cut = lab.sdr(guitar, lab.noisy_nmf(y, 10, sr=SR, n_iter=20).estimate)
    assert cut == pytest.approx(whole, abs=0.5)


def test_ten_minutes_of_stereo_fit_the_default_budget():
    steps = lab.noisy_nmf_steps(np.broadcast_to(np.float32(0), (2, 600 * 44100)), 20, sr=44100)
    assert iter(steps) is steps


@pytest.mark.parametrize("progress", [False, True])
def test_progress_is_shown_on_request(guitar, capsys, progress):
    lab.noisy_nmf(lab.corrupt(guitar, "stft").stft, 2, n_iter=3, progress=progress)
    assert ("100%" in capsys.readouterr().err) == progress


def test_a_sound_that_is_fitted_as_a_table_is_warned_of(guitar):
    with pytest.warns(DataWarning, match="pass sr"):
        lab.noisy_nmf_steps(np.array([guitar, guitar]), 2)
    with pytest.warns(DataWarning, match="complex STFT and not its magnitudes"):
        lab.noisy_nmf_steps(np.abs(lab.stft(guitar)), 2, domain="bins")


@pytest.mark.parametrize("form", ["stft", "samples", "sound", "clean", "table"])
def test_a_result_pickles_and_does_not_depend_on_later_changes(guitar, form):
    noisy = lab.corrupt(guitar[:SR], "stft" if form == "stft" else "waveform")
    buffer = {"stft": noisy.stft, "table": noisy.magnitudes[:20], "clean": guitar}.get(form)
    buffer = np.array(noisy.samples if buffer is None else buffer)

    def fitted():
        data = lab.Sound(buffer, SR) if form == "sound" else buffer
        with warnings.catch_warnings(action="ignore"):
            return lab.noisy_nmf(data, 2, sr=None if form == "table" else SR, n_iter=2)

    expected, fit = fitted().estimate, fitted()
    buffer[:] = 0
    for each in (pickle.loads(pickle.dumps(fit)), fit):
        assert_array_equal(*(getattr(e, "samples", e) for e in (each.estimate, expected)))


def test_istft_names_the_cause_of_a_wrong_result(guitar):
    with pytest.warns(DataWarning, match="magnitudes"):
        lab.istft(np.abs(lab.stft(guitar)), len(guitar))
    with pytest.warns(DataWarning, match="a hop of about 125"):
        lab.istft(lab.stft(guitar, hop_length=125), len(guitar))
    with pytest.raises(ValueError, match="another hop"):
        lab.istft(lab.stft(guitar, hop_length=500), len(guitar))
    assert lab.sdr(guitar[:SR], lab.istft(lab.stft(guitar), SR)) > 100


def test_the_estimator_takes_components_by_hand_and_forgets_an_earlier_fit():
    rng = np.random.default_rng(0)
    H, W = rng.random((30, 2)), rng.random((2, 12))
    model = lab.StableNMF(2, divergence="noisy")
    model.components_ = W
    np.testing.assert_allclose(model.transform(H @ W), H, atol=0.01)
    assert hasattr(model.fit(H @ W), "alpha_")
    assert not hasattr(model.set_params(divergence="kl").fit(H @ W), "alpha_")
