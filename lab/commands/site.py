"""`stable-lab export` on a folder: its notebooks as a linked static site."""

import copy
import re
import tempfile
from collections.abc import Callable
from html import escape
from pathlib import Path
from urllib.parse import quote

import nbformat
from nbformat import NotebookNode

from lab.audio.preview import data_url
from lab.audio.writing import refuse_existing
from lab.commands import batch
from lab.commands.export import linked, prepared, read, write
from lab.commands.pages.page import document, page
from lab.course import copies, front_page

LARGEST_DOWNLOAD = 1_000_000  # bytes. Attached pictures could push a page over its limit.


def _title(notebook: NotebookNode, path: Path) -> str:
    prose = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")
    heading = re.search(r"^# +(.+)", prose, re.M)
    return str(notebook.metadata.get("title") or (heading[1] if heading else path.stem))


def _link(name: str, text: str) -> str:
    return f'<a href="{quote(name)}">{escape(text)}</a>'


def _offer(notebook: NotebookNode, path: Path, live: bool = False) -> str:
    """The notebook without its outputs, to download, and how to run it."""
    blank = copy.deepcopy(notebook)
    blank.metadata.pop("widgets", None)
    for cell in blank.cells:
        cell.metadata.pop("execution", None)
        if cell.cell_type == "code":
            cell.outputs, cell.execution_count = [], None
    content = nbformat.writes(blank).encode()
    if len(content) > LARGEST_DOWNLOAD:
        link = "ask the author for the notebook, which is too large to go in this page"
    else:
        address = data_url("application/x-ipynb+json", content)
        link = f'<a download="{escape(path.name)}" href="{address}">download its notebook</a>'
    aim = "run and change the code of this page" if live else "run this page and use its panels"
    return (
        f'<aside class="offer">To {aim}, {link}. Install Stable Lab '
        "with <code>pip install .</code> in a copy of its source, and open the notebook with "
        "<code>jupyter lab</code>.</aside>"
    )


def export_site(
    folder: Path, out: Path, run: bool = False, overwrite: bool = False, live: bool = False
) -> None:
    """Write a page for each notebook in `folder`. A start page, 00-…, becomes the index."""
    paths = sorted(path for path in folder.glob("*.ipynb") if not path.name.startswith("."))
    if not paths:
        raise ValueError(f"{folder} holds no notebooks. For the lessons, use --course.")
    if out.suffix.lower() in (".html", ".htm"):
        raise ValueError(f"--out must be a folder for a site; got {out}.")
    names = {path.name: f"{path.stem}.html" for path in paths}
    if paths[0].name.startswith("00") and "index.html" not in names.values():
        names[paths[0].name] = "index.html"
    for name in {"index.html", *names.values()}:
        refuse_existing(out / name, overwrite)
    titles = {}
    for path in paths:
        try:
            titles[path.name] = _title(read(path), path)
        except ValueError:  # reported when its turn comes
            titles[path.name] = path.stem

    def navigation(index: int) -> str:
        # The live course has its contents below the first screen.
        links = [f'<a href="index.html{"#contents" if live else ""}">Contents</a>']
        for other in paths[max(0, index - 1) : index]:
            links.insert(0, _link(names[other.name], f"← {titles[other.name]}"))
        for other in paths[index + 1 : index + 2]:
            links.append(_link(names[other.name], f"{titles[other.name]} →"))
        return " ".join(links)

    def write_contents() -> None:
        if "index.html" not in names.values():
            items = "".join(f"<li>{_link(names[name], text)}</li>" for name, text in titles.items())
            heading = f"<h1>{escape(folder.resolve().name)}</h1>"
            contents = document(f'<div class="prose">{heading}<ol>{items}</ol></div>', "Contents")
            write(contents, out / "index.html", overwrite)

    def write_still(index: int) -> None:
        path = paths[index]
        notebook = prepared(path, run)
        made = page(notebook, path, navigation(index), _offer(notebook, path))
        write(linked(made, names), out / names[path.name], overwrite)

    if live:
        _write_live(paths, names, navigation, out, overwrite)
        write_contents()
    else:
        write_contents()
        batch.run_each(paths, [[] for _ in paths], write_still)


def _write_live(
    paths: list[Path],
    names: dict[str, str],
    navigation: Callable[[int], str],
    out: Path,
    overwrite: bool,
) -> None:
    """Every notebook is run before any result is computed, so that a refusal comes early."""
    from lab.commands.live import LivePanels  # which loads the widgets

    with LivePanels() as panels:
        notebooks, made = [read(path) for path in paths], []
        batch.run_each(paths, [[] for _ in paths], lambda i: panels.run(notebooks[i], paths[i]))
        panels.compute(in_one_file=False)
        for index, (notebook, path) in enumerate(zip(notebooks, paths, strict=True)):
            offer = "" if front_page.is_front(notebook) else _offer(notebook, path, live=True)
            made.append(linked(panels.page(notebook, path, navigation(index), offer), names))
        with panels.in_folder(out) as with_results:
            for each, path in zip(made, paths, strict=True):
                write(with_results(each), out / names[path.name], overwrite)


def export_course(
    out: Path, solutions: bool = False, overwrite: bool = False, live: bool = False
) -> None:
    """Run the lessons that ship with the package, and write them as a site."""
    with tempfile.TemporaryDirectory(prefix="stable-lab-") as scratch:
        copies.write_copies(Path(scratch), solutions)
        if live:
            front_page.put_in(Path(scratch))
        export_site(Path(scratch), out, True, overwrite, live)
