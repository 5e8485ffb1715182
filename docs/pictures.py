"""Makes the manual's pictures of the tabs, in Chromium: python -m docs.pictures"""

import io
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import expect

from lab.experiments import SUBJECTS
from tests.browser import driver

IMAGES = Path(__file__).parent / "images"
ITERATIONS = (1, 2, 3, 4, 6, 9, 12, 16, 20, 26, 32, 40, 100)
STEP_MS, PAUSE_MS, WIDTH = 220, 1300, 1100


def main() -> None:
    """Go along the first screen's timeline, point at two components, and then open each tab."""
    frames: list[Image.Image] = []
    with (
        tempfile.TemporaryDirectory() as folder,
        driver.chromium() as browser,
        driver.server(["-m", "lab"], folder) as (url, _),
        driver.visit(browser, url, folded=True) as page,
    ):

        def shoot() -> None:
            page.wait_for_timeout(300)
            frames.append(Image.open(io.BytesIO(page.screenshot())).convert("RGB"))

        panel = driver.PanelPage(page).state()
        timeline = panel.plot("Cost").locator(".sl-area")
        width = timeline.evaluate("area => area.clientWidth") - 1
        for iteration in ITERATIONS:
            if iteration < ITERATIONS[-1]:
                timeline.click(position={"x": width * iteration / ITERATIONS[-1], "y": 5})
            else:
                panel.click("Continue")
            expect(panel.stage).to_have_attribute("data-step", str(iteration))
            page.mouse.move(0, 0)
            shoot()
        page.wait_for_timeout(4000)  # for the hearing score
        shoot()
        frames[-1].save(IMAGES / "explorer.png", optimize=True)
        for note in ("A3", "D4"):
            panel.root.locator(".sl-name", has_text=note).first.hover()
            shoot()
        for name in [name for name in SUBJECTS if name != "explorer"]:
            scores = driver.open_tab(page, name).state().root.locator(".sl-summary")
            page.mouse.move(0, 0)
            expect(scores).not_to_contain_text("…")
            page.wait_for_timeout(1000)
            Image.open(io.BytesIO(page.screenshot())).save(IMAGES / f"{name}.webp", quality=80)
    first, *rest = (each.resize((WIDTH, WIDTH * each.height // each.width)) for each in frames)
    durations = [PAUSE_MS // 2, *[STEP_MS] * (len(ITERATIONS) - 1), *[PAUSE_MS] * 3]
    path = IMAGES / "forming.webp"
    first.save(path, save_all=True, append_images=rest, duration=durations, loop=0, quality=85)


if __name__ == "__main__":
    main()
