"""The front page of the live course: the dashboard's first screen, above the list of lessons."""

import re
from pathlib import Path

import nbformat

#: Every combination is computed, so each value here costs time and room. The opening ones are
#: among them.
FIRST_SCREEN = """import lab

lab.panels.explorer(
    "scene:piano",
    sr=22050,
    noise="stft",
    noise_alpha=1.1,
    noise_level=-20,
    title="Stable Lab: hear which model of sound survives heavy-tailed noise",
    hint="Play Noisy, then Estimate, and change the divergence. Click a row of H to hear it.",
    show=["noise_alpha", "noise_level", "divergence", "rank"],
    limits={
        "noise_alpha": [0.8, 1.1, 1.5, 2.0],
        "noise_level": [-30, -20, -10],
        "divergence": ["noisy", "levy", "cauchy", "kl", "is", "euclidean"],
        "rank": [3, 10, 20],
    },
)"""
ABOUT_THE_SITE = """<a id="contents"></a>

The panel above, and those in the lessons, work right here with no Python. Their controls stop at
results that were computed beforehand, and the page's address keeps your settings. To run the code,
do the exercises or use your own sounds, download a lesson's notebook from the top of its page."""
_DASHBOARD = re.compile(r"\[(\w+)\]\(dashboard\.ipynb\)")


def put_in(folder: Path) -> None:
    """In a folder of the course's copies, put the first screen in place of the dashboard."""
    (folder / "dashboard.ipynb").unlink()
    for path in folder.glob("*.ipynb"):
        path.write_text(_DASHBOARD.sub(r"\1", path.read_text("utf-8")), "utf-8")
    start = nbformat.read(folder / "00-start.ipynb", 4)
    start.cells[:0] = [
        nbformat.v4.new_code_cell(FIRST_SCREEN, metadata={"tags": ["remove-input"]}),
        nbformat.v4.new_markdown_cell(ABOUT_THE_SITE),
    ]
    nbformat.write(start, folder / "00-start.ipynb")


def is_front(notebook: nbformat.NotebookNode) -> bool:
    """Whether a notebook is this page, which is no lesson to download."""
    return any(cell.source == FIRST_SCREEN for cell in notebook.cells[:1])
