"""`stable-lab export --live`: computes the results of notebooks' panels, and puts them on pages."""

import re
import sys
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, Self

import joblib
from bs4 import BeautifulSoup
from nbformat import NotebookNode

from lab.commands.execution import execute
from lab.commands.pages import live_data, media
from lab.commands.pages.page import Page, page
from lab.experiments.sweeps.parallel import sweep
from lab.panels.assets import static
from lab.panels.live import stage
from lab.panels.stored import plan
from lab.panels.stored.choices import choices_of, narrowed
from lab.panels.stored.outline import offer_of, outline
from lab.panels.stored.result import Json, Task, compute

ONE_FILE = 24  # the most results of a handout that is one file
STILL_BYTES = 200_000  # measured on the course: a panel's still, with its share of the scripts
_MARK = re.compile(r'data-live="(\w+)"')


@dataclass
class _Panel:
    """A panel of one of the notebooks."""

    outline: Json
    tasks: list[Task]
    typical_bytes: int
    left_out: list[str]  # the controls that `show` names, and the page cannot have
    results: list[Json] = field(default_factory=list)

    def remarks(self) -> Iterator[str]:
        """What its author should know, as the ends of sentences about it."""
        if self.left_out:
            yield (
                f"has no control for {', '.join(self.left_out)}. A page has no text boxes, and no "
                "control that has one value or never applies."
            )
        if errors := [result["error"] for result in self.results if "error" in result]:
            yield (
                f"failed in {len(errors)} of its {_counted(len(self.results), 'result')}, and the "
                f"page shows why. The first error is: {errors[0]}"
            )


def _stills(notebook: NotebookNode) -> Iterator[tuple[NotebookNode, NotebookNode]]:
    """Each cell that shows a panel, with the data of that output."""
    for cell in notebook.cells:
        for output in cell.get("outputs", ()):
            if 'class="sl-still ' in output.get("data", {}).get("text/html", ""):
                yield cell, output.data


def _counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'' if count == 1 else 's'}"


class LivePanels:
    """The panels of one export. First `run` each notebook, then `compute`, then make the pages."""

    def __enter__(self) -> Self:
        self._scratch = tempfile.TemporaryDirectory(
            prefix="stable-lab-", ignore_cleanup_errors=True
        )
        self._plans, self._blobs = (Path(self._scratch.name, name) for name in ("plans", "blobs"))
        self._plans.mkdir()
        self._blobs.mkdir()
        self._panels: dict[str, _Panel] = {}
        return self

    def __exit__(self, *error: object) -> None:
        self._scratch.cleanup()

    @property
    def count(self) -> int:
        """The number of results."""
        return sum(len(panel.tasks) for panel in self._panels.values())

    def run(self, notebook: NotebookNode, path: Path) -> NotebookNode:
        """Run a notebook, and choose the results of its panels, or refuse one that has too many."""
        if any(cell.cell_type == "code" and cell.source.strip() for cell in notebook.cells):
            execute(notebook, path, variables={plan.FOLDER_VARIABLE: str(self._plans)})
        cells = {
            name: cell
            for cell, data in _stills(notebook)
            for name in _MARK.findall(data["text/html"])
            if (self._plans / name).is_dir()
        }
        room, waiting = ONE_FILE, len(cells)
        for name in sorted(cells, key=self._number_of_controls):  # the small ones leave room
            try:
                self._add(name, cells[name].metadata.get("live"), room // waiting)
            except ValueError as error:
                number = notebook.cells.index(cells[name]) + 1
                raise ValueError(f"Cell {number} of {path} cannot be live. {error}") from error
            room, waiting = room - len(self._panels[name].tasks), waiting - 1
        return notebook

    def _number_of_controls(self, name: str) -> int:
        with suppress(ValueError), plan.opened(self._plans / name) as opened:
            return len(opened.visible)
        return 0  # `_add` says what is wrong with it

    def _add(self, name: str, listed: Any, few: int) -> None:
        with plan.opened(self._plans / name) as opened:
            opened = narrowed(opened, listed)
            choices = choices_of(opened, few)
            offer = offer_of(opened, choices)
            tasks = [Task(self._plans / name, offer, choice) for choice in choices.results]
            asked = [each for each in opened.selection.show or () if each in opened.visible]
            left_out = [each for each in asked if each not in choices.controls]
            self._panels[name] = _Panel(
                outline(opened, choices), tasks, opened.typical_bytes, left_out
            )

    def compute(self, in_one_file: bool) -> None:
        """Say how much work there is, and do it on every core."""
        panels = list(self._panels.values())
        if not panels:
            print("Note: No panel is shown, so there is nothing to compute.", file=sys.stderr)
            return
        size = sum(live_data.as_text(each.typical_bytes) * len(each.tasks) for each in panels)
        size += STILL_BYTES * len(panels)
        size = min(size, media.LIMIT) if in_one_file else size
        print(
            f"Computing {_counted(self.count, 'result')} for {_counted(len(panels), 'panel')}, "
            f"which will take about {max(size / 1e6, 1):.0f} MB.",
            flush=True,
        )
        tasks = [(task,) for panel in panels for task in panel.tasks]
        jobs = max(2, joblib.cpu_count())  # with one, joblib would run users' code in this process
        try:
            done = list(sweep(partial(compute, folder=self._blobs), tasks, jobs, "Results"))
        except BrokenExecutor as error:
            raise ValueError(
                "A result ended its process, perhaps for lack of memory, so no page was written."
            ) from error
        for panel in panels:
            panel.results, done = done[: len(panel.tasks)], done[len(panel.tasks) :]

    def page(
        self, notebook: NotebookNode, path: Path, navigation: str = "", preface: str = ""
    ) -> Page:
        """A notebook's page, still without its results. A panel's still shows if no script runs."""
        notes, is_live = [], False
        for cell, data in _stills(notebook):
            place = f"The panel in cell {notebook.cells.index(cell) + 1} of {path.name}"
            soup = BeautifulSoup(data["text/html"], "html.parser")
            for sounds in soup.select("[data-live] .sl-still-sounds"):
                sounds.decompose()
            for still in soup.select("[data-not-live]"):
                notes.append(f"{place} is only a still. {still['data-not-live']}")
            data["text/html"] = str(soup)
            for panel in self._on(data["text/html"]).values():
                is_live = True
                notes += [f"{place} {remark}" for remark in panel.remarks()]
        script = static(*stage.SCRIPTS, "modules/stored_page.js", "stored.js") if is_live else ""
        style = static(*stage.STYLES, "stored.css") if is_live else ""
        made = page(notebook, path, navigation, preface, script, style)
        return replace(made, notes=(*made.notes, *notes))

    def _on(self, html: str) -> dict[str, _Panel]:
        return {name: self._panels[name] for name in _MARK.findall(html) if name in self._panels}

    def _data(self, made: Page) -> tuple[dict[str, Json], dict[str, list[Json]]]:
        panels = self._on(made.html).items()
        return {n: each.outline for n, each in panels}, {n: each.results for n, each in panels}

    def in_one_file(self, made: Page) -> Page | None:
        """A page with its results inside it, or None if they do not fit."""
        whole = live_data.inside(made, *self._data(made), self._blobs)
        if whole is None:
            limit = f"{media.LIMIT / 1e6:.0f} MB"
            print(
                f"Note: The results do not fit in {limit}, so they get a folder.", file=sys.stderr
            )
        return whole

    @contextmanager
    def in_folder(self, folder: Path) -> Iterator[Callable[[Page], Page]]:
        """Write the results into `folder`, and give a function that points a page to its own."""
        results = {name: panel.results for name, panel in self._panels.items()}
        with live_data.beside(folder, results, self._blobs) as entries:
            yield lambda made: live_data.pointing(made, self._data(made)[0], entries)
