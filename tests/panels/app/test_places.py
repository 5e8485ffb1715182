"""What the dashboard keeps through Back, a reload, a ready-made sweep and a new file."""

import json
import zipfile
from contextlib import closing

import pytest
from numpy.testing import assert_allclose

import lab
from lab import serve
from lab.panels.inputs import files

SMALL = {"duration": 0.5, "rank": 3, "n_iter": 4, "sr": 16000}


class Visit:
    """A dashboard, and what its page was last told to store."""

    def __init__(self, text=None, others=()):
        self.board, self.stored = lab.panels.dashboard("explorer", **SMALL), {}
        self.board._places._send = self.stored.update
        self.ask("arrive", entry="first", text=text, others=others)

    def ask(self, kind, **details):
        self.board._receive(None, {"kind": kind} | details, [])

    def close(self):
        self.board.close()


@pytest.fixture
def visit(tmp_path, monkeypatch):
    monkeypatch.setenv(files.FOLDER_VARIABLE, str(tmp_path))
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
    assert serve._sound_variables(tmp_path)[files.SOUND_VARIABLE] == ""
    assert serve._sound_variables(tmp_path / "a.wav")[files.SOUND_VARIABLE].endswith("a.wav")


def test_the_whole_file_is_separated_blind_and_says_so(tmp_path):
    lab.save(tmp_path / "a.wav", lab.scene("clarinet-drum", 8000))
    settings = {"duration": 1, "n_iter": 5, "sources": 3, "grouping": "hand", "groups": "H"}
    with closing(lab.panels.separate(tmp_path / "a.wav", **settings)) as panel:
        assert "Only the excerpt uses your groups" in panel.whole_file.remark
        panel.whole_file.start("wav")
        panel.whole_file.wait(60)
        assert panel.whole_file.status["name"] == "a-stems.zip"
        zipfile.ZipFile(panel.whole_file._job.result).extractall(tmp_path)
    stems = [lab.load(tmp_path / f"a-{letter}.wav").samples for letter in "ABC"]
    assert_allclose(sum(stems), lab.load(tmp_path / "a.wav").samples, atol=1e-4)


def test_the_opening_piano_stays_in_its_tab_and_a_served_file_replaces_it(visit, monkeypatch):
    with closing(lab.panels.dashboard()) as board:
        assert board.show("separate").settings.stems == ("scene:clarinet-drum",)
    monkeypatch.setenv(files.SOUND_VARIABLE, "mine.wav")
    with closing(lab.panels.dashboard()) as board:
        assert board.current.settings.sound == "mine.wav"
