"""The first screen's figure: it forms, answers the pointer and the keys, and goes back in time."""

import pytest
from playwright.sync_api import expect

import lab
from lab.experiments import explorer
from lab.panels.app.try_menu import OPENING
from tests.browser import driver

# Notes each iteration that the figure shows, and when.
WATCH = """
window.formed = [];
new MutationObserver((changes) => {
  for (const { target } of changes) formed.push([+target.dataset.iteration, performance.now()]);
}).observe(document, { subtree: true, attributeFilter: ["data-iteration"] });
"""


@pytest.fixture(scope="module")
def panel(browser, dashboard):
    with driver.visit(browser, "about:blank", folded=True) as page:
        page.add_init_script(WATCH)
        page.goto(dashboard)
        panel = driver.PanelPage(page).state()
        expect(figure(panel)).to_have_attribute("data-iteration", "100")
        yield panel
        assert page.problems == []


def figure(panel):
    return panel.plot("Model = W")


def canvases(panel):
    return figure(panel).evaluate(
        "plot => [...plot.querySelectorAll('canvas:not(.sl-axes)')].map((c) => c.toDataURL())"
    )


def test_it_opens_on_a_random_start_and_the_notes_emerge(panel):
    iterations, times = zip(*panel.page.evaluate("formed"), strict=True)
    assert iterations[0] <= 1
    assert list(iterations) == sorted(iterations)
    assert times[-1] - times[0] > 2000
    expect(figure(panel).locator(".sl-note").get_by_text("E4")).to_be_visible()
    for name in ("Run", "Step", "Reset", "Link", "Dark", "Upload (≤ 200 MB)", "▶ Play"):
        expect(panel.page.get_by_role("button", name=name, exact=True)).to_be_in_viewport(
            ratio=0.99
        )


def test_a_component_lights_up_everywhere_and_plays(panel):
    before, note = canvases(panel), figure(panel).locator(".sl-name", has_text="E4")
    note.hover()
    assert all(a != b for a, b in zip(before, canvases(panel), strict=True))
    note.click()
    panel.page.wait_for_function("played.length")
    text = panel.page.evaluate("played.at(-1).buffer.getChannelData(0).join()")
    spectrum = abs(lab.stft([float(x) for x in text.split(",")], 48000)).sum(axis=1)
    assert spectrum.argmax() == pytest.approx(330, abs=3)

    note.press("ArrowDown")
    expect(figure(panel).locator(".sl-lit .sl-name")).to_have_text("D4")
    with panel.changing():
        figure(panel).locator(".sl-lit").get_by_role("button", name="Solo").press("Enter")
    expect(panel.root.get_by_role("button", name="Mix")).to_have_attribute("aria-pressed", "true")
    with panel.changing():
        figure(panel).locator('[aria-pressed="true"][aria-label^="Solo"]').press("Enter")
    panel.click("■ Stop")


def test_the_curves_are_a_timeline(panel):
    area = panel.plot("SDR of the model").locator(".sl-area")
    panel.click("Estimate")
    box, handle = area.bounding_box(), area.locator(".sl-handle")
    grip = handle.get_by_text("drag").bounding_box()
    assert grip["x"] + grip["width"] == pytest.approx(box["x"] + box["width"], abs=3)
    panel.page.mouse.move(grip["x"] + 20, grip["y"] + 9)
    panel.page.mouse.down()
    panel.page.mouse.move(box["x"] + 0.05 * box["width"], grip["y"] + 9)
    panel.page.mouse.up()
    expect(panel.state("paused").stage).to_have_attribute("data-step", "5")
    assert handle.bounding_box()["x"] == pytest.approx(box["x"] + 0.05 * box["width"], abs=3)
    expect(panel.root.get_by_role("button", name="Model", pressed=True)).to_be_visible()
    expect(figure(panel)).to_have_attribute("data-iteration", "5")
    early = explorer.run(explorer.Settings(**OPENING | {"n_iter": 5}))
    assert panel.score(1) == pytest.approx(early.model_sdr, abs=0.06)
    model, clean = (panel.hear(track)[0] for track in ("Model", "Clean"))
    assert lab.sdr(clean, model) == pytest.approx(early.model_sdr, abs=0.3)
    panel.click("■ Stop")
    panel.click("Continue")
    expect(panel.state().stage).to_have_attribute("data-step", "100")


def test_playback_adds_no_false_tones(panel):
    samples, rate = panel.hear("Clean")
    panel.click("■ Stop")
    assert rate == panel.page.evaluate("played.at(-1).rate")
    spectrum = abs(lab.stft(samples, 4800))  # its bins are 10 Hz apart
    assert spectrum[1110:, 8:-8].max() < spectrum.max() / 1000


def test_the_rank_slider_is_logarithmic_and_less_motion_is_respected(panel):
    panel.page.emulate_media(reduced_motion="reduce")
    slider = panel.slider("Rank (≤ 200)")
    slider.press("Home")
    places = []
    for rank in (1, 2, 3):
        expect(figure(panel).locator(".sl-name")).to_have_count(rank)
        expect(panel.state().root.locator(".sl-forming")).to_have_count(0, timeout=1)
        panel.page.wait_for_timeout(400)  # the handle glides
        places.append(slider.bounding_box()["x"])
        slider.press("ArrowRight")
    assert places[2] - places[0] > 35


def test_a_piano_roll_a_gain_and_patterns(panel):
    with panel.changing():
        panel.choose("Start from", "Pitch templates")
    names = figure(panel).locator(".sl-name")
    expect(names).to_have_text(["F♯3", "G3", "A3", "B3", "C4", "D4", "E4"])
    expect(panel.slider("Rank (≤ 200)")).to_be_hidden()

    names.last.hover()
    with panel.changing():
        panel.slider("Gain of component 7").press("End")
    expect(panel.root.get_by_role("button", name="Mix")).to_have_attribute("aria-pressed", "true")
    mix, estimate = (panel.hear(track)[0] for track in ("Mix", "Estimate"))
    panel.click("■ Stop")
    louder = abs(lab.stft(mix, 4800)).sum(axis=1) / abs(lab.stft(estimate, 4800)).sum(axis=1)
    assert louder[33] > 2 * louder[20]  # E4 and G3, in bins that are 10 Hz apart

    with panel.changing():
        panel.slider("Frames per component").press("ArrowRight")
    expect(figure(panel).get_by_role("img", name="Patterns W")).to_be_visible()
    expect(figure(panel).locator(".sl-changed")).to_have_count(0)  # the gain was the other fit's


def test_the_help_leaves_the_player_where_it_is(panel):
    player = panel.root.locator(".sl-player")
    before = player.bounding_box()
    panel.click("What is this?")
    expect(panel.root.get_by_role("region", name="Explanation")).to_be_visible()
    assert player.bounding_box() == before
