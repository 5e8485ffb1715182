"""Runs the manual's examples, and checks its links."""

import re
import subprocess
import sys
from pathlib import Path

import pytest
from bs4 import BeautifulSoup

import lab
from tests.released.record import examples

ROOT = Path(__file__).parent.parent
EXAMPLES = examples(ROOT)


@pytest.mark.parametrize("page", EXAMPLES)
@pytest.mark.long
def test_the_manuals_examples_run(page, names):
    for code in EXAMPLES[page]:
        exec(code, names)


def anchors(page):
    headings = re.findall(r"^#+ (.+)", page.read_text("utf-8"), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_the_manual_covers_the_public_names_and_its_links_lead_somewhere():
    api = (ROOT / "docs/api.md").read_text("utf-8")
    assert [name for name in lab.__all__ + lab.stable.__all__ if name not in api] == []
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for target, anchor in re.findall(
            r"\]\((?!https://)([^)#]*)#?([^)]*)", page.read_text("utf-8")
        ):
            file = page.parent / target if target else page
            assert file.exists(), (page, target)
            assert not anchor or anchor in anchors(file), (page, target, anchor)


@pytest.mark.long
def test_the_reference_builds_without_a_warning_and_describes_every_public_name(tmp_path):
    command = [sys.executable, ROOT / "docs/reference.py", tmp_path]
    assert subprocess.run(command, check=True, capture_output=True, text=True).stderr == ""
    for module in (lab, lab.stable, lab.panels, lab.course):
        page = tmp_path / f"{module.__name__.replace('.', '/')}.html"
        soup = BeautifulSoup(page.read_text("utf-8"), "html.parser")
        for name in set(module.__all__) - {"stable"}:
            assert soup.find(id=name).find(class_="docstring").text.strip(), name
    for package in (lab.experiments, lab.plots):
        for module in (getattr(package, name) for name in package.__all__):
            assert (tmp_path / f"{module.__name__.replace('.', '/')}.html").is_file()
