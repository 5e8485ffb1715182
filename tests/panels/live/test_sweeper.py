"""A panel's sweep, and the documents that carry it."""

import json
import time
from contextlib import closing

import pytest

import lab
from lab.experiments import SUBJECTS
from lab.experiments.sweeps.grid import has_score

SMALL = {"noise": "stft", "duration": 0.5, "rank": 3, "n_iter": 4}
GRID = {"noise_alpha": [0.8, 2.0], "divergence": ["levy", "cauchy", "rpca"]}


@pytest.fixture
def board():
    with closing(lab.panels.dashboard("explorer", **SMALL)) as opened:
        yield opened


def test_a_point_takes_the_panel_to_its_score_even_after_other_changes(board):
    panel = board.current
    sweep = panel.sweep(GRID, seeds=1)
    rows = sweep.wait(60).rows
    for point, row in zip(sweep.grid.points(), rows, strict=True):
        panel.set(n_iter=9)
        assert panel.stage.sweep_form["stale"]
        sweep.go(point)
        assert panel.wait(60).score == pytest.approx(row["score"])
        assert panel.stage.sweep_form["here"] == list(point)
        assert not panel.stage.sweep_form["stale"]


def test_the_link_and_the_python_reproduce_a_sweep(board):
    plain = board.export()
    sweep = board.current.sweep(GRID, seeds=2)
    rows, names = sweep.wait(60).rows, {}
    exec(sweep.python(), names)
    assert names["result"].rows == rows
    board.current.set(rank=5)
    with closing(lab.panels.dashboard("explorer", **SMALL)) as other:
        panel = other.restore(board.export())
        assert panel.settings.rank == 5 and panel.sweeper.wait(60).rows == rows
        other.restore(plain)
        assert other.export() == plain and "sweep" not in json.loads(plain)


@pytest.mark.parametrize(
    ("sweep", "message"),
    [
        ([], "must hold"),
        ({"grid": {"sound": ["a.wav"]}}, "control to sweep"),
        ({"grid": {"rank": [1]}, "seeds": 10**9}, "seeds"),
        ({"grid": {"rank": [[1]]}}, "rank"),
        ({"grid": {"divergence": [{}]}}, "divergence"),
        ({"grid": {"rank": [1]}, "settings": {"sound": "../a.wav"}}, "folder"),
    ],
)
def test_a_bad_sweep_in_a_document_changes_nothing(board, sweep, message):
    before = board.export()
    document = json.loads(before) | {"sweep": sweep}
    document["settings"]["rank"] = 9
    with pytest.raises(ValueError, match=message):
        board.restore(json.dumps(document))
    assert board.export() == before


def test_every_subject_has_a_sweep_and_a_playlist_has_none():
    assert all(has_score(getattr(lab.experiments, name).Settings) for name in SUBJECTS)
    with closing(lab.panels.listen(lab.scene("song", 8000))) as panel:
        assert panel.stage.sweep_form == {}


def test_a_sweep_of_hours_stops_and_keeps_what_is_done():
    with closing(lab.panels.robustness(size=20, n_iter=5, runs=1, ours=False)) as panel:
        panel.wait(60)
        sweep = panel.sweep({"runs": [1, 100], "n_iter": [5, 1000]}, seeds=700)
        while not sweep.result.rows:
            time.sleep(0.01)
        sweep.stop()
        rows = sweep.wait(10).rows
        assert len(rows) < 4 and rows[0]["score"] == pytest.approx(panel.result.score)
