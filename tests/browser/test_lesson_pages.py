import pytest
from playwright.sync_api import expect

from lab import serve
from tests.browser import driver
from tests.test_writing import CLAIMS


@pytest.fixture(scope="module")
def address(browser, tmp_path_factory):
    folder = tmp_path_factory.mktemp("lessons")
    serve.copy_notebooks(folder)
    with driver.server([*driver.VOILA, "--strip_sources=False"], folder) as (url, _):
        yield url


@pytest.mark.parametrize("lesson", CLAIMS)
@pytest.mark.long
def test_a_lesson_renders_offline_with_its_formulas(browser, address, lesson):
    with driver.visit(browser, f"{address}voila/render/{lesson}.ipynb") as page:
        driver.PanelPage(page).state().ready()
        expect(page.locator("mjx-container").first).to_be_visible()
        expect(page.get_by_role("heading", name="References")).to_be_visible()
        assert page.locator("mjx-merror").count() == 0 and page.locator("details").count() >= 3
        assert "$$" not in page.locator("body").inner_text()
        assert "error when executing" not in page.content() and page.problems == []
