"""The front page of the live course: the dashboard's first screen, above the list of lessons."""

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


def put_in(folder: Path) -> None:
    """In a folder of the course's copies, put the first screen in place of the dashboard."""
    (folder / "dashboard.ipynb").unlink()
    start = nbformat.read(folder / "00-start.ipynb", 4)
    cell = nbformat.v4.new_code_cell(FIRST_SCREEN, metadata={"tags": ["remove-input"]})
    start.cells.insert(0, cell)
    nbformat.write(start, folder / "00-start.ipynb")
