"""The ready-made set-ups run their heavy-tailed fits until the score has settled."""

import numpy as np
import pytest

import lab
from lab.experiments import explorer
from lab.panels.app.try_menu import HEADLINES
from lab.panels.live.sweep_presets import SHOWPIECES

WINNERS, ALPHAS = (SHOWPIECES["explorer"][name].settings for name in ("winners", "alphas"))
SET_UPS = {
    "the Lévy headline": HEADLINES[0].settings,
    "Cauchy in the map of winners": WINNERS | {"divergence": "cauchy"},
    "Lévy in the map of winners": WINNERS | {"divergence": "levy"},
    "the map of α against α": ALPHAS,
}


@pytest.mark.parametrize("name", SET_UPS)
@pytest.mark.long
def test_four_times_the_iterations_gain_less_than_a_decibel(name):
    settings = explorer.Settings(**SET_UPS[name])
    counts = [settings.n_iter, 4 * settings.n_iter]
    rows = lab.explore(settings, {"n_iter": counts}, seeds=5, jobs=1).rows
    short, long = (np.array([r["score"] for r in rows if r["n_iter"] == n]) for n in counts)
    assert abs(np.median(long - short)) < 1
    assert short.min() > 3
