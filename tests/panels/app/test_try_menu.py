"""The first screen, and the claims that the Try menu makes."""

import numpy as np
import pytest

import lab
from lab.experiments import SUBJECTS, explorer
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


NOTES = ["F♯3", "G3", "A3", "B3", "C4", "D4", "E4"]


def names_in(result):
    return [each.name for each in view(result).rows[0][0].components]


@pytest.mark.parametrize("seed", range(3))
def test_the_first_screen_names_the_pianos_notes_in_order(seed):
    names = names_in(opening(seed=seed))
    assert [name for name in dict.fromkeys(names) if name] == NOTES
    assert names[0] == ""  # the hammer


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "changes",
    [{"divergence": "cauchy"}, {"divergence": "levy"}, {"divergence": "is", "noise": "none"}],
    ids=str,
)
def test_the_scale_free_models_find_the_notes_too(seed, changes):
    result = opening(seed=seed, **changes)
    assert set(NOTES) <= set(names_in(result))
    assert result.model_sdr > 14
    assert np.abs(result.model).max() < 1.3 * np.abs(result.clean.samples).max()


@pytest.mark.long
@pytest.mark.parametrize("divergence", ["cauchy", "levy"])
@pytest.mark.parametrize(("noise", "least"), [("none", 14), ("stft", 10), ("impulses", 10)])
def test_the_papers_models_sound_good_on_real_recordings(audio, divergence, noise, least):
    scores = []
    for name in ["solo/piano.mp3", "voice/singing.wav", "voice/vocadito.wav", "music/fishin.ogg"]:
        result = opening(sound=str(audio / name), duration=5, noise=noise, divergence=divergence)
        scores.append(lab.sdr(result.clean.samples, result.model))
    assert np.mean(scores) > least and min(scores) > 3


def test_the_menu_a_sweep_and_the_comparison_agree():
    panel = lab.panels.explorer(duration=1, noise="stft", compare=True)
    rivals = panel.wait(60).rivals
    rows = panel.sweep({"divergence": ["kl", "cauchy"]}, seeds=1).wait(60).rows
    for row, rival in zip(rows, rivals.values(), strict=True):
        panel.controls["divergence"].value = row["divergence"]
        assert panel.wait(60).sdr == pytest.approx(rival.sdr) == row["score"]
    panel.set(divergence="noisy", filter_alpha=2)
    filtered = panel.wait(60).rival("Cauchy NMF").sdr
    panel.set(divergence="cauchy")
    assert panel.wait(60).sdr == pytest.approx(filtered) != rival.sdr
    panel.close()


def test_a_panel_from_python_opens_on_the_model_of_its_tab(monkeypatch):
    monkeypatch.setattr("lab.panels.live.runner.Runner.submit", lambda *_: None)
    board = lab.panels.dashboard()
    for name in SUBJECTS:
        tab, alone = board.show(name).settings, getattr(lab.panels, name)()
        model = [key for key, each in tab.controls().items() if each.group in ("Model", "Filter")]
        assert all(getattr(tab, key) == getattr(alone.settings, key) for key in model), name
        alone.close()
    board.close()


@pytest.mark.parametrize("seed", range(3))
def test_one_click_shows_that_kl_fails_cauchy_survives_and_our_model_restores(seed):
    (story,) = (each for each in HEADLINES if each.title.startswith("KL fails"))
    result = explorer.run(explorer.Settings(**story.settings, seed=seed))
    kl, cauchy = (result.rivals[name].sdr for name in ("KL NMF", "Cauchy NMF"))
    assert result.sr >= 22050 and kl < 0 and cauchy > 15
    assert result.sdr > max(cauchy + 3, 24, result.clamp_sdr + 3)


def test_plain_nmf_of_a_clean_sound_gets_no_warning_and_nothing_twice():
    (plain,) = (each for each in HEADLINES if each.title.startswith("Plain NMF"))
    shown = view(explorer.run(explorer.Settings(**plain.settings)))
    assert not shown.notes
    assert [plot.title for plot in shown.rows[1]] == [
        "Clean",
        "Euclidean NMF",
        "IS NMF",
        "Estimate: KL",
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
