"""The first screen as a newcomer finds it: on a laptop, a phone, a tablet and a projector."""

from pathlib import Path

import pytest
from playwright.sync_api import expect

from lab.experiments import SUBJECTS
from tests.browser import driver

LAPTOP, PHONE, TABLETS = (1366, 768), (390, 844), [(768, 1024), (1024, 768)]
SILENT = ("robustness", "matrix")
IN_VIEW = """[...document.querySelectorAll(`button, select, input, textarea, summary, a[href],
  [role=slider], [role=button], [contenteditable=true]`)]
  .filter((e) => e.checkVisibility({ visibilityProperty: true }) && !e.closest(".sl-components"))"""
NAME = "(e) => e.ariaLabel || e.labels?.[0]?.textContent || e.textContent"
# A control that covers another, or the room of an axis. The settings may scroll under their footer.
OVERLAPS = f"""() => {{
  const controls = {IN_VIEW}.filter((e) => !e.closest(".sl-more, .sl-mixer"));
  const boxes = [...controls, ...document.querySelectorAll(".sl-axes")].map((e) => {{
    const {{ left, right, top, bottom }} = e.getBoundingClientRect();
    const end = e.closest(".sl-controls")?.getBoundingClientRect().bottom ?? bottom;
    return {{ name: ({NAME})(e) || "a plot", left, right, top, bottom: Math.min(bottom, end) }};
  }});
  return controls.flatMap((_, index) => boxes.slice(index + 1).flatMap((b) => {{
    const a = boxes[index];
    const across = Math.min(a.right, b.right) - Math.max(a.left, b.left);
    const down = Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top);
    return across > 1 && down > 1 ? [`${{a.name}} overlaps ${{b.name}}`] : [];
  }}));
}}"""
# Collects every further player that comes into view, however briefly.
WATCH_PLAYERS = """() => {
  const first = document.querySelector(".sl-player");
  window.players = new Set();
  new MutationObserver(() => {
    for (const player of document.querySelectorAll(".sl-player")) {
      if (player !== first && player.checkVisibility()) players.add(player);
    }
  }).observe(document.body, { subtree: true, childList: true, attributes: true });
}"""
# Notes each text of the busy mark, and whether the new sound was on show by then.
WATCH_BUSY = """stage => {
  const [mark, caption] = [".sl-busy", ".sl-caption"].map((part) => stage.querySelector(part));
  window.marks = [];
  const note = () => marks.push([mark.textContent, caption.textContent.includes("trumpet")]);
  new MutationObserver(note).observe(mark, { childList: true });
}"""
SERIOUS = """async () => (await axe.run({ resultTypes: ["violations"] })).violations
  .filter(({ impact }) => impact === "serious" || impact === "critical")
  .flatMap(({ id, nodes }) => nodes.map(({ html }) => `${id}: ${html}`))"""


@pytest.fixture(scope="module")
def axe(unavailable):
    path = Path(__file__).parents[2] / "node_modules/axe-core/axe.min.js"
    if not path.exists():
        unavailable("axe-core was not found; run npm install")
    return path.read_text("utf-8")


@pytest.fixture(scope="module")
def visited(browser, dashboard):
    """One visit serves most tests, as each panel takes seconds to compute."""
    with driver.visit(browser, dashboard, folded=True, touch=True) as page:
        driver.PanelPage(page).state()
        yield page
        assert page.problems == []


@pytest.fixture
def page(visited):
    resize(visited, LAPTOP)
    set_more(visited, False)
    return visited


def resize(page, size):
    page.set_viewport_size({"width": size[0], "height": size[1]})
    page.evaluate("document.querySelector('.sl-header').scrollIntoView()")


def set_more(page, wanted):
    more = page.get_by_role("button", name="More", exact=True)
    if (more.get_attribute("aria-expanded") == "true") != wanted:
        more.click()
        page.mouse.move(0, 0)  # or it would hover over a plot, and bring up its tools
    expect(more).to_have_attribute("aria-expanded", str(wanted).lower())


def controls_in_view(page):
    return page.evaluate(f"{IN_VIEW}.map({NAME})")


@pytest.mark.parametrize("name", SUBJECTS)
def test_a_tab_is_folded_accessible_and_fits_small_screens(page, axe, name):
    panel = driver.open_tab(page, name)
    has_sound = name not in SILENT
    if has_sound:
        expect(panel.root.locator(".sl-play")).to_be_enabled()
    folded = controls_in_view(page)
    assert len(SUBJECTS) < len(folded) <= 35, folded
    if not page.evaluate("'axe' in window"):
        page.evaluate(axe)
    assert page.evaluate(SERIOUS) == []

    resize(page, PHONE)
    expect(panel.root.locator(".sl-main")).to_be_in_viewport(ratio=0.99)
    setting = panel.root.get_by_role("combobox" if name == "voice" else "slider").first
    expect(setting).to_be_in_viewport(ratio=0.99)
    if has_sound:
        expect(panel.root.locator(".sl-play")).to_be_in_viewport(ratio=0.99)
    assert page.evaluate(OVERLAPS) == []

    set_more(page, True)
    for size in TABLETS:
        resize(page, size)
        assert page.evaluate(OVERLAPS) == [], size
    resize(page, LAPTOP)
    assert set(folded) | {"Pin", "Python", "Save settings"} <= set(controls_in_view(page))
    assert page.evaluate(SERIOUS) == []


def test_a_tab_without_sound_never_shows_a_player(browser, dashboard):
    with driver.visit(browser, dashboard, folded=True) as page:
        driver.PanelPage(page).state()
        page.evaluate(WATCH_PLAYERS)
        for name in SILENT:
            panel = driver.open_tab(page, name)
            expect(panel.root.locator(".sl-player")).to_have_count(1)
        assert page.evaluate("players.size") == 0
        driver.open_tab(page, "laws")
        assert page.evaluate("players.size") == 1


def test_play_is_the_first_stop_after_the_header_and_asks_for_playback(page):
    driver.open_tab(page, "explorer").state().ready()
    page.evaluate("navigator.audioSession = { type: 'auto' }")
    page.get_by_role("button", name="Dark", exact=True).focus()
    page.keyboard.press("Tab")
    expect(page.get_by_role("button", name="▶ Play")).to_be_focused()
    page.keyboard.press("Enter")
    assert page.evaluate("[played.length, navigator.audioSession.type]") == [1, "playback"]
    page.keyboard.press("Enter")


def test_the_microphone_gets_a_session_that_can_record(page):
    panel = driver.open_tab(page, "explorer")
    set_more(page, True)
    page.evaluate(
        """() => {
          navigator.audioSession = { type: "playback" };
          navigator.mediaDevices.getUserMedia = async () => {
            window.whenAsked = navigator.audioSession.type;
            throw new DOMException("", "NotAllowedError");
          };
        }"""
    )
    panel.root.locator(".sl-record").click()
    expect(panel.error).to_be_visible()
    assert page.evaluate("[whenAsked, navigator.audioSession.type]") == [
        "play-and-record",
        "playback",
    ]
    set_more(page, False)
    expect(panel.error).to_be_visible()


def test_a_projector_gets_large_type_and_sliders_under_an_enlarged_plot(page):
    panel = driver.open_tab(page, "laws").state()
    title, area = (panel.root.locator(f".sl-main .sl-{part}") for part in ("title", "area"))
    font = "e => parseFloat(getComputedStyle(e).fontSize)"
    usual_font, usual_axis = title.evaluate(font), area.evaluate("e => e.offsetLeft")
    set_more(page, True)
    panel.click("Large type")
    assert title.evaluate(font) >= 1.2 * usual_font
    assert area.evaluate("e => e.offsetLeft") >= 1.2 * usual_axis
    area.press("f")
    expect(panel.root.locator(".sl-plot:visible")).to_have_count(1)
    expect(panel.slider("α (tail)")).to_be_in_viewport(ratio=0.99)
    with panel.changing():
        panel.slider("α (tail)").press("ArrowRight")
    area.press("Escape")
    panel.click("Large type")


def test_what_is_in_use_stays_in_view(page, audio):
    panel = driver.open_tab(page, "inpaint")
    undo = panel.root.get_by_role("button", name="Undo")
    expect(undo).to_be_hidden()
    area = panel.root.locator('[data-pointer="paint"]').first
    area.drag_to(area, source_position={"x": 40, "y": 40}, target_position={"x": 60, "y": 40})
    expect(undo).to_be_visible()

    panel = driver.open_tab(page, "explorer")
    set_more(page, True)
    panel.click("Reset")
    panel.state("paused").click("Sweep")
    set_more(page, False)
    expect(panel.root.get_by_role("progressbar", name="Progress", exact=True)).to_be_visible()
    panel.click("Continue")
    expect(panel.state().root.get_by_role("button", name="Start", exact=True)).to_be_visible()
    panel.click("Sweep")
    expect(panel.root.get_by_text("drop a sound file")).to_be_visible()
    panel.drop(audio / "solo/trumpet.ogg")
    expect(panel.caption).to_contain_text("trumpet.ogg")


def test_an_upload_is_marked_busy_and_brings_out_the_excerpt_and_saving(browser, dashboard, audio):
    with driver.visit(browser, dashboard, folded=True) as page:
        panel = driver.PanelPage(page).state()
        panel.stage.evaluate(WATCH_BUSY)
        panel.upload(audio / "solo/trumpet.ogg")
        expect(panel.caption).to_contain_text("trumpet.ogg")
        expect(panel.root.locator(".sl-busy")).to_be_hidden()
        assert page.evaluate("marks") == [["Working on trumpet.ogg…", False], ["", True]]
        for name in ("explorer", "restore"):
            panel = driver.open_tab(page, name).state()
            expect(panel.slider("Excerpt")).to_be_in_viewport(ratio=0.99)
            for label in ["WAV", "Data", "More", "▶ Play"]:
                button = panel.root.get_by_role("button", name=label, exact=True)
                expect(button).to_be_in_viewport(ratio=0.99)
            assert page.evaluate("document.documentElement.scrollHeight <= innerHeight")
        whole = panel.root.get_by_role("button", name="Restore the whole file")
        expect(whole).to_be_in_viewport(ratio=0.99)
        assert whole.evaluate("e => e.scrollWidth <= e.clientWidth")


def test_every_pin_has_a_button(page):
    panel = driver.open_tab(page, "explorer").state()
    set_more(page, True)
    for rank in range(2, 6):
        with panel.changing():
            panel.type("Rank (≤ 200)", rank)
        with panel.changing():
            panel.click("Pin")
    set_more(page, False)
    for name in ("Noisy", "Estimate", "Pinned", "Pinned 2", "Pinned 3", "Pinned 4"):
        button = panel.root.get_by_role("button", name=name, exact=True)
        expect(button).to_be_in_viewport(ratio=0.99)


def test_the_dark_theme_and_the_drawer_are_accessible_and_more_stays_open(browser, dashboard, axe):
    with driver.visit(browser, f"{dashboard}?theme=dark", folded=True) as page:
        panel = driver.PanelPage(page).state()
        panel.click("What is this?")
        page.evaluate(axe)
        assert page.evaluate(SERIOUS) == []
        set_more(page, True)
        assert page.evaluate(SERIOUS) == []
        page.reload()
        expect(page.get_by_role("button", name="Pin", exact=True)).to_be_visible()


def test_a_notebooks_panel_is_calm_unless_a_lesson_chose_its_controls(browser, tmp_path):
    cells = ["import lab\nlab.panels.laws()", "lab.panels.laws(hide=['beta'])"]
    driver.write_notebook(tmp_path / "two.ipynb", *cells)
    with (
        driver.server([*driver.VOILA, "two.ipynb"], tmp_path) as (url, _),
        driver.visit(browser, url, folded=True) as page,
    ):
        usual, lesson = (driver.PanelPage(page, index).state().root for index in range(2))
        expect(usual.get_by_role("button", name="More", exact=True)).to_be_visible()
        expect(usual.get_by_role("button", name="Step")).to_be_hidden()
        expect(lesson.get_by_role("button", name="More", exact=True)).to_be_hidden()
        expect(lesson.get_by_role("button", name="Step")).to_be_visible()
