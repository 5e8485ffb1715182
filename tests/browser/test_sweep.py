"""The sweep, as a visitor uses it."""

import csv
import io

import pytest
from playwright.sync_api import expect

from tests.browser import driver


def test_the_showpiece_fills_in_stops_and_leads_to_its_points(browser, dashboard):
    with driver.visit(browser, dashboard) as page:
        panel, sweep = driver.PanelPage(page).state(), page.locator(".sl-sweep")
        panel.click("Which wins?")
        page.wait_for_function("document.querySelector('.sl-sweep')?.dataset.step >= 20")
        panel.click("Stop")
        expect(sweep).to_have_attribute("data-state", "paused")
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
        assert page.problems == []
