"""Each of the other panels, in a page of its own."""

import csv
import io
import zipfile

import numpy as np
import pytest
from playwright.sync_api import expect

import lab
from lab.experiments import separate
from tests.browser import driver

PANELS = {
    "laws": "",
    "matrix": "",
    "robustness": "runs=2, size=30",
    "wiener": "",
    "separate": "",
    "voice": "",
    "repair": "",
    "denoise": "n_iter=100",
    "inpaint": "gaps='none', n_iter=30",
}


@pytest.fixture(scope="module")
def address(browser, tmp_path_factory):
    folder = tmp_path_factory.mktemp("panels")
    for name, presets in PANELS.items():
        driver.write_notebook(folder / f"{name}.ipynb", f"import lab\nlab.panels.{name}({presets})")
    with driver.server(driver.VOILA, folder) as (url, _):
        yield url


@pytest.fixture
def panel(request, browser, address):
    name = request.node.name.split("_")[1]
    with driver.visit(browser, f"{address}voila/render/{name}.ipynb") as page:
        opened = driver.PanelPage(page).state()
        yield opened
        assert opened.download("Figure")[1].startswith(b"\x89PNG")
        assert page.problems == [] and opened.error.count() == 0


def test_laws_noise_is_impulsive_but_limited(panel):
    gaussian, stable = panel.hear("Gaussian noise")[0], panel.hear("Stable noise")[0]
    assert np.abs(stable).max() == pytest.approx(0.5, abs=1e-6)
    assert 0.5 > 1.5 * np.abs(gaussian).max()
    before = panel.pixels("Draws")
    with panel.changing():
        panel.type("α (tail)", 2)
    assert panel.pixels("Draws") != before and (panel.hear("Stable noise")[0] == gaussian).all()


def test_robustness_fills_in_and_exports(panel):
    with panel.changing("running"):
        panel.choose("Observations", "SαS, σ^α = WH")
    early = panel.pixels("log₁₀ KL")
    assert panel.state().pixels("log₁₀ KL") != early
    assert len(list(csv.DictReader(io.StringIO(panel.download("runs.csv")[1].decode())))) == 160


def test_wiener_on_uploaded_stems_keeps_playing_as_alpha_moves(panel, audio):
    panel.upload(audio / "solo/trumpet.ogg", audio / "solo/cello.wav")
    expect(panel.caption).to_contain_text("trumpet.ogg + cello.wav")
    first, sr = panel.state().hear("trumpet, α-Wiener")
    with panel.changing():
        panel.type("Filter α", 0.3)
    second = panel.hear("trumpet, α-Wiener")[0]
    assert sr == 48000 and 0 < lab.sdr(first, second) < 30
    assert panel.page.evaluate("played.at(-1).offset") > 0.05
    assert len(zipfile.ZipFile(io.BytesIO(panel.download("stems.zip")[1])).namelist()) == 2


def test_separate_solo_mute_and_group_by_hand(panel):
    blind = panel.score()
    with panel.changing():
        panel.click("Solo component 3")
    assert panel.root.get_by_label("Solo component 3").get_attribute("aria-pressed") == "true"
    assert lab.sdr(panel.hear("Mix")[0], panel.hear("Component 3")[0]) > 90
    with panel.changing():
        panel.click("Mute component 3")
    assert not panel.hear("Mix")[0].any()
    groups = separate.run(separate.Settings()).groups
    with panel.changing():
        panel.choose("Source of component 1", "AB"[1 - groups[0]])
    assert panel.score() < blind - 1 and "grouping='hand'" in panel.python()
    with panel.changing():
        panel.choose("Grouping", "Automatic (blind)")
    with panel.changing():
        panel.root.get_by_label("Stereo scene").click()
    expect(panel.plot("Directions")).to_be_visible()
    assert panel.score() > 25


def test_wiener_shows_a_stems_note_as_text(panel, tmp_path):
    whole, cut = tmp_path / "piano.wav", tmp_path / "a &amp; b.wav"
    lab.save(whole, lab.scene("piano", 8000))
    lab.save(cut, lab.scene("guitar", 8000))
    cut.write_bytes(cut.read_bytes()[: cut.stat().st_size * 3 // 4])
    panel.type("Length (≤ 60 s)", 2)
    panel.upload(whole, cut)
    notes = panel.root.locator(".sl-notes")
    expect(notes).to_be_visible()
    assert notes.inner_text().startswith("a &amp; b.wav: ") and "cut off" in notes.inner_text()
    panel.state()


def test_voice_tells_blind_from_oracle(panel):
    truth = panel.hear("True accompaniment")[0]
    assert lab.sdr(truth, panel.hear("Accompaniment")[0]) == pytest.approx(panel.score(), abs=0.1)
    with panel.changing():
        panel.choose("Method", "Lévy")
    expect(panel.root.locator(".sl-scores")).to_contain_text("Lévy, blind")
    panel.root.get_by_role("checkbox", name="Oracle mask").check()
    expect(panel.root.locator(".sl-scores")).to_contain_text("Lévy, oracle")


def test_repair_scoreboard_matches_what_is_heard(panel):
    clean = panel.hear("Clean")[0]
    for method in ("Repair", "Lévy"):
        cell = panel.root.get_by_role("row", name=method).get_by_role("cell").nth(2).inner_text()
        assert lab.sdr(clean, panel.hear(method)[0]) == pytest.approx(float(cell), abs=0.1)


def test_inpaint_painting_and_undo(panel):
    box, mouse = panel.plot("Gapped").locator(".sl-area").bounding_box(), panel.page.mouse

    def drag(*corners):
        with panel.changing():
            for (x, y), act in zip(corners, (mouse.down, mouse.up), strict=True):
                mouse.move(box["x"] + x * box["width"], box["y"] + y * box["height"], steps=3)
                act()

    drag((1.1 / 4.8, 0.5), (1.25 / 4.8, 0.5))
    original, gapped, restored, covered = (
        panel.hear(track, 16000)[0][18200:19400]
        for track in ("Original", "Gapped", "Restored", "Gaps with noise")
    )
    assert gapped.std() < 1e-4 * original.std() and covered.std() > original.std()
    assert restored.std() == pytest.approx(original.std(), rel=0.5)
    drag((0.6, 0.3), (0.65, 0.6))
    holes = panel.root.get_by_role("textbox", name="Holes")
    assert holes.input_value().count(";") == 1 and "@" in holes.input_value()
    with panel.changing():
        panel.click("Undo")
    assert "@" not in holes.input_value()
    expect(panel.caption).to_contain_text("1 gap.")


def test_denoise_is_audible_while_it_runs_and_beats_the_gaussian_model(panel):
    clean = panel.hear("Clean")[0]
    assert lab.sdr(clean, panel.hear("Denoised")[0]) == pytest.approx(panel.score(), abs=0.2)
    assert panel.score() > panel.score(1) + 10 and panel.score(3) == pytest.approx(1.3, abs=0.1)
    with panel.changing("running"):
        panel.type("Sweeps", 1000)
    panel.page.wait_for_function("n => played.length > n", arg=panel.page.evaluate("played.length"))
    with panel.state("running").changing("paused"):
        panel.click("Pause")
    with panel.changing("paused"):
        panel.choose("Noise", "None: take it as it is")
    expect(panel.root.locator(".sl-scores")).not_to_contain_text("SDR")  # it has no reference


def test_matrix_takes_an_upload_and_shows_its_labels_as_text(panel, tmp_path):
    rows = [f"<b>{n}</b>;" + ";".join([f"{n},5"] * 10) for n in range(1, 13)]
    rows[4] = rows[4].removesuffix("5,5") + "900"
    (tmp_path / "m.csv").write_text("\n".join([";".join(" abcdefghij"), *rows]), "utf-16")
    with panel.changing():
        panel.type("Rank (≤ 200)", 1)
    with panel.changing():
        panel.upload(tmp_path / "m.csv")
    expect(panel.plot("Farthest rejected")).to_contain_text("<b>5</b>")
    assert b'"<b>12</b>",' in panel.download("W.csv")[1]
