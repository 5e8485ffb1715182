"""The student's and the teacher's copies, the checks, and the course as a site."""

import errno
import json
import re
import textwrap

import nbformat
import pytest

import lab
from lab import cli
from lab.audio import sources
from lab.core import resources
from lab.course import copies, material

LESSON = "03-nmf.ipynb"


def test_only_the_teachers_copy_has_the_solutions(tmp_path):
    for solutions in (False, True):
        copies.write_copies(folder := tmp_path / str(solutions), solutions)
        nbformat.validate(nbformat.read(folder / LESSON, 4))
        text = (folder / LESSON).read_text("utf-8")
        assert ("BEGIN SOLUTION" in text, "YOUR CODE HERE" in text) == (solutions, not solutions)
        assert copies.remarks(folder, solutions) == []
        assert LESSON in copies.remarks(folder, not solutions)[0]


def test_the_page_for_teachers_comes_only_with_the_solutions(tmp_path):
    assert "teachers.ipynb" not in copies.write_copies(tmp_path)
    for path in tmp_path.iterdir():
        assert not re.search(r"teachers\.ipynb|--solutions", path.read_text("utf-8"))
    assert copies.write_copies(tmp_path, solutions=True) == ["teachers.ipynb"]


def test_an_edited_copy_is_kept_and_an_older_one_is_named(tmp_path):
    copies.write_copies(tmp_path)
    notebook = json.loads((tmp_path / LESSON).read_bytes())
    notebook["cells"][0]["source"] = "My notes"
    (tmp_path / LESSON).write_text(json.dumps(notebook))
    assert copies.remarks(tmp_path) == []
    del notebook["metadata"]["stable_lab"]  # as in the first release
    (tmp_path / LESSON).write_text(json.dumps(notebook))
    assert copies.write_copies(tmp_path) == [] and "My notes" in (tmp_path / LESSON).read_text()
    assert copies.remarks(tmp_path)[0] == f"Newer lessons exist for {LESSON}."


def test_a_check_gives_a_hint_and_fails_only_for_a_grader(capsys, monkeypatch):
    with lab.course.check("Count again."):
        raise NotImplementedError
    assert "Hint: Count again." in capsys.readouterr().out
    monkeypatch.setenv("NBGRADER_EXECUTION", "autograde")
    with pytest.raises(AssertionError), lab.course.check("Count again."):
        raise AssertionError


def test_an_example_falls_back_to_the_scene_offline(monkeypatch, capsys):
    def offline(name):
        raise ConnectionError("no route")

    monkeypatch.setattr("librosa.example", offline)
    assert "synthetic" in lab.course.recording("example:trumpet", "guitar", 8000, 1).name
    assert "could not be downloaded" in capsys.readouterr().out
    with pytest.raises(ValueError, match="does not exist"):
        lab.course.recording("mistyped.wav", "guitar", 8000)


def test_an_example_is_credited_and_can_start_late(monkeypatch, capsys, audio):
    monkeypatch.setattr("librosa.example", lambda name: audio / "solo/trumpet.ogg")
    late = lab.course.recording("example:trumpet", "guitar", 22050, 1, offset=2)
    whole = lab.load(audio / "solo/trumpet.ogg", 22050)
    assert lab.sdr(whole.samples[44100:66150], late) > 40 and late.name == "Trumpet (librosa)"
    assert "Mihai Sorohan (CC BY 3.0)" in capsys.readouterr().out
    assert material.CREDITS.keys() == sources.EXAMPLES.keys()


@pytest.mark.long
@pytest.mark.parametrize("first", ["00-start", "a first"])
def test_a_folder_becomes_a_linked_site_with_sound(tmp_path, first):
    new = nbformat.v4
    notebooks = {
        first: [new.new_markdown_cell("# Start <b>\n\n[On](sound.ipynb#Hear)")],
        "sound": [new.new_code_cell("import lab\nlab.scene('guitar', 8000)")],
    }
    for name, cells in notebooks.items():
        nbformat.write(new.new_notebook(cells=cells), tmp_path / f"{name}.ipynb")
    site = tmp_path / "site"
    assert cli.main(["export", str(tmp_path), "--out", str(site)]) == 0
    pages = {path.name: path.read_text("utf-8") for path in site.iterdir()}
    links = {link for html in pages.values() for link in re.findall(r'<a href="([^"#]+)', html)}
    assert {link.replace("%20", " ") for link in links} == pages.keys() > {"index.html"}
    assert "<audio" in pages["sound.html"] and "Start &lt;b&gt;" in pages["sound.html"]


def test_a_full_disk_leaves_no_cut_off_lesson(tmp_path, monkeypatch):
    def fill_up(path, text, encoding):
        path.write_bytes(text[:100].encode())
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(type(tmp_path), "write_text", fill_up)
        with pytest.raises(OSError, match=r"No space left.*\.ipynb"):
            copies.write_copies(tmp_path)
    assert not list(tmp_path.iterdir())
    assert len(copies.write_copies(tmp_path)) == len(copies.sources()) - 1


@pytest.mark.long
@pytest.mark.parametrize("name", ["docs/handouts.md", "notebooks/handout.ipynb"])
def test_the_example_handout_gives_notes(name):
    text = (resources.folder("notebooks").parent / name).read_text("utf-8")
    if name.endswith(".md"):
        code = textwrap.dedent(re.search(r"```python\n(.*?) *```", text, re.S)[1])
    else:
        code = nbformat.reads(text, 4).cells[1].source
    panel = eval(code.removeprefix("import lab").strip())
    panel.set(rank=8)
    result = panel.wait(60)
    panel.close()
    assert result.settings.noise == "none" and result.score > 15
