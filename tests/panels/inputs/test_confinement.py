"""No spelling of a source leads to a file that the teacher has not named."""

import json
import os

import numpy as np
import pytest

import lab
from lab.audio import sources
from lab.core import readable
from lab.core.readable import FOLDER_VARIABLE
from lab.core.source_names import is_file
from lab.experiments import matrix, separate
from lab.experiments.sweeps import explore
from lab.experiments.sweeps.grid import Grid
from lab.panels.app import settings_json
from lab.panels.inputs import files
from lab.panels.inputs.matrix_picker import MatrixPicker
from lab.panels.live import sweeper
from lab.tables import reading

READERS = {
    "private.csv": [reading.read],
    "private.wav": [
        lambda source: sources.excerpt(source, None, 0, 1),
        lambda source: sources.mixture([source], 8000, 0, 1),
        lambda source: sources.mixture([source, source], 8000, 0, 1),
    ],
}


@pytest.fixture
def served(tmp_path, monkeypatch):
    folder = tmp_path / "served"
    folder.mkdir()
    for place in (tmp_path, folder):
        (place / "private.csv").write_text("1,2,3\n4,5,6\n7,8,10\n")
        lab.save(place / "private.wav", lab.Sound(np.sin(np.arange(8000) / 3) / 2, 8000))
    monkeypatch.setenv(FOLDER_VARIABLE, str(folder))
    monkeypatch.chdir(folder)
    return folder


@pytest.mark.skipif(os.name == "nt", reason="a folder's name cannot hold a colon")
@pytest.mark.parametrize("prefix", ["scene:", "example:", "plain"])
def test_no_prefix_leads_outside(served, prefix):
    (served / prefix).mkdir()
    for name, readers in READERS.items():
        for read in readers:
            read(files.permitted(f"./{prefix}/../{name}"))
            with pytest.raises(ValueError, match=r"built-in name|must be|outside the folder"):
                read(files.permitted(f"{prefix}/../../{name}"))


@pytest.mark.skipif(os.name == "nt", reason="a folder's name cannot hold a colon")
def test_a_document_and_a_sweep_do_not_turn_a_prefix_into_a_path(served):
    (served / "scene:").mkdir()
    document = json.loads(settings_json.write("matrix", matrix.Settings(n_iter=2)))
    document["settings"]["X"] = "scene:/../../private.csv"
    _, settings = settings_json.read(json.dumps(document), {"matrix": matrix.Settings})
    with pytest.raises(ValueError, match="built-in name"):
        matrix.run(settings)
    sweep = Grid.checked(settings, {"rank": [1]}, 1)
    assert "built-in name" in explore._run(sweep, str(served), (0,), 0)["error"]


def test_an_empty_source_is_not_the_current_folder(served):
    with pytest.raises(ValueError, match="No file is named"):
        sources.mixture([files.permitted("")], 8000, 0, 1)


@pytest.mark.parametrize(
    ("settings", "name"),
    [(matrix.Settings, "X"), (separate.Settings, "example"), (separate.Settings, "stems")],
)
def test_a_sweep_cannot_bring_in_a_path(served, settings, name):
    with pytest.raises(ValueError, match=name):
        sweeper.checked(settings(), {name: ["../private.csv", "../private.wav"]}, 1)


def enforce(monkeypatch, rule):
    for name, value in rule.variables().items():
        monkeypatch.setenv(name, value)
    monkeypatch.setattr(files, "given_by_notebook", set())


def menus():
    picker = MatrixPicker(matrix.Settings.controls()["X"], "example:dyes", print)
    offered = [*files.on_offer(folders=True), *(source for _, source in picker.menu.options)]
    return {os.path.basename(source) for source in offered if is_file(source)}


def link(source):
    document = json.loads(settings_json.write("matrix", matrix.Settings()))
    document["settings"]["X"] = source
    return settings_json.read(json.dumps(document), {"matrix": matrix.Settings})[1].X


@pytest.mark.parametrize(
    ("target", "is_private", "expected"),
    [
        (None, True, {"private.csv", "private.wav"}),
        (None, False, set()),
        (".", False, {"private.csv", "private.wav"}),
        ("private.wav", True, {"private.wav"}),
        ("private.csv", False, {"private.csv"}),
    ],
)
def test_menus_paths_and_links_follow_one_rule(served, monkeypatch, target, is_private, expected):
    (served / "elsewhere.csv").symlink_to(served.parent / "private.csv")
    enforce(monkeypatch, readable.named(target and served / target, is_private))
    assert menus() == expected
    for name in ("private.csv", "private.wav", "elsewhere.csv"):
        for reach in (files.permitted, link):
            if name in expected:
                assert reach(name) == str(served / name)
                assert files.portable(reach(name)) == name
            else:
                with pytest.raises(ValueError, match="Upload the file"):
                    reach(name)


def test_a_refusal_does_not_tell_what_exists(served, monkeypatch):
    (served / "term").mkdir()
    enforce(monkeypatch, readable.named(served / "private.wav", False))
    panel = lab.panels.matrix(n_iter=1, synchronous=True)
    errors = set()
    for name in ("private.csv", "privat.csv", "term", str(served), "../served/private.csv"):
        panel.controls["X"].path.value = name
        errors.add(panel.error.replace(name, "NAME"))
    panel.close()
    assert len(errors) == 1 and errors.pop().startswith("NAME is not among the files")


def test_what_a_cell_gives_to_a_panel_is_readable_and_no_more(served, monkeypatch):
    (served / "stems").mkdir()
    for name in ("stems/a.wav", "stems/b.wav", "stems/marks.csv", "first.wav", "second.wav"):
        (served / name).write_bytes((served / "private.wav").read_bytes())
    enforce(monkeypatch, readable.Readable(served, ()))
    with monkeypatch.context() as cell:
        cell.setattr(files, "_is_in_a_cell", lambda: True)
        limits = {"sound": ["first.wav", "second.wav"]}
        panels = [lab.panels.explorer(limits=limits, n_iter=1), lab.panels.wiener("stems")]
    panels[0].set(sound="second.wav")
    assert all(panel.wait(60) and not panel.error for panel in panels)
    assert "sound='second.wav'" in panels[0].python()
    assert link("stems/a.wav") and menus() == set()
    for name in ("private.wav", "stems/marks.csv", "."):
        panels[1].controls["stems"].path.value = name
        assert "not among the files" in panels[1].error
    for panel in panels:
        panel.close()
