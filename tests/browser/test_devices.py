"""A phone, a dark device, the keyboard, and a network that drops."""

import numpy as np
from playwright.sync_api import expect

import lab
from tests.browser import driver

# While `cut` holds a word, the first message that contains it is lost.
LOSSY = """
const send = WebSocket.prototype.send;
WebSocket.prototype.send = function (data) {
  const text = typeof data === "string" ? data : new TextDecoder().decode(data.slice(0, 4000));
  if (window.cut && text.includes(window.cut)) window.cut = null;
  else send.call(this, data);
};
"""


def test_the_page_follows_a_dark_device_until_the_user_chooses(browser, dashboard):
    with driver.visit(browser, "about:blank") as page:
        page.emulate_media(color_scheme="dark")
        page.goto(dashboard)
        panel, body = driver.PanelPage(page).state(), page.locator("body")
        expect(body).to_have_attribute("data-jp-theme-light", "false")
        assert "theme=" not in page.url
        page.get_by_role("button", name="Light", exact=True).click()
        page.wait_for_url("**theme=light**")
        page.emulate_media(color_scheme="light")
        page.emulate_media(color_scheme="dark")
        frame = panel.stage.get_attribute("data-frame")
        page.get_by_label("Try", exact=True).press("ArrowDown")
        page.wait_for_timeout(500)
        assert panel.stage.get_attribute("data-frame") == frame
        expect(body).to_have_attribute("data-jp-theme-light", "true")


def test_on_a_phone_a_swipe_scrolls_and_what_is_named_can_be_read(browser, dashboard):
    with driver.visit(browser, dashboard, 390, 700, folded=True, touch=True) as page:
        panel = driver.open_tab(page, "voice").state()
        box = panel.root.locator(".sl-main .sl-area").bounding_box()
        swipe = {"x": 200, "y": box["y"] + 100, "xDistance": 15, "yDistance": -90}
        page.context.new_cdp_session(page).send(
            "Input.synthesizeScrollGesture", swipe | {"gestureSourceType": "touch"}
        )
        assert "strokes" not in page.url and not panel.root.locator(".sl-stroke").count()
        panel.click("More")
        assert panel.root.locator(".sl-hint").bounding_box()["width"] > 300
        panel.click("More")
        laws = driver.open_tab(page, "laws")
        laws.slider("α (tail)").scroll_into_view_if_needed()
        expect(laws.plot("Running mean")).to_be_in_viewport(ratio=0.9)
        race = driver.open_tab(page, "robustness")
        expect(race.root.locator(".sl-main .sl-legend").get_by_text("Lévy")).to_be_visible()


def swipe(page, x, y, across, down):
    """Move a finger, a few pixels at a time, and rest it before it is lifted."""
    session = page.context.new_cdp_session(page)
    for step in [*range(21), 20, 20]:
        point = {"x": x + across * step / 20, "y": y + down * step / 20}
        kind = "touchMove" if step else "touchStart"
        session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [point]})
    session.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})


def test_a_finger_scrolls_from_a_slider_or_a_timeline_and_drags_them_sideways(browser, dashboard):
    with driver.visit(browser, dashboard, 390, 700, folded=True, touch=True) as page:
        panel = driver.PanelPage(page).state()
        slider, cost = panel.slider("Noise α"), panel.plot("Cost").locator(".sl-area")

        def middle(target):
            target.evaluate("e => e.scrollIntoView({ block: 'center' })")
            box = target.bounding_box()
            return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2

        for target, aside in [(slider, 0), (slider, 60), (cost, 0)]:
            x, y = middle(target)
            swipe(page, x + aside, y, 20, -80)
            page.wait_for_function(
                "([e, y]) => e.getBoundingClientRect().y < y",
                arg=[target.element_handle(), y - target.bounding_box()["height"] / 2 - 30],
            )
        panel.ready()
        expect(slider).to_have_attribute("aria-valuenow", "1.1")
        expect(panel.stage).to_have_attribute("data-step", "100")
        expect(panel.root.get_by_role("button", name="Estimate", pressed=True)).to_have_count(1)

        swipe(page, *middle(cost), -60, 4)
        assert int(panel.state("paused").stage.get_attribute("data-step")) < 50
        with panel.changing():
            swipe(page, *middle(slider), 60, 4)
        assert float(slider.get_attribute("aria-valuenow")) > 1.5
        with panel.changing():
            x, y = middle(slider)
            page.touchscreen.tap(x - 80, y)
        assert float(slider.get_attribute("aria-valuenow")) < 1.1

        expect(panel.plot("Model = W")).to_have_attribute("data-iteration", "100")
        panel.root.locator(".sl-name").first.tap()
        buttons = panel.root.locator(".sl-components .sl-button:visible")
        expect(buttons).to_have_count(2)
        assert all(
            min(b.bounding_box()[s] for s in ("width", "height")) >= 24 for b in buttons.all()
        )
        buttons.first.tap()
        expect(panel.root.locator('[aria-label="Solo component 1"]')).to_have_attribute(
            "aria-pressed", "true"
        )
        assert page.problems == []


def test_an_upload_and_a_download_resume_after_a_lost_message(browser, dashboard, tmp_path):
    lab.save(tmp_path / "long.wav", np.resize(lab.scene("piano", 16000).samples, 400_000), 16000)
    with driver.visit(browser, "about:blank") as page:
        page.add_init_script(LOSSY)
        page.goto(dashboard)
        panel = driver.open_tab(page, "restore").state()
        page.evaluate("""cut = '"offset":1048576'""")
        panel.upload(tmp_path / "long.wav")
        expect(panel.caption).to_contain_text("long.wav")
        assert page.evaluate("cut") is None
        panel.choose("Format", "WAV")
        page.evaluate("""cut = '"offset":1048576'""")
        _, content = panel.download("Restore the whole file")
        assert page.evaluate("cut") is None and len(lab.load(content).samples) == 400_000
        panel.root.get_by_text("Saved long-restored.wav").click()
        assert panel.download("Save again")[1] == content
