"""Runs a notebook once before it is served, to meet its errors and to find the files it uses."""

import json
import os
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from urllib.parse import urlsplit

from bs4 import BeautifulSoup
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell

from lab.commands.execution import execute
from lab.commands.export import read
from lab.commands.pages import media
from lab.commands.pages.prose import markdown
from lab.core.readable import SOUND_VARIABLE, Readable
from lab.server.serve import Handout

_NOT_SERVED = "the notebook is not served"


def _html(notebook: NotebookNode) -> Iterator[str]:
    """The text that visitors see: Markdown cells, and what the code has displayed."""
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            yield markdown(cell.source)
        for output in cell.get("outputs", ()):
            data = output.get("data", {})
            yield data.get("text/html") or markdown(data.get("text/markdown", ""))


def _addresses(notebook: NotebookNode) -> Iterator[str]:
    for html in _html(notebook):
        for tag in BeautifulSoup(html, "html.parser").find_all([*media.TAGS, "iframe", "a"]):
            yield from (str(tag[name]) for name in ("src", "href", "poster") if tag.has_attr(name))


def used_by_text(notebook: NotebookNode, folder: Path) -> dict[str, Path]:
    """The files that the text shows or links to, by the path under which a browser asks."""
    used = {}
    for address in dict.fromkeys(_addresses(notebook)):
        name = media.local_path(address)
        if not name or urlsplit(address).scheme or PurePosixPath(name).is_absolute():
            continue
        file = Path(os.path.realpath(folder / name))
        if ".ipynb" in (file.suffix.lower(), Path(name).suffix.lower()):
            print(f"Note: {name} is a notebook, so its link will not work.", file=sys.stderr)
        elif os.path.isfile(file):
            used[name] = file
        else:
            print(f"Note: the text uses {name}, which is not a file.", file=sys.stderr)
    return used


def prepare(path: Path) -> Handout:
    """What is needed to serve a notebook. Raises a ValueError if a cell or a panel fails."""
    notebook, real = read(path), path.resolve()
    print(f"Running {path.name} once, to check it.", flush=True)
    variables = Readable(real.parent, ()).variables() | {SOUND_VARIABLE: ""}
    variables["VOILA_PREHEAT"] = "False"  # as under Voilà, a cell does not wait for its panel
    with tempfile.TemporaryDirectory(prefix="stable-lab-") as scratch:
        report = Path(scratch, "report.json")
        last = f"import lab.panels.trial\nlab.panels.trial.report({str(report)!r})"
        notebook.cells.append(new_code_cell(last))
        execute(notebook, path, _NOT_SERVED, variables)
        panels = json.loads(report.read_text("utf-8"))
    if panels["errors"]:
        raise ValueError(f"{path} has a fault, so {_NOT_SERVED}. {' '.join(panels['errors'])}")
    return Handout(real, used_by_text(notebook, real.parent), tuple(map(Path, panels["files"])))
