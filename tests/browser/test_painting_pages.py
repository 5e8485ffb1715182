"""Painting on the spectrograms of Separate and Voice."""

import pytest
from playwright.sync_api import expect

from tests.browser import driver


@pytest.mark.parametrize(
    ("tab", "brushes", "plot"),
    [("separate", "AB", "Source A"), ("voice", ["voice", "accompaniment"], "Voice")],
)
def test_strokes_steer_and_are_undone(browser, dashboard, tab, brushes, plot):
    with driver.visit(browser, dashboard) as page:
        driver.tab(page, tab).click()
        expect(page.get_by_role("button", name=f"Paint {brushes[0]}", exact=True)).to_be_visible()
        panel = driver.PanelPage(page).state()
        strokes = panel.plot("Mixture").locator(".sl-stroke")
        seen = [panel.pixels(plot)]
        for brush, left in zip(brushes, (0.1, 0.6), strict=True):
            panel.click(f"Paint {brush}")
            box = panel.plot("Mixture").locator(".sl-area").bounding_box()
            with panel.changing():
                for x, y, act in [(left, 0.5, page.mouse.down), (left + 0.2, 0.9, page.mouse.up)]:
                    page.mouse.move(box["x"] + x * box["width"], box["y"] + y * box["height"])
                    act()
            seen.append(panel.pixels(plot))
        expect(strokes).to_have_count(2)
        expect(strokes.first).to_have_css("border-top-color", "rgb(26, 132, 199)")
        expect(strokes.last).to_have_css("border-top-color", "rgb(230, 159, 0)")
        assert seen[0] != seen[1] != seen[2]
        text = panel.root.get_by_role("textbox", name="Strokes").input_value()
        assert [part.split()[0] for part in text.split(";")] == list(brushes)
        for action, count in [("Undo", 1), ("Clear", 0)]:
            with panel.changing():
                panel.click(action)
            expect(strokes).to_have_count(count)
            assert panel.pixels(plot) == seen[count]
        assert page.problems == []
