"""Runs each lesson with its solutions, then with blanks, and checks what its prose claims.

A module in claims/ has three functions of the lesson's variables. `every_seed` must hold for each
of SEEDS. `recording` must too, both on librosa's example and on the scene that replaces it offline.
`once` describes the pictures of seed 0, or tries several seeds itself.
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
    assert len(LESSONS) == 13
    for path in copies.sources():
        assert not any(cell.get("outputs") for cell in json.loads(path.read_bytes())["cells"])


@every_lesson
def test_a_lesson_has_its_parts_and_the_students_copy_no_solution(path):
    text, student = prose(path), cells(path, solutions=False)
    assert "## Summary" in text
    assert "**Predict" in text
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
            assert cell.alt


@every_lesson
def test_the_first_page_gives_the_time_that_the_lesson_states(path):
    stated = int(re.search(r"whole lesson takes about (\d+) minutes", prose(path))[1])
    start = prose(path.with_name("00-start.ipynb"))
    assert re.search(rf"\({path.name}\).*\| {stated} min \|", start)


@every_lesson
@pytest.mark.long
def test_checks_pass_on_solutions_and_fail_on_blanks_and_claims_hold(
    path, names, audio, monkeypatch, capsys
):
    monkeypatch.setenv("STABLE_LAB_STRICT", "1")
    claims, variables = lessons.claims(path), lessons.Variables(names)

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

    def judge(claim, case):
        try:
            claim(variables)
        except AssertionError as error:
            error.add_note(f"In the case {case}.")
            raise

    for seed in SEEDS:
        # Only the first run needs the pictures, the players and the checks.
        chosen = [
            cell
            for cell in code(path)
            if seed == 0 or not (cell.is_folded or cell.is_check or cell.is_panel)
        ]
        run(chosen, seed, online=True)
        judge(claims.every_seed, seed)
        judge(claims.recording, (seed, "online"))
        if seed == 0:
            judge(claims.once, seed)
            monkeypatch.setattr(lab.panels, "listen", lambda *arguments: None)
        run([cell for cell in chosen if "recording" in cell.tags], seed, online=False)
        judge(claims.recording, (seed, "offline"))

    for cell in code(path, solutions=False):
        if cell.is_answer:
            exec(cell.text, names)
        elif cell.is_check:
            with pytest.raises(NotImplementedError):
                exec(cell.text, names)
        elif cell.is_panel and "with attempt():" in cell.text:  # a hint, and no failing panel
            capsys.readouterr()
            exec(cell.text, names)
            assert "Answer the exercise above" in capsys.readouterr().out
