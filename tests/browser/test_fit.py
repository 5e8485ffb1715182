"""`stable-lab notebooks` on a small laptop: 1366 by 768, with the file browser open."""

import pytest
from playwright.sync_api import expect

from lab.experiments import SUBJECTS
from tests.browser import driver

#: Settings that shorten the slow runs and leave their layout as it is.
QUICK = {
    "robustness": "runs=1, size=20, n_iter=20",
    "repair": "n_iter=20",
    "inpaint": "n_iter=10",
    "denoise": "n_iter=20",
}
# What is wrong with a panel's layout, in words.
FAULTS = """panel => {
  const all = (selector) => [...panel.querySelectorAll(selector)].filter((e) => e.offsetWidth);
  const name = (e) => e.closest(".sl-plot")?.dataset.title ?? e.className;
  const box = (e) => e.getBoundingClientRect();
  const [whole, faults] = [box(panel), []];
  const view = panel.closest(".jp-WindowedPanel-outer").clientHeight;
  if (whole.height > view) faults.push(`${whole.height} px tall in a view of ${view}`);
  const parts = all(".sl-controls, .sl-toolbar, .sl-notice, .sl-summary, .sl-plot, .sl-player");
  parts.forEach((part, index) => {
    const a = box(part);
    if (a.right > whole.right + 1 || a.bottom > whole.bottom + 1) {
      faults.push(`${name(part)} sticks out`);
    }
    for (const other of parts.slice(index + 1)) {
      const b = box(other);
      const across = Math.min(a.right, b.right) - Math.max(a.left, b.left);
      const down = Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top);
      if (across > 1 && down > 1) faults.push(`${name(part)} overlaps ${name(other)}`);
    }
  });
  for (const e of all(".sl-controls, .sl-head, .sl-title, .sl-body")) {
    if (e.scrollWidth > e.clientWidth + 1) faults.push(`${name(e)} is cut at the right`);
  }
  for (const e of all("[data-kind=table] .sl-body")) {
    if (e.scrollHeight > e.clientHeight + 1) faults.push(`${name(e)} is cut at the bottom`);
  }
  for (const e of all(".sl-area")) {
    if (Math.min(e.offsetWidth, e.offsetHeight) < 50) faults.push(`${name(e)} is too small`);
  }
  return faults;
}"""


@pytest.fixture(scope="module")
def served(browser, tmp_path_factory):
    folder = tmp_path_factory.mktemp("fit")
    with driver.server(["-m", "lab", "notebooks", "."], folder, JUPYTER_TOKEN="t") as (url, _):
        yield folder, url


def test_it_opens_on_a_start_page_that_leads_to_every_notebook(browser, served):
    folder, url = served
    others = sorted(path.name for path in folder.glob("*.ipynb"))[1:]
    with driver.visit(browser, f"{url}?token=t") as page:
        expect(page.get_by_role("heading", name="start here")).to_be_visible()
        for name in others:
            expect(page.locator(f'.jp-MarkdownOutput a[href*="{name}"]').first).to_be_visible()
        page.get_by_role("link", name="A first tour").click()
        expect(page.get_by_role("heading", name="A first tour")).to_be_visible()
        assert page.get_by_text("Jupyter news").count() == 0


def test_every_panel_fits_in_the_view(browser, served):
    folder, url = served
    cells = [f"import lab\nlab.panels.{name}({QUICK.get(name, '')})" for name in SUBJECTS]
    driver.write_notebook(folder / "all.ipynb", *cells)
    faults = {}
    with driver.visit(browser, f"{url}lab/workspaces/all/tree/all.ipynb?token=t") as page:
        expect(page.locator("#filebrowser")).to_be_visible()
        expect(page.locator("#jp-main-statusbar")).to_contain_text("Idle")
        for index, name in enumerate(SUBJECTS):
            page.locator(".jp-InputPrompt").nth(index).click()
            page.keyboard.press("Control+Enter")
            panel = driver.PanelPage(page, index)
            panel.root.scroll_into_view_if_needed()
            panel.state()
            faults[name] = panel.root.evaluate(FAULTS)
            if name == "repair":
                widths = panel.root.locator(".sl-area:visible").evaluate_all(
                    "areas => areas.map((area) => area.offsetWidth)"
                )
                assert len(widths) == 9 and min(widths) >= 120
    assert faults == {name: [] for name in SUBJECTS}


def test_four_pins_or_a_sweep_still_fit(browser, served):
    folder, url = served
    pins = "p = lab.panels.explorer(duration=2, n_iter=20)\nfor rank in range(2, 6):\n"
    pins += "    p.set(rank=rank); p.wait(); p.pin()\np"
    sweep = "p = lab.panels.repair(duration=1, n_iter=5)\np.sweep({'rank': [2, 3]}, 1).wait()\np"
    driver.write_notebook(folder / "full.ipynb", f"import lab\n{pins}", sweep)
    with driver.visit(browser, f"{url}lab/workspaces/full/tree/full.ipynb?token=t") as page:
        expect(page.locator("#jp-main-statusbar")).to_contain_text("Idle")
        for index in range(2):
            page.locator(".jp-InputPrompt").nth(index).click()
            page.keyboard.press("Control+Enter")
            panel = driver.PanelPage(page, index)
            panel.root.scroll_into_view_if_needed()
            assert panel.state().root.evaluate(FAULTS) == []


def test_a_value_between_a_sliders_steps_is_kept(browser, served):
    folder, url = served
    make = "import lab\np = lab.panels.explorer(divergence='kl', filter_alpha=1.23, n_iter=7)\np"
    report = "print('kept', p.settings.filter_alpha, p.settings.n_iter)"
    driver.write_notebook(folder / "steps.ipynb", make, report, "p.set(filter_alpha=0.777)")

    def run(index):
        page.locator(".jp-InputPrompt").nth(index).click()
        page.keyboard.press("Control+Enter")

    with driver.visit(browser, f"{url}lab/workspaces/steps/tree/steps.ipynb?token=t") as page:
        expect(page.locator("#jp-main-statusbar")).to_contain_text("Idle")
        run(0)
        panel = driver.PanelPage(page).state()
        readout = panel.root.locator('[aria-label="Filter α, typed"]')
        expect(readout).to_have_text("1.23")
        run(1)
        expect(page.get_by_text("kept 1.23 7")).to_be_visible()
        run(2)
        expect(readout).to_have_text("0.777")
        run(1)
        expect(page.get_by_text("kept 0.777 7")).to_be_visible()
        panel.slider("Filter α").press("ArrowRight")
        expect(readout).to_have_text("0.80")
