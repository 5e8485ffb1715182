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
    with driver.visit(browser, dashboard, 390, 700, calm=True, touch=True) as page:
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
