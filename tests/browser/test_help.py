"""The purpose line and its drawer, as a visitor uses them."""

from playwright.sync_api import expect

from tests.browser import driver


def test_the_drawer_explains_what_is_on_show_and_follows_the_model(browser, dashboard):
    with driver.visit(browser, dashboard) as page:
        panel = driver.PanelPage(page).state()
        opener = panel.root.get_by_role("button", name="What is this?")
        drawer = panel.root.get_by_role("region", name="Explanation")
        expect(panel.root.locator(".sl-purpose-line")).to_contain_text("Watch NMF find the notes")
        expect(drawer).to_be_hidden()
        assert page.evaluate("document.documentElement.scrollHeight <= innerHeight")
        tip = panel.plot("Model = W").locator(".sl-title").get_attribute("title")
        assert "spectrum of one component" in tip

        opener.press("Enter")
        for text in [
            "a Gaussian sound s plus",
            "spectrum of one component",
            "Symmetric α-stable",
            "Lesson 1",
        ]:
            expect(drawer).to_contain_text(text)
        expect(drawer).not_to_contain_text("REPET-SIM")
        panel.choose("Divergence", "Lévy")
        expect(drawer).to_contain_text("costs only its logarithm")
        assert drawer.locator("mfrac").first.bounding_box()["height"] > 20
        panel.choose("Divergence", "KL")
        expect(drawer).to_contain_text("β-divergence with β = 1")
        expect(drawer).not_to_contain_text("a Gaussian sound s plus")

        page.set_viewport_size({"width": 390, "height": 844})
        assert drawer.evaluate("e => e.scrollWidth <= e.clientWidth && e.offsetWidth <= 390")
        opener.press("Tab")
        expect(drawer).to_be_focused()
        page.keyboard.press("Escape")
        expect(drawer).to_be_hidden()
        expect(opener).to_be_focused()
        assert page.problems == []
