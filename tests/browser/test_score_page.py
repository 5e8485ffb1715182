"""A score in the Separation tab."""

import numpy as np
from playwright.sync_api import expect

import lab
from tests.browser import driver
from tests.browser.test_folding import controls_in_view, set_more
from tests.panels.app.test_separate_score import write_midi


def test_a_score_is_chosen_dropped_and_mixed(browser, dashboard, tmp_path):
    path = write_midi(tmp_path / "duet.mid", lab.load_notes("scene:clarinet-drum"), ["Reed", "Tom"])
    with driver.visit(browser, dashboard, folded=True) as page:
        panel = driver.open_tab(page, "separate").state()
        with panel.changing():
            panel.choose("Score", "The scene's own notes")
        names = panel.root.locator(".sl-part-name")
        expect(names).to_have_text(["clarinet", "drum"])
        notes = panel.plot("Mixture").locator(".sl-stroke")
        colours = notes.evaluate_all("all => all.map((e) => getComputedStyle(e).borderTopColor)")
        assert set(colours) == {"rgb(26, 132, 199)", "rgb(230, 159, 0)"}
        assert "Step" in controls_in_view(page) and len(controls_in_view(page)) <= 35

        panel.drop(path)
        expect(names).to_have_text(["Reed", "Tom"])
        set_more(page, True)
        panel.state()
        with panel.changing():
            panel.click("Mute Tom")
        with panel.changing():
            panel.slider("Gain of Reed").fill("-6")
        np.testing.assert_allclose(panel.hear("Mix")[0], panel.hear("Reed")[0] / 2, atol=0.01)
        assert page.problems == []
