from contextlib import ExitStack

import pytest
from playwright.sync_api import expect

from lab.experiments import explorer
from lab.panels.app.try_menu import OPENING
from tests.browser import driver


def check_each_gets_its_own(panels, **presets):
    for index, panel in enumerate(panels):
        panel.state().ready()
        rank = 3 + 2 * index
        panel.type("Rank (≤ 200)", rank)
        expect(panel.slider("Rank (≤ 200)")).to_have_attribute("aria-valuenow", f"{rank}.0")
    for index, panel in enumerate(panels):
        rank = 3 + 2 * index
        expect(panel.root.locator("option:not([disabled])", has_text="Component")).to_have_count(
            rank
        )
        expected = explorer.run(
            explorer.Settings(
                **explorer.Settings.opening | presets | {"rank": rank, "compare": False}
            )
        ).sdr
        assert panel.state().score() == pytest.approx(expected, abs=0.06)
        assert panel.page.problems == []


def test_two_panels_in_one_notebook(browser, tmp_path):
    driver.write_notebook(tmp_path / "two.ipynb", "import lab", *["lab.panels.explorer()"] * 2)
    command = [*driver.VOILA, "two.ipynb"]
    with driver.server(command, tmp_path) as (url, _), driver.visit(browser, url) as page:
        first, second = panels = [driver.PanelPage(page, index) for index in range(2)]
        check_each_gets_its_own(panels)
        first.hear("Clean")
        second.hear("Noisy")
        expect(first.root.get_by_role("button", name="▶ Play")).to_be_visible()


def test_a_class_of_ten_behind_a_token(browser, tmp_path):
    with (
        driver.server(["-m", "lab", "--token", "chalk", "--max-visitors", "10"], tmp_path) as (
            url,
            _,
        ),
        ExitStack() as stack,
    ):
        with driver.visit(browser, url + "?token=wrong") as stranger:
            assert "login" in stranger.url and stranger.locator(".sl-panel").count() == 0
        pages = [
            stack.enter_context(driver.visit(browser, url + "?token=chalk")) for _ in range(10)
        ]
        check_each_gets_its_own([driver.PanelPage(page) for page in pages], **OPENING)
        pages[0].get_by_role("button", name="Link").click()
        assert "token=chalk" in pages[0].get_by_role("textbox", name="Text to copy").input_value()


def test_an_idle_visit_is_ended_and_the_page_says_so(browser, tmp_path):
    with driver.server(["-m", "lab", "--idle", "8"], tmp_path) as (url, process):
        with driver.visit(browser, url) as page:
            panel = driver.PanelPage(page).state()
            kernel = min(process.children(), key=lambda child: child.create_time())
            kernel.wait(40)
            panel.click("Run")
            expect(page.get_by_role("alert")).to_contain_text("This visit has ended")


def test_a_full_server_tells_a_replaced_tab_why_and_admits_a_waiting_link(browser, tmp_path):
    command = ["-m", "lab", "--max-visitors", "1"]
    with driver.server(command, tmp_path) as (url, _), driver.visit(browser, url) as first:
        driver.PanelPage(first).state()
        second = first.context.new_page()
        second.goto(url)
        expect(first.locator(".sl-lost")).to_contain_text("the server was full and you opened")
        driver.PanelPage(second).state()
        with driver.visit(browser, url + "#class") as waiting:
            expect(waiting.get_by_role("heading")).to_have_text("Stable Lab is full")
            second.goto("about:blank")
            driver.PanelPage(waiting).state()


def test_leaving_the_page_ends_its_kernel(browser, tmp_path):
    with driver.server(["-m", "lab"], tmp_path) as (url, process):
        with driver.visit(browser, url) as page:
            driver.PanelPage(page).state().click("Pin")
            expect(page.get_by_title("The input scores")).to_be_visible()
            kernel = min(process.children(), key=lambda child: child.create_time())
            page.reload()
            driver.PanelPage(page).state()
            assert page.problems == []
            kernel.wait(20)
    assert "leaked" not in next(tmp_path.glob(".server-*.log")).read_text()


LATE_OUTPUT = """
import threading

def hold_back(session):
    send, late = session.send, []

    def slow(stream, message, *args, **options):
        if isinstance(message, dict) and message["msg_type"] == "execute_result":
            late.append((stream, message))
        elif late and message == "status":  # the cell's end follows its result
            session.send = send
            both = lambda: (send(*late[0]), send(stream, message, *args, **options))
            threading.Timer(5, both).start()
        else:
            return send(stream, message, *args, **options)

    session.send = slow
    open(__file__ + ".ran", "w").close()

hold_back(get_ipython().kernel.session)
"""


def test_a_busy_server_still_shows_the_dashboard(browser, tmp_path):
    startup = tmp_path / ".jupyter/IPYTHONDIR/profile_default/startup"
    startup.mkdir(parents=True)
    (startup / "late.py").write_text(LATE_OUTPUT)
    with driver.server(["-m", "lab"], tmp_path) as (url, _), driver.visit(browser, url) as page:
        assert driver.PanelPage(page).state().score() > 0 and (startup / "late.py.ran").exists()
