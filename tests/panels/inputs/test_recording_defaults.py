import tracemalloc

import numpy as np
import pytest

import lab
from lab.audio.outline import COLUMNS, outlines
from lab.experiments import denoise

QUICK = {"duration": 0.6, "n_iter": 5, "synchronous": True}


@pytest.fixture(scope="module")
def mine(tmp_path_factory):
    path = tmp_path_factory.mktemp("mine") / "mine.wav"
    lab.save(path, lab.scene("guitar", 44100).samples[:88200], 44100)
    return str(path)


@pytest.mark.parametrize("name", ["denoise", "repair", "inpaint"])
def test_a_panel_that_restores_takes_a_recording_as_it_is_until_asked(name, mine):
    panel = getattr(lab.panels, name)(**QUICK)
    usual = panel.settings
    panel.controls["sound"].value = mine
    tracks = panel.result.tracks()
    assert np.array_equal(tracks["Input"](), lab.load(mine, 22050, duration=0.6).samples)
    assert not {"Clean", "Noisy", "Original"} & set(tracks) and np.isnan(panel.result.score)
    view = panel.screen.shown.view
    assert "22.05 kHz" in view.caption
    assert not [label for label in view.scores if "SDR" in label or "SNR" in label] and view.notes
    program = {}
    exec(panel.python(), program)
    assert program["settings"].as_it_is and program["settings"].sr == 22050
    panel.inputs.damage.value = True
    assert np.isfinite(panel.result.score) and not panel.error
    panel.inputs.damage.value = False
    panel.controls["sound"].value = usual.sound
    assert panel.settings == usual
    panel.close()


@pytest.mark.parametrize(
    ("name", "keywords", "sr", "noise"),
    [
        ("explorer", {}, 22050, "impulses"),
        ("explorer", {"sr": 8000}, 8000, "impulses"),
        ("denoise", {}, 22050, "none"),
        ("denoise", {"noise": "waveform", "sr": 16000}, 16000, "waveform"),
        ("denoise", {"noise_level": -30}, 22050, "waveform"),
    ],
)
def test_keywords_win(name, keywords, sr, noise, mine):
    opened = getattr(lab.panels, name)(mine, **QUICK | keywords)
    moved = getattr(lab.panels, name)(**QUICK)
    moved.set(sound=mine, **keywords)
    for panel in (opened, moved):
        assert (panel.result.sr, panel.result.settings.noise) == (sr, noise)
        panel.close()


def test_the_explorer_scores_a_recording_only_against_added_noise(mine):
    panel = lab.panels.explorer(mine, **QUICK)
    assert np.isfinite(panel.result.sdr)
    panel.set(noise="none")
    assert not panel.screen.shown.view.scores and np.isnan(panel.result.score)
    assert [plot.title for plot in panel.screen.shown.view.rows[1]] == ["Input", "Estimate"]
    panel.close()


def test_released_programs_keep_their_defaults_and_their_labels(mine):
    result = denoise.run(denoise.Settings(sound=mine, duration=0.3, n_iter=5))
    assert result.settings.noise == "waveform"
    assert np.array_equal(result.tracks()["Clean"](), result.tracks()["Input"]())


def test_an_outline_holds_every_peak_in_bounded_memory(tmp_path):
    samples = np.zeros(3_000_001, np.float32)
    samples[[0, 65535, 1_234_567, -1]] = 0.25, -0.5, 0.75, 0.125
    lab.save(tmp_path / "long.wav", samples, 8000)
    tracemalloc.start()
    for outline in outlines(tmp_path / "long.wav"):
        assert len(outline.peaks) <= COLUMNS
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    starts = np.arange(0, len(samples), round(outline.column * 8000))
    assert np.array_equal(outline.peaks, np.maximum.reduceat(np.abs(samples), starts))
    assert outline.complete and outline.seconds == len(samples) / 8000
    assert peak < samples.nbytes / 3
