"""A served notebook's panels come back after a reload as they were left."""

from contextlib import closing

import numpy as np
import pytest

import lab
from lab.panels.app import reload
from lab.panels.inputs import files

SMALL = {"duration": 0.5, "rank": 3, "n_iter": 4, "synchronous": True}


@pytest.fixture
def visit(monkeypatch):
    """Opens a panel as a new kernel does, for a page whose storage lasts."""
    monkeypatch.setenv("VOILA_PREHEAT", "False")
    storage = {}

    def opened(function, *arguments, **presets):
        reload._opened.clear()
        panel = function(*arguments, **SMALL | presets)
        store = panel.children[-1]
        store.send = lambda state: storage.update({store.key: state})
        store._arrive(storage.get(store.key, {}))
        return closing(panel)

    return opened


@pytest.mark.parametrize("in_memory", [False, True])
def test_settings_pins_and_the_step_return_unless_the_notebook_changed(visit, in_memory):
    sound = lab.scene("song", 8000) if in_memory else "scene:song"
    with visit(lab.panels.explorer, sound) as panel:
        panel.pin()
        panel.set(rank=5, offset=1)
        panel.go_to(2)
        scores = panel.stage.scene["scores"]
    with visit(lab.panels.explorer, sound) as panel:
        assert (panel.settings.rank, panel.result.step) == (5, 2)
        assert panel.stage.scene["scores"] == scores
    with visit(lab.panels.explorer, sound, rank=2) as panel:
        assert panel.settings.rank == 2 and not panel.screen.pins.results


def test_a_matrix_of_the_notebook_stays(visit):
    X, presets = np.arange(1.0, 17).reshape(4, 4), {"n_iter": 2, "synchronous": True}

    def matrix(**small):
        return lab.panels.matrix(X, rank=1, **presets)

    with visit(matrix) as panel:
        panel.set(rank=2)
    with visit(matrix) as panel:
        assert panel.settings.rank == 2 and (panel.result.X == X).all()


def test_an_upload_gives_way_to_the_sound_of_the_notebook_until_it_returns(visit):
    with visit(lab.panels.explorer, "scene:piano") as panel:
        panel.set(sound=files.keep(lab.scene("song", 8000)), offset=2, rank=5)
    with visit(lab.panels.explorer, "scene:piano") as panel:
        assert (panel.settings.sound, panel.settings.rank) == ("scene:piano", 5)
        assert "upload it again" in panel.stage.hint
        panel.controls["sound"].value = files.keep(lab.scene("song", 8000))
        assert panel.settings.offset == 2


def test_the_dashboard_leaves_this_to_its_address(visit):
    with closing(lab.panels.dashboard("explorer", **SMALL)) as board:
        assert len(board.current.children) == 2
