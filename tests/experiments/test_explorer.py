from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import lab
from lab.audio.corrupt import NOISES
from lab.experiments import explorer
from lab.experiments.explorer import Settings, run
from lab.plots.explorer import view


@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.long
def test_levy_beats_kl_on_real_instruments(audio, seed):
    def mean_sdr(model):
        settings = [
            Settings(sound=file, duration=10, divergence=model, seed=seed)
            for file in (audio / "solo").iterdir()
        ]
        return np.mean([run(each).sdr for each in settings])

    assert mean_sdr("levy") >= max(6.5, mean_sdr("kl") + 15)


@pytest.mark.parametrize("noise", NOISES)
@pytest.mark.parametrize("model", ["levy", "cauchy", "kl", "is", "euclidean", "beta"])
def test_components_sum_to_the_estimate_under_the_wildest_noise(noise, model):
    wild = {"noise_alpha": 0.2, "positive_alpha": 0.1, "noise_level": 20}
    result = run(Settings(noise=noise, divergence=model, duration=1, rank=3, n_iter=10, **wild))
    assert lab.sdr(result.estimate, sum(map(result.component, range(3)))) > 100


def test_is_fits_the_power_and_returns_magnitudes():
    result = run(Settings(divergence="is", noise="none", duration=2))
    power = lab.nmf(result.noisy.magnitudes**2, 30, "is").estimate
    assert_allclose(result.magnitudes, np.sqrt(power))


def test_filtering_improves_on_the_bare_model():
    assert run(Settings(output="filter")).sdr > run(Settings()).sdr


def test_the_python_reproduces_the_settings_whatever_the_name(monkeypatch):
    settings = Settings(sound="a'\"\n); raise SystemExit #.wav", noise="stft", noise_alpha=0.7)
    monkeypatch.setattr(explorer, "run", lambda given: given)
    names = {}
    exec(settings.python(), names)
    assert names["result"] == settings


@pytest.mark.parametrize(
    "bad", [{"rank": 201}, {"duration": 61}, {"noise": "pink"}, {"update": "me"}, {"sound": 3}]
)
def test_limits_and_mistakes_are_refused(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        Settings(**bad)


@pytest.mark.parametrize("alpha", [0.1, 1.0, 2.0])
def test_the_filtered_estimate_is_the_alpha_wiener_filters(alpha):
    result = run(Settings(duration=1, rank=3, n_iter=5, output="filter", filter_alpha=alpha))
    X, model = result.noisy.magnitudes, result.fit.estimate
    wanted = lab.alpha_wiener(X, [model, np.maximum(X - model, 0)], alpha)[0]
    assert_allclose(result.magnitudes, np.abs(wanted), rtol=1e-6)


def test_only_a_passing_frame_shows_an_earlier_score():
    *_, frame, final = explorer.live_steps(Settings(duration=1, rank=3, n_iter=12, output="filter"))
    earlier = frame.milestone
    assert earlier.step == 7 and final.milestone is None
    assert view(replace(frame, draft=True)).scores == view(earlier).scores != view(frame).scores
