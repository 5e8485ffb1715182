"""Reads the lessons for the tests: their cells, the claims on their results, and their times."""

import re
from pathlib import Path

from lab.course import copies

LESSONS = [path for path in copies.sources() if re.match(r"(?!00)\d\d-", path.name)]
#: librosa's examples: its name for each file, and where the test recordings have the same bytes.
EXAMPLES = {
    "trumpet": ("sorohanro_-_solo-trumpet-06.ogg", "solo/trumpet.ogg"),
    "vibeace": ("Kevin_MacLeod_-_Vibe_Ace.ogg", "music/vibeace.ogg"),
    "libri1": ("5703-47212-0000.ogg", "voice/speech.ogg"),
}
PATH = "★"  # marks the sections and exercises of a lesson's short path


class Cell:
    def __init__(self, cell):
        metadata, marks = cell["metadata"], cell["metadata"].get("nbgrader", {})
        self.text = "".join(cell["source"])
        self.is_code = cell["cell_type"] == "code"
        self.id = marks.get("grade_id")
        self.is_answer = marks.get("solution", False)
        self.is_check = marks.get("grade", False) and not self.is_answer
        self.is_folded = metadata.get("jupyter", {}).get("source_hidden", False)
        self.is_panel = self.is_code and "hint=" in self.text
        self.tags = metadata.get("tags", [])
        self.alt = metadata.get("alt")


def cells(path, solutions=True):
    return [Cell(cell) for cell in copies.edition(path, solutions)["cells"]]


def code(path, solutions=True):
    return [cell for cell in cells(path, solutions) if cell.is_code]


def claims(path):
    """The expressions under each heading of the lesson's file in claims/."""
    text = (Path(__file__).with_name("claims") / f"{path.stem}.txt").read_text("utf-8")
    _, *parts = re.split(r"^\[([a-z ]+)\]$", text, flags=re.M)
    return {
        heading: [line for line in body.splitlines() if line and not line.startswith("#")]
        for heading, body in zip(parts[::2], parts[1::2], strict=True)
    }


def minutes(path):
    """Estimates for the whole lesson and for its short path, by the rule in docs/course.md."""
    whole = short = 0
    section = exercise = True
    for cell in cells(path):
        if cell.is_answer:
            costs = [(10 if cell.is_code else 8, exercise)]
        elif cell.is_code:
            studied = not (cell.is_check or cell.is_folded)
            costs = [(3 if cell.is_panel else 1 * studied, section)]
        else:
            costs = []
            for paragraph in cell.text.partition("## References")[0].split("\n\n"):
                section = PATH in paragraph if paragraph.startswith("## ") else section
                exercise = PATH in paragraph if paragraph.startswith("### ") else exercise
                thought = paragraph.count("**Predict") + paragraph.startswith("$$")
                costs.append((len(paragraph.split()) / 120 + thought, section))
        whole += sum(cost for cost, _ in costs)
        short += sum(cost for cost, on_path in costs if on_path)
    return whole, short
