import io
import re

import numpy as np
import pytest
import soxr
from playwright.sync_api import expect

import lab
from lab.audio import preview
from lab.experiments import explorer
from lab.panels.app.try_menu import HEADLINES, OPENING
from tests.browser import driver
from tests.panels.saved import unscaled


@pytest.fixture(scope="module", params=["voila", "jupyterlab"])
def page(request, browser, tmp_path_factory):
    if request.param == "voila":
        with driver.visit(browser, request.getfixturevalue("dashboard")) as opened:
            yield opened
        return
    folder = tmp_path_factory.mktemp("notebooks")
    driver.write_notebook(folder / "mine.ipynb", "import lab\nlab.panels.explorer()")
    with (
        driver.server(["-m", "lab", "notebooks", "."], folder, JUPYTER_TOKEN="t") as (url, _),
        driver.visit(browser, f"{url}lab/tree/mine.ipynb?token=t", 1600, 1000) as opened,
    ):
        driver.run_all_cells(opened)
        yield opened


@pytest.fixture
def panel(page):
    """The same panel, test after test, as in one user's sitting."""
    yield driver.PanelPage(page).state()
    assert page.problems == []


def test_it_opens_running_and_silent(panel):
    settings = explorer.Settings(
        **(explorer.Settings.opening if "/lab/" in panel.page.url else OPENING)
    )
    assert panel.score() == pytest.approx(explorer.run(settings).sdr, abs=0.06)
    assert "synthetic" in panel.caption.inner_text()
    assert panel.page.evaluate("played.length") == 0


@pytest.mark.parametrize("name", ["solo/sax.wav", "drums/percussion-2.flac"])
def test_a_dropped_recording_downloads_as_the_page_scores_it(browser, dashboard, audio, name):
    with driver.visit(browser, dashboard) as page:
        panel = driver.PanelPage(page).state()
        panel.root.get_by_role("checkbox", name="Compare divergences").check()
        panel.drop(audio / name)
        expect(panel.caption).to_contain_text(name.partition("/")[2])
        expect(panel.state().root.locator(".sl-scores")).not_to_contain_text("…")
        saved = {}
        for track in ["Input", "Estimate", "KL NMF", "Cauchy NMF"]:
            panel.click(track)
            panel.ready()
            saved[track] = unscaled(*panel.download("WAV"))
        measured = {track: lab.sdr(saved["Input"], sound) for track, sound in saved.items()}
        assert measured["Estimate"] == pytest.approx(panel.score(), abs=0.2)
        assert measured["Estimate"] > measured["Cauchy NMF"] + 3 > 12 and saved["Input"].sr == 22050
        assert measured["Cauchy NMF"] == pytest.approx(panel.score(4), abs=0.2)
        assert page.problems == []


def test_the_try_menu_sets_up_the_levy_paper(panel):
    settings = explorer.Settings(**HEADLINES[0].settings)
    if "/lab/" in panel.page.url:  # a lone panel has no such menu
        panel.choose("Divergence", "Lévy")
        panel.choose("Estimate", "Model, noisy phase")
        panel.type("Rank (≤ 200)", 30)
        panel.type("Emphasis", 0)
        panel.type("Iterations", 500)
        expect(panel.stage).to_have_attribute("data-step", "500")
        panel.state()
    else:
        with panel.changing():
            panel.page.get_by_role("combobox", name="Try").select_option(index=1)
        expect(panel.root.locator(".sl-hint")).to_contain_text("Impulses hit")
    assert panel.score() == pytest.approx(explorer.run(settings).sdr, abs=0.06)


def test_an_upload_is_fitted_heard_and_reproduced(panel, audio, monkeypatch):
    with panel.changing():
        panel.upload(audio / "solo/guitar.wav")
    expect(panel.caption).to_contain_text("guitar.wav")
    monkeypatch.chdir(audio / "solo")
    names = {}
    exec(panel.python(), names)
    result = names["result"]
    gain = preview.playback_gain(result.clean.samples)
    for track in ["Input", "Noisy", "Estimate", "Residual", "Component 2"]:
        heard, sr = panel.hear(track)
        assert sr == 48000 and np.abs(heard).max() <= preview.CEILING
        limited = preview.limit(gain * result.tracks()[track](), 22050)
        assert lab.sdr(preview.limit(soxr.resample(limited, 22050, sr), sr), heard) > 80
    achieved = lab.sdr(panel.hear("Input")[0], panel.hear("Estimate")[0])
    assert achieved == pytest.approx(result.sdr, abs=0.5)
    assert achieved > max(0, result.baseline + 10)  # it beats silence, and doing nothing by far
    name, content = panel.download("WAV")
    assert name == "explorer-estimate.wav"
    assert lab.sdr(result.estimate, lab.load(content).samples) > 100
    name, content = panel.download("As heard")
    assert name == "explorer-estimate-as-heard.wav"
    assert lab.sdr(preview.limit(gain * result.estimate, 22050), lab.load(content).samples) > 50
    assert (np.load(io.BytesIO(panel.download("Data")[1]))["H"] == result.fit.H).all()
    assert panel.download("Figure")[1].startswith(b"\x89PNG")
    panel.click("■ Stop")


def test_a_click_seeks_and_a_switch_keeps_the_place(panel):
    panel.hear("Estimate")
    panel.plot("Estimate").locator(".sl-area").click()
    panel.hear("Noisy")
    before, after = panel.page.evaluate("played.slice(-2).map(p => [p.offset, p.time / 1000])")
    assert before[0] == pytest.approx(4, abs=0.1)
    assert after[0] == pytest.approx((before[0] + after[1] - before[1]) % 8, abs=0.3)
    expect(panel.plot("Noisy").locator(".sl-playhead")).to_be_visible()
    panel.click("■ Stop")


def test_curve_and_picture_change_during_the_fit(panel):
    panel.click("Slow")
    with panel.changing("running"):
        panel.click("Run")
    seen = []
    for _ in range(3):
        with panel.changing("running"):
            seen.append((panel.pixels("Cost"), panel.pixels("Estimate")))
            panel.page.wait_for_timeout(250)
    assert all(len(set(pictures)) == 3 for pictures in zip(*seen, strict=True))
    for command, step in [("Reset", "1"), ("Step", "2")]:
        panel.click(command)
        expect(panel.state("paused").stage).to_have_attribute("data-step", step)
    panel.click("Slow")
    panel.click("Continue")
    panel.state()


def test_pin_and_compare(panel):
    first, sound = panel.score(), panel.hear("Estimate")[0]
    name = "Pinned: " + panel.root.get_by_role("combobox", name="Divergence").input_value()
    with panel.changing():
        panel.click("Pin")
    with panel.changing():
        panel.choose("Divergence", "KL")
    assert panel.score(3) == first > panel.score() + 10
    assert panel.pixels(name) != panel.pixels("Estimate")
    assert (panel.hear("Pinned")[0] == sound).all()
    panel.click("■ Stop")
    with panel.changing():
        panel.click(f"Remove {name}")


def test_fifty_quick_moves_end_on_the_last(panel):
    panel.slider("Rank (≤ 200)").focus()
    for _ in range(50):
        panel.page.keyboard.press("ArrowRight")
    expect(panel.root.get_by_role("option", name="Component 80")).to_be_attached()
    panel.state().ready()
    assert np.load(io.BytesIO(panel.download("Data")[1]))["W"].shape[1] == 80


def test_a_30_mb_upload_arrives_whole(panel, tmp_path):
    music = np.tile(lab.scene("song", 44100).samples, 15)
    lab.save(tmp_path / "long.wav", music, 44100)
    assert (tmp_path / "long.wav").stat().st_size > 30e6
    panel.upload(tmp_path / "long.wav")
    expect(panel.caption).to_contain_text("long.wav")
    panel.type("Start (s)", 172)
    expect(panel.caption).to_contain_text("172–180.0 s")
    expected = lab.load(tmp_path / "long.wav", 22050, offset=172).resampled(48000).samples
    assert lab.si_sdr(expected, panel.state().hear("Input")[0]) > 60
    panel.click("■ Stop")


def test_bad_uploads_are_explained_as_text_and_the_result_stays(panel, tmp_path):
    picture, name = panel.pixels("Estimate"), "<b>notes $x$.wav"
    panel.upload({"name": name, "mimeType": "audio/wav", "buffer": b"Dear diary"})
    expect(panel.error).to_contain_text(f"{name} is not audio")
    with (tmp_path / "huge.wav").open("wb") as file:
        file.truncate(201_000_000)
    panel.upload(tmp_path / "huge.wav")
    expect(panel.error).to_have_text(re.compile("201 MB, over the upload limit of 200 MB"))
    assert panel.pixels("Estimate") == picture
    with panel.changing():
        panel.choose("Sound", "Song (synthetic)")
    expect(panel.error).to_have_count(0)
