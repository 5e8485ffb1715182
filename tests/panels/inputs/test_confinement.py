"""No spelling of a source leads out of the served folder."""

import json
import os

import numpy as np
import pytest

import lab
from lab.audio import sources, stems
from lab.experiments import matrix, separate
from lab.experiments.sweeps import explore
from lab.experiments.sweeps.grid import Grid
from lab.panels.app import settings_json
from lab.panels.inputs import files
from lab.panels.live import sweeper
from lab.tables import reading

READERS = {
    "private.csv": [reading.read],
    "private.wav": [
        lambda source: sources.excerpt(source, None, 0, 1),
        lambda source: stems.mixture([source], 8000, 0, 1),
        lambda source: stems.mixture([source, source], 8000, 0, 1),
    ],
}


@pytest.fixture
def served(tmp_path, monkeypatch):
    folder = tmp_path / "served"
    folder.mkdir()
    for place in (tmp_path, folder):
        (place / "private.csv").write_text("1,2,3\n4,5,6\n7,8,10\n")
        lab.save(place / "private.wav", lab.Sound(np.sin(np.arange(8000) / 3) / 2, 8000))
    monkeypatch.setenv(files.FOLDER_VARIABLE, str(folder))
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
        stems.mixture([files.permitted("")], 8000, 0, 1)


@pytest.mark.parametrize(
    ("settings", "name"),
    [(matrix.Settings, "X"), (separate.Settings, "example"), (separate.Settings, "stems")],
)
def test_a_sweep_cannot_bring_in_a_path(served, settings, name):
    with pytest.raises(ValueError, match=name):
        sweeper.checked(settings(), {name: ["../private.csv", "../private.wav"]}, 1)
