"""Markdown as HTML, with its formulas drawn as SVG so that they need no script and no font."""

import re
from html import escape

import ziamath
from latex2mathml.converter import convert
from nbconvert.filters.markdown_mistune import IPythonRenderer, MarkdownWithMath

EM = 24  # the size at which formulas are drawn; the page scales them with its text
SCALE = 1.06 / EM  # the formulas' typeface has small letters for its size
#: What the converter draws wrongly, and a spelling that it draws well.
RESPELT = {
    r"(\\begin|\\end)\{(aligned|align|split)\}": r"\1{align*}",
    r"\\label\{[^}]*\}|\\nonumber\b": "",
    r"\\operatorname\s*\*": r"\\operatorname",
    r"\\sim(?![a-zA-Z])": r"\\;\\text{∼}\\;",
    r"\\mathbf\s*(\{1\}|1)": r"\\text{𝟏}",
    r"\\mathbf\s*(\{0\}|0)": r"\\text{𝟎}",
}
_UNKNOWN = re.compile(r">(\\[a-zA-Z]+)</mi>")  # the converter spells such a command out
_REFERENCE = re.compile(r"\\(?:eq)?ref\{[^}]*\}")


class _Renderer(IPythonRenderer):
    def __init__(self, notes: list[str]) -> None:
        super().__init__(escape=False, exclude_anchor_links=True)
        self._notes = notes

    def text(self, text: str) -> str:
        for reference in _REFERENCE.findall(text):  # Jupyter reads these outside formulas too
            self._notes.append(f"The reference {reference} is left as text.")
        return str(super().text(text))

    def inline_math(self, body: str) -> str:
        return self._formula(body, inline=True)

    def block_math(self, body: str) -> str:
        return f'<span class="display">{self._formula(body, inline=False)}</span>'

    def latex_environment(self, name: str, body: str) -> str:
        whole = rf"\begin{{{name}}}{body}\end{{{name}}}"
        return self.block_math(body if name.startswith("equation") else whole)

    def _as_text(self, tex: str, cause: str = "") -> str:
        self._notes.append(
            f"The formula {tex.strip()} could not be drawn, and is left as text.{cause}"
        )
        return f"<code>{escape(tex)}</code>"

    def _formula(self, tex: str, inline: bool) -> str:
        known = tex
        for pattern, replacement in RESPELT.items():
            known = re.sub(pattern, replacement, known)
        try:
            drawn = ziamath.Latex(known, size=EM, inline=inline, color="currentColor")
            svg, unknown = drawn.svg(), _UNKNOWN.search(convert(known))
        except Exception:  # the converter raises many kinds
            return self._as_text(tex)
        if unknown:
            return self._as_text(tex, f" The command {unknown[1]} is not known.")
        _, top, width, height = map(float, svg.split('viewBox="')[1].split('"')[0].split())
        if height <= 0:  # there is nothing to see, as in a definition
            if re.search(r"\\((re)?newcommand|def|DeclareMathOperator)\b", tex):
                self._notes.append(f"The definition {tex.strip()} holds only in its own formula.")
            return ""
        style = f"width:{width * SCALE:.3f}em;height:{height * SCALE:.3f}em;"
        style += f"vertical-align:{-(top + height) * SCALE:.3f}em"
        about = f'<svg class="formula" role="img" aria-label="{escape(tex)}" style="{style}"'
        return svg.replace("<svg", about, 1)


def markdown(source: str, notes: list[str]) -> str:
    """The HTML of a notebook's Markdown. What could not be shown is added to `notes`."""
    return str(MarkdownWithMath(renderer=_Renderer(notes)).render(source))
