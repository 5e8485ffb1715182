"""`stable-lab export`: reads a notebook, runs it if need be, and writes it as one page."""

import re
import sys
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from urllib.parse import quote, unquote

import nbformat
from nbformat import NotebookNode

from lab.audio.writing import draft_of, put_in_place, refuse_existing
from lab.commands.batch import names_a_folder
from lab.commands.execution import execute
from lab.commands.pages.page import Page, page

_LINK = re.compile(r'(<a [^>]*?href=")(?:\./)?([^"/:#]+\.ipynb)([^>]*>)(.*?)</a>', re.DOTALL)


def linked(made: Page, pages: Mapping[str, str]) -> Page:
    """A page whose links lead to the `pages` of notebooks. A link to any other becomes text."""
    absent = set()

    def rewritten(link: re.Match[str]) -> str:
        if (name := unquote(link[2])) in pages:
            return f"{link[1]}{quote(pages[name])}{link[3]}{link[4]}</a>"
        absent.add(name)
        return link[4]

    html, notes = _LINK.sub(rewritten, made.html), made.notes
    if absent:
        notes += (
            f"The links to {', '.join(sorted(absent))} are plain text, since those have no page. "
            "To link them, export a folder that holds them too.",
        )
    return replace(made, html=html, notes=notes)


def read(path: Path) -> NotebookNode:
    """The notebook in a file."""
    if not path.is_file():
        raise ValueError(f"{path} is a folder." if path.is_dir() else f"There is no file {path}.")
    content = path.read_bytes()
    try:
        notebook: NotebookNode = nbformat.reads(content.decode("utf-8-sig"), as_version=4)
        nbformat.validate(notebook, relax_add_props=True)
    except Exception as error:  # nbformat raises many kinds
        cause = str(error).partition("\n")[0][:120]
        raise ValueError(f"{path} is not a Jupyter notebook, or is damaged: {cause}") from error
    return notebook


def prepared(path: Path, run: bool = False) -> NotebookNode:
    """A notebook with outputs: those that it was saved with, or else new ones."""
    notebook = read(path)
    code = [cell for cell in notebook.cells if cell.cell_type == "code" and cell.source.strip()]
    if code and (run or not any(cell.outputs for cell in code)):
        execute(notebook, path)
    return notebook


def write(made: Page, target: Path, overwrite: bool = False) -> Path:
    """Write a page whole or not at all, and report on it."""
    target.parent.mkdir(parents=True, exist_ok=True)
    with draft_of(target) as draft:
        draft.write_bytes(made.html.encode())
        target, notes = put_in_place(draft, target, overwrite)
    for note in [*made.notes, *notes]:
        print(f"Note: {note}", file=sys.stderr)
    print(f"Wrote {target} ({max(target.stat().st_size / 1e6, 0.1):.1f} MB).")
    return target


def export(
    path: Path,
    out: str | None = None,
    run: bool = False,
    overwrite: bool = False,
    live: bool = False,
) -> Path:
    """Write a notebook as a page. `out` is the page's name, or a folder for it."""
    target = Path(out or ".").expanduser()
    if names_a_folder(out):
        target /= f"{path.stem}.html"
    if target.resolve() == path.resolve():
        raise ValueError(f"The page would replace the notebook {path}. Choose another --out.")
    if target.suffix.lower() not in (".html", ".htm"):
        raise ValueError(f"--out must be a folder, or a name that ends in .html; got {target}.")
    if live:
        folder = target.parent if out and names_a_folder(out) else target.with_suffix("")
        return _export_live(path, target, folder / "index.html", overwrite)
    refuse_existing(target, overwrite)
    made = page(prepared(path, run), path)
    return write(linked(made, {path.name: target.name}), target, overwrite)


def _export_live(path: Path, single: Path, index: Path, overwrite: bool) -> Path:
    """Write a page with live panels: the file `single` if they are small, or else `index`."""
    from lab.commands import live  # which loads the widgets

    with live.LivePanels() as panels:
        notebook = panels.run(read(path), path)
        is_small = panels.count <= live.ONE_FILE
        refuse_existing(single if is_small else index, overwrite)
        panels.compute(is_small)
        made = panels.page(notebook, path)
        if is_small and (whole := panels.in_one_file(linked(made, {path.name: single.name}))):
            written, other = write(whole, single, overwrite), index
        else:
            with panels.in_folder(index.parent) as with_results:
                made = with_results(linked(made, {path.name: index.name}))
                written, other = write(made, index, overwrite), single
    if other != written and other.exists():
        print(f"Note: {other} was there before, and is not the new page.", file=sys.stderr)
    return written
