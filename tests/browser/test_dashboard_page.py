import json
import re

import pytest
from playwright.sync_api import expect

from lab.experiments import SUBJECTS
from tests.browser import driver


@pytest.mark.parametrize(("width", "theme"), [(1366, "light"), (400, "dark")])
def test_every_panel_fits_and_is_labelled(browser, dashboard, width, theme):
    with driver.visit(browser, f"{dashboard}?theme={theme}", width) as page:
        for label in SUBJECTS:
            panel = driver.open_tab(page, label)
            box = panel.stage.bounding_box()
            assert box["x"] + box["width"] <= width, label
            assert width < 1366 or box["y"] + box["height"] <= 768, label
            assert panel.root.get_by_role("slider", name="", exact=True).count() == 0, label
        assert page.problems == [] and page.get_by_role("alert").count() == 0


def test_leaving_a_panel_stops_its_sound_and_the_upload_follows(browser, dashboard, audio):
    with driver.visit(browser, dashboard) as page:
        first = driver.PanelPage(page).state()
        first.upload(audio / "solo/trumpet.ogg")
        expect(first.caption).to_contain_text("trumpet.ogg")
        first.state().hear("Input")
        expect(driver.open_tab(page, "repair").caption).to_contain_text("trumpet.ogg")
        expect(page.locator(".sl-play").first).to_have_text("▶ Play")
        page.get_by_role("button", name="Link").click()
        expect(page.get_by_role("alert")).to_contain_text("was uploaded")


def test_a_link_and_a_file_bring_the_settings_back(browser, dashboard, tmp_path):
    with driver.visit(browser, dashboard) as page:
        driver.PanelPage(page).state()
        panel = driver.open_tab(page, "separate").state()
        with panel.changing():
            panel.type("Rank (≤ 200)", 4)
        score = panel.score()
        with page.expect_download() as saved:
            page.get_by_role("button", name="Save settings").click()
        saved.value.save_as(tmp_path / "mine.json")
        page.get_by_role("button", name="Link").click()
        link = page.get_by_role("textbox", name="Text to copy").input_value()
    assert json.loads((tmp_path / "mine.json").read_text("utf-8"))["version"] == 1
    with driver.visit(browser, link) as page:
        expect(page.get_by_role("button", name="Solo component")).to_have_count(4)
        assert driver.PanelPage(page).state().score() == score
        driver.open_tab(page, "laws")
        page.get_by_label("Settings file").set_input_files(tmp_path / "mine.json")
        expect(driver.tab(page, "separate")).to_have_attribute("aria-selected", "true")
        page.evaluate(
            "hash => { location.hash = hash; }", link.split("#")[1].replace("scene%3A", "..%2F")
        )
        expect(page.get_by_role("alert")).to_contain_text("outside the folder")
        assert page.problems == []


def test_a_link_for_a_class_waits_for_its_choices_and_keeps_them(browser, dashboard):
    with driver.visit(browser, dashboard) as page:
        panel = driver.PanelPage(page).state()
        panel.plot("Cost").locator(".sl-area").click()
        step, score = panel.state("paused").stage.get_attribute("data-step"), panel.score()
        page.get_by_role("button", name="Link").click()
        page.get_by_text("For a class").click()
        title, link = (page.get_by_role("textbox", name=name) for name in ("Title", "Text to copy"))
        title.fill("Week 3")
        expect(link).to_have_value(re.compile("Week%203"))
        box = page.get_by_role("checkbox", name="Cost of one bin")
        untick = """box => {
            box.click();
            return box.closest("dialog").querySelector(".sl-primary").disabled;
        }"""
        assert box.evaluate(untick)
        expect(page.get_by_role("button", name="Copy")).to_be_enabled()
        address = link.input_value()
        assert "bin_cost" not in address
        page.get_by_role("button", name="Close").click()
        page.get_by_role("button", name="Link").click()
        expect(title).to_have_value("Week 3")
        expect(box).not_to_be_checked()
        expect(link).to_have_value(address)
        expect(page).to_have_url(re.compile(f"step%22%3A{step}"))
        page.reload()
        expect(panel.state("paused").stage).to_have_attribute("data-step", step)
        assert panel.score() == score and page.problems == []


def test_by_keyboard_alone(browser, dashboard):
    with driver.visit(browser, dashboard) as page:
        panel, reached = driver.PanelPage(page).state(), {}
        panel.ready()
        name = "e => e.getAttribute('aria-label') || e.labels?.[0]?.textContent || e.textContent"
        for _ in range(90):
            page.keyboard.press("Tab")
            label = page.evaluate(f"({name})(document.activeElement)").strip()
            if label in ("More settings", "▶ Play") and label not in reached:
                page.keyboard.press("Enter")
            reached[label] = True
        wanted = {SUBJECTS["denoise"], "Divergence", "Rank (≤ 200)", "Seed", "Pin", "Position"}
        assert wanted | {"Noisy"} <= set(reached)
        assert page.evaluate("played.length") == 1
