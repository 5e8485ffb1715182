"""A recording on the Denoise tab: the overview, the damage switch and the microphone."""

import numpy as np
import pytest
from playwright.sync_api import expect

import lab
from tests.browser import driver


@pytest.fixture(scope="module")
def panel(browser, dashboard):
    with driver.visit(browser, dashboard) as page:
        driver.tab(page, "denoise").click()
        panel = driver.PanelPage(page)
        panel.type("Sweeps", 5)
        yield panel.state()
        assert page.problems == []


def test_the_excerpt_is_chosen_on_the_overview(panel, tmp_path):
    lab.save(tmp_path / "mine.wav", np.resize(lab.scene("song", 22050).samples, 40 * 22050), 22050)
    panel.upload(tmp_path / "mine.wav")
    expect(panel.caption).to_contain_text("Heard at 22.05 kHz")
    expect(panel.root.locator(".sl-scores")).not_to_contain_text("SDR")  # it has no reference
    overview, mouse = panel.slider("Excerpt"), panel.page.mouse
    expect(overview).to_have_attribute("aria-valuetext", "Excerpt 0:00.0–0:03.0 of 0:40.0")
    box = overview.locator("svg").bounding_box()

    def drag(*times):
        for time, act in zip(times, (mouse.down, mouse.up), strict=True):
            mouse.move(box["x"] + box["width"] * time / 40, box["y"] + 10, steps=3)
            act()

    drag(1, 21)
    expect(panel.caption).to_contain_text("20–23.0 s")
    drag(23, 22)
    expect(panel.caption).to_contain_text("20–22.0 s")
    for key in ("End", "ArrowLeft", "ArrowDown"):
        overview.press(key)
    expect(panel.caption).to_contain_text("37–38.0 s")
    expected = lab.load(tmp_path / "mine.wav", offset=37, duration=1).samples
    assert lab.si_sdr(expected, panel.state().hear("Input", 22050)[0]) > 30
    panel.click("■ Stop")
    panel.type("Start (s)", 5)
    expect(overview).to_have_attribute("aria-valuenow", "5")
    panel.root.get_by_role("checkbox", name="Add damage").check()
    expect(panel.root.locator(".sl-scores b").first).to_contain_text("dB")


def test_the_microphone_records_or_says_why_not(panel):
    page = panel.page
    panel.type("Length (≤ 60 s)", 3)
    page.context.grant_permissions([])  # which denies all the others
    panel.click("Rec (record from the microphone)")
    expect(panel.error).to_contain_text("Permission to use the microphone was denied")
    page.context.grant_permissions(["microphone"])
    panel.click("Rec (record from the microphone)")
    stop = panel.root.get_by_role("button", name="Stop recording")
    expect(stop).to_contain_text("2 s")
    stop.click()
    expect(panel.caption).to_contain_text("recording-1.wav")
    samples, sr = panel.state().hear("Input")
    assert sr >= 22050 and len(samples) > sr and np.abs(samples).max() > 0.01
    page.evaluate("Object.defineProperty(window, 'isSecureContext', { value: false })")
    panel.click("Rec (record from the microphone)")
    expect(panel.error).to_contain_text("only on https or localhost")
