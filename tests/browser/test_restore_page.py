"""The Restore tab: the damaged scene, one click from near, and a whole record."""

import io

import numpy as np
import pytest
import soundfile
from playwright.sync_api import expect

import lab
from lab.audio.damage import damaged
from lab.panels.app.whole_file import CHUNK
from tests.browser import driver


@pytest.fixture(scope="module")
def panel(browser, dashboard):
    with driver.visit(browser, dashboard) as page:
        driver.tab(page, "restore").click()
        expect(page.get_by_role("button", name="Click ›")).to_be_visible()
        yield driver.PanelPage(page).state()
        assert page.problems == []


def test_it_opens_on_a_damaged_scene_and_shows_each_click(panel):
    assert panel.page.locator(".sl-header").bounding_box()["height"] < 50  # one line
    assert panel.score(0) > panel.score(1) + 4
    expect(panel.root.get_by_role("button", name="Restore the whole file")).to_be_disabled()
    before, after, removed = (panel.hear(name)[0] for name in ("Damaged", "Restored", "Removed"))
    panel.click("■ Stop")
    assert np.median(np.abs(before - after - removed)) < 0.1 * np.median(np.abs(after))
    assert removed.std() > 0.05 * after.std()

    marks = [panel.plot(title).locator(".sl-marks i") for title in ("Damaged", "Waveform")]
    assert min(each.count() for each in marks) > 20
    _, number, _, count = panel.plot("Click").get_attribute("data-title").split()
    panel.click("Click ›")
    expect(panel.plot(f"Click {int(number) % int(count) + 1} of {count}")).to_be_visible()
    with panel.changing():
        panel.click("Zoom")
    assert all(0 < each.count() < 12 for each in marks)
    with panel.changing():
        panel.click("Unzoom")
    assert marks[0].count() > 20

    panel.click("Pin")
    panel.choose("Clicks", "Off")
    expect(panel.plot("Pinned: Clicks Auto")).to_be_visible()
    expect(panel.plot("Report")).to_contain_text("Switched off")
    panel.click("Remove Pinned: Clicks Auto")
    panel.choose("Clicks", "Auto")


def test_a_record_is_restored_whole_and_arrives_in_chunks(panel, tmp_path):
    sr = 12000
    clean = np.resize(lab.scene("song", sr).samples, 40 * sr) * np.array([[0.2], [0.1]])
    lab.save(tmp_path / "my <b>.wav", record := damaged(clean, sr, "clicks"), sr)
    panel.upload(tmp_path / "my <b>.wav")
    expect(panel.caption).to_contain_text("Heard at 12 kHz")
    expect(panel.root.locator(".sl-scores")).not_to_contain_text("SDR")  # it has no reference
    assert lab.si_sdr(record[0, :sr], panel.state().hear("Input", sr)[0][:sr]) > 10
    panel.click("■ Stop")

    panel.choose("Format", "WAV")
    name, content = panel.download("Restore the whole file")
    samples, rate = soundfile.read(io.BytesIO(content))
    assert name.endswith("-restored.wav") and len(content) > 3 * CHUNK
    assert rate == sr and samples.T.shape == clean.shape
    assert lab.sdr(clean[:, -5 * sr :].ravel(), samples.T[:, -5 * sr :].ravel()) > 17
    panel.root.get_by_text("Saved my <b>-restored.wav").click()
    expect(panel.root.locator(".sl-entire details p")).to_contain_text("Clicks: ")

    panel.choose("Impulses", "On")  # slow enough to be cancelled
    panel.click("Restore the whole file")
    panel.click("Cancel")
    expect(panel.root.locator(".sl-entire")).to_have_attribute("data-state", "idle")
    panel.choose("Impulses", "Auto")


@pytest.mark.parametrize("noise", ["gaussian", "none"])
def test_a_faded_mp3_comes_back_cleaner_and_a_clean_song_as_it_was(panel, tmp_path, audio, noise):
    sr = 44100
    song = 0.5 * lab.load(audio / "music/fishin.ogg", sr, offset=30, duration=8).samples
    fades = np.minimum(1, np.minimum(np.arange(len(song)), np.arange(len(song))[::-1]) / (sr / 2))
    path = tmp_path / f"{noise}.mp3"
    lab.save(path, fades * lab.corrupt(song, noise, level=-10).samples, sr)
    panel.drop(path)
    expect(panel.caption).to_contain_text(path.name)
    panel.state().choose("Format", "WAV")
    restored = soundfile.read(io.BytesIO(panel.download("Restore the whole file")[1]))[0]
    given = lab.load(path).samples
    if noise == "none":
        assert lab.sdr(given, restored) > 60
    else:
        before, after = (lab.sdr(fades * song, x[: len(song)]) for x in (given, restored))
        assert after > before + 3
