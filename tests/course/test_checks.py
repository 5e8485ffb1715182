"""Every check rejects the likely wrong answers, and accepts a right one written another way."""

import re
import textwrap
import tomllib
import warnings
from pathlib import Path

import pytest

from tests.course.lessons import LESSONS, code

ANSWERS = tomllib.loads(Path(__file__).with_name("answers.toml").read_text("utf-8"))
SOLUTION = re.compile(r"    ### BEGIN SOLUTION\n.*### END SOLUTION", re.S)


@pytest.mark.parametrize("path", LESSONS, ids=lambda path: path.stem)
def test_the_checks_tell_right_from_wrong(path, names, capsys, monkeypatch):
    monkeypatch.delenv("STABLE_LAB_STRICT", raising=False)
    cells, answers = code(path), ANSWERS[path.name[:2]]
    solutions = {re.match(r"def (\w+)", c.text)[1]: c.text for c in cells if c.is_answer}
    checks = [cell.text for cell in cells if cell.is_check]
    assert list(answers) == list(solutions)
    exec(cells[0].text, names)  # a check needs only the lesson's imports

    def verdict(answer, check):
        exec(answer, names)
        capsys.readouterr()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # as a warning does not stop a student's notebook
            exec(check, names)
        return capsys.readouterr().out

    for (name, solution), check in zip(solutions.items(), checks, strict=True):
        other = textwrap.indent(answers[name]["right"], "    ")
        assert "✓ Correct." in verdict(SOLUTION.sub(other, solution), check), name
        head, marker, body = solution.partition("### BEGIN SOLUTION")
        for right, slip in answers[name]["wrong"]:
            assert right in body, (name, right)
            said = verdict(head + marker + body.replace(right, slip), check)
            assert "✗ Not right yet." in said, (name, slip, said)
        exec(solution, names)  # later exercises may build on it
