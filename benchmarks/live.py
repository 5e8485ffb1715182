"""Pages from `export --live`, opened from disk and timed by the page's own clock."""

import sys
import tempfile
import time
from contextlib import redirect_stdout
from pathlib import Path

import numpy as np
from playwright.sync_api import Browser

from benchmarks.measure import report
from benchmarks.page import FIRST_PICTURE, WATCH, logged
from lab.commands.export import export
from lab.commands.site import export_course
from lab.core import resources
from tests.browser import driver

#: Notes when the first picture has been drawn.
OPENING = f"""
(function look() {{
  if ({FIRST_PICTURE}) window.drawn = performance.now();
  else requestAnimationFrame(look);
}})();
"""


def timed(browser: Browser, name: str, path: Path) -> None:
    """Each visit opens the page afresh, and moves Rank to results that it has not yet loaded."""
    opening, shown, heard = [], [], []
    for _ in range(5):
        with driver.visit(browser, "about:blank", folded=True) as page:
            page.add_init_script(WATCH + OPENING)
            page.goto(path.as_uri())
            opening.append(page.wait_for_function("() => window.drawn").json_value() / 1000)
            driver.PanelPage(page).state().slider("Rank").focus()
            for key in ("End", "Home"):
                page.wait_for_timeout(3000)  # until the replay is over
                logged(page)
                page.keyboard.press(key)
                page.wait_for_timeout(1000)
                (_, pressed), *events = logged(page)
                shown.append(next(event[1] for event in events if event[0] == "done") - pressed)
                heard.append(next(event[1] for event in events if event[0] == "sound") - pressed)
    report(f"{name}: opening to first picture", opening, " s", most=1)
    report(f"{name}: change to its picture", shown, " ms", most=100)
    report(f"{name}: change to its sound", heard, " ms", most=100)
    report(f"{name}: the slowest change", np.max([shown, heard]), " ms")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        with redirect_stdout(sys.stderr):  # which keeps the table whole
            handout = export(resources.folder("notebooks") / "handout.ipynb", folder, live=True)
            began, site = time.perf_counter(), Path(folder, "course")
            export_course(site, live=True)
        minutes = (time.perf_counter() - began) / 60
        size = sum(path.stat().st_size for path in site.rglob("*.*"))
        report("a handout of 24 results", handout.stat().st_size / 1e6, " MB", most=10)
        report("the course", size / 1e6, " MB", most=300)
        report("exporting the course", minutes, " min", most=20)
        with driver.chromium() as browser:
            timed(browser, "handout", handout)
            timed(browser, "the course's front page", site / "index.html")
