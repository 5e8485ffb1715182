"""The blind test and the hearing score, in a page."""

import csv
import io

import pytest
from playwright.sync_api import expect

from tests.browser import driver

LOW, HIGH = '=1+1,"<b>low</b>"', "high"
CELLS = [
    "import lab, numpy as np\nt = np.arange(16000) / 8000\n"
    f"low, high = np.sin(2 * np.pi * 200 * t), np.sin(2 * np.pi * 900 * t[:12000])\n"
    f"lab.panels.listen({{{LOW!r}: low, {HIGH!r}: high}}, 8000)",
    "lab.panels.wiener(duration=1)",
    "lab.panels.explorer(duration=1, n_iter=5)",
]
# The length and the pitch of the buffer that was last started.
PLAYED = """() => {
  const { buffer } = window.played.at(-1);
  const x = buffer.getChannelData(0);
  return [x.length, x.filter((v, i) => v > 0 && x[i - 1] <= 0).length / buffer.duration];
}"""


@pytest.fixture(scope="module")
def page(browser, tmp_path_factory):
    folder = tmp_path_factory.mktemp("blind")
    driver.write_notebook(folder / "blind.ipynb", *CELLS)
    with (
        driver.server(driver.VOILA, folder) as (url, _),
        driver.visit(browser, f"{url}voila/render/blind.ipynb") as opened,
    ):
        yield opened
        assert opened.problems == []


def begin(page, kind, trials):
    panel = driver.PanelPage(page).state()
    panel.ready()
    panel.click("Blind")
    dialog = page.get_by_role("dialog", name="Blind test")
    dialog.get_by_label("Test", exact=True).select_option(kind)
    dialog.get_by_label("Trials").fill(str(trials))
    dialog.get_by_role("button", name="Start").press("Enter")
    expect(dialog).to_contain_text(f"Trial 1 of {trials}")
    return panel, dialog


def hear(page, key):
    page.keyboard.press(key)
    length, pitch = page.evaluate(PLAYED)
    assert length == 1.5 * 48000
    return LOW if pitch < 500 else HIGH


def saved(panel):
    rows = list(csv.DictReader(io.StringIO(panel.download("Save CSV")[1].decode())))
    panel.click("Close")
    expect(panel.plot(HIGH)).to_be_visible()
    return rows


def test_abx_scores_what_was_really_played(page):
    panel, dialog = begin(page, "abx", 24)
    expect(panel.plot(HIGH)).to_be_hidden()
    assert HIGH not in dialog.inner_html()
    heard = []
    for trial in range(24):
        a, b, x = (hear(page, key) for key in "abx")
        assert a != b
        heard.append((a, x))
        page.keyboard.press("1" if (x == a) == (trial >= 7) else "2")  # seven wrong answers
    assert len({a for a, _ in heard}) == len({a == x for a, x in heard}) == 2
    expect(dialog).to_contain_text("17 of 24 right")
    expect(dialog).to_contain_text("p = 0.032, or 1 in 31")  # scipy.stats.binom.sf(16, 24, 0.5)
    rows = saved(panel)
    assert [row["X"] for row in rows] == [{LOW: f"'{LOW}"}.get(x, x) for _, x in heard]
    assert [row["correct"] for row in rows] == ["0"] * 7 + ["1"] * 17


def test_ratings_follow_the_tracks_and_survive_an_early_stop(page):
    panel, dialog = begin(page, "ratings", 9)
    for _ in range(6):
        for key in "ab":
            page.keyboard.press("n")  # does nothing until every track has a rating
            page.keyboard.press("5" if hear(page, key) == HIGH else "2")
        page.keyboard.press("n")
    page.keyboard.press("Escape")
    expect(dialog).to_contain_text(f"high against {LOW}6 to 0p = 0.031, or 1 in 32")
    expect(dialog).to_contain_text("stopped after 6 of 9")
    assert {(row["track"], row["rating"]) for row in saved(panel)} == {
        (HIGH, "5"),
        (f"'{LOW}", "2"),
    }


def test_the_hearing_scores_follow_the_result(page, zimtohrli):
    wiener, explorer = (driver.PanelPage(page, index).state() for index in (1, 2))
    expect(wiener.root.locator(".sl-scores b").last).not_to_have_text("…")
    assert wiener.score(1) <= wiener.score(3) < wiener.score(2)  # additive, heard, SDR
    score = explorer.root.locator(".sl-hearing b")
    expect(score).to_contain_text("→")
    before = score.inner_text()
    with explorer.changing():
        explorer.choose("Noise", "None")
    expect(score).to_contain_text("5.00 →")
    assert not before.startswith("5.00")


def test_the_candidates_are_named_by_their_alpha(page):
    panel = driver.PanelPage(page, 1).state()
    with panel.changing():
        panel.type("Filter α", 2)
    with panel.changing():
        panel.click("Pin")
    with panel.changing():
        panel.type("Filter α", 0.5)
    panel.ready()
    panel.click("Blind")
    dialog = page.get_by_role("dialog", name="Blind test")
    dialog.get_by_role("checkbox", name="Mixture").uncheck()
    dialog.get_by_role("checkbox", name="Pinned").check()
    dialog.get_by_label("Trials").fill("1")
    dialog.get_by_role("button", name="Start").click()
    expect(dialog).to_contain_text("Trial 1 of 1")
    assert "α" not in dialog.inner_html()
    page.keyboard.press("1")
    expect(dialog).to_contain_text("Revealed")
    [row] = csv.DictReader(io.StringIO(panel.download("Save CSV")[1].decode()))
    panel.click("Close")
    pinned, present = sorted([row["A"], row["B"]], key=lambda name: "Pinned" not in name)
    assert pinned.endswith("α 2") and present.endswith("0.5")


def test_a_double_click_answers_one_trial(page):
    _, dialog = begin(page, "abx", 5)
    dialog.get_by_role("button", name="X is A").dblclick()
    expect(dialog).to_contain_text("Trial 2 of 5")
    dialog.get_by_role("button", name="Stop and reveal").click()
    expect(dialog).to_contain_text("after 1 of 5")
    dialog.get_by_role("button", name="Close").click()
