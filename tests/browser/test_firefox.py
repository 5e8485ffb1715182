"""The first screen in Firefox: it forms, fits, plays, goes back in time and answers the keys."""

import numpy as np
import pytest

import lab
from lab.experiments import explorer
from lab.panels.app.try_menu import OPENING
from tests.browser import driver, firefox
from tests.browser.test_factorisation_page import WATCH

NOTE = "$$('.sl-name').find((name) => name.textContent === 'E4')"
PIXELS = "$$('.sl-factors canvas:not(.sl-axes)').map((canvas) => canvas.toDataURL())"
HOME, DOWN = "\ue011", "\ue015"


@pytest.fixture(scope="module")
def page(dashboard, tmp_path_factory, unavailable):
    if not firefox.find():
        unavailable("Firefox was not found; install it or set LAB_FIREFOX")
    with firefox.page(tmp_path_factory.mktemp("firefox")) as opened:
        opened.open(dashboard, driver.LISTEN + WATCH)
        opened.wait_for("$('.sl-factors')?.dataset.iteration === '100' && !$('.sl-forming')")
        yield opened
        assert opened.problems == []


def score(page, index):
    return float(page.evaluate(f"$$('.sl-scores b')[{index}].textContent").split()[0])


def test_it_forms_and_fits_without_scrolling(page):
    iterations = [iteration for iteration, _ in page.evaluate("formed")]
    assert iterations[0] <= 1 and iterations == sorted(iterations)
    assert score(page, 0) == pytest.approx(explorer.run(explorer.Settings(**OPENING)).sdr, abs=0.06)
    assert page.evaluate("$('.sl-player').getBoundingClientRect().bottom") <= 768
    assert page.evaluate("$('.sl-factors .sl-area').offsetHeight") > 150


def test_a_component_lights_up_and_plays_with_no_false_tones(page):
    before = page.evaluate(PIXELS)
    page.point(NOTE, click=True)
    page.wait_for("played.length")
    assert all(a != b for a, b in zip(before, page.evaluate(PIXELS), strict=True))
    assert page.evaluate("played[0].rate === played[0].buffer.sampleRate")
    samples = np.array(page.evaluate("[...played.at(-1).buffer.getChannelData(0)]"))
    spectrum = np.abs(lab.stft(samples, 4800))[:, 8:-8].max(axis=1)  # its bins are 10 Hz apart
    assert spectrum.argmax() == 33
    assert spectrum[1110:].max() < spectrum.max() / 1000


def test_the_curves_are_a_timeline(page):
    page.point("$('[data-title^=SDR] .sl-area')", across=5 / 100, click=True)
    page.wait_for("$('.sl-stage').dataset.step === '5'")
    early = explorer.run(explorer.Settings(**OPENING | {"n_iter": 5}))
    assert score(page, 1) == pytest.approx(early.model_sdr, abs=0.06)


def test_the_keys_move_a_slider_and_do_not_run_a_try(page):
    page.press("$('[role=slider][aria-label^=Rank]')", HOME)
    page.wait_for("$$('.sl-name').length === 1")
    page.press("$('.sl-try')", DOWN)
    assert page.evaluate("$('.sl-try').selectedIndex") == 0
    page.wait_for("$('.sl-stage').dataset.state === 'done' && $$('.sl-name').length === 1")
