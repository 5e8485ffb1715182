from contextlib import ExitStack

import pytest
from playwright.sync_api import expect

from lab.experiments import explorer
from tests.browser import driver


def check_each_gets_its_own(panels):
    for index, panel in enumerate(panels):
        panel.state().type("Rank (≤ 200)", 3 + 2 * index)
    for index, panel in enumerate(panels):
        rank = 3 + 2 * index
        expect(panel.root.locator("option:not([disabled])", has_text="Component")).to_have_count(
            rank
        )
        expected = explorer.run(explorer.Settings(rank=rank)).sdr
        assert panel.state().score() == pytest.approx(expected, abs=0.06)
        assert panel.page.problems == []


def test_two_panels_in_one_notebook(browser, tmp_path):
    driver.write_notebook(tmp_path / "two.ipynb", "import lab", *["lab.panels.explorer()"] * 2)
    command = ["-m", "voila", "two.ipynb", "--Voila.ip=127.0.0.1", "--template=stable-lab"]
    with driver.server(command, tmp_path) as (url, _), driver.visit(browser, url) as page:
        first, second = panels = [driver.PanelPage(page, index) for index in range(2)]
        check_each_gets_its_own(panels)
        first.hear("Clean")
        second.hear("Noisy")
        expect(first.root.get_by_role("button", name="▶ Play")).to_be_visible()


def test_five_visitors_at_once(browser, dashboard):
    with ExitStack() as stack:
        pages = [stack.enter_context(driver.visit(browser, dashboard)) for _ in range(5)]
        check_each_gets_its_own([driver.PanelPage(page) for page in pages])
