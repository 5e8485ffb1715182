"""The first screen, and the claims that the Try menu makes."""

import pytest

import lab
from lab.experiments import explorer
from lab.panels.app.try_menu import HEADLINES, OPENING


def test_every_control_of_the_first_screen_tells():
    def score(**change):
        return explorer.run(explorer.Settings(**OPENING | change | {"compare": False})).sdr

    opening = score()
    for change in [{"noise_alpha": 0.4}, {"noise_level": -10}, {"divergence": "kl"}]:
        assert score(**change) < opening - 2, change
    # Our model's filter makes up for a low rank, so the rank tells on Cauchy NMF beside it.
    low, usual = (explorer.run(explorer.Settings(**OPENING | {"rank": rank})) for rank in (2, 20))
    assert low.rivals["Cauchy NMF"].sdr < usual.rivals["Cauchy NMF"].sdr - 2


@pytest.mark.parametrize("seed", range(3))
def test_on_the_first_screen_kl_fails_cauchy_survives_and_our_model_restores(seed):
    result = explorer.run(explorer.Settings(**OPENING, seed=seed))
    kl, cauchy = (result.rivals[name].sdr for name in ("KL NMF", "Cauchy NMF"))
    assert result.sr >= 22050 and kl < 0 and cauchy > 7
    assert result.sdr > max(cauchy + 10, result.clamp_sdr + 3)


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
