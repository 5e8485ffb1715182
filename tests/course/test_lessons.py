"""Runs each lesson with its solutions, then with blanks, and checks what its prose claims.

A file in claims/ has three headings. Claims under [every seed] must hold for each of SEEDS.
Those under [recording] must too, both on librosa's example and on the scene that replaces it
offline. Those under [once] describe the pictures of seed 0, or try several seeds themselves.
"""

import json
import os
import re

import pytest

import lab
from lab.course import copies
from tests.course import lessons
from tests.course.lessons import LESSONS, cells, code

every_lesson = pytest.mark.parametrize("path", LESSONS, ids=lambda path: path.stem)
SEEDS = range(int(os.environ.get("LAB_LESSON_SEEDS", 3)))


def prose(path):
    return "\n".join(cell.text for cell in cells(path, solutions=False) if not cell.is_code)


def test_notebooks_are_stored_without_outputs():
    assert len(LESSONS) == 12
    for path in copies.sources():
        assert not any(cell.get("outputs") for cell in json.loads(path.read_bytes())["cells"])


@every_lesson
def test_a_lesson_has_its_parts_and_the_students_copy_no_solution(path):
    text, student = prose(path), cells(path, solutions=False)
    assert len(text.split()) >= 1200 and "## Summary" in text and "**Predict" in text
    for pattern, least in [(r"^\*\*Figure (\d+\.\d)", 3), (r"^### Exercise (\d+\.\d)", 4)]:
        numbers = re.findall(pattern, text, re.M)
        assert numbers == [f"{int(path.name[:2])}.{n + 1}" for n in range(max(len(numbers), least))]
    ids = [cell.id for cell in student if cell.id]
    assert len(set(ids)) == len(ids) and sum(cell.is_check for cell in student) >= 4
    assert not any("SOLUTION" in cell.text or "lab.core" in cell.text for cell in student)
    for target in re.findall(r"\]\(([\w-]+\.ipynb)", text):
        assert path.with_name(target).exists()
    assert "](https://" in text.partition("## References")[2]


@every_lesson
def test_plotting_code_is_folded_and_every_picture_is_described(path):
    for cell in code(path):
        assert cell.is_folded or "plt." not in cell.text, cell.text
        if cell.is_folded or "diagram(" in cell.text:
            assert len(cell.alt.split()) >= 12


@every_lesson
def test_the_stated_times_follow_from_the_lessons_contents(path):
    whole, short = lessons.minutes(path)
    stated = int(re.search(r"whole lesson takes about (\d+) minutes", prose(path))[1])
    assert abs(stated - whole) <= 5 and 35 <= short <= 47
    start = prose(path.with_name("00-start.ipynb"))
    assert re.search(rf"\({path.name}\).*\| {stated} min \|", start)


@every_lesson
@pytest.mark.long
def test_checks_pass_on_solutions_and_fail_on_blanks_and_claims_hold(
    path, names, audio, monkeypatch, capsys
):
    monkeypatch.setenv("STABLE_LAB_STRICT", "1")
    claims, failed = lessons.claims(path), []

    def run(chosen, seed, online):
        def example(name):
            if not online:
                raise ConnectionError("There is no network.")
            return audio / lessons.EXAMPLES[name][1]

        monkeypatch.setattr("librosa.example", example)
        capsys.readouterr()
        for cell in chosen:
            exec(cell.text.replace("SEED = 0", f"SEED = {seed}"), names)
        assert names["SEED"] == seed and names["real"].sr == 22050
        assert ("could not be downloaded" in capsys.readouterr().out) != online

    def judge(heading, case):
        assert claims[heading]
        failed.extend((case, line) for line in claims[heading] if not eval(line, names))

    for seed in SEEDS:
        # Only the first run needs the pictures, the players and the checks.
        chosen = [
            cell
            for cell in code(path)
            if seed == 0 or not (cell.is_folded or cell.is_check or cell.is_panel)
        ]
        run(chosen, seed, online=True)
        judge("every seed", seed)
        judge("recording", (seed, "online"))
        if seed == 0:
            judge("once", seed)
            monkeypatch.setattr(lab.panels, "listen", lambda *arguments: None)
        run([cell for cell in chosen if "recording" in cell.tags], seed, online=False)
        judge("recording", (seed, "offline"))
    assert failed == []

    for cell in code(path, solutions=False):
        if cell.is_answer:
            exec(cell.text, names)
        elif cell.is_check:
            with pytest.raises(NotImplementedError):
                exec(cell.text, names)
