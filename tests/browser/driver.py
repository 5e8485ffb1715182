"""Starts real servers on loopback and drives their pages. The benchmarks use it too."""

import base64
import os
import random
import shutil
import socket
import subprocess
import sys
import time
import urllib.error
import urllib.request
from contextlib import contextmanager, suppress
from pathlib import Path
from urllib.parse import urlsplit

import nbformat
import numpy as np
import psutil
import soxr
from playwright.sync_api import expect, sync_playwright

expect.set_options(timeout=int(os.environ.get("LAB_PATIENCE", 60)) * 1000)

#: Voilà as the manual starts it.
VOILA = ["-m", "voila", "--Voila.ip=127.0.0.1", "--template=stable-lab"]
VOILA += ["--VoilaExecutor.iopub_timeout=120"]

# Notes every buffer that the page starts, and where.
LISTEN = """
window.played = [];
const start = AudioBufferSourceNode.prototype.start;
AudioBufferSourceNode.prototype.start = function (when, offset) {
  const rate = this.context.sampleRate;
  window.played.push({ buffer: this.buffer, rate, offset, time: performance.now() });
  return start.apply(this, arguments);
};
"""

# A blank page has no storage.
OPEN_MORE = 'if (location.host) localStorage.setItem("stable-lab:more", "true");'


def find_chromium():
    names = ["chromium", "chromium-browser", "google-chrome"]
    return os.environ.get("LAB_CHROMIUM") or next(filter(None, map(shutil.which, names)), None)


@contextmanager
def chromium():
    flags = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]
    flags += ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
    flags += ["--use-fake-device-for-media-stream"]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium(), args=flags)
        yield browser
        browser.close()


def write_notebook(path, *cells):
    spec = {"name": "python3", "display_name": "Python 3", "language": "python"}
    cells = [nbformat.v4.new_code_cell(cell) for cell in cells]
    nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": spec}), path)


def answers(url):
    try:
        urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url, timeout=30).close()
    except urllib.error.HTTPError:
        return True
    except OSError:
        return False
    return True


def free_port():
    """One below the range from which the system deals ports, so that no connection takes it."""
    for port in random.SystemRandom().sample(range(20000, 32000), 100):
        with suppress(OSError), socket.create_server(("127.0.0.1", port)):
            return port
    raise OSError("No port is free.")


@contextmanager
def server(command, folder, port=None, ready="", python=sys.executable, **variables):
    """Run `python *command --port N --no-browser`; give its address and its process.

    It is ready once it answers, and has logged the text `ready`.
    """
    port = port or free_port()
    url, log = f"http://127.0.0.1:{port}/", Path(folder, f".server-{port}.log")
    private = ["JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR"]
    variables |= {name: str(Path(folder, ".jupyter", name)) for name in private}
    # Nothing may ask the outside for news, updates or extensions.
    config = Path(variables["JUPYTER_CONFIG_DIR"])
    config.mkdir(parents=True, exist_ok=True)
    (config / "jupyter_lab_config.py").write_text(
        "c.LabApp.news_url = None\nc.LabApp.extension_manager = 'readonly'\n"
        "c.LabApp.check_for_updates_class = 'jupyterlab.NeverCheckForUpdate'\n"
    )
    with log.open("w") as output:
        process = psutil.Popen(
            [python, *map(str, command), "--port", str(port), "--no-browser"],
            cwd=folder,
            env=os.environ | variables,
            stdout=output,
            stderr=subprocess.STDOUT,
        )
    try:
        deadline = time.monotonic() + 90
        while not (answers(url + "api/none") and ready in log.read_text()):
            assert process.poll() is None and time.monotonic() < deadline, log.read_text()
            time.sleep(0.1)
        yield url, process
    finally:
        family = [process, *process.children(recursive=True)] if process.poll() is None else []
        process.terminate() if family else None
        for straggler in psutil.wait_procs(family, timeout=10)[1]:
            straggler.kill()


@contextmanager
def visit(browser, url, width=1366, height=768, folded=False, touch=False):
    """A page that can reach nothing but its server. `page.problems` collects what goes wrong.

    More is open, so that every control is in view. With `folded`, the page is as a newcomer has it.
    """
    context = browser.new_context(viewport={"width": width, "height": height}, has_touch=touch)
    page = context.new_page()
    page.problems = []
    page.set_default_timeout(int(os.environ.get("LAB_PATIENCE", 60)) * 1000)

    def outside(request):
        parts = urlsplit(request.url)
        if parts.scheme in ("http", "https") and parts.hostname != "127.0.0.1":
            page.problems.append(f"outside request: {request.url}")

    page.on("request", outside)
    page.on("pageerror", lambda error: page.problems.append(str(error)))
    page.on("console", lambda m: m.type == "error" and page.problems.append(m.text))
    page.add_init_script(LISTEN)
    if not folded:
        page.add_init_script(OPEN_MORE)
    page.goto(url)
    try:
        yield page
    finally:
        page.goto("about:blank")  # lets Voilà end the kernel
        context.close()


def run_all_cells(page):
    """In JupyterLab."""
    expect(page.locator("#jp-main-statusbar")).to_contain_text("Idle")
    page.get_by_role("menuitem", name="Run", exact=True).click()
    page.locator(".lm-Menu-itemLabel").get_by_text("Run All Cells", exact=True).click()


def tab(page, name):
    """The dashboard's tab for a subject, such as "wiener", whatever its title."""
    return page.locator(f'.sl-tab[data-name="{name}"]')


def open_tab(page, name):
    """Open a subject's tab, and give its panel once that has a plot."""
    tab(page, name).click()
    expect(tab(page, name)).to_have_attribute("aria-selected", "true")
    panel = PanelPage(page)
    expect(panel.root.locator(".sl-plot").first).to_be_visible()
    return panel


class PanelPage:
    """One panel, handled as a user handles it."""

    def __init__(self, page, index=0):
        self.page = page
        self.root = page.locator(".sl-panel:visible").nth(index)
        self.stage = self.root.locator(".sl-stage")
        self.error = self.root.get_by_role("alert")
        self.caption = self.root.locator(".sl-caption")

    def state(self, name="done"):
        expect(self.stage).to_have_attribute("data-state", name)
        return self

    @contextmanager
    def changing(self, state="done"):
        """Wait until what is done inside has been drawn and has reached `state`."""
        before = self.stage.get_attribute("data-frame")
        yield
        expect(self.stage).not_to_have_attribute("data-frame", before)
        self.state(state)

    def click(self, name):
        self.root.get_by_role("button", name=name, exact=True).click()

    def choose(self, label, option):
        self.root.get_by_role("combobox", name=label, exact=True).select_option(label=option)

    def slider(self, label):
        return self.root.get_by_role("slider", name=label, exact=True)

    def type(self, label, value):
        typed = self.root.locator(f'[aria-label="{label}, typed"]:visible')
        box = typed.or_(self.root.get_by_role("spinbutton", name=label, exact=True))
        box = box.or_(self.root.get_by_role("textbox", name=label, exact=True))
        box.fill(str(value))
        box.press("Enter")

    def upload(self, *paths, index=0):
        self.root.locator("input[type=file]").nth(index).set_input_files(list(paths))

    def drop(self, path):
        """Let a file fall on the panel."""
        self.root.evaluate(
            """(panel, [name, text]) => {
              const dataTransfer = new DataTransfer();
              const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
              dataTransfer.items.add(new File([bytes], name));
              panel.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
            }""",
            [path.name, base64.b64encode(path.read_bytes()).decode()],
        )

    def score(self, index=0):
        text = self.root.locator(".sl-scores b").nth(index).inner_text()
        return float(text.replace("−", "-").split()[0])

    def plot(self, title):
        return self.root.locator(f'.sl-plot[data-title^="{title}"]').first

    def pixels(self, title):
        return self.plot(title).locator(".sl-data").evaluate("canvas => canvas.toDataURL()")

    def ready(self):
        """Wait until the player holds the chosen track of the frame on show."""
        self.page.wait_for_function(
            "stage => stage.querySelector('.sl-player').dataset.ready === stage.dataset.frame",
            arg=self.stage.element_handle(),
        )

    def hear(self, track, rate=None):
        """Play a track; return the samples that the page started, and their rate or `rate`."""
        if track.split()[-1].isdigit() and track.startswith(("Component", "Factor")):
            self.choose("Component", track)
        else:
            self.click(track)
        self.ready()
        if self.root.get_by_role("button", name="▶ Play").count():
            self.click("▶ Play")
        text, sr = self.page.evaluate(
            """() => {
              const { buffer } = window.played.at(-1);
              const bytes = new Uint8Array(Float32Array.from(buffer.getChannelData(0)).buffer);
              return [bytes.toBase64(), buffer.sampleRate];
            }"""
        )
        samples = np.frombuffer(base64.b64decode(text), "<f4").astype(float)
        return (soxr.resample(samples, sr, rate, "VHQ"), rate) if rate else (samples, sr)

    def download(self, label):
        with self.page.expect_download() as started:
            self.click(label)
        return started.value.suggested_filename, Path(started.value.path()).read_bytes()

    def python(self):
        self.click("Python")
        box = self.root.get_by_role("textbox", name="Text to copy")
        expect(box).to_be_visible()
        code = box.input_value()
        self.click("Close")
        return code
