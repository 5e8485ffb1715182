"""The NMF panel's timeline, and the order, names and mix of its components."""

from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import lab
from lab.audio import noises
from lab.core.pitch import pitch
from lab.experiments import explorer
from lab.experiments.explorer_live import LiveSteps
from lab.experiments.results import timeline
from lab.plots.explorer import view

QUICK = {"sound": "scene:piano", "duration": 2, "rank": 5, "n_iter": 30, "noise": "stft"}


@pytest.fixture(params=["noisy", "kl"])
def panel(request):
    with closing(
        lab.panels.explorer(**QUICK, divergence=request.param, synchronous=True)
    ) as opened:
        yield opened


def test_going_back_shows_and_offers_that_iteration_without_a_refit(panel, monkeypatch):
    final, short = panel.result, explorer.run(replace(panel.settings, n_iter=4))
    monkeypatch.setattr(explorer, "score_steps", None)
    panel.handlers["edit"](action="drag", x=4.2, brush=None)
    assert (panel.result.step, panel.stage.status["state"]) == (4, "paused")
    assert_array_equal(panel.result.fit.H, short.fit.H)
    rendered, track = panel.player.find("Estimate")
    assert_allclose(rendered.frame.tracks()[track](), short.estimate)
    assert panel.result.history == final.history

    panel.set(mute="1")
    panel.handlers["command"]("step")
    assert (panel.result.step, panel.result.settings.mute) == (5, "1")
    panel.handlers["command"]("run")
    assert (panel.result.step, panel.stage.status["state"]) == (30, "done")


def test_a_change_leaves_the_earlier_iteration(panel):
    panel.go_to(3)
    panel.set(rank=3)
    assert (panel.result.step, len(panel.result.fit.H)) == (30, 3)


def test_solo_and_mute_shape_the_mix(panel):
    for action, index in [("solo", 0), ("solo", 2), ("solo", 3), ("mute", 3)]:
        panel.handlers["edit"](action=action, index=index)
    tracks = panel.result.tracks()
    assert_allclose(tracks["Mix"](), tracks["Component 1"]() + tracks["Component 3"](), atol=1e-6)


def test_a_gain_turns_one_component_up_in_the_mix_and_belongs_to_its_fit(panel):
    panel.set(solo="1 2", mute="", gains="")
    for index, decibels in [(1, 6), (0, -3), (2, 12), (0, 0)]:
        panel.handlers["edit"](action="gain", index=index, decibels=decibels)
    assert "gains='2:+6 3:+12'" in panel.settings.python()
    tracks, rank = panel.result.tracks(), panel.settings.rank
    wanted = tracks["Component 1"]() + 10 ** (6 / 20) * tracks["Component 2"]()
    assert_allclose(tracks["Mix"](), wanted, atol=1e-6)
    panel.set(rank=rank + 1)
    assert panel.settings.gains == ""
    panel.set(rank=rank)
    assert panel.settings.gains == "2:+6 3:+12"


@pytest.mark.parametrize("gains", ["3", "1:loud", "1:+13", "1:+6:2"])
def test_bad_gains_are_refused(gains):
    with pytest.raises(ValueError, match="gain"):
        explorer.Settings(gains=gains)


@pytest.mark.parametrize("divergence", ["kl", "rpca"])
def test_the_timeline_is_bounded(monkeypatch, divergence):
    monkeypatch.setattr(timeline, "MOST_BYTES", 2e6)
    *_, final = LiveSteps()(explorer.Settings(**QUICK | {"n_iter": 700}, divergence=divergence))
    kept = [fit.n_iter for fit in final.timeline.fits]
    assert kept == list(range(1, final.step + 1, final.timeline.stride))
    assert sum(map(timeline._bytes, final.timeline.fits)) <= 2e6


def test_order_and_colours_change_once_in_a_run_and_never_when_it_is_repeated():
    settings, live = explorer.Settings(**QUICK, divergence="noisy"), LiveSteps()
    for wanted in (2, 1):
        frames = [frame for frame in live(settings) if frame.step]
        figures = (view(frame).rows[0][0] for frame in frames[::4] + frames[-1:])
        looks = {tuple((c.column, c.colour) for c in figure.components) for figure in figures}
        assert len(looks) == wanted


@pytest.mark.parametrize(
    ("notes", "name"),
    [
        ([440], "A4"),
        ([92.5], "F♯2"),
        ([453], ""),
        ([196, 293.7], ""),
        ([261.6, 329.6], ""),
        ([], ""),
    ],
    ids=["a note", "a low one", "out of tune", "a fifth", "a third", "noise"],
)
def test_only_a_clear_note_is_named(notes, name):
    t = np.arange(8000) / 8000
    x = sum(np.sin(2 * np.pi * k * hertz * t) / k for hertz in notes for k in range(1, 7))
    x = x + (1e-3 if notes else 1) * np.random.default_rng(0).standard_normal(len(t))
    assert pitch(np.mean(np.abs(lab.stft(x)) ** 2, axis=1), 8).name == name


def test_a_new_noise_is_one_record(monkeypatch):
    offset = noises.Kind("Offset", lambda draw: draw.x + draw.gain, {"level": "noise_level"})
    monkeypatch.setitem(noises.KINDS, "offset", offset)
    assert_allclose(lab.corrupt(np.zeros(2000), "offset", level=-20).samples, 0.1)
    applies = [n for n, c in explorer.Settings.controls().items() if c.group == "Noise"]
    chosen = type("Chosen", (), {"noise": "offset"})
    assert [n for n in applies if explorer.Settings.controls()[n].when(chosen)] == [
        "noise",
        "noise_level",
    ]
