"""Functions as newcomers write them, in a served notebook."""

import pytest
from playwright.sync_api import expect

from tests.browser import driver

TONE = """
import time
import matplotlib.pyplot as plt
import numpy as np
from IPython.display import Audio, display
import lab

@lab.panels.interact(pitch=(0, 1000), title="A tone")
def tone(pitch=400):
    x = np.sin(2 * np.pi * pitch * np.arange(80000) / 8000)
    print("A period has", 8000 // pitch, "samples")
    plt.plot(x[:100])
    plt.show()
    display(Audio(x, rate=8000))
"""
ENDLESS = """
@lab.panels.interact
def forever(sound, rank=3):
    for fit in lab.nmf_steps(np.abs(lab.stft(sound)), rank, n_iter=3):
        yield fit
    while True:
        time.sleep(0.2)
        yield fit
"""


@pytest.fixture(scope="module")
def page(browser, tmp_path_factory):
    folder = tmp_path_factory.mktemp("interact")
    driver.write_notebook(folder / "own.ipynb", TONE, ENDLESS)
    with (
        driver.server([*driver.VOILA, "own.ipynb"], folder) as (url, _),
        driver.visit(browser, url) as opened,
    ):
        yield opened
        assert opened.problems == []


def test_a_generator_is_paused_stepped_and_its_component_heard(page):
    panel = driver.PanelPage(page, 1)
    expect(panel.root.locator(".sl-name")).to_have_count(3)
    panel.click("Pause")
    step = int(panel.state("paused").stage.get_attribute("data-step"))
    panel.click("Step")
    expect(panel.stage).to_have_attribute("data-step", str(step + 1))
    panel.root.locator(".sl-name").first.click()
    page.wait_for_function("played.length")
    assert panel.root.get_by_role("combobox", name="Component").input_value()


def test_a_function_that_returns_nothing_is_shown_heard_and_recovers_from_an_error(page):
    panel = driver.PanelPage(page).state()
    expect(panel.plot("Printed")).to_contain_text("A period has 20 samples")
    expect(panel.plot("Figure")).to_be_visible()
    expect(page.locator(".jp-RenderedImage, audio")).to_have_count(0)
    expect(panel.root.get_by_role("button", name="What is this?")).to_be_hidden()
    panel.hear("Sound")
    panel.type("pitch", 0)
    expect(panel.error).to_contain_text("ZeroDivisionError")
    expect(panel.error).to_contain_text("8000 // pitch")
    expect(panel.plot("Printed")).to_contain_text("20 samples")
    with panel.changing():
        panel.type("pitch", 800)
    panel.ready()
    expect(panel.plot("Printed")).to_contain_text("10 samples")
    before, after = page.evaluate("played.slice(-2).map(p => [p.offset, p.time / 1000])")
    assert after[0] > 0
    assert after[0] == pytest.approx((before[0] + after[1] - before[1]) % 10, abs=0.5)
