"""A page draws the formulas that JupyterLab draws, and has a note on each that it cannot."""

import re
import unicodedata
from pathlib import Path
from urllib.parse import unquote

import nbformat
import pytest
from bs4 import BeautifulSoup
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

from lab.commands.pages.page import page

NOTEBOOKS = Path(__file__).parents[2] / "notebooks"


def exported(*cells):
    """The content and the notes of a page. A cell is Markdown, or the data of an output."""
    cells = [
        new_markdown_cell(cell)
        if isinstance(cell, str)
        else new_code_cell(outputs=[new_output("display_data", cell)])
        for cell in cells
    ]
    made = page(new_notebook(cells=cells), Path("a.ipynb"))
    return BeautifulSoup(made.html, "html.parser").main, made.notes


def letters(tag):
    """The characters drawn in each formula. The name of an outline ends in its code point."""
    drawn = [
        "".join(chr(int(use["xlink:href"].rpartition("-")[2], 16)) for use in svg("use"))
        for svg in tag.select("mjx-container > svg")
    ]
    return [unicodedata.normalize("NFKC", text).replace(" ", "") for text in drawn]


def height(svg):
    return float(svg["height"].removesuffix("ex"))


def test_formulas_are_found_wherever_jupyter_finds_them():
    cases = [
        ('<div class="alert">$a*b*c$</div>', ["a∗b∗c"]),
        ("<details><summary>$p$</summary>\n$$q_1 r_2$$\n</details>", ["p", "q1r2"]),
        ("| a |\n|---|\n| $|x|$ |", ["|x|"]),
        ("# $h$\n\n- **$i$**\n\n> $j$", ["h", "i", "j"]),
        (r"$a<b>c$, \\(d\\), \\[e\\] and $f$$g$", ["a<b>c", "d", "e", "f", "g"]),
        ("$$\r\na\r\n- b\r\n$$", ["a−b"]),
        ("\\begin{eqnarray}\na &=& b \\\\\n+ c &=& d\n\\end{eqnarray}", ["a=b+c=d"]),
        (r"$1 \mbox{ if $t$} *2*$", ["1ift∗2∗"]),
        (r"$\big\vert x \big\vert$ $\operatorname*{min}_x$", ["∣x∣", "minx"]),
        (r"$\require{cancel} \cancel{x}$", ["x"]),
        ({"text/html": r"<td>\(a &lt; b\)</td><p>$$c<br><!-- no -->d$$</p>"}, ["a<b", "cd"]),
        ({"text/markdown": "*$a_1$* and $b_2$"}, ["a1", "b2"]),
        ({"text/latex": r"\[a*b*c\]"}, ["a∗b∗c"]),
    ]
    main, notes = exported(*(cell for cell, _ in cases))
    blocks = main.find_all("div", recursive=False)
    assert [letters(block) for block in blocks] == [drawn for _, drawn in cases] and not notes
    outlines = {f"#{path['id']}" for path in main.select("defs path")}
    assert {use["xlink:href"] for use in main("use")} == outlines


def test_what_is_no_formula_keeps_its_text():
    cases = [
        (r"\$5, \\$6 and \$7", "$5, $6 and $7"),
        ("$5\n\n*or* $6", "$5\nor $6"),
        (r"`$a$` and `\\(b\\)`", r"$a$ and \\(b\\)"),
        ("```python\n'$a', \"b$\"\n```", "'$a', \"b$\""),
        ("    $a < b$", "$a < b$"),
        ({"text/html": '<p class="mathjax_ignore">$a$</p>'}, "$a$"),
        ({"text/html": "😀 $1<br>&lt;b&gt;"}, "😀 $1<b>"),
        ({"text/plain": "$a$"}, "$a$"),
    ]
    main, notes = exported(*(cell for cell, _ in cases))
    blocks = main.find_all("div", recursive=False)
    assert [block.text.strip() for block in blocks] == [text for _, text in cases]
    assert len(main("br")) == 1 and not main.svg and not notes


def test_lines_are_broken_and_spaced():
    rows = r"$$\begin{matrix} a \\%s b \end{matrix}$$"
    main, _ = exported(rows % "", rows % "[2em]", "$$a b$$", r"$$a \\ b$$")
    close, apart, one_line, two_lines = map(height, main("svg"))
    assert letters(main) == ["ab"] * 4
    assert apart - close == pytest.approx(2 / 0.442, abs=0.01)  # the font's ex is 0.442 em
    assert two_lines > 2 * one_line


def test_a_definition_holds_in_later_cells_but_not_in_other_pages():
    main, notes = exported(
        r"$\newcommand{\f}{u}$", r"$\f$", r"$\renewcommand{\f}{v}$", {"text/latex": r"$\f$"}
    )
    assert letters(main) == ["", "u", "", "v"] and not notes
    assert exported(r"$\f$")[1] == (r"The command \f is not known, so its name is shown in red.",)


def test_a_reference_shows_its_equations_tag_and_leads_there():
    main, notes = exported(r"See \eqref{cost}.", r"$$x \tag{7} \label{cost}$$", r"$\ref{cost}$")
    assert letters(main) == ["(7)", "x(7)", "7"] and not notes
    assert main.find(id=unquote(main.a["href"][1:])).find_parent("mjx-container")["display"]


def test_each_failure_has_a_note_and_spares_the_other_formulas():
    cases = [
        (r"$x^2^3$", "x^2^3 could not be drawn, and is left as text. Double exponent"),
        (r"$\def\a{\a}\a$", "recursive macro"),
        (r"$\require{absent}$", "absent"),
        ("$" + "{" * 3000 + "}" * 3000 + "$", "could not be drawn"),
        (r"$\eqref{absent}$", r"\eqref{absent} shows ???"),
        (r"$\absent + 1$", r"\absent is not known"),
        (r"$\frac{1}{2$", r"$\frac{1}{2$ is not drawn"),
    ]
    main, notes = exported(*(source for source, _ in cases), "$y$")
    assert len(notes) == len(cases)
    assert [part for (_, part), note in zip(cases, notes, strict=True) if part not in note] == []
    assert main.code.text == "$x^2^3$" and letters(main) == ["(???)", r"\absent+1", "y"]


def test_a_formula_can_neither_run_nor_fetch_anything():
    main, _ = exported(
        r"$\href{javascript:evil()}{a} \href{&#106;avascript:evil()}{b}$",
        r"$\style{background:url(evil.png)}{c} \bbox[cursor:url(evil.png)]{d}$",
        r"$\color{url(evil.svg)}{e} \text{<script>}$",
        r'$\class{" onclick="f()}{f} \href{https://example.org}{g} \color{rgb(1,2,3)}{h}$',
        r"$\mmlToken{mglyph}[src='evil.png']{}$",
    )
    assert letters(main) == ["ab", "cd", "e<script>", "fgh"]
    assert main.select_one('a[href="https://example.org"]') and main.find(fill="rgb(1,2,3)")
    assert not main.select("script, image, [onclick]")
    assert "evil" not in re.sub(r"aria-label=\"[^\"]*\"|<code>.*</code>", "", str(main))


@pytest.mark.long
def test_every_formula_of_the_course_is_drawn():
    for path in NOTEBOOKS.glob("*.ipynb"):
        cells = nbformat.read(path, 4).cells
        main, notes = exported(*(cell.source for cell in cells if cell.cell_type == "markdown"))
        assert not notes, path.name
        assert main.svg or not path.name[0].isdigit(), path.name
