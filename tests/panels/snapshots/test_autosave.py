"""Stills, and the pages that `stable-lab export` writes."""

import base64
import io
from pathlib import Path
from types import SimpleNamespace

import nbformat
import numpy as np
import pytest
import soundfile
from bs4 import BeautifulSoup
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output
from PIL import Image

import lab
from lab import cli
from lab.audio.preview import data_url
from lab.audio.writing import wav_bytes
from lab.commands.pages import media
from lab.commands.pages.page import WIDGET, page
from lab.panels.snapshots import autosave

TONE = 0.1 * np.sin(np.arange(16000) * 0.3)


def decoded(tag):
    return io.BytesIO(base64.b64decode(tag["src"].partition(",")[2]))


def showing(data):
    return new_code_cell("x", outputs=[new_output("display_data", data)])


def test_a_still_keeps_labels_as_text_and_sounds_at_one_gain():
    panel = lab.panels.listen({"<b>Loud": TONE, "Quiet": TONE / 10}, 8000)
    soup = BeautifulSoup(panel.autosave.stills(lambda: None)[0], "html.parser")
    loud, quiet = (soundfile.read(decoded(tag))[0].std() for tag in soup.find_all("audio"))
    assert loud / quiet == pytest.approx(10, rel=0.1)
    assert "<b>Loud" in soup.get_text() and Image.open(decoded(soup.img)).width > 1000


def test_a_still_gives_way_to_a_panel_that_draws(monkeypatch):
    monkeypatch.setattr(autosave, "REST", 600)
    panel = lab.panels.listen({"Tone": TONE}, 8000)
    with pytest.raises(autosave._Disturbed):
        panel.autosave.stills(autosave._checkpoint)


def test_voila_gets_the_widget_alone(monkeypatch):
    shown = []
    monkeypatch.setenv("VOILA_PREHEAT", "True")
    monkeypatch.setattr(autosave, "get_ipython", lambda: SimpleNamespace(kernel=object()))
    monkeypatch.setattr(autosave, "display", lambda bundle, **_: shown.append(bundle))
    lab.panels.listen({"Tone": TONE}, 8000)._ipython_display_()
    assert [WIDGET in bundle for bundle in shown] == [True]


@pytest.mark.long
def test_export_runs_a_notebook_and_renews_every_still_of_a_panel(tmp_path):
    cells = ["import lab\np = lab.panels.explorer(rank=3, n_iter=5)", "p", "p", "p.set(rank=6)"]
    path = tmp_path / "work.ipynb"
    nbformat.write(new_notebook(cells=list(map(new_code_cell, cells))), path)
    before = path.read_bytes()
    assert cli.main(["export", str(path), "--out", str(tmp_path / "site")]) == 0
    text = BeautifulSoup((tmp_path / "site/work.html").read_bytes(), "html.parser").get_text()
    assert text.count("Rank: 6") == 2 and "run this cell" not in text
    assert path.read_bytes() == before


def test_export_explains_mistakes_and_replaces_nothing_unasked(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    nbformat.write(new_notebook(cells=[new_code_cell("1"), new_code_cell("1 / 0")]), "bad.ipynb")
    nbformat.write(new_notebook(cells=[new_markdown_cell("# Fine")]), "fine.ipynb")
    Path("list.ipynb").write_text("[]")
    Path("fine.html").write_text("mine")
    for words, cause in [
        ("none.ipynb", "There is no file"),
        ("list.ipynb", "not a Jupyter notebook"),
        ("fine.ipynb", "already exists"),
        ("fine.ipynb --out fine.ipynb --overwrite", "would replace the notebook"),
        ("fine.ipynb --out fine.pdf", "ends in .html"),
        ("bad.ipynb", "Cell 2 of bad.ipynb failed, so no page was written. ZeroDivisionError"),
    ]:
        assert cli.main(["export", *words.split()]) == 1 and cause in capsys.readouterr().err
    assert Path("fine.html").read_text() == "mine" and not Path("bad.html").exists()
    assert cli.main(["export", "fine.ipynb", "--overwrite"]) == 0
    assert "<title>Fine</title>" in Path("fine.html").read_text("utf-8")


def test_a_page_takes_in_what_it_can_and_names_the_rest(tmp_path):
    Image.new("RGB", (3, 2)).save(tmp_path / "my plot.png")
    text = r"$x^2$, `$y$`, $\frac{$ ![](my%20plot.png) ![gone](gone.png) <script>1</script>"
    cells = [new_markdown_cell(text), showing({WIDGET: {"model_id": "0"}})]
    made = page(new_notebook(cells=cells), tmp_path / "a.ipynb", '<a href="b.html">Next</a>')
    soup = BeautifulSoup(made.html, "html.parser")
    assert [svg["aria-label"] for svg in soup.select("svg")] == ["x^2"] and not soup.script
    assert Image.open(decoded(soup.img)).size == (3, 2) and soup.nav.a["href"] == "b.html"
    for cause in [r"\frac{", "gone.png", "scripts", "--run"]:
        assert any(cause in note for note in made.notes)


def test_a_progress_bar_leaves_no_gap_in_a_page():
    bar = {WIDGET: {"model_id": "0"}, "text/plain": "Runs:   0%|  | 0/6 [00:00<?, ?it/s]"}
    made = page(new_notebook(cells=[showing(bar)]), Path("a.ipynb"))
    assert not made.notes and "running kernel" not in made.html


def test_a_large_page_is_compressed_or_refused(monkeypatch):
    monkeypatch.setattr(media, "LIMIT", 18_000)
    sound = f'<audio src="{data_url("audio/wav", wav_bytes(TONE, 44100))}"></audio>'
    made = page(new_notebook(cells=[showing({"text/html": sound})]), Path("a.ipynb"))
    heard, _ = soundfile.read(decoded(BeautifulSoup(made.html, "html.parser").audio))
    assert len(made.html) < 18_000 and heard.max() == pytest.approx(0.1, rel=0.2)
    with pytest.raises(ValueError, match="Split the notebook"):
        page(new_notebook(cells=[showing({"text/plain": "x" * 18_000})]), Path("a.ipynb"))
