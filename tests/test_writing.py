"""Runs the manual's examples, and checks its links."""

import re
from pathlib import Path

import pytest

import lab

ROOT = Path(__file__).parent.parent
CODE = re.compile(r"```python\n(.*?)```", re.DOTALL)


@pytest.mark.parametrize("page", ["README.md", "docs/api.md", "docs/extending.md"])
@pytest.mark.long
def test_the_manuals_examples_run(page, names):
    blocks = CODE.findall((ROOT / page).read_text("utf-8"))
    assert blocks
    for code in blocks:
        exec(code, names)


def test_the_manual_covers_the_public_names_and_its_links_lead_somewhere():
    api = (ROOT / "docs/api.md").read_text("utf-8")
    assert [name for name in lab.__all__ + lab.stable.__all__ if name not in api] == []
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for target in re.findall(r"\]\((?!https://)([^)#]+)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), (page, target)
