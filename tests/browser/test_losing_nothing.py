"""A reload, Back, a theme, a sweep, a new file and a lost server cost the user nothing."""

import io
import re
import zipfile

import pytest
from playwright.sync_api import expect

import lab
from tests.browser import driver

RANK = "Rank (≤ 200)"


@pytest.fixture
def song(tmp_path):
    lab.save(tmp_path / "song.wav", lab.scene("song", 8000).samples[:24000], 8000)
    return tmp_path / "song.wav"


def set_rank(panel, rank):
    panel.type(RANK, rank)
    expect(panel.page).to_have_url(re.compile(f"rank%22%3A{rank}%"))


def expect_rank(page, rank):
    expect(driver.PanelPage(page).slider(RANK)).to_have_attribute("aria-valuenow", f"{rank}.0")


def test_a_sweep_a_try_back_and_reload_keep_the_settings(browser, dashboard):
    with driver.visit(browser, dashboard) as page:
        panel = driver.PanelPage(page).state()
        entries = page.evaluate("history.length")
        set_rank(panel, 7)
        assert page.evaluate("history.length") == entries
        panel.click("Which wins?")
        expect_rank(page, 10)
        panel.click("Sweep")
        expect_rank(page, 7)

        hint = panel.root.locator(".sl-hint")
        page.get_by_label("Try", exact=True).select_option(index=1)
        expect(hint).to_contain_text("Lévy NMF ignores impulses")
        set_rank(panel, 4)
        expect(hint).not_to_contain_text("Lévy NMF ignores impulses")
        page.go_back()
        expect_rank(page, 7)

        driver.open_tab(page, "laws")
        expect(page).to_have_url(re.compile("laws"))
        page.reload()
        expect(driver.tab(page, "laws")).to_have_attribute("aria-selected", "true")
        driver.open_tab(page, "explorer")
        expect_rank(page, 7)
        assert page.problems == []


def test_the_theme_and_back_keep_an_upload_and_a_reload_says_it_is_gone(browser, dashboard, song):
    ink = "getComputedStyle(document.querySelector('.sl-panel')).color"
    with driver.visit(browser, dashboard) as page:
        panel = driver.PanelPage(page).state()
        panel.upload(song)
        expect(panel.caption).to_contain_text("song.wav")
        panel.type("Start (s)", 1)
        set_rank(panel, 6)
        panel.state().click("Pin")
        expect(panel.root.locator(".sl-unpin")).to_have_count(1)
        light = page.evaluate(ink)
        page.get_by_role("button", name="Dark", exact=True).click()
        expect(page.get_by_role("button", name="Light", exact=True)).to_be_visible()
        dark = page.evaluate(ink)
        assert dark != light
        driver.open_tab(page, "laws")
        page.go_back()
        expect(panel.caption).to_contain_text("song.wav")
        expect(panel.root.locator(".sl-unpin")).to_have_count(1)

        page.reload()
        expect(panel.root.locator(".sl-hint")).to_contain_text("cannot keep your file (song.wav)")
        expect_rank(page, 6)
        panel.upload(song)
        expect(panel.caption).to_contain_text("song.wav, 1–3")
        assert page.evaluate(ink) == dark and page.problems == []


def test_a_reload_of_a_served_notebook_keeps_each_panel_as_it_was(browser, tmp_path):
    cell = "import lab\nlab.panels.explorer(duration=1, rank=3, n_iter=8)"
    driver.write_notebook(tmp_path / "two.ipynb", cell, cell)
    with (
        driver.server(["-m", "lab", "two.ipynb"], tmp_path) as (url, _),
        driver.visit(browser, url) as page,
    ):
        first, second = (driver.PanelPage(page, index).state() for index in range(2))
        with second.changing():
            second.type(RANK, 5)
        second.click("Reset")
        score = second.state("paused").score()
        page.wait_for_function("Object.values(sessionStorage).some((s) => s.includes('step'))")
        page.reload()
        expect(second.slider(RANK)).to_have_attribute("aria-valuenow", "5.0")
        assert second.state("paused").score() == score
        expect(first.state().slider(RANK)).to_have_attribute("aria-valuenow", "3.0")
        assert page.problems == []


def test_marks_and_pins_stay_with_their_sound_and_the_whole_file_is_saved(browser, dashboard, song):
    with driver.visit(browser, dashboard) as page:
        voice = driver.open_tab(page, "voice").state()
        whole = voice.root.get_by_role("button", name="Separate the whole file")
        expect(whole).to_be_hidden()

        def paint():
            box = voice.root.locator(".sl-plot .sl-data").first.bounding_box()
            page.mouse.move(box["x"] + 20, box["y"] + 10)
            page.mouse.down()
            page.mouse.move(box["x"] + 70, box["y"] + 40, steps=3)
            page.mouse.up()
            expect(page).to_have_url(re.compile("strokes"))

        paint()
        voice.state().click("Pin")
        expect(voice.root.locator(".sl-unpin")).to_have_count(1)
        driver.open_tab(page, "explorer").upload(song)
        expect(driver.PanelPage(page).caption).to_contain_text("song.wav")
        expect(driver.open_tab(page, "voice").caption).to_contain_text("song.wav")
        expect(voice.root.locator(".sl-unpin")).to_have_count(0)
        expect(page).to_have_url(re.compile("voice.*song.wav"))
        expect(voice.root.locator(".sl-remark")).to_have_text("")

        name, content = voice.download("Separate the whole file")
        names = zipfile.ZipFile(io.BytesIO(content)).namelist()
        assert (name, names) == ("song-stems.zip", ["song-accompaniment.flac", "song-voice.flac"])
        assert page.problems == []


def test_a_served_folder_a_dead_kernel_and_a_dead_server(browser, song):
    command = ["-m", "lab", song.parent]
    with driver.server(command, song.parent) as (url, process), driver.visit(browser, url) as page:
        panel, lost = driver.PanelPage(page).state(), page.locator(".sl-lost")
        expect(panel.caption).to_contain_text("synthetic")
        expect(panel.root.locator("option", has_text="song.wav")).to_have_count(1)
        set_rank(panel, 5)

        min(process.children(), key=lambda child: child.create_time()).kill()
        expect(lost).to_contain_text("same settings")
        icons = """() => [...document.querySelectorAll(".jupyter-widgets-disconnected")]
            .map((widget) => getComputedStyle(widget, "::before").display)"""
        assert set(page.evaluate(icons)) == {"none"}
        with page.expect_navigation():
            lost.get_by_role("button", name="Reconnect").click()
        expect_rank(page, 5)
        expect(lost).to_have_count(0)

        process.terminate()
        process.wait(30)
        lost.get_by_role("button", name="Reconnect").click()
        expect(lost).to_contain_text("does not answer yet")
