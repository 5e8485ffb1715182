"""A teacher's choice of controls, limits, plots, title and toolbar."""

import re
from contextlib import closing
from importlib import import_module

import pytest

import lab
from lab.experiments import SUBJECTS
from lab.plots import explorer as explorer_plots
from lab.plots.spec.offer import VisibleParts

SMALL = {"duration": 1, "n_iter": 20, "synchronous": True}
QUICK = {
    "explorer": SMALL | {"compare": True},
    "laws": {"draws": 1000},
    "robustness": {"size": 20, "rank": 2, "n_iter": 3, "runs": 1, "ours": False},
    "wiener": {"duration": 0.5},
    "separate": SMALL | {"stereo": True},
    "voice": SMALL | {"method": "kl"},
    "restore": {"duration": 1, "sr": 16000},
    "repair": SMALL | {"n_iter": 2},
    "inpaint": SMALL | {"n_iter": 2},
    "denoise": SMALL | {"n_iter": 5},
    "matrix": {"n_iter": 2, "compare_models": False, "compare_ranks": False},
}


def in_view(panel):
    return [name for name, widget in panel.controls.items() if widget.layout.display != "none"]


def titles(view):
    return [plot.title for row in view.rows for plot in row]


@pytest.mark.parametrize("name", SUBJECTS)
def test_every_plot_has_one_name_by_which_it_can_stand_alone(name):
    plots = import_module(f"lab.plots.{name}")
    first = next(iter(plots.PLOTS))
    options = QUICK[name] | {"synchronous": True, "show": ["seed"], "plots": [first]}
    with closing(getattr(lab.panels, name)(**options)) as panel:
        result = panel.wait()
        assert in_view(panel) == ["seed"]
        assert panel.stage.hint == "Change Seed, and see what happens."
        alone = [titles(plots.view(result, VisibleParts([each]))) for each in plots.PLOTS]
        assert titles(panel.screen.shown.view) == alone[0]
    assert all(alone)
    assert sorted(title for each in alone for title in each) == sorted(titles(plots.view(result)))


def test_a_plot_that_is_left_out_is_not_computed(monkeypatch):
    monkeypatch.setattr(explorer_plots, "spectrogram", None)
    with closing(lab.panels.explorer(plots=["Cost"], **SMALL)) as panel:
        assert panel.wait() and titles(panel.screen.shown.view) == ["Cost"]
    with closing(lab.panels.matrix(plots=["entries"], n_iter=2)) as panel:
        assert panel.wait().rivals == {} and len(panel.result.held_out) == 1


def test_limits_narrow_sliders_menus_and_sweeps():
    limits = {"rank": (1, 8), "divergence": ["kl", "Cauchy"], "sound": ["scene:piano"]}
    with closing(lab.panels.explorer(limits=limits, **SMALL)) as panel:
        settings, controls = panel.settings, panel.controls
        assert (settings.rank, settings.divergence, settings.sound) == (8, "kl", "scene:piano")
        assert (controls["rank"].min, controls["rank"].max) == (1, 8)
        assert [value for _, value in controls["divergence"].options] == ["kl", "cauchy"]
        assert controls["sound"].children == (controls["sound"].menu,)
        assert panel.sweeper._axes([{"name": "divergence"}]) == {"divergence": ["kl", "cauchy"]}
        for change in ({"rank": 13}, {"divergence": "levy"}):
            with pytest.raises(ValueError, match="On this page"):
                panel.set(**change)
        assert panel.settings == settings


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"show": ["rnak"]}, "rank"),
        ({"plots": ["picture"]}, "factorisation"),
        ({"toolbar": ["go"]}, "reset"),
        ({"limits": {"order": (1, 2)}}, "rank"),
        ({"limits": {"rank": (5, 2)}}, "lowest, highest"),
        ({"limits": {"rank": (1, 900)}}, "200"),
        ({"limits": {"divergence": ["klx"]}}, "cauchy"),
        ({"limits": {"rank": (1, 5)}, "rank": 9}, "On this page"),
        ({"title": 3}, "text"),
    ],
)
def test_a_wrong_name_is_answered_with_the_right_ones(options, said):
    with pytest.raises(ValueError, match=said):
        lab.panels.explorer(**options)


@pytest.mark.parametrize(
    ("options", "remedy"),
    [
        ({}, " Choose Cauchy, Lévy or “Sound + noise”."),
        ({"limits": {"divergence": ["kl", "cauchy"]}}, " Choose Cauchy."),
        ({"show": ["rank"]}, ""),
    ],
)
def test_advice_names_only_what_the_page_offers(options, remedy):
    with closing(
        lab.panels.explorer(**SMALL | options, divergence="kl", output="model", rank=30)
    ) as panel:
        assert panel.stage.scene["notes"].endswith(f"fits the impulses.{remedy}")
        assert bool(re.search("divergence to", panel.stage.hint)) == (not options)


def test_a_link_opens_one_panel_reduced_and_keeps_it_so():
    page = {"show": ["rank"], "plots": ["cost"], "title": "<b>Mine", "limits": {"rank": [1, 40]}}
    with closing(lab.panels.dashboard("explorer", **SMALL)) as board:
        text = board.export(**page)
        panel = board.restore(text)
        assert in_view(panel) == ["rank"] and panel.stage.title == "<b>Mine"
        assert board._header.reduced and board.export() == text
