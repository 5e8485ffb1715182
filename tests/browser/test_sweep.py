"""The sweep, as a visitor uses it."""

import csv
import io

import pytest
from playwright.sync_api import expect

from tests.browser import driver

OVERLAPPING = """names => {
  const boxes = names.map((name) => name.getBoundingClientRect());
  return boxes.filter((a) => boxes.some((b) => a !== b && Math.abs(a.x - b.x) < a.width - 1
    && Math.abs(a.y - b.y) < a.height - 0.5)).length;
}"""


def test_the_showpiece_fills_in_stops_and_leads_to_its_points(browser, dashboard):
    with driver.visit(browser, dashboard, 1280, 800) as page:
        panel, sweep = driver.PanelPage(page).state(), page.locator(".sl-sweep")
        panel.click("Which wins?")
        page.wait_for_function("document.querySelector('.sl-sweep')?.dataset.step >= 20")
        panel.click("Stop")
        expect(sweep).to_have_attribute("data-state", "paused")
        expect(sweep.locator(".sl-sweep-cell:has(b) span").first).to_be_visible()
        key = sweep.get_by_role("group", name="Key")
        expect(key).to_contain_text("Cauchy")
        expect(key).to_contain_text("Pale: a narrow lead")
        names = panel.root.locator(".sl-name")
        assert names.count() == 10 and names.evaluate_all(OVERLAPPING) == 0
        rows = list(csv.DictReader(io.StringIO(panel.download("CSV")[1].decode())))
        assert len(rows) == int(sweep.get_attribute("data-step")) < 405
        corner = [
            row for row in rows if (row["noise_alpha"], row["noise_level"]) == ("0.8", "-40.0")
        ]
        with panel.changing():
            sweep.get_by_role("application").focus()
            for key in ["ArrowLeft"] * 8 + ["ArrowDown"] * 8 + ["Enter"]:
                page.keyboard.press(key)
        assert panel.score() == pytest.approx(max(float(row["score"]) for row in corner), abs=0.06)
        expect(sweep.locator(".sl-sweep-here")).to_have_count(1)
        expect(panel.plot("Model = W")).to_be_visible()
        assert panel.download("PNG")[1].startswith(b"\x89PNG")
        assert page.evaluate("document.documentElement.scrollHeight <= innerHeight")
        panel.click("Sweep")
        expect(sweep).to_have_count(0)
        expect(panel.plot("SDR of the model")).to_be_visible()
        for title in ("SDR of the model", "Cost of one bin"):
            assert panel.plot(title).locator(".sl-head").bounding_box()["height"] < 24, title
        page.set_viewport_size({"width": 1366, "height": 768})
        panel.click("Sweep")
        expect(sweep).to_be_visible()
        assert page.evaluate("document.documentElement.scrollHeight <= innerHeight")
        assert page.problems == []
