"""An export has all of its notebook, or says what it lacks, and stops when it is told to."""

import base64
import os
import signal
import subprocess
import sys
import time
import tomllib
from pathlib import Path

import nbformat
import psutil
import pytest
from bs4 import BeautifulSoup
from nbclient import NotebookClient
from packaging.requirements import Requirement

import lab
from lab import cli
from lab.commands import execution, site
from lab.commands.export import linked
from lab.commands.pages import media
from lab.commands.pages.page import WIDGET, page

ROOT = Path(__file__).parents[2]


def notebook(code):
    return nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)])


@pytest.mark.long
def test_outputs_that_are_read_slowly_all_arrive(tmp_path, monkeypatch):
    output = NotebookClient.output

    def slowly(*arguments):
        time.sleep(0.006)  # in all, longer than nbclient waits by itself
        return output(*arguments)

    monkeypatch.setattr(NotebookClient, "output", slowly)
    made = notebook("for n in range(1000): display(n)")
    execution.execute(made, tmp_path / "a.ipynb")
    assert len(made.cells[0].outputs) == 1000


def test_outputs_that_never_end_are_an_error(tmp_path, monkeypatch):
    monkeypatch.setattr(execution, "OUTPUT_PATIENCE", 1)
    monkeypatch.setattr(NotebookClient, "process_message", lambda *_: None)
    with pytest.raises(ValueError, match=r"Cell 1 .* had not all arrived"):
        execution.execute(notebook("1"), tmp_path / "a.ipynb")


@pytest.mark.skipif(os.name == "nt", reason="these signals cannot be sent")
@pytest.mark.parametrize(
    "name", ["SIGINT", pytest.param("SIGHUP", marks=pytest.mark.long)]
)  # SIGHUP is passed on as SIGTERM
def test_a_signal_stops_the_whole_export(tmp_path, name):
    endless = "import time; open('begun', 'w').close(); time.sleep(600)"
    nbformat.write(notebook(endless), tmp_path / "a.ipynb")
    nbformat.write(notebook("1"), tmp_path / "b.ipynb")
    words = [sys.executable, "-m", "lab", "export", "a.ipynb", "b.ipynb"]
    before = signal.signal(signal.SIGHUP, signal.SIG_DFL)  # the tests may run under nohup
    command = psutil.Popen(words, cwd=tmp_path, stderr=subprocess.PIPE, text=True)
    signal.signal(signal.SIGHUP, before)
    try:
        deadline = time.monotonic() + 120
        while not (tmp_path / "begun").exists():
            assert command.poll() is None and time.monotonic() < deadline
            time.sleep(0.05)
        kernels = command.children()
        command.send_signal(getattr(signal, name))
        said = command.communicate(timeout=120)[1]
    finally:
        if command.poll() is None:
            command.kill()
    assert command.returncode == 130 and said.endswith("stable-lab: stopped.\n")
    assert "Traceback" not in said
    assert kernels and not any(kernel.is_running() for kernel in kernels)
    assert sorted(os.listdir(tmp_path)) == ["a.ipynb", "b.ipynb", "begun"]


@pytest.mark.parametrize(
    "source", [r"\\host\share\a.png", "%5C%5Chost%5Cshare%5Ca.png", "file:////host/share/a.png"]
)
def test_a_network_path_is_never_looked_up(tmp_path, monkeypatch, source):
    looked_up, notes = [], []
    soup = BeautifulSoup(f'<img src="{source}">', "html.parser")
    with monkeypatch.context() as patch:
        patch.setattr(Path, "is_file", looked_up.append)
        media.embed(soup, tmp_path, {}, notes)
    assert not looked_up and "is on the network" in notes[0]


def test_no_nbconvert_that_fails_with_todays_mistune_is_allowed():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["dependencies"]
    (wanted,) = [text for text in listed if text.startswith("nbconvert")]
    assert "7.16.4" not in Requirement(wanted).specifier
    assert f"- {wanted}\n" in (ROOT / "environment.yml").read_text("utf-8")


def shown(data, caption="Some text."):
    """The page of one cell with this output, and a paragraph under it."""
    made = notebook("plot()")
    made.cells[0].outputs = [nbformat.v4.new_output("display_data", data)]
    made.cells.append(nbformat.v4.new_markdown_cell(caption))
    return BeautifulSoup(page(made, Path("a.ipynb")).html, "html.parser")


@pytest.mark.parametrize(
    ("caption", "alt"),
    [('**Figure 2.** It "falls".\n\nMore.', 'Figure 2. It "falls".'), ("No caption.", "A figure")],
)
def test_a_picture_is_described_by_its_caption_and_never_by_its_repr(caption, alt):
    picture = {"image/png": "AAAA", "text/plain": "<Figure size 800x300 with 1 Axes>"}
    assert shown(picture, caption).img["alt"] == alt


@pytest.mark.parametrize("mark", ["[", "7", '["bound", {"start": -1}]', '["bound", {"x": 1}]'])
def test_a_still_that_is_not_one_of_our_figures_stays_a_still(mark):
    html = f"<div class='sl-still'><div class='sl-still-result' data-panel='{mark}'></div></div>"
    soup = shown({"text/html": html})
    assert "This is a still" in soup.text and not soup.script


def test_a_notebook_too_large_to_offer_still_gets_its_page(tmp_path, monkeypatch):
    monkeypatch.setattr(site, "LARGEST_DOWNLOAD", 10)
    nbformat.write(notebook(""), tmp_path / "large.ipynb")
    site.export_site(tmp_path, tmp_path)
    soup = BeautifulSoup((tmp_path / "large.html").read_text("utf-8"), "html.parser")
    assert "too large" in soup.aside.text and not soup.aside.a


def test_what_a_page_lacks_is_said_with_its_remedy():
    made = notebook("VBox([panel])")
    box = {WIDGET: {}, "text/plain": "VBox(children=(Panel(),))"}
    made.cells[0].outputs = [nbformat.v4.new_output("display_data", box)]
    made.cells += [
        nbformat.v4.new_code_cell("plot()"),
        nbformat.v4.new_markdown_cell("[one](1.ipynb#top) and [two](2.ipynb)"),
    ]
    done = linked(page(made, Path("a.ipynb")), {"1.ipynb": "1.html"})
    not_run, boxed, unlinked = done.notes
    assert "1 of the 2 code cells were never run" in not_run
    assert "display(panel)" in boxed
    assert "2.ipynb are plain text" in unlinked
    assert '<a href="1.html#top">one</a> and two' in done.html


PNG = base64.b64encode(b"the bytes of a picture").decode()
SVG = '<svg xmlns="http://www.w3.org/2000/svg"><text>é</text></svg>'
SVG_BASE64 = base64.b64encode(SVG.encode()).decode()


def pasted(source, attachments):
    """The page of one Markdown cell with these attachments, and its notes."""
    cell = nbformat.v4.new_markdown_cell(source, attachments=attachments)
    made = page(nbformat.v4.new_notebook(cells=[cell]), Path("a.ipynb"))
    return BeautifulSoup(made.html, "html.parser"), made.notes


@pytest.mark.parametrize(
    ("source", "name"),
    [
        ("![](attachment:a.png)", "a.png"),
        ('![$x$](attachment:a.png "A title")', "a.png"),
        ("![a][b]\n\n[b]: attachment:a.png", "a.png"),
        ('<div><img src="attachment:a b.png" width="40"></div>', "a b.png"),
        ("![](attachment:a%20b.png)", "a b.png"),
        ("![](attachment:a%20b.png)", "a%20b.png"),
        ("![](<attachment:a b.png>)", "a b.png"),
        ("![](attachment:image (1).png)", "image (1).png"),
        ("![](attachment:100%.png)", "100%.png"),
        ("![](attachment:écran-図.png)", "écran-図.png"),
        ("![](attachment:\u00e9.png)", "e\u0301.png"),
    ],
)
def test_a_pasted_picture_is_shown(source, name):
    soup, notes = pasted(source, {"other.png": {"image/png": "AAAA"}, name: {"image/png": PNG}})
    assert soup.img["src"] == f"data:image/png;base64,{PNG}" and not notes


@pytest.mark.parametrize(
    ("bundle", "url"),
    [
        ({"image/png": [PNG[:8] + "\n", PNG[8:] + "\n"]}, f"image/png;base64,{PNG}"),
        ({"text/plain": "A picture", "image/png": PNG}, f"image/png;base64,{PNG}"),
        ({"image/svg+xml": SVG}, f"image/svg+xml;base64,{SVG_BASE64}"),
        ({"image/svg+xml": SVG_BASE64}, f"image/svg+xml;base64,{SVG_BASE64}"),
    ],
)
def test_an_attachment_is_read_however_it_is_stored(bundle, url):
    soup, _ = pasted("![](attachment:a) [Save it](attachment:a)", {"a": bundle})
    assert soup.img["src"] == soup.a["href"] == f"data:{url}" and soup.a["download"] == "a"


def test_a_lost_attachment_leaves_its_description_and_a_note():
    soup, notes = pasted("![A spectrum](attachment:a.png)", {})
    assert soup.main.text.strip() == "A spectrum" and not soup.img
    assert notes == ("The attachment a.png is not in its cell. Paste it in again.",)


@pytest.mark.parametrize(
    "words",
    [
        "export a.ipynb --out a.html",
        "export . --out .",
        "restore a.wav --out b.wav",
        "denoise a.wav --out b.wav",
    ],
)
def test_a_command_names_the_flag_that_overwrites(tmp_path, monkeypatch, capsys, words):
    monkeypatch.chdir(tmp_path)
    nbformat.write(notebook(""), "a.ipynb")
    lab.save("a.wav", [0.1, -0.1] * 8000, 8000)
    for name in ("a.html", "b.wav"):
        Path(name).touch()
    assert cli.main(words.split()) == 1
    assert "already exists. Choose another name, or add --overwrite." in capsys.readouterr().err


def test_python_names_the_argument_that_overwrites(tmp_path):
    (tmp_path / "a.wav").touch()
    with pytest.raises(ValueError, match=r"or add overwrite=True\.$"):
        lab.save(tmp_path / "a.wav", [0.1, -0.1], 8000)
