"""A panel's still in JupyterLab, through a restart and a reload, and in the pages made from it."""

import subprocess
import sys

import nbformat
from playwright.sync_api import expect

from lab import cli
from tests.browser import driver

CELLS = [
    "import lab\npanel = lab.panels.explorer(rank=4, n_iter=20)",
    "panel",
    "lab.panels.listen({'<i>Mine</i>': lab.scene('piano', 8000).samples}, 8000)",
    "lab.panels.dashboard('laws')",
]
PLAYS = "async audio => { audio.muted = true; await audio.play(); return audio.duration; }"


def shows_only_stills(page):
    expect(page.locator(".sl-still:visible .sl-still-result")).to_have_count(3)
    expect(page.locator(".sl-panel:visible, .jupyter-widgets:visible")).to_have_count(0)
    first = page.locator(".sl-still").first
    expect(first).to_contain_text("Rank: 7")
    assert first.locator("img").evaluate("image => image.naturalWidth") > 1000
    assert first.locator("audio").first.evaluate(PLAYS) > 1
    text = page.locator("body").inner_text()
    assert "<i>Mine</i>" in text and "model not found" not in text and "Panel(" not in text


def menu(page, title, item):
    page.get_by_role("menuitem", name=title, exact=True).click()
    page.locator(".lm-Menu-itemLabel").get_by_text(item, exact=True).click()


def test_work_survives_a_restart_a_reload_another_computer_and_export(browser, tmp_path):
    path = tmp_path / "work.ipynb"
    driver.write_notebook(path, *CELLS)
    command = ["-m", "jupyterlab", "--ip=127.0.0.1", "--IdentityProvider.token=", "--allow-root"]
    with (
        driver.server(command, tmp_path) as (url, _),
        driver.visit(browser, f"{url}lab/tree/work.ipynb", height=2800) as page,
    ):
        driver.run_all_cells(page)
        panel = driver.PanelPage(page).state()
        with panel.changing():
            panel.type("Rank (≤ 200)", 7)
        expect(page.locator(".sl-still").first).to_contain_text("Rank: 7")
        expect(page.locator(".sl-still img")).to_have_count(3)
        expect(page.locator(".sl-still:visible")).to_have_count(0)
        assert f"{abs(panel.score()):.1f}" in page.locator(".sl-still-scores").first.text_content()

        menu(page, "Kernel", "Restart Kernel…")
        page.get_by_role("button", name="Confirm Kernel Restart").click()
        shows_only_stills(page)
        expect(page.get_by_text("run this cell again").first).to_be_visible()
        with page.expect_response(
            lambda reply: reply.request.method == "PUT" and "work.ipynb" in reply.url
        ):
            menu(page, "File", "Save Notebook")
        page.reload()
        expect(page.get_by_text("model not found").first).to_be_attached()
        shows_only_stills(page)

        foreign = nbformat.read(path, 4)
        foreign.cells[0].source += "  # changed elsewhere, so no longer trusted"
        nbformat.write(foreign, tmp_path / "foreign.ipynb")
        with driver.visit(browser, f"{url}doc/tree/foreign.ipynb", height=2800) as other:
            shows_only_stills(other)
            assert other.locator(".sl-still style").count() == 0

    convert = [sys.executable, "-m", "nbconvert", "--to=html", "--output=plain", path]
    subprocess.run(convert, check=True)
    assert cli.main(["export", str(path), "--out", str(tmp_path)]) == 0
    for name in ["plain.html", "work.html"]:
        with driver.visit(browser, (tmp_path / name).as_uri()) as page:
            shows_only_stills(page)
    assert page.problems == []
