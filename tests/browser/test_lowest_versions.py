"""The lowest versions that pyproject.toml admits, on the oldest Python, really work."""

import json
import os
import re
import subprocess
import sys

import numpy as np
import pytest
import soundfile
from playwright.sync_api import expect

import lab
from tests.browser import driver
from tests.test_project import ROOT

#: ipywidgets 7 needs this front end, but declares that only from 7.7.2. Colab brings its own.
FRONT_END = "jupyterlab-widgets<3"
#: Errors that are not ours and do no harm: ipywidgets 7 calls MathJax 2 where Voilà has MathJax 3,
#: and it installs Jupyter Notebook, whose plugin finds no notebook in Voilà.
FOREIGN_ERRORS = re.compile(r"reading 'Queue'|@jupyter-notebook/lab-extension")
READ = """
import json, sys, lab
sounds = [lab.load(path) for path in sys.argv[1:]]
print(json.dumps([[len(sound.samples), sound.sr, sound.notes] for sound in sounds]))
"""


def output(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def python(tmp_path_factory, unavailable):
    """The interpreter of a new environment, with each direct dependency at its lowest version."""
    folder = tmp_path_factory.mktemp("lowest")
    # uv does not read pip's settings.
    settings = output(sys.executable, "-m", "pip", "config", "list")
    variables = dict(os.environ, UV_PYTHON_DOWNLOADS="never")
    for name, variable in {"index-url": "UV_DEFAULT_INDEX", "cert": "SSL_CERT_FILE"}.items():
        for value in re.findall(rf"\.{name}='(.*)'", settings):
            variables.setdefault(variable, value)
    uv, oldest = [sys.executable, "-m", "uv"], os.environ.get("LAB_OLDEST_PYTHON", "3.11")
    made = subprocess.run(
        [*uv, "venv", "--python", oldest, folder], env=variables, capture_output=True, text=True
    )
    if made.returncode:
        unavailable(f"No environment could be made; set LAB_OLDEST_PYTHON. {made.stderr}")
    (constraints := folder / "constraints.txt").write_text(FRONT_END)
    install = [*uv, "pip", "install", "--python", folder]
    lowest = ["--resolution=lowest-direct", "--only-binary=:all:", "--constraint", constraints]
    output(*install, *lowest, "--requirement", ROOT / "pyproject.toml", env=variables)
    output(*install, "--no-deps", "--editable", ROOT, env=variables)
    return folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def test_the_versions_are_those_of_colab(python):
    colab = {"ipykernel": "6.17", "ipython": "7.34", "ipywidgets": "7.7"}
    colab |= {"jupyter-client": "7.4", "llvmlite": "0.44"}
    listed = output(sys.executable, "-m", "uv", "pip", "freeze", "--python", python)
    assert [name for name, version in colab.items() if f"{name}=={version}." not in listed] == []


def test_the_format_samples_have_their_lengths(python, audio, tmp_path):
    files = sorted([*(audio / "formats").iterdir(), *(audio / "awkward").iterdir()])
    files.remove(audio / "awkward/no-sound-track.mp4")
    soundfile.write(plain := tmp_path / "plain.flac", np.sin(np.arange(48000) / 9) / 2, 48000)
    tails = {"id3v1": b"TAG" + b"A title".ljust(125, b"\0"), "padded": bytes(300)}
    for name, tail in tails.items():
        files.append(tmp_path / f"{name}.flac")
        files[-1].write_bytes(plain.read_bytes() + tail)
    found = json.loads(output(python, "-c", READ, *files))
    assert found[-2:] == [[48000, 48000, []]] * 2
    for file, (length, sr, notes) in zip(files, found, strict=True):
        expected = lab.load(file)
        assert (sr, tuple(notes)) == (expected.sr, expected.notes), file.name
        # Releases of FFmpeg differ in how much padding they trim: Opus's in WebM, and that which
        # fills AAC's last frame of 1024 samples.
        slack = {".webm": 0.005 * sr, ".m4a": 1023}.get(file.suffix, 0)
        assert length == pytest.approx(len(expected.samples), abs=slack), file.name


def test_the_dashboard_shows_follows_its_controls_and_plays(python, browser, tmp_path):
    with (
        driver.server(["-m", "lab"], tmp_path, python=python) as (url, _),
        driver.visit(browser, url) as page,
    ):
        panel = driver.PanelPage(page).state()
        score = panel.score()
        with panel.changing():
            panel.choose("Divergence", "KL")
        assert score > panel.score() + 3
        assert np.std(panel.hear("Clean")[0]) > 0
        expect(driver.open_tab(page, "wiener").state().error).to_be_hidden()
        assert [each for each in page.problems if not FOREIGN_ERRORS.search(each)] == []
