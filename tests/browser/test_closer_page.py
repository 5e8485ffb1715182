"""Reading, zooming, looping and enlarging plots in a real page."""

import re

import pytest
from playwright.sync_api import expect

import lab
from tests.browser import driver


@pytest.fixture(scope="module")
def page(browser, tmp_path_factory):
    folder = tmp_path_factory.mktemp("closer")
    cells = [
        "import lab\nlab.panels.explorer(n_iter=30, divergence='levy', output='model')",
        "lab.panels.inpaint(n_iter=10)",
    ]
    rows = [f"<b>{n}</b>,{n},{2 * n},{900 if n == 5 else 3 * n},{4 * n}" for n in range(1, 10)]
    (folder / "m.csv").write_text("\n".join([",tin,zinc,iron,lead", *rows]))
    cells.append("lab.panels.matrix('m.csv', rank=1)")
    driver.write_notebook(folder / "closer.ipynb", *cells)
    with (
        driver.server([*driver.VOILA, "closer.ipynb"], folder) as (url, _),
        driver.visit(browser, url) as opened,
    ):
        yield opened
        assert opened.problems == []


def spot(plot, across, up):
    area = plot.locator(".sl-area")
    area.scroll_into_view_if_needed()
    box = area.bounding_box()
    return box["x"] + across * box["width"], box["y"] + (1 - up) * box["height"]


def read(plot, across, up=0.5):
    plot.page.mouse.move(*spot(plot, across, up))
    text = plot.locator(".sl-readout").inner_text().replace("−", "-")
    return [float(number) for number in re.findall(r"-?\d+\.?\d*", text)]


def drag(plot, start, stop):
    mouse = plot.page.mouse
    mouse.move(*spot(plot, *start))
    mouse.down()
    mouse.move(*spot(plot, *stop), steps=3)
    mouse.up()


def press(plot, *keys):
    """Press keys in a plot, and wait until the kernel's pixels replace the stretched ones."""
    for key in keys:
        plot.locator(".sl-area").press(key)
    expect(plot.locator(".sl-data")).to_have_css("transform", "none")


def test_read_zoom_loop_hear_and_fill(page):
    panel = driver.PanelPage(page).state()
    panel.ready()
    noisy, estimate, W = map(panel.plot, ["Noisy", "Estimate", "Model = W"])
    middle, hertz, level = read(noisy, 0.5)
    assert hertz == pytest.approx(panel_rate(panel) / 8, rel=0.03) and -70 <= level <= 0
    assert read(panel.plot("SDR"), 0.999)[:2] == [30, pytest.approx(panel.score(), abs=0.11)]

    read(noisy, 0.5)
    whole = panel.pixels("Estimate")
    press(noisy, "+", "+")
    assert panel.pixels("Estimate") != whole
    assert read(estimate, 0.25)[0] == pytest.approx(middle * 7 / 8, abs=0.05)

    drag(estimate, (0.25, 0.5), (0.75, 0.5))
    expect(panel.root.get_by_role("button", name="■ Stop")).to_be_visible()
    page.wait_for_timeout(1000 * middle / 4 + 300)
    now = float(panel.root.locator(".sl-clock").inner_text().split()[0])
    assert middle * 7 / 8 - 0.1 <= now <= middle * 9 / 8 + 0.1
    press(estimate, "Escape", " ", "0")
    assert panel.pixels("Estimate") == whole

    read(noisy, 0.5)
    page.keyboard.down("Control")
    page.mouse.wheel(0, -200)
    page.keyboard.up("Control")
    page.keyboard.down("Alt")
    drag(noisy, (0.75, 0.5), (0.5, 0.5))
    page.keyboard.up("Alt")
    press(estimate)
    assert read(estimate, 0.25)[0] == pytest.approx(middle, abs=0.1)
    estimate.get_by_role("button", name="Show all").click()

    W.get_by_role("img", name="Spectra W").click(position={"x": 1, "y": 20})
    chosen = panel.root.get_by_role("combobox", name="Component")
    expect(chosen).to_have_value(re.compile(r"Component \d+"))
    expect(panel.root.get_by_role("button", name="■ Stop")).to_be_visible()
    lowest = chosen.input_value()
    W.locator(".sl-lit .sl-name").press("ArrowUp")
    page.keyboard.press("Enter")
    expect(chosen).not_to_have_value(lowest)
    panel.click("■ Stop")

    press(noisy, "f")
    expect(noisy.locator(".sl-data")).to_have_attribute("width", "1000")
    assert noisy.bounding_box()["width"] > 0.95 * panel.root.bounding_box()["width"]
    press(noisy, "Escape")
    expect(estimate).to_be_visible()


def test_a_matrix_reads_out_its_labels_and_claims_no_value_for_an_outlier(page):
    panel = driver.PanelPage(page, 2).state()
    for title, value in [("Input", r"≥ [\d.]+"), ("Rejected", "rejected")]:
        page.mouse.move(*spot(panel.plot(title), 0.625, 0.5))
        said = re.compile(f"^Column iron · Row <b>5</b> · {value}$")
        expect(panel.plot(title).locator(".sl-readout")).to_have_text(said)


def panel_rate(panel):
    panel.ready()
    return lab.load(panel.download("WAV")[1]).sr


def test_painting_while_zoomed_cuts_where_it_is_drawn(page):
    panel = driver.PanelPage(page, 1).state()
    gapped = panel.plot("Gapped")
    read(gapped, 0.5)
    press(gapped, "+", "+", "]")
    (start, low, _), (stop, high, _) = read(gapped, 0.3, 0.3), read(gapped, 0.5, 0.7)
    with panel.changing():
        drag(gapped, (0.3, 0.3), (0.5, 0.7))
    cut = re.search(r"([\d.]+)-([\d.]+) @ (\d+)-(\d+)'", panel.python()).groups()
    assert list(map(float, cut)) == pytest.approx([start, stop, low, high], rel=0.01)
