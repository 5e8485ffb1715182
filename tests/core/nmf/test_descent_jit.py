"""The short cuts for small matrices and long sounds give what the general code gives."""

import numpy as np
import pytest
import scipy.signal

import lab
from lab.core.nmf import solver
from lab.core.nmf.descent import Descent
from lab.experiments import explorer
from lab.experiments import explorer_live as live_explorer
from lab.panels.live.runner import Runner


@pytest.mark.parametrize("update", [None, "naive", "accelerated"])
@pytest.mark.parametrize("model", ["kl", "cauchy", lab.PositiveStable(0.3)])
def test_the_compiled_iteration_is_the_general_one(monkeypatch, model, update):
    X = np.random.default_rng(0).gamma(2, size=(23, 70))
    X[3] = np.nan
    fit = lab.nmf(X, 3, model, 130, update=update)
    *_, stepped = lab.nmf_steps(X, 3, model, 130, update=update)
    assert np.array_equal(fit.costs, stepped.costs) and np.array_equal(fit.H, stepped.H)
    monkeypatch.setattr(solver, "descent_for", lambda *_: Descent)
    general = lab.nmf(X, 3, model, 130, update=update)
    np.testing.assert_allclose(fit.costs, general.costs, rtol=1e-9)
    np.testing.assert_allclose(fit.estimate, general.estimate, rtol=1e-6)


@pytest.mark.parametrize("hop", [250, 333, 500])
def test_an_stft_of_many_blocks_has_no_seams(hop):
    x = np.random.default_rng(0).standard_normal(400_000)
    Z = lab.stft(x, 1000, hop)
    peer = scipy.signal.stft(x, nperseg=1000, noverlap=1000 - hop)[2]
    np.testing.assert_allclose(Z, 500 * peer, atol=1e-9)
    np.testing.assert_allclose(lab.istft(Z, len(x), 1000, hop), x, atol=1e-12)


@pytest.mark.parametrize("overlap", [0.5, 0.875])
def test_a_long_sound_is_previewed_and_ends_as_a_plain_run_does(monkeypatch, overlap):
    monkeypatch.setattr(live_explorer, "LONG", 50_000)
    monkeypatch.setattr(live_explorer, "PREVIEW", 20_000)
    settings = explorer.Settings(n_iter=12, rank=5, overlap=overlap, seed=71)
    preview, *_, live = live_explorer.LiveSteps()(settings)
    plain = explorer.run(settings)
    assert preview.preview and preview.clean.duration < 3 and live.sampled and not plain.sampled
    assert np.array_equal(live.estimate, plain.estimate) and live.history[-1] == plain.history[-1]
    np.testing.assert_allclose(np.array(live.history)[:, 1], np.array(plain.history)[:, 1], atol=1)


def test_a_sweep_skips_the_curve_and_ends_as_a_plain_run_does():
    settings = explorer.Settings(n_iter=12, rank=5, duration=2)
    *_, swept = explorer.score_steps(settings)
    assert not swept.history and swept.score == explorer.run(settings).score


def test_a_paused_panel_does_not_rest_on_a_preview(monkeypatch):
    monkeypatch.setattr(live_explorer, "LONG", 50_000)
    shown = []
    runner = Runner(
        live_explorer.LiveSteps(), lambda frame, _: shown.append(frame), pytest.fail, True
    )
    runner.paused = True
    runner.submit(explorer.Settings(rank=5, seed=72))
    assert [(frame.step, frame.preview) for frame in shown] == [(1, False)]
