"""Links between notebooks, on pages."""

import re
from collections.abc import Mapping
from dataclasses import replace
from urllib.parse import quote, unquote

from lab.commands.pages.page import Page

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
