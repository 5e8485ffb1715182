"""Reads the lessons for the tests: their cells, and the claims on their results."""

import importlib
import re

from lab.course import copies

LESSONS = [path for path in copies.sources() if re.match(r"(?!00)\d\d-", path.name)]
#: librosa's examples: its name for each file, and where the test recordings have the same bytes.
EXAMPLES = {
    "trumpet": ("sorohanro_-_solo-trumpet-06.ogg", "solo/trumpet.ogg"),
    "vibeace": ("Kevin_MacLeod_-_Vibe_Ace.ogg", "music/vibeace.ogg"),
    "libri1": ("5703-47212-0000.ogg", "voice/speech.ogg"),
}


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
    """The lesson's module in claims/."""
    return importlib.import_module(f"tests.course.claims.lesson_{path.name[:2]}")


class Variables:
    """What a lesson's code has defined, as attributes."""

    def __init__(self, names):
        self.__dict__ = names

    def __repr__(self):
        return "lesson"
