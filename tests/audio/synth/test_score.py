"""Scores that users write."""

import re
import tomllib

import numpy as np
import pytest

import lab
from lab.audio.synth.score import read
from lab.core import resources

README = (resources.folder("data") / "README.md").read_text("utf-8")
DUET = re.search(r"```toml\n(.*?)```", README, re.S)[1]


@pytest.mark.parametrize(
    ("encoding", "newline"), [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r")]
)
def test_a_file_plays_as_its_dict_does(tmp_path, encoding, newline):
    path = tmp_path / "duet.toml"
    path.write_text(DUET.replace("F#", "F♯"), encoding, newline=newline)
    sound = lab.scene(str(path), 4000)
    assert (sound.name, list(sound.stems), sound.duration) == ("Duet", ["tune", "chords"], 4.0)
    np.testing.assert_array_equal(sound.samples, lab.scene(tomllib.loads(DUET), 4000).samples)


def test_a_note_sounds_at_its_pitch():
    sound = lab.scene({"parts": {"a": {"lines": [{"instrument": "bass", "notes": "A3/2"}]}}}, 4000)
    assert np.abs(np.fft.rfft(sound.samples)).argmax() / sound.duration == pytest.approx(220, abs=1)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("F#4", "H4", r"parts.tune: lines, entry 1: note 2 \(H4\): 'H4' is not a pitch"),
        ("E4/0.5", "E4/0,5", r"note 1 \(E4/0,5\): the length"),
        ("B4/2", "B9/2", "beat 4 .* too high"),
        ("tempo", "tmepo", "Did you mean 'tempo'"),
        ("100", "0", "tempo must be"),
        ("guitar", "gitar", "parts.chords: .* Did you mean 'guitar'"),
        ('instrument = "guitar"', "", "'instrument' is missing"),
        ("E3+G3+B3/2 | B2+F#3/3", "-", "parts.chords: it is silent"),
        ("[[parts.tune.lines]]", "[parts.tune.lines]", "lines must be a list"),
        ('"Duet"', "Duet", "line 1.*title = Duet"),
    ],
)
def test_an_error_names_the_entry(tmp_path, old, new, message):
    path = tmp_path / "duet.toml"
    path.write_text(DUET.replace(old, new), "cp1252")
    with pytest.raises(ValueError, match=f"^duet.toml: .*{message}"):
        lab.scene(path, 4000)


def test_a_score_saved_as_windows_1252_keeps_its_accents(tmp_path):
    (path := tmp_path / "duet.toml").write_text(DUET.replace("Duet", "Duo à deux"), "cp1252")
    assert read(path)["title"] == "Duo à deux"


def test_a_panels_scene_cannot_name_a_file(tmp_path):
    path = tmp_path / "duet.toml"
    path.write_text(DUET, "utf-8")
    explorer = lab.experiments.explorer
    with pytest.raises(ValueError, match="scene's name"):
        explorer.run(explorer.Settings(sound=f"scene:{path}"))
