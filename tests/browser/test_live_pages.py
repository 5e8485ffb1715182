"""Pages from `export --live`: a handout opened from disk, and a folder on a static host."""

import io
import threading
from contextlib import redirect_stderr, redirect_stdout
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
import soxr
from playwright.sync_api import expect

import lab
from lab import cli
from lab.experiments import explorer
from tests.browser import driver, firefox
from tests.browser.test_folding import SERIOUS, axe  # noqa: F401

# Notes each iteration that the first panel's figure shows.
WATCH = """
window.formed = [];
new MutationObserver((changes) => {
  const first = document.querySelector(".sl-panel");
  for (const { target } of changes) {
    if (first.contains(target)) formed.push(+target.dataset.iteration);
  }
}).observe(document, { subtree: true, attributeFilter: ["data-iteration"] });
"""
GIVEN = {"sound": "scene:piano", "noise": "stft", "noise_level": -5, "duration": 3, "n_iter": 30}
NMF = f"""lab.panels.explorer(
    **{GIVEN}, rank=6, title="<b>Mine</b>", show=["divergence", "rank"],
    limits={{"divergence": ["noisy", "kl"], "rank": [2, 6, 9]}},
)"""
OWN = """import matplotlib.pyplot as plt, numpy as np
from IPython.display import Audio
from helper import PITCH

def tone(octave=0):
    if octave == 2:
        raise RuntimeError("<i>too high</i>")
    samples = np.sin(2 * np.pi * PITCH * 2**octave * np.arange(4000) / 8000)
    plt.plot(samples[:50])
    display(Audio(samples, rate=8000))
    return {"Hertz": PITCH * 2**octave}

panel = lab.panels.interact(tone, octave=(0, 2))"""
ENDLESS = """def falling(start=8):
    while True:
        yield {"Value": 64 / start}
        start += 1

panel = lab.panels.interact(falling, start=[8, 16, 0])"""
IN_MEMORY = 'lab.panels.explorer(lab.scene("guitar", 8000), duration=0.5, n_iter=3, show=[])'
LOCKED = """import threading
lock = threading.Lock()
panel = lab.panels.interact(lambda k=1: k + lock.locked())"""


def export(folder, name, *cells):
    driver.write_notebook(folder / f"{name}.ipynb", "import lab", *cells)
    words = [
        "export",
        str(folder / f"{name}.ipynb"),
        "--live",
        "--out",
        str(folder / f"{name}.html"),
    ]
    with redirect_stdout(said := io.StringIO()), redirect_stderr(said):
        assert cli.main(words) == 0, said.getvalue()
    return said.getvalue()


@pytest.fixture(scope="module")
def handout(tmp_path_factory):
    folder = tmp_path_factory.mktemp("handout")
    (folder / "helper.py").write_text("PITCH = 220")
    said = export(folder, "handout", NMF, OWN, ENDLESS, IN_MEMORY, LOCKED)
    return folder / "handout.html", said


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("static")
    code = "lab.panels.interact(lambda a, b: {'Product': a * b}, a=(1, 9), b=(1, 9), limits=LIMITS)"
    export(folder, "a class", "LIMITS = {'a': range(1, 6), 'b': range(1, 6)}", code)
    return folder / "a class/index.html"


@pytest.fixture
def page(browser, handout):
    with driver.visit(browser, "about:blank", folded=True) as opened:
        opened.add_init_script(WATCH)
        opened.goto(handout[0].as_uri())
        yield opened
        assert opened.problems == []


def library(**changes):
    return explorer.run(explorer.Settings(**explorer.Settings.opening | GIVEN).changed(changes))


def test_the_command_says_what_it_will_do_and_what_failed(handout):
    path, said = handout
    assert said.index("Computing 13 results for 4 panels") < said.index("Wrote")
    assert "cell 3 of handout.ipynb failed in 1 of its 3 results" in said
    assert "cell 6 of handout.ipynb is only a still" in said and "lock" in said
    assert sorted(each.name for each in path.parent.glob("[!_]*")) == [
        "handout.html",
        "handout.ipynb",
        "helper.py",
    ]
    assert path.parent.name not in path.read_text("utf-8")


def test_each_result_has_the_librarys_score_and_sound(page):
    panel = driver.PanelPage(page).state()
    expect(panel.root.get_by_text("<b>Mine</b>")).to_be_visible()
    clean, _ = panel.hear("Clean", 8000)
    for key, rank in [("End", 9), ("Home", 2)]:
        with panel.changing():
            panel.slider("Rank").press(key)
        result = library(rank=rank)
        assert panel.score() == pytest.approx(result.sdr, abs=0.06)
        assert lab.sdr(clean, panel.hear("Estimate", 8000)[0]) == pytest.approx(result.sdr, abs=1)
    before = panel.pixels("Estimate")
    with panel.changing():
        panel.choose("Divergence", "KL")
    assert panel.score() == pytest.approx(library(rank=2, divergence="kl").sdr, abs=0.06)
    assert panel.pixels("Estimate") != before
    assert np.abs(panel.hear("Noisy")[0]).max() <= 0.5


def test_the_sound_goes_on_from_the_same_place(page):
    panel = driver.PanelPage(page).state()
    panel.hear("Estimate")
    panel.slider("Position").fill("0.4")
    with panel.changing():
        panel.slider("Rank").press("End")
    panel.ready()
    (first, began), (second, now) = page.evaluate("played.slice(-2).map((p) => [p.offset, p.time])")
    assert first == pytest.approx(1.2, abs=0.01)
    assert (second - first - (now - began) / 1000 + 1.5) % 3 == pytest.approx(1.5, abs=0.4)
    assert page.evaluate("played.at(-1).buffer !== played.at(-2).buffer")


def test_the_fit_is_replayed_and_its_timeline_and_components_work(page):
    panel = driver.PanelPage(page).state()
    figure = panel.root.locator(".sl-factors")
    for change in (
        panel.root.scroll_into_view_if_needed,
        lambda: panel.slider("Rank").press("End"),
    ):
        change()
        page.wait_for_function("() => formed.includes(1) && formed.at(-1) === 30")
        expect(panel.root.locator(".sl-forming")).to_have_count(0)
        backwards = page.evaluate("formed.splice(0).reverse()")
        replay = backwards[: backwards.index(1)]
        assert replay[0] == 30 and replay == sorted(replay, reverse=True)
    area = panel.plot("SDR").locator(".sl-area")
    with panel.changing("paused"):
        area.click(position={"x": area.bounding_box()["width"] * 4 / 30, "y": 10})
    expect(figure).to_have_attribute("data-iteration", "4")
    early = library(rank=9, n_iter=4).model_sdr
    assert panel.score(1) == pytest.approx(early, abs=0.06)
    heard = [panel.hear(track, 8000)[0] for track in ("Clean", "Model")]
    assert lab.sdr(*heard) == pytest.approx(early, abs=1)
    with panel.changing():
        panel.click("Continue")
    figure.get_by_role("button", name="Hear component 3").click()
    component = library(rank=9).component(2)
    assert np.corrcoef(panel.hear("Component 3", 8000)[0], component)[0, 1] > 0.97


def test_what_needs_a_kernel_is_left_out_and_the_rest_is_accessible(page, axe):  # noqa: F811
    panel = driver.PanelPage(page).state()
    panel.root.locator(".sl-name").first.focus()
    labels = panel.root.locator("button:visible").all_inner_texts()
    assert {"Run", "Step", "Reset", "Estimate"} < set(labels)
    assert not {"Pin", "Sweep", "Blind", "WAV", "Python", "S", "M", "+", "Mix"} & set(labels)
    expect(panel.root).to_contain_text("python run.py")
    panel.click("What is this?")
    expect(panel.root.locator(".sl-formula math").first).to_be_visible()
    page.evaluate(axe)
    page.evaluate("document.querySelectorAll('.code').forEach((code) => code.remove())")
    assert page.evaluate(SERIOUS) == []


def test_a_function_of_ones_own_is_live_and_shows_its_error(page):
    own = driver.PanelPage(page, 1).state()
    with own.changing():
        own.slider("octave").press("ArrowRight")
    assert own.score() == 440
    expect(own.root.locator('[data-kind="drawing"]')).to_be_visible()
    samples, sr = own.hear("Sound")
    assert np.abs(np.fft.rfft(samples)).argmax() * sr / len(samples) == pytest.approx(440, abs=3)
    own.slider("octave").press("End")
    expect(own.error).to_contain_text("RuntimeError: <i>too high</i>")
    with own.changing():
        own.slider("octave").press("Home")
    expect(own.error).to_have_count(0)

    endless = driver.PanelPage(page, 2).state("paused")
    before = int(endless.stage.get_attribute("data-frame"))
    endless.click("Continue")  # with no factors to replay, this goes through the stored steps
    expect(endless.stage).to_have_attribute("data-frame", str(before + 8))
    expect(endless.stage).to_have_attribute("data-step", "10000")
    with endless.changing("paused"):
        endless.click("Reset")
    assert endless.score() == 8
    endless.choose("start", "0")
    expect(endless.error).to_contain_text("ZeroDivisionError")
    expect(endless.root.get_by_role("button", name="Reset")).to_be_hidden()  # those steps were 8's
    expect(driver.PanelPage(page, 3).state().caption).to_contain_text("Guitar")
    expect(page.get_by_text("This is a still of a live panel")).to_have_count(1)


def test_the_address_holds_the_settings(page, handout):
    panel, own = driver.PanelPage(page).state(), driver.PanelPage(page, 1).state()
    panel.choose("Divergence", "KL")
    own.slider("octave").press("ArrowRight")
    page.wait_for_url("**#divergence=kl&rank=6&2.octave=1")
    page.reload()
    assert own.state().score() == 440
    assert panel.state().score() == pytest.approx(library(rank=6, divergence="kl").sdr, abs=0.06)
    with panel.changing():
        page.goto(f"{handout[0].as_uri()}#rank=1000&divergence=<b>")
    assert panel.score() == pytest.approx(library(rank=9).sdr, abs=0.06)


def test_it_fits_a_phone(browser, handout):
    with driver.visit(browser, handout[0].as_uri(), 390, 844, folded=True, touch=True) as page:
        panel = driver.PanelPage(page).state()
        with panel.changing():
            panel.slider("Rank").tap(position={"x": 5, "y": 12})
        expect(panel.root.locator(".sl-name")).to_have_count(2)
        expect(panel.root.locator(".sl-factors .sl-area")).to_be_in_viewport()
        assert page.evaluate("document.documentElement.scrollWidth") <= 390
        plain = driver.PanelPage(page, 3).state().root  # which has no controls
        scores, plot = (plain.locator(s).first.bounding_box() for s in (".sl-summary", ".sl-plot"))
        assert scores["y"] + scores["height"] <= plot["y"]


def test_a_larger_page_loads_its_results_on_demand_from_any_path(browser, site):
    asked = []

    class Handler(SimpleHTTPRequestHandler):
        def log_request(self, *_):
            asked.append(self.path)

    handler = partial(Handler, directory=site.parents[2])
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        hosted = f"http://127.0.0.1:{server.server_port}/{site.parents[1].name}/a%20class/"
        for address in (hosted, site.as_uri()):
            with driver.visit(browser, f"{address}#a=3&b=4") as page:
                panel = driver.PanelPage(page).state()
                assert panel.score() == 12
                with panel.changing():
                    panel.slider("b").press("End")
                assert panel.score() == 15 and page.problems == []
        server.shutdown()
    assert len(asked) == 3


def test_an_address_can_name_a_choice_that_is_empty(browser, tmp_path):
    export(tmp_path, "text", "lab.panels.interact(lambda word: len(word), word=['abc', ''])")
    with driver.visit(browser, f"{(tmp_path / 'text.html').as_uri()}#word=") as page:
        assert driver.PanelPage(page).state().score() == 0


def test_a_page_without_its_folder_says_so(browser, site, tmp_path):
    (tmp_path / "index.html").write_bytes(site.read_bytes())
    with driver.visit(browser, (tmp_path / "index.html").as_uri()) as page:
        expect(driver.PanelPage(page).error).to_contain_text("stable-lab-results lies beside")


def test_both_kinds_work_in_firefox(handout, site, tmp_path, unavailable):
    if not firefox.find():
        unavailable("Firefox was not found; install it or set LAB_FIREFOX")
    ready = "$('.sl-player')?.dataset.ready && $('.sl-stage').dataset.state === 'done'"
    with firefox.page(tmp_path) as page:
        page.open(f"{handout[0].as_uri()}#rank=9", driver.LISTEN)
        page.wait_for(ready)
        page.evaluate("$('.sl-play').click()")
        page.evaluate("$('.sl-tracks [aria-label=Clean]').click()")
        page.wait_for("played.length === 2")
        heard = page.evaluate("played.map(({ buffer }) => [...buffer.getChannelData(0)])")
        estimate, clean = (soxr.resample(np.array(each), 48000, 8000) for each in heard)
        result = library(rank=9)
        assert lab.sdr(clean, estimate) == pytest.approx(result.sdr, abs=1)
        assert np.corrcoef(clean, result.clean.samples)[0, 1] > 0.99
        page.open(f"{site.as_uri()}#a=5&b=2", "")
        page.wait_for("$('.sl-scores b')?.textContent === '10'")
        assert page.problems == []
