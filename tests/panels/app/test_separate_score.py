"""The Separation panel with a score, with added noise, and with an example clip for each source."""

import io
import zipfile
from contextlib import closing
from dataclasses import replace

import mido
import numpy as np
import pytest

import lab
from lab.core.readable import FOLDER_VARIABLE
from lab.experiments import separate
from lab.plots.separate import view
from lab.plots.spec.colours import SERIES

DUET, SR, SECONDS = "scene:trumpet-piano", 8000, 3
OWN = {"stems": DUET, "midi": separate.OWN_NOTES, "sr": SR, "duration": SECONDS}
QUICK = {"duration": SECONDS, "sr": SR, "score_iter": 5, "n_iter": 2, "synchronous": True}


def write_midi(path, notes, names=None):
    """A track for each part, at MIDI's default of 960 ticks a second."""
    file = mido.MidiFile()
    for part, name in zip(notes.parts, names or notes.parts, strict=True):
        own, track, now = [note for note in notes if note.part == part], file.add_track(name), 0
        events = [(round(960 * n[end]), 64 - 64 * end, n.pitch) for n in own for end in (0, 1)]
        for tick, velocity, pitch in sorted(events):
            track.append(mido.Message("note_on", note=pitch, velocity=velocity, time=tick - now))
            now = tick
    file.save(path)
    return path


@pytest.fixture(scope="module")
def duet(tmp_path_factory):
    """A folder with a stereo recording, and its MIDI file under a name that does not say so."""
    folder, sound = tmp_path_factory.mktemp("duet"), lab.scene("trumpet-piano", SR, stereo=True)
    lab.save(folder / "duet.wav", sound.samples[:, : 4 * SR], SR)
    write_midi(folder / "notes.dat", lab.load_notes(DUET), ["Horn in F", "Mix"])
    return folder


def upload(panel, *paths):
    for index, path in enumerate(paths):
        about = {"name": path.name, "size": path.stat().st_size, "index": index, "offset": 0}
        message = about | {"id": 1, "last": path is paths[-1]}
        panel.controls["stems"].upload._receive(None, message, [path.read_bytes()])


def test_a_scene_is_separated_by_its_own_notes_as_informed_nmf_does():
    result = separate.run(separate.Settings(**OWN))
    direct = lab.informed_nmf(result.mixture.sound, lab.load_notes(DUET))
    assert list(result.stems) == ["trumpet", "piano"]
    for name, stem in result.stems.items():
        np.testing.assert_array_equal(stem[0], direct.stems[name])
    assert result.score > result.baseline + 4
    shown = view(result)
    (roll, mixer), pictures = shown.rows
    assert not shown.notes and not shown.brushes and list(mixer.names) == result.names
    assert [plot.title for plot in pictures[:2]] == result.names
    for note, (start, end, low, high, colour) in zip(result.notes, roll.outlines, strict=True):
        assert (start, end, colour) == (*note[:2], SERIES[result.names.index(note.part)])
        assert low < 440 * 2 ** ((note.pitch - 69) / 12) < high


@pytest.mark.parametrize("drops", ["sound, notes", "notes, sound", "notes sound"])
def test_a_midi_file_is_known_by_its_content_in_any_order(duet, drops):
    paths = {"sound": duet / "duet.wav", "notes": duet / "notes.dat"}
    with closing(lab.panels.separate(**QUICK)) as panel:
        for drop in drops.split(","):
            upload(panel, *(paths[name] for name in drop.split()))
        assert not panel.error and panel.result.mixture.sound.name.startswith("duet.wav")
        assert list(panel.result.tracks()) == ["Mixture", "Horn in F", "Mix [part]", "Mix"]
        assert "midi='notes.dat'" in panel.python()


def test_the_score_follows_from_scene_to_recording_and_back(duet):
    with closing(lab.panels.separate(midi=separate.OWN_NOTES, **QUICK)) as panel:
        panel.set(stems=DUET)
        assert panel.result.names == ["trumpet", "piano"]
        panel.set(stems=duet / "duet.wav")
        assert panel.result.names == ["Source A", "Source B"]
        panel.controls["stems"].path.value = str(duet / "notes.dat")
        panel.set(stems=DUET)
        assert panel.result.names == ["trumpet", "piano"]
        panel.set(stems=duet / "duet.wav")
        assert panel.result.names[0] == "Horn in F"
        panel.set(midi=separate.OWN_NOTES)
        assert "Only a built-in scene has notes" in panel.error


def test_bad_midi_files_are_named_and_lose_nothing(duet, tmp_path):
    (cut := tmp_path / "cut.mid").write_bytes((duet / "notes.dat").read_bytes()[:40])
    with closing(lab.panels.separate(duet / "duet.wav", **QUICK)) as panel:
        upload(panel, cut, duet / "notes.dat")
        assert "one MIDI file" in panel.error and not panel.settings.midi
        upload(panel, cut)
        assert "cut.mid" in panel.error and panel.settings.stems == (str(duet / "duet.wav"),)


def test_a_visitor_gets_the_served_midi_files_and_no_other(duet, tmp_path, monkeypatch):
    write_midi(tmp_path / "served.mid", lab.load_notes(DUET))
    monkeypatch.setenv(FOLDER_VARIABLE, str(tmp_path))
    with closing(lab.panels.separate(DUET, **QUICK)) as panel:
        panel.controls["midi"].menu.label = "served.mid"
        assert panel.result.names == ["trumpet", "piano"]
        panel.set(midi=duet / "notes.dat")
        assert "outside the folder" in panel.error
        panel.set(midi="")
        panel.controls["stems"].path.value = str(duet / "notes.dat")
        assert "outside the folder" in panel.error and not panel.settings.midi


def test_the_mix_python_a_link_a_pin_a_sweep_and_the_zip_follow_the_parts():
    chosen = OWN | QUICK | {"noise": "stft", "noise_level": -40}
    with closing(lab.panels.dashboard("separate", **chosen)) as board:
        panel, names = board.current, {}
        fit, stems = panel.result.fit, panel.result.stems
        panel._edit(action="gain", index=0, decibels=6)
        mix = panel.result.tracks()["Mix"]()
        np.testing.assert_allclose(mix, 10**0.3 * stems["trumpet"] + stems["piano"], atol=1e-6)
        panel._edit(action="mute", index=0)
        np.testing.assert_allclose(panel.result.tracks()["Mix"](), stems["piano"])
        assert panel.result.fit is fit
        exec(panel.python(), names)
        np.testing.assert_equal(names["result"].stems, stems)
        archive = zipfile.ZipFile(io.BytesIO(panel.downloads.file("stems.zip")[1]))
        assert archive.namelist() == ["1-trumpet.wav", "2-piano.wav"]
        assert np.load(io.BytesIO(panel.downloads.file("data")[1]))["parts"][1] == "piano"
        (row,) = lab.explore(panel.settings, {"score_iter": [5]}, seeds=1).rows
        assert row["score"] == pytest.approx(panel.result.score)
        text = board.export()
        panel.pin()
        panel.set(midi="")
        assert panel.stage.scene["scores"][-1][0].startswith("Pinned: trumpet, The scene's own")
        np.testing.assert_equal(board.restore(text).result.stems, stems)


def test_the_whole_file_has_a_stem_for_each_part_and_no_added_noise(duet):
    chosen = QUICK | {"midi": duet / "notes.dat", "noise": "gaussian"}
    with closing(lab.panels.separate(duet / "duet.wav", **chosen)) as panel:
        panel.whole_file.start("wav")
        archive = zipfile.ZipFile(panel.whole_file._job.result)
        assert archive.namelist() == ["duet-Horn in F.wav", "duet-Mix.wav"]
        stems = [lab.load(archive.extract(name, duet), mono=False) for name in archive.namelist()]
    whole = lab.load(duet / "duet.wav", mono=False).samples
    assert lab.sdr(whole, stems[0].samples + stems[1].samples) > 40


def test_one_part_is_said_and_can_be_split():
    settings = separate.Settings(**OWN | {"stems": "scene:piano", "score_iter": 3})
    assert "one part" in " ".join(view(separate.run(settings)).notes)
    result = separate.run(settings.changed({"split_at": 60}))
    assert result.names == ["piano high", "piano low"]
    assert all((note.pitch >= 60) == (note.part == "piano high") for note in result.notes)


def test_the_score_of_another_piece_is_said_from_the_first_frame():
    settings = separate.Settings(**OWN | {"midi": "scene:song", "duration": 8})
    first = replace(next(separate.steps(settings)), draft=True)
    assert first.doubts and set(first.doubts) <= set(view(first).notes)


def test_added_noise_is_removed_first_and_scored_against_the_clean_stems():
    clean = separate.Settings(**OWN, divergence="cauchy")
    kept, removed = (
        separate.run(clean.changed({"noise": "stft", "denoise": on})) for on in (False, True)
    )
    np.testing.assert_equal(kept.mixture.references, clean.mixture().references)
    assert removed.fit.divergence == lab.Cauchy() and removed.score > max(5, kept.score + 5)
    assert "Remove noise first" in view(kept).notes[-1] and "Removed" not in kept.tracks()
    mixture, noise, mix = (removed.tracks()[name]() for name in ("Mixture", "Removed", "Mix"))
    np.testing.assert_allclose(noise + mix, mixture, atol=1e-6)


def test_each_source_can_have_an_example_clip(tmp_path):
    clips = [tmp_path / f"{name}.wav" for name in ("piano", "trumpet")]
    for path in clips:
        lab.save(path, lab.scene("trumpet-piano", SR).stems[path.stem][SECONDS * SR :], SR)
    with closing(lab.panels.separate(DUET, **QUICK | {"n_iter": 40}, examples=clips)) as panel:
        result = panel.result
        assert result.groups.tolist() == [0] * 30 + [1] * 30
        assert [name for name, _ in result.matches.values()] == ["Source B", "Source A"]
        assert result.score > result.baseline + 1
        panel.set(rank=3, templates_each=5)
        assert len(panel.result.groups) == 10
        panel.set(sources=3)
        assert panel.result.groups.tolist() == [0] * 5 + [1] * 5 + [2] * 3
    blind = separate.Settings(stems=DUET, sr=SR, duration=1, n_iter=5)
    one = blind.changed({"example": clips[0]})
    listed = blind.changed({"examples": clips[:1], "templates_each": 5, "rank": 5})
    np.testing.assert_equal(separate.run(one).stems, separate.run(listed).stems)
    with pytest.raises(ValueError, match="not both"):
        one.changed({"examples": clips})
