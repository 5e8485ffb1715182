"""The first screen, and the claims that the Try menu makes."""

import numpy as np
import pytest

import lab
from lab.experiments import explorer
from lab.panels.app.try_menu import HEADLINES, OPENING
from lab.plots.builders.pictures import RANGE
from lab.plots.explorer import view


def opening(**changes):
    return explorer.run(explorer.Settings(**OPENING | changes))


@pytest.mark.parametrize("seed", range(3))
def test_the_model_gains_ten_decibels_from_the_iterations_and_from_the_rank(seed):
    result = opening(seed=seed)
    first, *_, final = result.history
    assert first[0] == 1
    assert final[1] == result.model_sdr
    assert result.model_sdr > first[1] + 10
    assert result.model_sdr > opening(seed=seed, rank=1).model_sdr + 10


@pytest.mark.parametrize("seed", range(3))
def test_every_control_changes_the_large_picture(seed):
    def picture(**changes):
        return view(opening(seed=seed, **changes)).rows[0][0].levels * (RANGE / 255)

    usual = picture()
    changes = {"noise_alpha": 0.5, "noise_level": -5, "divergence": "kl", "noisy_model_alpha": 2}
    for name, value in changes.items():
        assert np.abs(picture(**{name: value}) - usual).mean() > 3, name  # dB


@pytest.mark.parametrize("seed", range(3))
def test_the_first_screen_names_the_pianos_notes_in_order(seed):
    names = [each.name for each in view(opening(seed=seed)).rows[0][0].components]
    notes = [name for name in dict.fromkeys(names) if name]
    assert notes == ["F♯3", "G3", "A3", "B3", "C4", "D4", "E4"]
    assert names[0] == ""  # the hammer


@pytest.mark.parametrize("seed", range(3))
def test_one_click_shows_that_kl_fails_cauchy_survives_and_our_model_restores(seed):
    (story,) = (each for each in HEADLINES if each.title.startswith("KL fails"))
    result = explorer.run(explorer.Settings(**story.settings, seed=seed))
    kl, cauchy = (result.rivals[name].sdr for name in ("KL NMF", "Cauchy NMF"))
    assert result.sr >= 22050 and kl < 0 and cauchy > 7
    assert result.sdr > max(cauchy + 10, result.clamp_sdr + 3)


def test_plain_nmf_of_a_clean_sound_gets_no_warning_and_nothing_twice():
    (plain,) = (each for each in HEADLINES if each.title.startswith("Plain NMF"))
    shown = view(explorer.run(explorer.Settings(**plain.settings)))
    assert not shown.notes
    assert [plot.title for plot in shown.rows[1]] == [
        "Clean",
        "Euclidean NMF",
        "IS NMF",
        "Estimate",
    ]
    assert list(shown.scores) == ["Model SDR", "SI-SDR", "Euclidean NMF SDR", "IS NMF SDR"]


@pytest.mark.parametrize("index", range(len(HEADLINES)))
def test_a_headline_replaces_what_was_set(index, monkeypatch):
    monkeypatch.setattr("lab.panels.live.runner.Runner.submit", lambda *_: None)
    board, headline = lab.panels.dashboard(), HEADLINES[index]
    assert board.current.settings.noise == "stft"
    board._receive(None, {"kind": "try", "index": index}, [])
    settings = board.current.settings
    wanted = type(settings)(**headline.settings).values()
    assert board.current.name == headline.panel and headline.notice in board.current.stage.hint
    assert all(value in (None, getattr(settings, key)) for key, value in wanted.items())
    board.close()
