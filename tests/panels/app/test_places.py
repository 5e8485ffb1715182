"""What the dashboard keeps through Back, a reload, a ready-made sweep and a new file."""

import json
from contextlib import closing
from dataclasses import replace

import pytest

import lab
from lab.core.readable import FOLDER_VARIABLE, SOUND_VARIABLE
from lab.panels.inputs import files
from lab.server import serve

SMALL = {"duration": 0.5, "rank": 3, "n_iter": 4, "sr": 16000}


class Visit:
    """A dashboard, and what its page was last told to store."""

    def __init__(self, text=None, others=(), entry="first", versions=()):
        self.board, self.stored = lab.panels.dashboard("explorer", **SMALL), {}
        self.board._places._send = self.stored.update
        self.ask("arrive", entry=entry, text=text, others=others, versions=versions)

    def ask(self, kind, **details):
        self.board._receive(None, {"kind": kind} | details, [])

    def place(self):
        return {key: self.stored[key] for key in ("entry", "text", "others", "versions")}

    def close(self):
        self.board.close()


@pytest.fixture
def visit(tmp_path, monkeypatch):
    monkeypatch.setenv(FOLDER_VARIABLE, str(tmp_path))
    monkeypatch.setattr("lab.panels.live.runner.Runner.submit", lambda *_: None)
    with closing(Visit()) as made:
        yield made


def test_back_undoes_a_try_that_was_made_from_another_tab(visit):
    visit.ask("open", name="laws")
    before = dict(visit.stored)
    visit.ask("try", index=0)
    assert visit.stored["push"] and visit.board.current.settings.rank != 3
    visit.ask("arrive", **{key: before[key] for key in ("entry", "text", "others")})
    assert visit.board.current.name == "laws"
    assert visit.board.show("explorer").settings.rank == 3


def test_an_upload_is_left_out_with_its_marks_and_the_rest_is_kept(visit):
    upload = files.keep(lab.scene("song", 8000))
    visit.board.show("separate", stems=upload, offset=2, rank=4, grouping="hand", groups="ABAB")
    with closing(Visit(visit.stored["text"], visit.stored["others"])) as later:
        panel = later.board.current
        assert (panel.settings.rank, panel.settings.groups, panel.settings.offset) == (4, "", 0)
        assert panel.settings.stems == ("scene:clarinet-drum",)
        assert "upload it again" in panel.stage.hint
        assert later.board.show("explorer").settings.sound == "scene:guitar"


@pytest.mark.parametrize("first_tab", ["separate", "explorer"])
def test_the_excerpt_and_the_marks_return_with_the_same_file_alone(visit, first_tab):
    marked = {"offset": 2, "strokes": "A 0.1-0.2 @ 300-900"}
    visit.board.show("separate", stems=files.keep(lab.scene("song", 8000)), **marked)
    visit.ask("open", name=first_tab)
    with closing(Visit(**visit.place())) as once, closing(Visit(**once.place())) as twice:
        panel = twice.board.current
        picker = panel.controls[panel.settings.main_input()]
        picker.value = files.keep(replace(lab.scene("piano", 8000), name="song"))
        assert panel.settings.offset == 0
        picker.value = files.keep(lab.scene("song", 8000))
        assert marked.items() <= twice.board.show("separate").settings.values().items()


@pytest.mark.parametrize("left_out", ["a.wav", [1]])
def test_a_bad_address_is_explained(visit, left_out):
    text = json.dumps(json.loads(visit.stored["text"]) | {"left_out": left_out})
    visit.ask("arrive", entry="typed", text=text, others=[])
    assert "left_out" in visit.board._header.error


def test_a_ready_made_sweep_gives_back_all_but_what_the_user_changed(visit):
    panel = visit.board.current
    before = panel.settings.values()
    panel.sweeper.showpiece("winners")
    panel.sweeper.go((0, 0, 1))
    panel.set(rank=7)
    panel.sweeper.showpiece("alphas")
    assert panel.settings.sr == 8000
    for text in visit.stored["text"], visit.board.export():
        with closing(Visit(text)) as later:
            later.board.current.sweeper.hide()
            assert later.board.current.settings.values() == before | {"rank": 7}
    panel.sweeper.hide()
    assert panel.settings.values() == before | {"rank": 7}


def test_only_a_single_file_opens_at_once(tmp_path):
    lab.save(tmp_path / "a.wav", lab.scene("piano", 8000))
    assert serve._shared(tmp_path, True)[0][SOUND_VARIABLE] == ""
    assert serve._shared(tmp_path / "a.wav", True)[0][SOUND_VARIABLE].endswith("a.wav")


def test_back_leaves_a_tab_its_latest_settings_even_after_a_reload(visit):
    visit.ask("open", name="laws")
    earlier = visit.place()
    visit.ask("open", name="explorer")
    visit.board.current.set(rank=7)
    with closing(Visit(**visit.place())) as reloaded:
        for each in (visit, reloaded):
            each.ask("arrive", **earlier)
            assert each.board.current.name == "laws"
            each.ask("open", name="explorer")
            assert each.board.current.settings.rank == 7


def test_a_click_on_a_reopened_sweep_only_borrows(visit):
    panel = visit.board.current
    before = panel.settings
    panel.sweeper.showpiece("winners")
    panel.sweeper.hide()
    panel.sweeper.offer(True)
    panel.sweeper.go((0, 0, 1))
    assert panel.settings.sr == 8000
    panel.sweeper.hide()
    assert panel.settings == before


def test_the_opening_piano_stays_in_its_tab_and_a_served_file_replaces_it(visit, monkeypatch):
    with closing(lab.panels.dashboard()) as board:
        assert board.show("separate").settings.stems == ("scene:clarinet-drum",)
    monkeypatch.setenv(SOUND_VARIABLE, "mine.wav")
    with closing(lab.panels.dashboard()) as board:
        assert board.current.settings.sound == "mine.wav"
