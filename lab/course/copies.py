"""Makes the student's and the teacher's copies of the lessons from their one source."""

import copy
import hashlib
import json
import os
import re
from pathlib import Path
from typing import Any

from lab.audio.writing import draft_of
from lab.core import resources

Notebook = dict[str, Any]
#: It says how to get the solutions, so it comes only with them.
FOR_TEACHERS = "teachers.ipynb"
#: nbgrader's markers, and what it leaves in their place.
_SOLUTION = re.compile(r"^([ \t]*)### BEGIN SOLUTION\n.*?### END SOLUTION[ \t]*$", re.M | re.S)
_HIDDEN = re.compile(r"^[ \t]*### BEGIN HIDDEN TESTS\n.*?### END HIDDEN TESTS\n?", re.M | re.S)
_BLANK_CODE, _BLANK_TEXT = r"\1# YOUR CODE HERE\n\1raise NotImplementedError()", "YOUR ANSWER HERE"


def sources() -> list[Path]:
    """The notebooks that ship with the package. They hold the solutions."""
    return sorted(resources.folder("notebooks").glob("*.ipynb"))


def _handed_out(solutions: bool) -> list[Path]:
    return [source for source in sources() if solutions or source.name != FOR_TEACHERS]


def without_solutions(notebook: Notebook) -> Notebook:
    """A notebook with its answers blanked, as nbgrader would release it."""
    blanked = copy.deepcopy(notebook)
    for cell in blanked["cells"]:
        text = _HIDDEN.sub("", "".join(cell["source"]))
        if cell["metadata"].get("nbgrader", {}).get("solution"):
            text = _SOLUTION.sub(_BLANK_CODE, text) if cell["cell_type"] == "code" else _BLANK_TEXT
        cell["source"] = text.splitlines(keepends=True)
    return blanked


def edition(source: Path, solutions: bool) -> Notebook:
    """A copy of a lesson. Its metadata says which text it was made from, whatever is done to it."""
    text = source.read_text("utf-8")
    notebook: Notebook = json.loads(text)
    notebook = notebook if solutions else without_solutions(notebook)
    stamp = hashlib.sha256(text.encode()).hexdigest()[:12]
    notebook["metadata"]["stable_lab"] = {"source": stamp, "solutions": solutions}
    return notebook


def _write_whole(target: Path, text: str) -> None:
    """A cut-off copy would pass for the student's own, and be kept for good."""
    try:
        with draft_of(target) as draft:
            draft.write_text(text, "utf-8")
            if not os.path.lexists(target):
                draft.rename(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(target)) from error  # not the draft's name


def write_copies(folder: Path, solutions: bool = False) -> list[str]:
    """Write the notebooks that `folder` lacks, and return their names. No file is replaced."""
    folder.mkdir(parents=True, exist_ok=True)
    missing = [path for path in _handed_out(solutions) if not os.path.lexists(folder / path.name)]
    for source in missing:
        text = json.dumps(edition(source, solutions), indent=1, ensure_ascii=False)
        _write_whole(folder / source.name, text + "\n")
    return [source.name for source in missing]


def remarks(folder: Path, solutions: bool = False) -> list[str]:
    """Sentences on the copies in `folder` that are not those that would be written today."""
    older, other = [], []
    for source in _handed_out(solutions):
        wanted = edition(source, solutions)
        try:
            kept = json.loads((folder / source.name).read_bytes())
            stamp = dict(kept["metadata"].get("stable_lab", {}))
            same = [cell["source"] for cell in kept["cells"]] == [
                cell["source"] for cell in wanted["cells"]
            ]
        except (OSError, ValueError, LookupError, TypeError, AttributeError):
            continue  # not a notebook, and so not ours to judge
        if same:
            continue
        if stamp.get("source") != wanted["metadata"]["stable_lab"]["source"]:
            older.append(source.name)
        elif stamp.get("solutions") != solutions:
            other.append(source.name)
    kind = "student's copies, without" if solutions else "teacher's copies, with"
    said = [f"Newer lessons exist for {', '.join(older)}."] * bool(older)
    said += [f"These are {kind} the solutions: {', '.join(other)}."] * bool(other)
    remedy = (
        "Your files are left as they are. For fresh copies, name another folder, or rename yours."
    )
    return said + [remedy] * bool(said)
