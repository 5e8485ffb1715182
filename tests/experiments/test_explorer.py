from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.ndimage import median_filter

import lab
from lab.audio.corrupt import NOISES
from lab.experiments import explorer
from lab.experiments.explorer import Settings, run
from lab.experiments.explorer_live import LiveSteps
from lab.plots.explorer import view
from lab.plots.spec.overlay import compared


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
    assert_allclose(result.magnitudes, np.sqrt(power), rtol=1e-3)  # both in single precision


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
    *_, frame, final = LiveSteps()(Settings(duration=1, rank=3, n_iter=12, output="filter"))
    earlier = frame.milestone
    assert earlier.step == 4 and final.milestone is None
    passing, then, now = (
        view(each).scores["Estimate SDR"] for each in (replace(frame, draft=True), earlier, frame)
    )
    assert passing == then != now


def test_a_passing_frame_keeps_the_last_scored_figure_and_a_paused_one_has_its_own():
    frames = list(LiveSteps()(Settings(duration=1, rank=3, n_iter=14)))
    twelfth, thirteenth = frames[11:13]
    passing = [view(replace(each, draft=True)).rows[0][0] for each in (twelfth, thirteenth)]
    assert passing[0] is passing[1]
    assert passing[0].stages[-1].iteration == twelfth.history[-1][0] == 11
    assert view(thirteenth).rows[0][0].stages[-1].iteration == 13


@pytest.mark.parametrize(("cores", "late_pace"), [(1, explorer.PACE), (64, 0)])
def test_a_settled_fit_is_drawn_less_often_only_with_no_core_to_spare(
    monkeypatch, cores, late_pace
):
    monkeypatch.setattr("lab.core.threads._cores", lambda: cores)
    first, *_, late = explorer.score_steps(Settings(duration=1, rank=3, n_iter=120))
    assert (first.pace, late.pace) == (0, late_pace)


NOISY = {"divergence": "noisy", "duration": 3, "rank": 8, "n_iter": 30, "noise_level": -25}


@pytest.mark.parametrize(
    ("noise", "domain"),
    [("stft", "bins"), ("impulses", "bins"), ("waveform", "samples"), ("gaussian", "samples")],
)
def test_the_noisy_model_finds_the_noise_and_its_parts_add_up(noise, domain):
    result = run(Settings(noise=noise, **NOISY))
    tracks = {name: track() for name, track in result.tracks().items()}
    assert result.fit.domain == domain and result.sdr > max(result.baseline, result.clamp_sdr) + 1
    assert lab.sdr(result.estimate, sum(map(result.component, range(8)))) > 100
    assert_allclose(tracks["Estimate"] + tracks["Residual"], tracks["Noisy"], atol=1e-6)
    assert result.history[-1][:2] == (30, result.model_sdr)


def test_the_noisy_model_can_be_overruled_and_fails_at_alpha_two():
    settings = Settings(noise="waveform", **NOISY)
    assert run(settings).sdr > 20
    for change in [{"domain": "bins"}, {"noisy_model_alpha": 2}]:
        assert run(replace(settings, **change)).sdr < 5
    estimated = run(replace(settings, noise_alpha=1.6, estimate_alpha=True)).fit.alpha
    assert estimated == pytest.approx(1.6, abs=0.15)


def chart(drawn, title):
    return next(plot for row in drawn.rows for plot in row if plot.title.startswith(title))


def test_the_plots_show_the_cost_of_one_bin_and_the_clamp():
    result = run(Settings(noise="stft", **NOISY))
    X = result.noisy.magnitudes
    clamped = result.phasors * np.minimum(X, 2 * median_filter(X, (1, 5)))
    wanted = lab.sdr(result.clean, lab.istft(clamped, len(result.estimate)))
    levels = {line.label: line.y[-1] for line in chart(view(result), "SDR").lines}
    assert (levels["clamp"], levels["nothing"]) == pytest.approx((wanted, result.baseline))
    _, heavy, gaussian = chart(view(result), "Cost of one bin").lines
    assert heavy.y[0] == pytest.approx(gaussian.y[0], rel=0.01)
    assert heavy.y[-1] < gaussian.y[-1] / 1000


@pytest.mark.parametrize(
    ("change", "curves"),
    [({"rank": 2}, 2), ({"divergence": "kl"}, 1), ({"noisy_model_alpha": 2}, 1)],
)
def test_only_costs_of_one_model_share_an_axis(change, curves):
    first, second = (view(run(Settings(**NOISY | each))) for each in ({}, change))
    assert len(chart(compared(second, first), "Cost").lines) == curves
    assert len(chart(compared(second, first), "SDR").lines) == 4


def test_the_rivals_follow_a_live_result_and_are_kept_for_the_next_model():
    settings = Settings(noise="stft", compare=True, **NOISY)
    live = LiveSteps()
    frames, whole = list(live(settings)), run(settings)
    finished = next(frame for frame in frames if frame.step == frame.total)
    assert finished.awaiting and not finished.rivals and finished.sdr == whole.sdr
    assert not frames[-1].awaiting and view(frames[-1]).scores == view(whole).scores
    assert_allclose(finished.tracks()["Cauchy NMF"](), whole.rivals["Cauchy NMF"].estimate)
    assert next(live(replace(settings, noisy_model_alpha=1.5))).rivals == frames[-1].rivals
    assert not next(live(replace(settings, noise_level=-20))).rivals
    assert not next(LiveSteps()(settings)).rivals  # another panel has a state of its own
