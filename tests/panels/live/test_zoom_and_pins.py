"""Zooming and pinning, as the kernel does them."""

from dataclasses import replace

import numpy as np
import pytest

import lab
from lab.audio.sound import Sound
from lab.panels.live.stage import Stage
from lab.plots.builders.pictures import spectrogram
from lab.plots.spec.detail import wave
from lab.plots.spec.view import Axis, Chart, View
from lab.plots.spec.zoom import TIME, zoomed

SOUND = Sound(np.zeros(80_000), 8000)


def test_a_zoom_parts_two_clicks_that_the_whole_picture_merges():
    X = np.zeros((257, 4000))
    X[:, [2002, 2006]] = 1
    whole = spectrogram("X", X, 1.0, SOUND)
    assert np.count_nonzero(whole.levels[100]) == 1
    part = zoomed(whole, {TIME: (5.0, 5.025)})
    row = part.levels[100].astype(int)
    assert row[[100, 260]].min() >= 254 and row[180] == 0
    assert (part.x.low, part.x.high) == (5.0, 5.025)
    other = replace(whole, levels=np.full((2, 2), 7, np.uint8))
    assert (zoomed(other, {TIME: (5.0, 5.025)}).levels == 7).all()


def test_a_tone_stays_at_its_frequency():
    X = np.zeros((2049, 10))
    X[512] = 1
    part = zoomed(spectrogram("X", X, 1.0, SOUND), {"Frequency (Hz)": (950, 1100)})
    brightest = (part.levels[:, 0].argmax() + 0.5) / len(part.levels)
    assert brightest == pytest.approx(part.y.place(1000), abs=0.005)
    assert "1k" in dict(part.y.ticks).values() and len(part.y.ticks) > 2


def test_a_view_zooms_a_waveform_to_its_samples_and_leaves_the_user_free():
    x = np.random.default_rng(0).normal(size=80_000)
    chart = Chart("Wave", Axis(0, 10), Axis(-5, 5), [wave("x", x, 8000, "red")], timed=True)
    [line] = zoomed(chart, {TIME: (2.0, 2.00390625)}).lines
    assert (line.y == x[16000:16033]).all() and line.x[0] == 2
    stage, view = Stage(), View([[chart]], [100], zoom=(2.0, 2.5))
    stage.draw(view)
    assert stage.plot0["x"]["high"] == 2.5
    stage.look({TIME: (9.5, 10.5)})
    stage.draw(view)
    assert (stage.plot0["x"]["low"], stage.plot0["x"]["high"]) == (9, 10)
    with pytest.raises(ValueError, match="must end after"):
        stage.look({TIME: (3, 3)})


def test_an_edit_can_zoom():
    panel = lab.panels.listen(SOUND)
    panel.edit = lambda settings, frame, edit: {"zoom": (1.0, 2.0)}
    panel.handlers["edit"]()
    assert panel.stage.plot0["x"]["high"] == 2
    panel.close()


def test_four_pins_are_named_by_what_differs():
    panel = lab.panels.explorer(synchronous=True, n_iter=10, rank=2, divergence="kl")

    def names():
        return [label for label, _ in panel.stage.scene["scores"] if label.startswith("Pinned")]

    for rank in (2, 3, 3, 4, 5, 6):
        panel.set(rank=rank)
        panel.pin()
    assert names() == ["Pinned: Rank 3", "Pinned 2: Rank 4", "Pinned 3: Rank 5", "Pinned 4: Rank 6"]
    assert panel.player.find("Pinned 2")[0].frame.settings.rank == 4
    panel.set(divergence="cauchy")
    assert names()[0] == "Pinned: KL, Rank 3"
    panel.pin(False)
    assert names() == []
    panel.close()
