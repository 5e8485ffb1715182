"""A notebook with its outputs as one HTML document.

small_figures.js replaces the stills of the lessons' small figures when the page opens. The figures'
modules load the widgets, which is slow, so only a page that has one imports them. A live page has a
second script, which replaces the stills of its panels.
"""

import base64
import hashlib
import json
import re
from dataclasses import dataclass
from functools import cache
from html import escape
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np
from bs4 import BeautifulSoup
from nbconvert.filters import strip_ansi
from nbformat import NotebookNode
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer

from lab.audio.preview import data_url
from lab.commands.pages import formulas, media
from lab.commands.pages.prose import markdown
from lab.core.resources import VERSION
from lab.core.stable.density import pdf

PANEL = "This is a still of a live panel. Its controls work only in the running notebook."
PLAYER = "This is a still of the player. Each track can be played below it."
WIDGET = "application/vnd.jupyter.widget-view+json"
_PROGRESS = re.compile(r"\[\d\d:\d\d.*\?\w+/s\]")  # a bar of tqdm's, as it was at its start
_BOX = re.compile(r"\w+\(children=")
#: The browser itself then refuses the notebook's scripts, and everything from outside the file.
POLICY = "default-src 'none'; img-src data:; media-src data:; style-src 'unsafe-inline'"
_CAPTION = re.compile(r"\s*\*\*(Figure [^*]+)\*\*(.*)")


@cache
def _laws() -> dict[str, Any]:
    """The stable distributions' costs and slopes, which have no closed form, for each α."""
    from lab.course import influence_figure

    errors = np.sinh(np.linspace(0, np.arcsinh(10 * 24), 160)) / 10  # closest around the peak
    laws = [
        {
            "peak": float(pdf(0.0, alpha)),
            "cost": influence_figure.cost(errors, alpha).round(5).tolist(),
            "slope": influence_figure.slope(errors, alpha).round(3).tolist(),
        }
        for alpha in np.linspace(0.5, 2, 31).tolist()
    ]
    return {"errors": errors.round(6).tolist(), "laws": laws}


def _figure(name: str, values: dict[str, Any]) -> dict[str, Any] | None:
    """What the script needs for a panel, or None if that is not one of the small figures."""
    if name == "influence":
        from lab.course import influence_figure

        data = {"points": influence_figure.POINTS, **_laws()}
        return {"name": name, **influence_figure.Settings(**values).values(), **data}
    if name == "bound":
        from lab.course import bound_figure

        data = {"magnitudes": bound_figure.DATA.tolist()}
        return {"name": name, **bound_figure.Settings(**values).values(), **data}
    return None


def _label_stills(soup: BeautifulSoup) -> None:
    """Put a line over each still, and hand the small figures their data."""
    for still in soup.select(".sl-still:has(.sl-still-result)"):
        marked = still.select_one("[data-panel]")
        try:
            name, values = json.loads(str(marked["data-panel"])) if marked else ("", {})
            figure = _figure(name, values)
        except (ValueError, TypeError):  # a panel of the user's own, under one of our names
            name, figure = "", None
        if figure:
            still["data-figure"] = json.dumps(figure, separators=(",", ":"))
        line = soup.new_tag("p", attrs={"class": "still-label"})
        line.string = PLAYER if name == "listen" else PANEL
        still.insert(0, line)


def _scripts(content: BeautifulSoup, live: str) -> tuple[str, str]:
    """The scripts' elements, and a security policy that allows them and no others."""
    codes = [live] if live else []
    if content.select_one("[data-figure]"):
        from lab.panels.assets import static

        codes.append(static("modules/small_figures.js"))
    digests = (base64.b64encode(hashlib.sha256(code.encode()).digest()).decode() for code in codes)
    allowed = [f"'sha256-{digest}'" for digest in digests]
    if live:  # which loads its results as further scripts
        allowed.append("'strict-dynamic'")
    policy = f"{POLICY}; script-src {' '.join(allowed)}" if allowed else POLICY
    return "".join(f'<script type="module">{code}</script>' for code in codes), policy


@dataclass(frozen=True)
class Page:
    """A document, its title, and sentences on whatever it leaves out."""

    html: str
    title: str
    notes: tuple[str, ...]


def page(
    notebook: NotebookNode,
    path: Path,
    navigation: str = "",
    preface: str = "",
    script: str = "",
    style: str = "",
) -> Page:
    """The page of the notebook at `path`.

    `navigation` is HTML to stand above and below it, and `preface` HTML to stand before its text.
    `script` and `style` are those of live panels.
    """
    notes: list[str] = []
    code = [cell for cell in notebook.cells if cell.cell_type == "code" and cell.source.strip()]
    if not_run := sum(cell.execution_count is None and not cell.outputs for cell in code):
        notes.append(
            f"{not_run} of the {len(code)} code cells were never run, so their figures are "
            "missing. Export with --run, or run every cell and save."
        )
    cells = [
        _cell(cell, _description(cell, following), path.parent, notes)
        for cell, following in zip_longest(notebook.cells, notebook.cells[1:])
    ]
    return document("\n".join([preface, *cells]), path.stem, navigation, notes, script, style)


def document(
    body: str,
    name: str,
    navigation: str = "",
    notes: list[str] | None = None,
    script: str = "",
    style: str = "",
) -> Page:
    """A page around any HTML. Its title is its first heading, or else `name`."""
    notes, content = list(notes or ()), BeautifulSoup(body, "html.parser")
    for heading in content.find_all(re.compile(r"^h[1-6]$"), id=False):
        heading["id"] = heading.get_text().strip().replace(" ", "-")  # as in Jupyter
    title = (content.h1.get_text().strip() if content.h1 else "") or name
    styles = [Path(__file__).with_name("page.css").read_text("utf-8")]
    styles += HtmlFormatter(style="friendly").get_token_style_defs(".highlight")
    styles.append(formulas.typeset(content, notes))
    styles += [each.extract().get_text() for each in content.select(".sl-still > style")]
    styles.append(style)
    navigation = navigation and f"<nav>{navigation}</nav>"
    scripts, policy = _scripts(content, script)
    soup = BeautifulSoup(
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<title>{escape(title)}</title><link rel="icon" href="data:,">'
        f"<style>{''.join(dict.fromkeys(styles))}</style></head>"
        f"<body>{navigation}<main>{content}</main>{navigation}"
        f"<footer>Made with Stable Lab {VERSION}</footer>{scripts}</body></html>",
        "html.parser",
    )
    return Page(media.fitted(soup, notes), title, tuple(dict.fromkeys(notes)))


def _description(cell: NotebookNode, following: NotebookNode | None) -> str:
    """Alternative text for a cell's pictures: its metadata's `alt`, or the caption under it."""
    caption = following and following.cell_type == "markdown" and _CAPTION.match(following.source)
    return str(cell.metadata.get("alt") or (caption[1] + caption[2] if caption else ""))


def _code(cell: NotebookNode) -> str:
    """A cell's code. If it is folded in Jupyter, it is folded here, under its opening comment."""
    code = cell.source.strip() and highlight(cell.source, PythonLexer(), HtmlFormatter())
    if not code or not cell.metadata.get("jupyter", {}).get("source_hidden"):
        return str(code)
    comment = re.match(r"# *(.+)", cell.source)
    summary = f"Code: {comment[1]}" if comment else "Code"
    return f'<details class="mathjax_ignore"><summary>{escape(summary)}</summary>{code}</details>'


def _cell(cell: NotebookNode, description: str, folder: Path, notes: list[str]) -> str:
    if cell.cell_type == "markdown":
        parts = [("prose", markdown(cell.source))]
    elif cell.cell_type == "code":
        hides_code = "remove-input" in cell.metadata.get("tags", ())  # as in Jupyter Book
        parts = [] if hides_code else [("code", _code(cell))]
        for output, following in zip_longest(
            cell.outputs, cell.outputs[1:], fillvalue=NotebookNode()
        ):
            replaced = 'class="sl-still ' in following.get("data", {}).get("text/html", "")
            if not (replaced and WIDGET in output.get("data", {})):
                parts.append(("output", _output(output, description, notes)))
    else:
        parts = [("output", _text(cell.source))]
    blocks = []
    for role, html in parts:
        soup = BeautifulSoup(html, "html.parser")  # on its own, so that it cannot leave a tag open
        if soup.script:
            notes.append("A page runs no scripts of the notebook's, so they were left out.")
        for again in soup.select(".sl-still-again"):
            if not again.find_next_sibling():
                again.insert_after(BeautifulSoup(_missing(notes), "html.parser"))
        for tag in soup.select("script, link, meta, base, .sl-still-again"):
            tag.decompose()
        _label_stills(soup)
        media.embed(soup, folder, cell.get("attachments", {}), notes)
        blocks.append(html and f'<div class="{role}">{soup}</div>')
    return "".join(blocks)


def _text(text: str, role: str = "") -> str:
    lines = [line.rstrip("\r").rpartition("\r")[2] for line in strip_ansi(text).split("\n")]
    shown = "\n".join(lines).rstrip()
    return shown and f'<pre class="{role}">{escape(shown)}</pre>'


def _missing(notes: list[str], widget: str = "") -> str:
    """What stands for a widget with no still. `widget` is its text, as Python prints it."""
    if _BOX.match(widget):
        notes.append(
            "A box of widgets has no saved result, nor has any panel inside it. "
            "Show each panel by itself, with display(panel), and export with --run."
        )
    else:
        notes.append("A widget has no saved result. If it is a panel, export with --run.")
    return '<p class="missing">The notebook has a widget here, which needs a running kernel.</p>'


def _output(output: NotebookNode, description: str, notes: list[str]) -> str:
    if output.output_type == "stream":
        return _text(output.text, output.name)
    if output.output_type == "error":
        return _text(f"{output.ename}: {output.evalue}", "stderr")
    data = output.data
    if WIDGET in data:
        widget = data.get("text/plain", "")
        return "" if _PROGRESS.search(widget) else _missing(notes, widget)
    if "text/html" in data:
        return str(data["text/html"])
    if "text/markdown" in data:
        return markdown(data["text/markdown"])
    if "text/latex" in data:
        return f"<p>{escape(data['text/latex'])}</p>"
    plain = data.get("text/plain", "")
    label = escape(description or ("A figure" if plain.startswith("<") else plain))
    if "image/svg+xml" in data:
        source = data_url("image/svg+xml", data["image/svg+xml"].encode())
        return f'<img src="{source}" alt="{label}">'
    for kind in ("image/png", "image/jpeg", "image/gif", "image/webp"):
        if kind in data:
            width = output.metadata.get(kind, {}).get("width")
            size = f' width="{escape(str(width))}"' if width else ""
            return (
                f'<img src="data:{kind};base64,{escape(data[kind].strip())}" alt="{label}"{size}>'
            )
    return _text(data.get("text/plain", ""))
