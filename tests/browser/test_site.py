"""An exported site, opened from disk with no kernel and no network."""

import re

import nbformat
import pytest
from playwright.sync_api import expect

from lab import cli
from lab.course import bound_figure, influence_figure
from tests.browser import driver

CELLS = [
    "import lab.course",
    "lab.course.influence(outlier=2)",
    "lab.course.bound()",
    "lab.panels.explorer(duration=1, rank=2, n_iter=3)",
    "# Draws a line.\nimport matplotlib.pyplot as plt\nplt.plot([0, 1]);",
    'from IPython.display import HTML\nHTML(\'<img src="data:," onerror="document.title=1">\')',
]


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    driver.write_notebook(folder / "lesson.ipynb", *CELLS)
    notebook = nbformat.read(folder / "lesson.ipynb", 4)
    notebook.cells[4].metadata |= {"alt": 'A "rising" line.', "jupyter": {"source_hidden": True}}
    nbformat.write(notebook, folder / "lesson.ipynb")
    assert cli.main(["export", str(folder), "--out", str(folder / "out")]) == 0
    return (folder / "out/lesson.html").as_uri()


def numbers(figure):
    text = figure.locator("output").inner_text().replace("−", "-")
    return [float(each) for each in re.findall(r"-?\d+\.\d+", text)]


def test_the_outlier_is_dragged_and_the_estimate_is_the_librarys(browser, address):
    with driver.visit(browser, address) as page:
        figure = page.locator(".small-figure").first
        box = figure.get_by_role("img", name="Cost, −log p").locator("rect").bounding_box()
        page.mouse.move(box["x"] + 5, box["y"] + 50)
        page.mouse.down()
        page.mouse.move(box["x"] + box["width"] * (14 + 6) / 22, box["y"] + 50, steps=5)
        expect(figure.get_by_label("Outlier")).to_have_value("14")
        page.mouse.up()
        for alpha, outlier in [(1, 14), (0.5, -5), (1.9, 15), (2, 3.25)]:
            figure.get_by_label("α").fill(str(alpha))
            figure.get_by_label("Outlier").fill(str(outlier))
            settings = influence_figure.Settings(alpha=alpha, outlier=outlier)
            fit = influence_figure.Location(settings=settings, step=1, total=1)
            assert numbers(figure) == pytest.approx([fit.estimate, fit.mean], abs=0.03)
        assert "NaN" not in figure.inner_html()


def test_the_bound_takes_the_librarys_steps(browser, address):
    with driver.visit(browser, address) as page:
        figure = page.locator(".small-figure").last
        for update, start in [("mm", 4), ("me", 0.2)]:
            figure.get_by_role("button", name="Start again").click()
            figure.get_by_label("Follow").select_option(update)
            figure.get_by_role("slider").fill(str(start))
            scale = start
            for _ in range(3):
                figure.get_by_role("button", name="Next step").click()
                scale = bound_figure.stepped(scale, update)
            ahead = [bound_figure.stepped(scale, rule) for rule in ("mm", "me")]
            wanted = [scale, bound_figure.cost(scale), *ahead]
            assert numbers(figure) == pytest.approx(wanted, abs=1e-3)
        assert "NaN" not in figure.inner_html()


def test_stills_say_so_code_folds_and_the_notebook_is_offered(browser, address):
    with driver.visit(browser, address) as page:
        expect(page.get_by_text("This is a still of a live panel")).to_have_count(1)
        expect(page.get_by_alt_text('A "rising" line.')).to_be_visible()
        code = page.locator("details .highlight")
        expect(code).to_be_hidden()
        page.get_by_text("Code: Draws a line.").click()
        expect(code).to_be_visible()
        expect(page.locator(".offer")).to_contain_text("pip install")
        with page.expect_download() as download:
            page.get_by_role("link", name="download its notebook").click()
        notebook = nbformat.read(download.value.path(), 4)
        assert download.value.suggested_filename == "lesson.ipynb"
        assert [cell.source for cell in notebook.cells] == CELLS
        assert not any(cell.outputs for cell in notebook.cells)
        assert page.title() == "lesson"  # our script runs, and the notebook's does not
