"""Where a live export puts its results, and what it does when they do not fit or it is refused."""

import base64
import json
import os
import zlib

import nbformat
import pytest
from bs4 import BeautifulSoup

from lab import cli
from lab.commands.pages import live_data
from lab.commands.pages.page import document
from lab.course import copies, front_page
from lab.panels.stored.result import keep

HIDDEN = "</script><b>"


@pytest.fixture
def blobs(tmp_path):
    (folder := tmp_path / "blobs").mkdir()
    return folder


def result(blobs, rank, shared=b"the clean sound"):
    def track(part=False):
        return {"blob": keep(blobs, os.urandom(30_000)), "part": part}

    tracks = {"Clean": {"blob": keep(blobs, shared), "part": False}, "Estimate": track()}
    tracks |= {f"Component {k + 1}": track(True) for k in range(rank)}
    earlier = [{"tracks": {"Estimate": track()}} for _ in range(4)]
    return {"last": {"tracks": tracks}, "earlier": earlier}


def data_of(html):
    return json.loads(BeautifulSoup(html, "html.parser").find(id="stable-lab-data").string)


@pytest.mark.parametrize(
    ("limit", "sounds", "note"),
    [
        (800_000, 17, None),
        (500_000, 9, "no sound of their own"),
        (300_000, 4, "cannot be heard in 1 of the results"),
        (100_000, 2, "cannot be heard in 2 of the results"),
    ],
)
def test_one_file_gives_up_what_matters_least_and_says_so(blobs, monkeypatch, limit, sounds, note):
    monkeypatch.setattr(live_data, "LIMIT", limit)
    results = {"a": [result(blobs, 2), result(blobs, 5)]}
    made = live_data.inside(document("", ""), {"a": {"title": HIDDEN}}, results, blobs)
    assert len(made.html) < limit
    assert sum(len(text) == 40_000 for text in data_of(made.html)["blobs"].values()) == sounds
    assert data_of(made.html)["panels"]["a"]["title"] == HIDDEN
    assert note in made.notes[0] if note else not made.notes
    assert len(results["a"][1]["last"]["tracks"]) == 7  # a folder could still have them all


def test_results_that_cannot_fit_give_no_page(blobs, monkeypatch):
    monkeypatch.setattr(live_data, "LIMIT", 50_000)
    results = {"a": [result(blobs, 1), result(blobs, 1)]}
    assert live_data.inside(document("", ""), {"a": {}}, results, blobs) is None


def test_a_folder_holds_a_shared_track_once_and_nothing_that_no_page_needs(blobs, tmp_path):
    site, results = tmp_path / "site", {"a": [result(blobs, 1), result(blobs, 1)]}

    def export(results, name):
        with live_data.beside(site, results, blobs) as entries:
            (site / name).write_text(live_data.pointing(document("", ""), {"a": {}}, entries).html)
        return [set(entry["files"]) for entry in entries["a"]]

    def files():
        return {path.stem for path in (site / live_data.FOLDER).iterdir()}

    first, second = export(results, "index.html")
    assert len(first & second) == 1 and len(files()) == 3
    (other,) = export({"a": [result(blobs, 1, b"another")]}, "other.html")
    (site / live_data.FOLDER / "notes.js").write_text("the teacher's own")
    (newer,) = export({"a": [result(blobs, 1, b"a third")]}, "index.html")
    assert files() == other | newer | {"notes"}
    with pytest.raises(KeyboardInterrupt), live_data.beside(site, results, blobs):
        raise KeyboardInterrupt
    assert files() == other | newer | {"notes"}


@pytest.mark.long
def test_too_many_results_are_refused_before_any_is_computed(tmp_path, capsys):
    cells = ["import lab", "lab.panels.explorer(duration=0.5, n_iter=2)"]
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells)))
    nbformat.write(notebook, tmp_path / "a.ipynb")
    assert cli.main(["export", str(tmp_path / "a.ipynb"), "--live", "--out", str(tmp_path)]) == 1
    out, error = capsys.readouterr()
    assert "Cell 2 of" in error and "divergence (12)" in error and not out
    assert os.listdir(tmp_path) == ["a.ipynb"]


@pytest.mark.long
def test_the_course_opens_on_the_first_screen_and_its_lessons_share_a_folder(
    tmp_path, monkeypatch, capsys
):
    """With one lesson's player and two results, since the whole takes ten minutes."""
    wanted = [path for path in copies.sources() if path.stem in ("00-start", "dashboard")]
    lesson = nbformat.v4.new_code_cell("import lab\nlab.panels.listen(lab.scene('piano', 8000))")
    lesson.metadata["tags"] = ["remove-input"]
    nbformat.write(nbformat.v4.new_notebook(cells=[lesson]), tmp_path / "01-first-tour.ipynb")
    monkeypatch.setattr(copies, "sources", lambda: [*wanted, tmp_path / "01-first-tour.ipynb"])
    small = "import lab\nlab.panels.explorer(duration=0.5, n_iter=3, rank=2, show=['compare'])"
    monkeypatch.setattr(front_page, "FIRST_SCREEN", small)
    words = ["export", "--course", "--live", "--out", str(site := tmp_path / "site")]
    assert cli.main(words) == 0
    out, notes = capsys.readouterr()
    assert "3 results for 2 panels" in out and "dashboard" not in notes
    assert sorted(os.listdir(site)) == ["01-first-tour.html", "index.html", live_data.FOLDER]
    index = BeautifulSoup((site / "index.html").read_text("utf-8"), "html.parser")
    assert index.main.find(True).select("[data-live]") and not index.select(".code")
    assert index.select('a[href="01-first-tour.html"]') and index.find(id="contents")
    assert not index.select(".offer")
    assert "download its notebook" in (site / "01-first-tour.html").read_text("utf-8")
    assert cli.main(words) == 1 and "--overwrite" in capsys.readouterr().err


@pytest.mark.long
def test_no_result_depends_on_those_computed_before_it(tmp_path, capsys):
    code = """import lab, numpy as np
np.random.seed(0)
W = np.ones(1)

def scale(gain=1, remark="none"):
    W[:] *= gain
    return {"Sum": W.sum(), "blob": np.random.rand(), "Mix": lab.Sound(np.ones(800), 8000)}

panel = lab.panels.interact(scale, gain=[1, 2, 3, 4, 5], show=["gain", "remark"])"""
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)])
    nbformat.write(notebook, tmp_path / "a.ipynb")
    (tmp_path / "index.html").write_text("an earlier, larger export")
    assert cli.main(["export", str(tmp_path / "a.ipynb"), "--live", "--out", str(tmp_path)]) == 0
    notes = capsys.readouterr().err
    assert "has no control for remark" in notes and "index.html was there before" in notes
    data = data_of((tmp_path / "a.html").read_text("utf-8"))
    (panel,) = data["panels"].values()
    stored = (base64.b64decode(data["blobs"][each["blob"]]) for each in panel["results"])
    states = [json.loads(zlib.decompress(each))["last"] for each in stored]
    scores = [dict(state["scene"]["scores"]) for state in states]
    assert [float(each["Sum"]) for each in scores] == [1, 2, 3, 4, 5]
    assert len({each["blob"] for each in scores}) == 1
    assert list(states[0]["tracks"]) == ["Mix"]  # neither name is taken for one of ours
