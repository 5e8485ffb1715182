"""Runs each lesson with its solutions, then with blanks, and checks what its prose claims."""

import json
import re
from pathlib import Path

import pytest

from lab.course import copies

LESSONS = [path for path in copies.sources() if re.match(r"(?!00)\d\d-", path.name)]
every_lesson = pytest.mark.parametrize("path", LESSONS, ids=lambda path: path.stem)


def cells(notebook, kind):
    """The text of each cell of one kind, and its marks for nbgrader."""
    chosen = [cell for cell in notebook["cells"] if cell["cell_type"] == kind]
    return [("".join(cell["source"]), cell["metadata"].get("nbgrader", {})) for cell in chosen]


def test_notebooks_are_stored_without_outputs():
    assert len(LESSONS) == 11
    for path in copies.sources():
        assert not any(cell.get("outputs") for cell in json.loads(path.read_bytes())["cells"])


@every_lesson
def test_a_lesson_has_its_parts_and_the_students_copy_no_solution(path):
    student = copies.edition(path, solutions=False)
    prose = "\n".join(text for text, _ in cells(student, "markdown"))
    marks = [marks for kind in ("code", "markdown") for _, marks in cells(student, kind) if marks]
    assert len(prose.split()) >= 1200 and "## Summary" in prose and "**Predict" in prose
    assert len(re.findall(r"^\*\*Figure \d", prose, re.M)) >= 3
    assert len(re.findall(r"^#+ Exercise \d", prose, re.M)) >= 4
    assert sum(each["grade"] and not each["solution"] for each in marks) >= 4
    assert len({each["grade_id"] for each in marks}) == len(marks)
    assert "SOLUTION" not in json.dumps(student)
    for target in re.findall(r"\]\(([\w-]+\.ipynb)", prose):
        assert path.with_name(target).exists()


@every_lesson
@pytest.mark.long
def test_checks_pass_on_solutions_and_fail_on_blanks_and_claims_hold(path, names, monkeypatch):
    monkeypatch.setenv("STABLE_LAB_STRICT", "1")
    for code, _ in cells(copies.edition(path, solutions=True), "code"):
        exec(code, names)
    claims = Path(__file__).with_name("claims").joinpath(f"{path.stem}.txt").read_text("utf-8")
    lines = [line for line in claims.splitlines() if line.strip() and not line.startswith("#")]
    assert lines and [line for line in lines if not eval(line, names)] == []
    for code, marks in cells(copies.edition(path, solutions=False), "code"):
        if marks.get("solution"):
            exec(code, names)
        elif marks.get("grade"):
            with pytest.raises(NotImplementedError):
                exec(code, names)
