"""The model of hearing, and the lab without it."""

import numpy as np
import pytest

import lab
from lab.core import perceptual
from lab.experiments import SUBJECTS, wiener
from lab.experiments.base.frames import mean_score


def test_it_is_zimtohrlis_score_at_any_level_and_rate(zimtohrli, rng):
    x = lab.scene("piano", 48000).samples[:48000]
    x = 0.1 * x / x.std()
    y = x + 0.003 * rng.normal(size=len(x))
    expected = zimtohrli.mos_from_signals(x, y)
    assert 1 < expected < 4.9
    assert lab.perceptual(1e-9 * x, 1e-9 * y, 48000) == pytest.approx(expected, abs=0.01)
    assert lab.perceptual([x, x], [x, y], 48000) == pytest.approx((5 + expected) / 2, abs=0.01)
    assert lab.perceptual(x[999:1002], x[999:1002], 8000) == pytest.approx(5, abs=0.01)
    assert 1 <= lab.perceptual(x, 0 * x, 48000) < expected
    assert np.isnan(lab.perceptual(0 * x, x, 48000))
    with pytest.raises(ValueError, match="must match reference"):
        lab.perceptual(x, y[1:], 48000)


def test_hearing_prefers_the_papers_alpha_on_a_real_song(zimtohrli, audio):
    song = (str(audio / "stems/feelings"),)
    result = wiener.run(wiener.Settings(stems=song, duration=2, window_ms=80, overlap=0.8))
    best = result.best("Zimtohrli")
    assert 1 <= best["alpha"] <= 1.5 < result.best("SDR")["alpha"]
    assert all(best["Zimtohrli"] > row["Zimtohrli"] for row in result.rivals.values())
    assert result.rivals["half of it"]["SDR"] == pytest.approx(3, abs=1)


@pytest.mark.parametrize("name", sorted({*SUBJECTS} - {"laws", "matrix", "robustness", "wiener"}))
def test_every_panel_with_a_reference_has_something_to_score(zimtohrli, name):
    experiment = getattr(lab.experiments, name)
    frame = next(experiment.steps(experiment.Settings(duration=1)))
    assert frame.has_reference
    pairs = frame.comparisons(getattr(lab.plots, name).view(frame).main)
    assert all(1 <= mean_score(each, frame.sr) <= 5 for each in pairs)


def test_without_it_the_score_says_how_to_get_it(monkeypatch):
    monkeypatch.setattr(perceptual, "available", lambda: False)
    with pytest.raises(ImportError, match="pip install zimtohrli"):
        lab.perceptual(np.ones(99), np.ones(99), 8000)
    view = lab.plots.wiener.view(wiener.run(wiener.Settings(duration=0.5)))
    assert "Best α for hearing" not in view.scores
    assert "Hearing model" not in [plot.title for row in view.rows for plot in row]
    panel = lab.panels.explorer(duration=0.5, n_iter=2, synchronous=True)
    assert "pip install zimtohrli" in str(panel.stage.guide["absent"])
    assert not panel.error
    panel.close()


def test_only_a_level_that_differs_from_the_reference_counts():
    pytest.importorskip("zimtohrli")
    x = lab.scene("piano", 8000).samples[:8000]
    scores = [lab.perceptual(x, x * 10 ** (level / 20), 8000) for level in (0, -20, -40)]
    assert scores[0] > scores[1] + 0.5 > scores[2] + 1
    assert lab.perceptual(x / 100, x / 1000, 8000) == pytest.approx(scores[1], abs=0.01)
