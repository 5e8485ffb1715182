import shutil

import pytest
from playwright.sync_api import expect

from lab.server import serve
from tests.browser import driver
from tests.course.lessons import EXAMPLES, LESSONS


@pytest.fixture(scope="module")
def address(browser, audio, tmp_path_factory):
    folder, cache = tmp_path_factory.mktemp("lessons"), tmp_path_factory.mktemp("librosa")
    serve.copy_notebooks(folder)
    for name, ours in EXAMPLES.values():  # what librosa would download
        shutil.copyfile(audio / ours, cache / name)
    command = [*driver.VOILA, "--strip_sources=False"]
    with driver.server(command, folder, LIBROSA_DATA_DIR=str(cache)) as (url, _):
        yield url


@pytest.mark.parametrize("lesson", [path.stem for path in LESSONS])
def test_a_students_copy_runs_to_its_end_and_renders_offline(browser, address, lesson):
    with driver.visit(browser, f"{address}voila/render/{lesson}.ipynb") as page:
        expect(page.locator(".sl-stage").first).to_be_visible()
        expect(page.locator("mjx-container").first).to_be_visible()
        expect(page.get_by_role("heading", name="References")).to_be_visible()
        assert page.locator("mjx-merror").count() == 0
        assert page.get_by_text("Not answered yet").count() >= 4
        assert page.get_by_text("(CC BY").count() >= 1  # the recording, and not its stand-in
        assert "$$" not in page.locator("body").inner_text()
        assert "error when executing" not in page.content() and page.problems == []
