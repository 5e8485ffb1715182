"""Every panel explains what it shows, and says why a result is poor."""

import importlib
from pathlib import Path
from xml.etree import ElementTree

import pytest

import lab
from lab.experiments import SUBJECTS
from lab.experiments.parameters.model import models
from lab.experiments.voice import methods
from lab.panels.live.stage import encode_formula
from lab.plots.builders import formulas
from lab.plots.spec.offer import NO_CLEAN_SOUND, NO_STEMS
from lab.plots.spec.overlay import compared
from lab.plots.spec.view import TextTable

ROOT = Path(__file__).parents[2]
QUICK = {"duration": 0.6, "n_iter": 5, "rank": 3, "size": 20, "runs": 1, "ours": False}
CASES = [(name, {}) for name in SUBJECTS]
CASES += [("explorer", {"divergence": each}) for each in (*models(None), "noisy", "rpca")]
CASES += [("explorer", {"compare": True, "output": "filter"}), ("separate", {"stereo": True})]
CASES += [("separate", {"grouping": "oracle"}), ("denoise", {"shown": "gaussian"})]
CASES += [("voice", {"method": each}) for each in methods() if each not in ("repet-sim", "hpss")]
CASES += [("inpaint", {"method": each}) for each in ("nmf2d", "nmf", "prediction")]
CASES += [("robustness", {"data": each}) for each in ("symmetric", "additive")]


def view_of(name, **settings):
    experiment = importlib.import_module(f"lab.experiments.{name}")
    quick = {key: value for key, value in QUICK.items() if key in experiment.Settings.controls()}
    result = experiment.run(experiment.Settings(**quick | settings))
    return importlib.import_module(f"lab.plots.{name}").view(result)


@pytest.mark.parametrize(("name", "settings"), CASES, ids=str)
def test_every_plot_score_and_model_is_explained_even_when_pinned(name, settings):
    view = view_of(name, **settings)
    view = compared(view, view)
    assert [p.title for row in view.rows for p in row if not p.about.endswith(".")] == []
    assert [label for label in view.scores if not view.tips[label].endswith(".")] == []
    assert view.formulas
    for formula in view.formulas:
        drawn = ElementTree.fromstring(f"<p>{encode_formula(formula)['mathml']}</p>")
        assert "\\" not in "".join(drawn.itertext()) and "your own" not in formula.about


@pytest.mark.parametrize("name", SUBJECTS)
def test_every_subject_has_a_guide_and_every_control_a_tip(name):
    guide = importlib.import_module(f"lab.plots.{name}").GUIDE
    assert len(guide.purpose) <= 90 < len(guide.idea) and guide.lessons
    assert all((ROOT / "notebooks" / f"{lesson}.ipynb").is_file() for lesson in guide.lessons)
    controls = importlib.import_module(f"lab.experiments.{name}").Settings.controls()
    assert [key for key, control in controls.items() if not control.tip] == []


def test_a_users_divergence_does_not_show_the_formula_that_it_inherits():
    class Mine(lab.Beta):
        def cost(self, x, v):
            return 2 * super().cost(x, v)

    assert "log" in formulas.cost(lab.Beta(1)).tex and "log" not in formulas.cost(Mine(1)).tex


@pytest.mark.parametrize(
    ("name", "settings", "cause"),
    [
        ("explorer", {"divergence": "kl"}, "KL pays so much"),
        ("explorer", {"noise": "waveform", "duration": 2, "rank": 30}, "fills whole frames"),
        ("explorer", {"divergence": "noisy", "noisy_model_alpha": 2.0}, "At α = 2"),
        ("repair", {"noise": "none"}, "No noise was added"),
        ("denoise", {"noise_level": -60, "noise_alpha": 2.0}, "too few sweeps"),
        ("restore", {"noise": "hum", "hum": "off", "hiss": "off"}, "Nothing was treated"),
        ("separate", {"grouping": "hand", "groups": "AAA", "soft_masks": False}, "regroup"),
    ],
)
def test_a_poor_result_is_given_its_cause(name, settings, cause):
    (note,) = (note for note in view_of(name, **settings).notes if "no better" in note)
    assert cause in note


def test_a_good_result_has_no_such_note():
    assert not view_of("explorer", divergence="noisy", n_iter=30).notes


def test_no_noise_is_no_mistake_in_the_explorer():
    assert not view_of("explorer", noise="none").notes


@pytest.mark.parametrize("name", ["explorer", "repair", "denoise", "restore", "separate", "voice"])
def test_a_recording_has_one_sentence_in_place_of_its_scores(name, tmp_path):
    path = str(tmp_path / "mine.wav")
    lab.save(path, lab.scene("guitar", 16000).samples[:16000], 16000)
    stems = name in ("separate", "voice")
    view = view_of(name, **({"stems": (path,)} if stems else {"sound": path, "noise": "none"}))
    tables = [plot.rows for row in view.rows for plot in row if isinstance(plot, TextTable)]
    assert "n/a" not in f"{view.scores} {tables}"
    assert view.notes.count(NO_STEMS if stems else NO_CLEAN_SOUND) == 1


def test_formulas_are_typeset_only_while_the_drawer_is_open():
    panel = lab.panels.explorer(duration=0.6, n_iter=2, divergence="levy", synchronous=True)
    assert panel.stage.guide["purpose"] and not panel.stage.formulas
    panel.stage.explaining = True
    assert panel.stage.formulas[1]["about"].startswith("Lévy")
    panel.set(divergence="cauchy")
    assert panel.stage.formulas[1]["about"].startswith("Cauchy")
    assert panel.stage.formulas[2]["about"].startswith("The emphasis p, now 1,")
    panel.close()
