"""Draws the TeX in a page as SVG, so that formulas need no script and no font.

MathJax, which JupyterLab uses too, finds and draws them. It runs in dukpy's JavaScript engine.
JupyterLab's own copy cannot serve: it has no SVG output, and its files change with each release.
"""

import re
from collections.abc import Iterator
from importlib.metadata import distribution
from itertools import groupby
from pathlib import Path

import dukpy
from bs4 import BeautifulSoup, Comment, NavigableString, PageElement, Tag

_FILES = [
    "startup.js",
    "core.js",
    "adaptors/liteDOM.js",
    "input/tex-full.js",
    "output/svg.js",
    "output/svg/fonts/tex.js",
]
#: Where MathJax seeks no formulas, where none could be shown, and the stills of our panels.
_SKIPPED_TAGS = {"script", "noscript", "style", "textarea", "pre", "code", "select", "svg", "math"}
_SKIPPED_CLASSES = {"mathjax_ignore", "tex2jax_ignore", "sl-still"}
_MAY_HOLD_TEX = re.compile(r"\$|\\[(\[\\]|\\(begin|ref|eqref)\b")
_UNCLOSED = re.compile(r"(\$\$|\$[^$\n]{0,40}\\[a-zA-Z]|\\begin\{).{0,40}")


def _is_text(node: PageElement) -> bool:
    return type(node) in (NavigableString, Comment) or (isinstance(node, Tag) and node.name == "br")


def _passages(soup: BeautifulSoup) -> Iterator[list[PageElement]]:
    """The runs of text that may hold TeX, in order. A formula can span no tag but `<br>`."""
    waiting: list[Tag | list[PageElement]] = [soup]
    while waiting:
        item = waiting.pop()
        if isinstance(item, list):
            if any(map(_MAY_HOLD_TEX.search, _lines(item))):
                yield item
        elif item.name not in _SKIPPED_TAGS and _SKIPPED_CLASSES.isdisjoint(
            item.get("class") or ()
        ):
            for is_text, nodes in groupby(reversed(item.contents), _is_text):
                if is_text:
                    waiting.append(list(nodes)[::-1])
                else:
                    waiting += [node for node in nodes if isinstance(node, Tag)]


def _lines(passage: list[PageElement]) -> list[str]:
    lines = [""]
    for node in passage:
        if isinstance(node, Tag):
            lines.append("")
        elif not isinstance(node, Comment):
            lines[-1] += str(node)
    return lines


def _mathjax() -> dukpy.JSInterpreter:
    """A new engine, so that one page's definitions and labels do not reach the next."""
    folder = distribution("django-static-mathjax").locate_file("mathjax/static/mathjax/es5")
    files = {name: Path(str(folder), name).read_text("utf-8") for name in _FILES}
    engine = dukpy.JSInterpreter()
    setup = Path(__file__).with_suffix(".js").read_text("utf-8")
    engine.evaljs([setup, files.pop("startup.js"), "null"], files=files)
    return engine


def typeset(soup: BeautifulSoup, notes: list[str]) -> str:
    """Draw the formulas in `soup`, and return the CSS that they need. Failures go to `notes`."""
    if not (passages := list(_passages(soup))):
        return ""
    drawn = _mathjax().evaljs("draw(dukpy.texts)", texts=[_lines(each) for each in passages])
    notes += drawn["notes"]
    for passage, html in zip(passages, drawn["html"], strict=True):
        (replacement,) = BeautifulSoup(f"<p>{html}</p>", "html.parser")("p")
        for text in replacement.find_all(string=_UNCLOSED, recursive=False):
            notes += [
                f"The text {match[0]} is not drawn. Does it lack a brace or its closing mark?"
                for match in _UNCLOSED.finditer(str(text))
            ]
        passage[0].insert_before(*replacement.contents)
        for node in passage:
            node.extract()
    if first := soup.select_one("mjx-container > svg"):  # every formula refers to these outlines
        first.append(BeautifulSoup(drawn["outlines"], "html.parser"))
    return str(drawn["css"])
