"""The NMF panel's first screen under `stable-lab`, timed by the page's own clock."""

import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
from playwright.sync_api import Browser, Page, expect

import lab
from benchmarks.measure import report, seconds
from lab.experiments import explorer
from lab.panels.app.try_menu import OPENING
from tests.browser import driver

# Notes when each frame has been drawn, when its sound is ready, and when a key went down.
WATCH = """
window.log = [];
addEventListener("keydown", () => log.push(["key", performance.now()]), true);
new MutationObserver((changes) => {
  for (const { target, attributeName, oldValue } of changes) {
    if (target.getAttribute(attributeName) === oldValue) continue;
    const { state, step, ready } = target.dataset;
    if (ready) log.push(["sound", performance.now()]);
    else if (step) requestAnimationFrame(() => log.push([state, performance.now(), +step]));
  }
}).observe(document, {
  subtree: true, attributeFilter: ["data-frame", "data-ready"], attributeOldValue: true,
});
"""
FIRST_PICTURE = "document.querySelector('.sl-plot[data-iteration]')"
LEVEL = "Level / RMS (dB)"
BARE = "document.querySelector('.widget-slider')"


def load_time(browser: Browser, url: str, condition: str) -> float:
    time.sleep(6)  # the next kernel is being preheated
    with driver.visit(browser, url) as page:
        return page.wait_for_function(f"({condition}) && performance.now()").json_value() / 1000


def loading(browser: Browser, url: str, folder: str) -> None:
    driver.write_notebook(Path(folder, "bare.ipynb"), "import ipywidgets\nipywidgets.IntSlider()")
    command = [*driver.VOILA, "bare.ipynb", "--preheat_kernel=True"]
    with driver.server(command, folder) as (bare, _):
        pairs = [
            (load_time(browser, url, FIRST_PICTURE), load_time(browser, bare, BARE))
            for _ in range(3)
        ]
    ours, theirs = np.transpose(pairs)
    report("page load to first picture", ours, " s")
    report("the same, less a bare ipywidgets page", ours - theirs, " s", most=2)


def logged(page: Page) -> list[list]:
    page.wait_for_timeout(100)
    return page.evaluate("log.splice(0)")


def answering(panel: driver.PanelPage, label: str, model: str = "", most: int = 1000) -> None:
    first, playable = [], []
    panel.slider(label).focus()
    for index in range(9):
        logged(panel.page)
        panel.page.keyboard.press("ArrowLeft" if index % 2 else "ArrowRight")
        panel.page.wait_for_timeout(2500)  # until the rivals and the hearing score are there too
        (_, key), *events = logged(panel.page)
        first.append(next(event[1] for event in events if event[0] != "sound") - key)
        done = next(event[1] for event in events if event[0] == "done")
        # A frame is logged when it is painted, which may be just after its sound has come.
        heard = next(event[1] for event in events if event[0] == "sound" and event[1] > done - 16)
        playable.append(max(done, heard) - key)
    report(f"{model}{label}: change to first frame", first, " ms", most=100)
    report(f"{model}{label}: change to a finished, playable result", playable, " ms", most=most)


def frame_rate(times: list[float]) -> float:
    return 1000 * (len(set(np.round(times))) - 1) / (times[-1] - times[0])


def watching(panel: driver.PanelPage, rank: int, n_iter: int) -> tuple[list[float], ...]:
    """Frames a second over the first hundred iterations and over all of them, and by how many
    percent the page slows the same fit run alone."""
    panel.choose("Divergence", "Cauchy")
    for label, value in [("Rank (≤ 200)", rank), ("Iterations", n_iter)]:
        panel.type(label, value)
    expect(panel.stage).to_have_attribute("data-step", str(n_iter))
    changes = {"divergence": "cauchy", "compare": False, "rank": rank, "n_iter": n_iter}
    settings = explorer.Settings(**OPENING | changes)
    early, rates, slowdowns = [], [], []
    for _ in range(7):
        alone = seconds(lambda: explorer.run(settings))
        logged(panel.page)
        panel.click("Run")
        panel.page.wait_for_timeout(2000 * alone)  # polling would take time from the fit
        frames = [event[1:] for event in logged(panel.state().page) if event[0] != "sound"]
        times = [at for at, _ in frames]
        early.append(frame_rate([at for at, step in frames if step <= explorer.SETTLED]))
        rates.append(frame_rate(times))
        slowdowns.append(100 * ((times[-1] - times[0]) / 1000 / alone - 1))
    return early, rates, slowdowns


def enduring(panel: driver.PanelPage, process: psutil.Process) -> None:
    kernel = max(process.children(), key=lambda child: child.cpu_times().user)
    memory, threads = kernel.memory_info().rss, kernel.num_threads()
    report("a visitor's memory in the NMF panel", memory / 1e6, " MB")
    for index in range(500):
        panel.slider(["Rank (≤ 200)", LEVEL][index // 10 % 2]).focus()
        before = panel.stage.get_attribute("data-frame")
        panel.page.keyboard.press("ArrowRight" if index % 10 < 5 else "ArrowLeft")
        panel.page.wait_for_function(
            "before => document.querySelector('.sl-stage').dataset.frame !== before", arg=before
        )
    panel.page.wait_for_timeout(1000)
    growth = (kernel.memory_info().rss - memory) / 1e6
    report("kernel memory gained in 500 changes", growth, " MB", most=50)
    report("threads gained in 500 changes", kernel.num_threads() - threads, "", most=0)


def showpieces(browser: Browser, url: str) -> None:
    """A coarse map has 3 × 3 cells. Each is timed in a fresh kernel, as a visitor meets it."""
    for label, runs in {"Which wins?": 45, "α vs α": 9}.items():
        time.sleep(6)
        with driver.visit(browser, url) as page:
            panel = driver.PanelPage(page).state()
            time.sleep(3)  # a visitor looks before clicking
            page.evaluate("addEventListener('click', (e) => (window.clicked = e.timeStamp), true)")
            panel.click(label)
            drawn = f"document.querySelector('.sl-sweep')?.dataset.step >= {runs}"
            delay = page.wait_for_function(f"{drawn} && performance.now() - clicked").json_value()
            report(f"{label}, click to a coarse map", delay / 1000, " s", most=3)


def other_panels(page: Page) -> None:
    driver.tab(page, "wiener").click()
    panel = driver.PanelPage(page)
    expect(panel.slider("Source shown")).to_be_visible()
    delays = []
    panel.state().hear("voice, α-Wiener")
    panel.slider("Filter α").focus()
    for index in range(11):
        logged(page)
        page.keyboard.press("ArrowLeft" if index % 2 else "ArrowRight")
        page.wait_for_timeout(500)
        delays.append(page.evaluate("played.at(-1).time") - logged(page)[0][1])
    assert min(delays) > 0
    report("α-Wiener: moving α to hearing it", delays, " ms", most=100)
    driver.tab(page, "denoise").press("Enter")
    page.wait_for_timeout(4000)
    (_, key), *events = logged(page)
    first = next(event[1] for event in events if event[0] == "sound")
    report("Denoising: opening it to an audible estimate", first - key, " ms", most=2000)


def visitor(page: Page, process: psutil.Process) -> None:
    kernel = max(process.children(), key=lambda child: child.cpu_times().user)
    for tab in page.get_by_role("tab").all():
        tab.click()
        expect(tab).to_have_attribute("aria-selected", "true")
        driver.PanelPage(page).state()
    report("a visitor's memory after every panel", kernel.memory_info().rss / 1e6, " MB", most=450)


def with_a_spare_core(browser: Browser, folder: str) -> None:
    """As on a computer with more cores than the solver takes, where every frame is drawn."""
    with (
        driver.server(["-m", "lab"], folder, OMP_NUM_THREADS="1") as (url, _),
        driver.visit(browser, url) as page,
    ):
        page.evaluate(WATCH)
        panel = driver.PanelPage(page).state()
        time.sleep(6)
        before = lab.set_threads(1)
        _, rates, slowdowns = watching(panel, 30, 2000)
        lab.set_threads(before)
    report("frames a second in a long fit on one core", rates, "", least=20)
    report("watching slows that fit by", slowdowns, "%", most=25)


def dashboard(browser: Browser, folder: str) -> None:
    with driver.server(["-m", "lab"], folder) as (url, process):
        loading(browser, url, folder)
        showpieces(browser, url)
        with driver.visit(browser, url) as page:
            page.evaluate(WATCH)
            panel = driver.PanelPage(page).state()
            time.sleep(6)
            for label in ["Rank (≤ 200)", LEVEL, "Noise α", "Model α"]:
                answering(panel, label)
            enduring(panel, process)
            for model in ["Cauchy", "Lévy"]:
                panel.choose("Divergence", model)
                page.wait_for_timeout(2500)
                answering(panel, "Rank (≤ 200)", f"{model}, ", most=1500)
            early, rates, slowdowns = watching(panel, 30, 2000)
            report("frames a second in the first hundred iterations", early, "", least=20)
            report("the same in all of a long fit on both cores", rates, "", least=4)
            report("watching slows the fit by", slowdowns, "%", most=25)
            report("the same at rank 120", watching(panel, 120, 800)[2], "%")
            other_panels(page)
            visitor(page, process)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, driver.chromium() as browser:
        dashboard(browser, folder)
        with_a_spare_core(browser, folder)
