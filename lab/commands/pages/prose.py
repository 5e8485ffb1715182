"""Markdown as HTML, with its TeX left as it was written, for `formulas` to draw."""

import re
from html import escape
from urllib.parse import quote

from nbconvert.filters.markdown_mistune import IPythonRenderer, MarkdownWithMath

#: What opens, closes or interrupts a formula, and what may hold such marks without being one.
_TOKEN = re.compile(
    r"""
      ^[ \t>]*(?P<fence>`{3,}|~{3,})[^`\n]*\n(?s:.*?)^[ \t>]*(?P=fence)  # a block of code
    | (?<![\\`])(?P<ticks>`+)[^\n]*?[^`\n](?P=ticks)(?!`)                # code in a line
    | (?<=\]\()(?P<attachment>attachment:[^\n"<>\]]*?\.\w+)(?=\))         # may hold spaces
    | (?P<gap>\n[ \t]*(?=\n))
    | \\(?:begin|end)\{[a-zA-Z]*\*?\} | \\\\[()\[\]] | \\\\(?=[{}]) | \\\\?\$ | \\[{}]
    | \$\$? | [{}]
    """,
    re.MULTILINE | re.VERBOSE,
)
_CLOSING = {"$": "$", "$$": "$$", r"\\(": r"\\)", r"\\[": r"\\]"}


class _Renderer(IPythonRenderer):
    def image(self, text: str, url: str, title: str | None = None) -> str:
        """A plain `<img>`. Attachments are left to `media`, which also sees those in HTML."""
        return str(super(IPythonRenderer, self).image(text, url, title))


def _end_of_formula(source: str, start: int, closing: str) -> int | None:
    """Where a formula ends: at `closing` outside any braces, and before any empty line."""
    depth, inside_braces = 0, None
    for token in _TOKEN.finditer(source, start):
        if token["gap"]:
            break
        if token[0] == closing:
            if depth == 0:
                return token.end()
            inside_braces = token.end()
        elif token[0] == "$$" and closing == "$" and depth == 0:  # as in $a$$b$
            return token.start() + 1
        depth = max(0, depth + (token[0] == "{") - (token[0] == "}"))
    return inside_braces


def _without_tex(source: str) -> tuple[str, list[str]]:
    """The text with @@tex0@@, @@tex1@@ and so on for its formulas, and those formulas.

    These are JupyterLab's rules, except that `\\$` is always a dollar sign.
    """
    text, position = "", 0
    formulas: list[str] = []
    while token := _TOKEN.search(source, position):
        text += source[position : token.start()]
        mark, position = token[0], token.end()
        closing = mark.replace("begin", "end", 1) if mark.startswith(r"\begin") else None
        closing = _CLOSING.get(mark, closing)
        if closing and (end := _end_of_formula(source, position, closing)):
            tex, position = source[token.start() : end], end
            if mark.startswith("\\\\"):  # Markdown needs two backslashes where TeX has one
                tex = tex[1:-3] + tex[-2:]
        elif mark == r"\$":
            tex = mark
        else:
            text += quote(mark, safe=":%") if token["attachment"] else mark
            continue
        text += f"@@tex{len(formulas)}@@"
        formulas.append(tex)
    return text + source[position:], formulas


def markdown(source: str) -> str:
    """The HTML of a notebook's Markdown."""
    text, formulas = _without_tex(re.sub(r"\r\n?", "\n", source))
    html = MarkdownWithMath(_Renderer(escape=False, exclude_anchor_links=True)).render(text)
    hidden = {f"@@tex{number}@@": escape(tex) for number, tex in enumerate(formulas)}
    return re.sub(r"@@tex\d+@@", lambda mark: hidden.get(mark[0], mark[0]), html)
