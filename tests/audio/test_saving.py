"""Finished work is neither thrown away nor changed in silence."""

import os
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import nbformat
import numpy as np
import pytest
import soundfile
from numpy.testing import assert_allclose

import lab
from lab import cli
from lab.audio.codecs import encoders
from lab.audio.writing import draft_of, put_in_place, writer
from lab.commands import batch

TONE = 0.5 * np.sin(np.arange(16000) / 5)
TAGS = {"title": "Été, α = 1.2", "artist": "The lab", "album": "Takes", "track": "3"}
QUICK = ["--iterations", "10"]


@pytest.mark.parametrize("ending", encoders.FORMATS)
def test_tags_are_kept_and_integers_scaled(tmp_path, ending):
    path = tmp_path / f"a{ending}"
    lab.save(path, lab.Sound((TONE * 32768).astype(np.int16), 16000, tags=TAGS))
    sound = lab.load(path)
    assert sound.tags == TAGS and not sound.notes and lab.sdr(TONE, sound.samples) > 20


@pytest.mark.parametrize(
    ("ending", "layout"), [(".wav", "5.1"), (".wav", "6.0"), (".flac", "6.0"), (".ogg", "5.1")]
)
def test_the_layout_is_kept(tmp_path, ending, layout):
    channels = np.outer([1, 0.8, 0.6, 0, 0.4, 0.2], TONE)
    lab.save(tmp_path / f"a{ending}", lab.Sound(channels, 48000, layout=layout))
    sound = lab.load(tmp_path / f"a{ending}", mono=False)
    assert sound.layout == layout and lab.sdr(channels, sound.samples) > 15


def test_a_tag_with_no_place_is_named(tmp_path):
    with pytest.warns(UserWarning, match="no place for the tag “mood”"):
        lab.save(tmp_path / "a.wav", lab.Sound(TONE, 8000, tags={"mood": "calm"}))


@pytest.mark.parametrize(
    ("name", "sr", "channels", "frames", "words"),
    [
        ("a.mp3", 96000, 1, 0, "not 96000"),
        ("a.mp3", 44100, 6, 0, "2 channels at most"),
        ("a.ogg", 352800, 1, 0, "up to 192000"),
        ("a.aiff", 44100, 2, 10**9, "4 GB"),
    ],
)
def test_limits_are_checked_before_the_work(tmp_path, name, sr, channels, frames, words):
    with (
        pytest.raises(ValueError, match=words),
        writer(tmp_path / name, sr, channels, frames=frames),
    ):
        pytest.fail("The work began.")
    assert not list(tmp_path.iterdir())


def test_a_failed_encoding_keeps_a_wav(tmp_path, monkeypatch):
    small = replace(encoders.FORMATS[".aiff"], most_samples=1000)
    monkeypatch.setitem(encoders.FORMATS, ".aiff", small)
    with writer(tmp_path / "a.aiff", 8000, 1) as output:
        output(TONE)
    assert list(tmp_path.iterdir()) == [tmp_path / "a.wav"] and "WAV" in output.notes[0]
    assert_allclose(lab.load(output.path).samples, TONE, atol=1e-7)


@pytest.mark.long
def test_a_wav_past_4_gb_keeps_its_end(tmp_path):
    if shutil.disk_usage(tmp_path).free < 6e9:
        pytest.skip("This needs 6 GB of free disk.")
    with writer(tmp_path / "a.wav", 48000, 8) as output:
        for _ in range(129):
            output(np.zeros((8, 1 << 20), np.float32))
        output(np.tile(TONE, (8, 1)))
    try:
        assert soundfile.info(output.path).format == "RF64"
        assert_allclose(lab.load(output.path, offset=(129 << 20) / 48000).samples, TONE, atol=1e-6)
    finally:
        output.path.unlink()


def test_a_locked_target_keeps_the_result_under_another_name(tmp_path, monkeypatch):
    def locked(self, target):
        raise PermissionError(13, "The file is being used by another process")

    (tmp_path / "a.wav").write_text("in a player")
    monkeypatch.setattr(Path, "replace", locked)
    with pytest.warns(UserWarning, match="a-2.wav"):
        lab.save(tmp_path / "a.wav", TONE, 8000, overwrite=True)
    assert (tmp_path / "a.wav").read_text() == "in a player"
    assert_allclose(lab.load(tmp_path / "a-2.wav").samples, TONE, atol=1e-7)


def test_a_draft_that_cannot_be_renamed_is_copied(tmp_path, monkeypatch):
    def held(self, target):
        raise PermissionError(13, "The file is being used by another process")

    monkeypatch.setattr(Path, "replace", held)
    monkeypatch.setattr(Path, "rename", held)
    with pytest.warns(UserWarning, match="a-2.wav"):
        lab.save(tmp_path / "a.wav", TONE, 8000)
    assert list(tmp_path.iterdir()) == [tmp_path / "a-2.wav"]
    assert_allclose(lab.load(tmp_path / "a-2.wav").samples, TONE, atol=1e-7)


def test_a_locked_target_with_the_longest_name_keeps_the_result(tmp_path):
    (target := tmp_path / ("a" * 251 + ".wav")).write_text("earlier")
    with draft_of(target) as draft:
        draft.write_text("new")
        assert put_in_place(draft, target, overwrite=False)[0].read_text() == "new"


@pytest.mark.parametrize("ending", encoders.FORMATS)
def test_a_tag_may_be_spelt_with_capitals(tmp_path, ending):
    lab.save(tmp_path / f"a{ending}", lab.Sound(TONE, 8000, tags={"Artist": "The lab"}))
    assert lab.load(tmp_path / f"a{ending}").tags == {"artist": "The lab"}


def test_the_commands_expand_what_a_windows_shell_does_not(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path))
    for name in ("a[1].wav", "a[1]b.wav", "c.flac"):
        lab.save(name, TONE, 8000)
    assert cli.main(["separate", "a[1]*.wav", "--out", "~/new", *QUICK, "~/c.flac"]) == 0
    assert len(list(Path("new").iterdir())) == 6 and not Path("~").exists()


def test_an_unforeseen_error_does_not_stop_the_other_files():
    done = []
    with pytest.raises(ValueError, match="a: ZeroDivisionError"):
        batch.run_each([Path("a"), Path("b")], [[], []], lambda index: done.append(1 / index))
    assert done == [1]


def test_export_takes_several_notebooks(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("bad.ipynb").write_text("{")
    nbformat.write(nbformat.v4.new_notebook(cells=[nbformat.v4.new_markdown_cell("α")]), "a.ipynb")
    assert cli.main(["export", "bad.ipynb", "a.ipynb", "--out", "new"]) == 1
    assert "1 of 2 files failed" in capsys.readouterr().err
    assert list(Path("new").iterdir()) == [Path("new/a.html")]


def test_a_loud_result_is_turned_down_and_keeps_its_tags(audio, tmp_path, capsys):
    source, target = audio / "awkward/loud-tagged.flac", tmp_path / "out.flac"
    assert cli.main(["denoise", str(source), "--out", str(target), *QUICK]) == 0
    assert "A gain of -" in capsys.readouterr().out
    before, after = lab.load(source, mono=False), lab.load(target, mono=False)
    assert (
        before.tags and after.tags == before.tags and lab.si_sdr(before.samples, after.samples) > 10
    )


@pytest.mark.parametrize(
    ("command", "label"),
    [(["denoise"], "denoised"), (["separate"], "voice"), (["separate", "--sources", "2"], "A")],
)
def test_several_files_go_to_a_folder_past_a_bad_one(tmp_path, capsys, monkeypatch, command, label):
    monkeypatch.chdir(tmp_path)
    lab.save("take.wav", lab.scene("song", 8000).samples[:16000], 8000)
    Path("take.cut").write_bytes(Path("take.wav").read_bytes()[:50000])
    shutil.copy(__file__, "bad.wav")
    assert cli.main([*command, "take.wav", "bad.wav", "take.cut", "--out", "new", *QUICK]) == 1
    printed = capsys.readouterr()
    assert "1 of 3 files failed:\n  bad.wav" in printed.err and "cut off" in printed.out
    assert lab.load(f"new/take-{label}.wav").duration == 2
    assert 1.5 < lab.load(f"new/take-2-{label}.wav").duration < 1.6


def test_a_name_outside_the_code_page_is_no_error(tmp_path):
    lab.save(tmp_path / "α.wav", TONE, 8000)
    words = [sys.executable, "-m", "lab", "denoise", "α.wav", *QUICK]
    done = subprocess.run(words, cwd=tmp_path, env=os.environ | {"PYTHONIOENCODING": "cp1252"})
    assert done.returncode == 0 and (tmp_path / "α-denoised.wav").exists()


def test_the_version_and_a_mistyped_command(capsys):
    with pytest.raises(SystemExit):
        cli.main(["--version"])
    assert capsys.readouterr().out == f"stable-lab {lab.__version__}\n"
    assert cli.main(["denoize", "a.wav"]) == 1 and "mean “denoise”" in capsys.readouterr().err


@pytest.mark.parametrize("name", ["many.wav", "many.flac"])
def test_too_many_channels_for_any_format_are_refused_as_such(tmp_path, name):
    with pytest.raises(
        ValueError, match="64 channels at most, in any format, and this sound has 88"
    ):
        lab.save(tmp_path / name, np.full((88, 800), 0.1), 8000)
