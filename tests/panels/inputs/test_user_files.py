"""A user's files in the panels: network paths, the upload quota, and notes."""

import json
import os
from dataclasses import replace
from pathlib import Path

import pytest

import lab
from lab.audio import reading, sources
from lab.core.readable import FOLDER_VARIABLE
from lab.panels.app import settings_json
from lab.panels.app.dashboard import TABS
from lab.panels.inputs import quota

QUICK = {"duration": 1, "n_iter": 2, "synchronous": True}
SHARES = [
    r"\\host\share\a.wav",
    "//host/share/a.wav",
    r"/\host\share",
    r"\\?\UNC\host\share\a.wav",
    r"\\.\UNC\host\share\a.wav",
    r"\??\UNC\host\share\a.wav",
]


@pytest.mark.parametrize("served", [True, False])
@pytest.mark.long
def test_a_network_path_is_refused_before_anything_looks_at_it(served, tmp_path, monkeypatch):
    monkeypatch.setenv(FOLDER_VARIABLE, str(tmp_path) * served)
    looked = []

    def watched(real):
        def call(path, *others, **options):
            if "share" in str(path) and "host" in str(path):
                looked.append(path)
                raise FileNotFoundError(path)
            return real(path, *others, **options)

        return call

    for name in ("stat", "lstat", "scandir", "listdir"):
        monkeypatch.setattr(os, name, watched(getattr(os, name)))
    monkeypatch.setattr(os.path, "realpath", watched(os.path.realpath))
    board = lab.panels.dashboard(**QUICK)
    board.show("separate", **QUICK)
    for path in SHARES:
        for name, control in [("explorer", "sound"), ("separate", "stems")]:
            board.show(name).controls[control].path.value = path
            assert "network path" in board.current.error
            with pytest.raises(ValueError, match="network path"):
                board.export()
        for values in ({"stems": ["scene:song", path]}, {"example": path}):
            about = {"format": settings_json.FORMAT, "version": 1, "panel": "separate"}
            with pytest.raises(ValueError, match="network path"):
                board.restore(json.dumps(about | {"settings": values}))
    board.close()
    assert looked == []


def test_the_quota_drops_the_oldest_unused_upload_and_never_one_in_use(tmp_path, monkeypatch):
    lab.save(tmp_path / "a.wav", lab.scene("piano", 8000))
    content = (tmp_path / "a.wav").read_bytes()
    monkeypatch.setattr(quota, "_uploads", [])
    monkeypatch.setenv(quota.VARIABLE, str(2.5 * len(content) / 1e6))
    panel = lab.panels.explorer(**QUICK)
    picker = panel.controls["sound"]

    def upload(name):
        about = {"name": name, "size": len(content), "index": 0, "offset": 0, "last": True}
        picker.upload._receive(None, about | {"id": 1}, [content])
        return Path(picker.value)

    first, second, third = map(upload, ["1.wav", "2.wav", "3.wav"])
    assert [path.exists() for path in (first, second, third)] == [False, True, True]
    assert "1.wav" not in dict(picker.menu.options) and not panel.error
    other = lab.panels.explorer(third, **QUICK)
    fourth = upload("4.wav")
    assert upload("5.wav") == fourth and "5.wav does not fit your upload quota" in panel.error
    assert third.exists() and fourth.exists() and len(quota._uploads) == 2
    panel.close()
    other.close()


def test_a_stem_that_has_ended_is_noted(tmp_path):
    piano = lab.scene("piano", 8000)
    lab.save(tmp_path / "long.wav", piano)
    lab.save(tmp_path / "short.wav", replace(piano, samples=piano.samples[:4000]))
    notes = sources.mixture([str(tmp_path)], 8000, 1, 1).notes
    assert notes == ("short.wav: It ends before this excerpt.",)


@pytest.mark.parametrize("name", sorted(set(TABS) - {"laws", "robustness", "matrix"}))
def test_every_panel_shows_a_files_notes(name, tmp_path, monkeypatch):
    def load(path, *others, **options):
        return replace(reading.load(path, *others, **options), notes=(f"Odd <{path.stem}>.",))

    for module in (sources, sources):
        monkeypatch.setattr(module, "load", load)
    paths = [tmp_path / "piano.wav", tmp_path / "guitar.wav"]
    for path in paths:
        lab.save(path, lab.scene(path.stem, 8000))
    controls = TABS[name][2].controls()
    chosen = {"stems": paths} if "stems" in controls else {"sound": paths[0]}
    expected = ["piano.wav: Odd <piano>.", "guitar.wav: Odd <guitar>."]
    expected = expected if "stems" in controls else ["Odd <piano>."]
    if "example" in controls:
        chosen["example"] = paths[0]
        expected.append("Example clip: Odd <piano>.")
    panel = TABS[name][1](duration=2, **chosen)
    panel.rest()
    panel.wait(60)
    scene = panel.stage.scene
    panel.close()
    assert not panel.error
    assert scene["notes"].endswith(" ".join(expected)) and scene["caption"].endswith(scene["notes"])
