"""Painted hints in Separation and Voice removal."""

from dataclasses import replace

import numpy as np
import pytest

import lab
import lab.panels
from lab.experiments import separate, voice
from lab.reproduce import painting
from lab.reproduce.separation import duet


def test_oracle_boxes_gain_on_blind_separation():
    row = painting.scored(duet(0, 16000), "synthetic", 0)
    assert row["half"] == pytest.approx(3, abs=0.3)
    assert row["15 boxes (oracle)"] > max(row["blind"], row["half"]) + 2


def test_paint_reaches_past_its_box_and_the_last_stroke_wins():
    blind = separate.run(separate.Settings(duration=3, n_iter=30))

    def stems(strokes):
        return list(
            replace(blind, settings=replace(blind.settings, strokes=strokes)).stems.values()
        )

    before, after = stems(""), stems("A 0-1.5; B 0-1.5")
    early, late = np.s_[:, : blind.sr], np.s_[:, 2 * blind.sr :]
    assert lab.sdr(blind.mixture.samples[early], after[1][early]) > 20
    assert after[0][late].std() < 0.8 * before[0][late].std()
    np.testing.assert_allclose(sum(after), blind.mixture.samples, atol=1e-9)
    np.testing.assert_array_equal(stems("H 0-1; A 50-51"), before)


@pytest.mark.parametrize(("name", "brush"), [("separate", "B"), ("voice", "voice")])
def test_python_gives_what_the_panel_shows_after_painting_and_undoing(name, brush):
    panel = getattr(lab.panels, name)(duration=2, n_iter=20, synchronous=True)
    blind = panel.result
    for box in ([0.2, 0.9, 100, 900], [1, 1.5, 0, 8000]):
        panel.handlers["edit"](**{"action": "paint", "brush": brush, "box": box})
    panel.handlers["edit"](**{"action": "Undo"})
    assert panel.settings.strokes == f"{brush} 0.200-0.900 @ 100-900" and not panel.error
    assert panel.result.mixture is blind.mixture  # the first fit was kept
    exec(panel.python(), program := {})
    for key, stem in panel.result.stems.items():
        assert lab.sdr(stem, program["result"].stems[key]) > 80 > lab.sdr(stem, blind.stems[key])
        np.testing.assert_allclose(panel.result.tracks()[key](), stem, atol=1e-5)
    panel.handlers["edit"](**{"action": "Clear"})
    np.testing.assert_array_equal(*(list(r.stems.values()) for r in (panel.result, blind)))
    panel.close()


@pytest.mark.parametrize("text", ["1-2", "Z 1-2", "A 2-1", "A 1-2 @ 9-3", "A 0-1;" * 201])
def test_bad_strokes_are_named(text):
    for settings in (separate.Settings, voice.Settings):
        with pytest.raises(ValueError, match=r"^strokes"):
            settings(strokes=text)
