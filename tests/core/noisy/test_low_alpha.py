"""Noise of any α and level, down to tails whose outliers are hundreds of decibels too loud."""

import numpy as np
import pytest

import lab
from lab.core.noisy.channel import likelier_domain
from lab.panels.app.try_menu import OPENING

SR = 8000
DOMAINS = {"stft": "bins", "waveform": "samples"}
pytestmark = pytest.mark.filterwarnings("ignore::lab.core.cautions.DataWarning")


@pytest.fixture(scope="module", params=["piano", "song"])
def clean(request):
    return lab.scene(request.param, SR).samples[: 3 * SR]


@pytest.mark.parametrize("noise", DOMAINS)
def test_the_domain_is_found_at_any_alpha_and_level(clean, noise):
    for seed, alpha in enumerate([0.2, 0.2, 0.25, 0.4, 0.8, 1.2, 1.7]):
        for level in (-80, -40, 0, 20):
            noisy = lab.corrupt(clean, noise, alpha=alpha, level=level, seed=seed)
            found = likelier_domain(noisy.stft, noisy.samples, 250)
            assert found == DOMAINS[noise], (alpha, level)


@pytest.mark.parametrize("noise", DOMAINS)
@pytest.mark.parametrize(
    ("alpha", "level", "least"), [(0.2, -20, 2), (0.2, -70, 20), (0.3, -35, 15), (0.5, -45, 25)]
)
def test_dense_outliers_are_removed_and_the_sound_is_kept(clean, noise, alpha, level, least):
    noisy = lab.corrupt(clean, noise, alpha=alpha, level=level, seed=5)
    fit = lab.noisy_nmf(noisy.stft if noise == "stft" else noisy.samples, 8, sr=SR, n_iter=10)
    estimate = lab.istft(fit.estimate, len(clean)) if np.ndim(fit.estimate) == 2 else fit.estimate
    assert "impulsive noise" in fit.finding and lab.sdr(clean, estimate) > least


@pytest.mark.parametrize("noise", DOMAINS)
def test_the_first_screen_removes_noise_of_the_lowest_alpha(noise):
    panel = lab.panels.explorer(**OPENING | {"noise": noise, "noise_alpha": 0.2, "n_iter": 10})
    result = panel.wait(60)
    panel.close()
    assert result.sdr > 0
