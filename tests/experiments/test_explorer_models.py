"""The NMF tab's starts from notes, and its NMFD."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import lab
from lab.core.informed.templates import piano_roll
from lab.experiments import explorer
from lab.experiments.explorer_live import LiveSteps
from lab.experiments.explorer_models import NO_SCORE
from lab.plots.explorer import view
from lab.plots.figure import png

PIANO = explorer.Settings.opening | {
    "sound": "scene:piano",
    "duration": 3.0,
    "noise": "stft",
    "n_iter": 30,
}
DRUMS = PIANO | {"sound": "scene:drums", "sr": 16000, "noise": "none", "rank": 3, "frames": 8}


def run(usual, **changes):
    return explorer.run(explorer.Settings(**usual | changes))


@pytest.mark.parametrize(
    ("init", "divergence", "noise", "offset"),
    [
        ("templates", "noisy", "waveform", 0.0),
        ("templates", "cauchy", "impulses", 0.0),
        ("score", "noisy", "stft", 1.0),
        ("score", "is", "none", 0.0),
    ],
)
def test_h_is_a_piano_roll_of_the_notes_that_are_played(init, divergence, noise, offset):
    result = run(PIANO, init=init, divergence=divergence, noise=noise, offset=offset)
    notes, pitches = lab.load_notes("scene:piano"), result.arrays()["pitches"].tolist()
    heard = [note for note in notes if offset <= note.start < offset + 2.8]
    assert pitches == sorted(pitches)
    assert {note.pitch for note in heard} <= set(pitches) <= {note.pitch for note in notes}
    levels = result.fit.H * result.fit.W.max(axis=0)[:, None]
    for note in heard:
        frame = round((note.start + 0.15 - offset) * result.sr / result.fit_sizes[1])
        assert pitches[levels[:, frame].argmax()] == note.pitch
    assert result.sdr > 12
    figure = view(result).rows[0][0]
    assert figure.is_roll and "B3" in [each.name for each in figure.components]


def test_a_score_keeps_a_note_silent_where_it_is_not_played():
    result = run(PIANO, init="score")
    times = np.arange(result.fit.H.shape[1]) * result.fit_sizes[1] / result.sr
    near = piano_roll(result.start.notes, result.start.rows, times, 0.5, 0.5)
    assert not near.all() and not result.fit.H[near == 0].any()


def test_a_recording_without_a_score_starts_from_templates_and_says_so(tmp_path):
    lab.save(path := tmp_path / "take.wav", lab.scene("piano", 8000))
    result = run(PIANO, sound=path, init="score")
    assert NO_SCORE in view(result).notes
    assert_allclose(result.fit.H, run(PIANO, sound=path, init="templates").fit.H)


def test_a_start_that_a_model_lacks_is_named():
    notes = view(run(PIANO, init="nndsvd", n_iter=1)).notes
    assert any("does not have this start" in note for note in notes)


@pytest.mark.parametrize(("divergence", "init"), [("kl", "random"), ("noisy", "score")])
def test_nmfd_gives_each_drum_a_component(divergence, init):
    result = run(DRUMS, divergence=divergence, init=init, n_iter=60)
    parts = [result.component(k) for k in range(3)]
    assert_allclose(sum(parts), result.estimate, atol=1e-4)
    for stem in result.clean.stems.values():
        assert max(lab.sdr(stem, part) for part in parts) > 3


def test_the_data_of_nmfd_are_those_of_nmf2d():
    result = run(DRUMS, divergence="kl", n_iter=5)
    fit = lab.nmf2d(result.noisy.magnitudes, 3, 8, 1, n_iter=5, update="accelerated")
    assert_allclose(result.arrays()["W"], fit.W)
    assert_allclose(result.arrays()["H"], fit.H[:, 0])
    assert_allclose(result.fit.estimate, fit.estimate, rtol=1e-4, atol=1e-9)


@pytest.mark.long
def test_patterns_of_notes_have_a_timeline_rivals_python_and_a_still():
    settings = explorer.Settings(**PIANO | {"n_iter": 6}, init="templates", frames=4, compare=True)
    draft, *_, result = LiveSteps()(settings)
    for frame in (draft, result.at(2), result):
        figure = view(frame).rows[0][0]
        assert (figure.length, len(figure.components)) == (4, result.rank)
    assert result.rival("KL NMF").frames == 4
    assert png(view(result)).startswith(b"\x89PNG")
    exec(replace(settings, compare=False).python(), names := {})
    assert_allclose(names["result"].fit.H, result.fit.H)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"frames": 32, "duration": 0.5}, "at most 17 frames"),
        ({"frames": 32, "rank": 200}, "at most 6 frames"),
        ({"init": "templates", "duration": 0.1, "window_ms": 32}, "too short"),
    ],
)
def test_what_cannot_be_fitted_is_refused_with_a_reason(changes, message):
    with pytest.raises(ValueError, match=message):
        run(PIANO, **changes)


def test_a_sweep_varies_the_start_and_the_length():
    settings = explorer.Settings(**PIANO | {"duration": 1.0, "n_iter": 5})
    rows = lab.explore(settings, {"init": ["random", "templates"], "frames": [1, 3]}, seeds=1).rows
    assert len({row["score"] for row in rows}) == 4
    assert all(row["score"] > row["baseline"] for row in rows)


@pytest.mark.long
def test_a_midi_file_given_as_a_sound_becomes_the_score_of_that_sound(audio):
    folder = audio / "scored" / "chopin"
    panel = lab.panels.explorer(folder / "piano.flac", n_iter=10, sr=8000)
    panel.controls["sound"].path.value = str(folder / "score.mid")
    result = panel.wait()
    assert result.settings.init == "score" and result.start.notes and not result.start.remark
    assert {"E2", "G♯3", "B3", "E4"} <= set(result.start.names)
    panel.set(midi=audio / "scored" / "chorale-02" / "score.mid")
    assert any("does not match" in note for note in view(panel.wait()).notes)
    panel.set(sound="scene:piano")
    assert panel.wait().settings.midi == ""
    panel.close()
