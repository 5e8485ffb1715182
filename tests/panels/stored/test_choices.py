"""Which results a live page holds, and that they are those of the panel with the same controls."""

import json
import re
from contextlib import closing

import pytest

import lab
from lab.course import copies, front_page
from lab.panels.inputs.selection import Selection
from lab.panels.stored import plan
from lab.panels.stored.choices import choices_of, narrowed, settings_at, word_for
from lab.panels.stored.outline import outline

SMALL = {"duration": 0.5, "n_iter": 2, "synchronous": True}


@pytest.fixture
def plan_of(tmp_path, monkeypatch):
    monkeypatch.setenv(plan.FOLDER_VARIABLE, str(tmp_path))
    monkeypatch.setattr("lab.panels.snapshots.still.result", lambda *_: "")

    def through_a_file(panel):
        with closing(panel):
            (still,) = panel.autosave.stills(lambda: None)
        with plan.opened(tmp_path / re.search(r'data-live="(\w+)"', still)[1]) as opened:
            return opened

    return through_a_file


def test_a_menu_has_all_its_choices_and_a_slider_its_ends_and_its_opening_value(plan_of):
    limits = {"rank": (1, 12), "divergence": ["euclidean", "kl", "is", "cauchy"]}
    panel = lab.panels.explorer(
        divergence="kl", rank=7, show=["rank", "divergence"], limits=limits, **SMALL
    )
    choices = choices_of(plan_of(panel), 24)
    assert choices.values("divergence") == limits["divergence"]
    ranks = choices.values("rank")
    assert len(ranks) == 6 and {1, 7, 12} < set(ranks)
    assert len(choices.results) == 24 and choices.results[0] == {"rank": 7, "divergence": "kl"}


@pytest.mark.parametrize(
    ("given", "stops"),
    [
        ({"limits": {"rank": [2, 3, 8]}}, [2, 3, 8]),
        ({"limits": {"rank": [2, 8, 16]}}, [2, 8, 16]),  # the usual rank, 10, moves to a stop
        ({"limits": {"rank": [2, 8]}}, [2, 8]),
        ({"limits": {"rank": [2, 8]}, "rank": 4}, [2, 4, 8]),
        ({"limits": {"rank": range(1, 10)}}, list(range(1, 10))),
        ({"limits": {"rank": (1, 4)}}, [1, 2, 3, 4]),
        ({}, [2, 5, 8, 10, 14, 17, 20]),
    ],
)
def test_limits_list_a_sliders_stops(plan_of, given, stops):
    panel = lab.panels.explorer(divergence="kl", show=["rank"], **given, **SMALL)
    assert choices_of(plan_of(panel), 24).values("rank") == stops


def test_a_control_that_does_not_apply_multiplies_nothing(plan_of):
    limits = {"noise": ["stft", "gaussian", "none"], "noise_alpha": [1, 1.5, 2]}
    panel = lab.panels.explorer(divergence="kl", show=list(limits), limits=limits, **SMALL)
    opened = plan_of(panel)
    choices = choices_of(opened, 24)
    assert len(choices.results) == 3 + 1 + 1
    page = outline(opened, choices)
    assert [control["name"] for control in page["controls"]] == ["noise", "noise_alpha"]
    assert [1, None] in page["places"] and [0, 2] in page["places"]


def test_a_whole_panel_is_refused_with_the_controls_to_reduce(plan_of):
    with pytest.raises(ValueError, match=r"1,000 results.*divergence \(12\).*show=.*limits="):
        choices_of(plan_of(lab.panels.explorer(**SMALL)), 24)


@pytest.mark.parametrize("update", [None, "accelerated", "hals"])
def test_the_settings_are_those_that_the_panel_gets_from_the_same_move(plan_of, update):
    given = {"divergence": "euclidean", "update": update, **SMALL}
    for divergence in ("kl", "cauchy", "levy", "noisy"):
        with closing(lab.panels.explorer(**given)) as panel:
            stored = settings_at(panel.settings, {"divergence": divergence})
            panel.controls["divergence"].value = divergence
            assert lab.experiments.explorer.run(stored).sdr == pytest.approx(panel.wait().sdr)


def test_a_menu_of_sounds_has_the_scenes_and_names_no_folder(plan_of, tmp_path):
    lab.save(path := tmp_path / "cello.wav", lab.scene("piano", 8000))
    opened = plan_of(lab.panels.explorer(path, divergence="kl", show=["sound"], **SMALL))
    page = outline(opened, choices_of(opened, 24))
    words = page["controls"][0]["words"]
    assert {"cello.wav", "scene:guitar"} < set(words)
    assert "example:" not in str(words) and tmp_path.name not in json.dumps(page)


def test_values_in_an_address():
    values = [2.0, 0.30000000000000004, True, ("scene:song",), "", "kl"]
    assert list(map(word_for, values)) == ["2", "0.3", "on", "scene:song", "", "kl"]


def test_a_cells_metadata_takes_the_place_of_the_visible_controls(plan_of):
    opened = narrowed(plan_of(lab.panels.explorer(divergence="kl", **SMALL)), {"rank": [2, 10]})
    assert choices_of(opened, 24).results == [{"rank": 10}, {"rank": 2}]
    with pytest.raises(ValueError, match="rank"):
        narrowed(opened, {"rnak": [2, 10]})


def test_the_front_page_has_its_four_controls(plan_of):
    opened = plan_of(eval(front_page.FIRST_SCREEN.removeprefix("import lab").strip()))
    choices = choices_of(opened, 24)
    assert list(choices.controls) == ["noise_alpha", "noise_level", "divergence", "rank"]
    assert len(choices.results) == 216
    first_screen = lab.panels.dashboard()
    with closing(first_screen):
        assert opened.settings == first_screen.current.settings


@pytest.mark.parametrize(
    "path",
    [path for path in copies.sources() if re.match(r"(?!00)\d\d", path.name)],
    ids=lambda p: p.stem,
)
def test_every_lesson_lists_values_that_its_panel_takes(path):
    cells = [each for each in json.loads(path.read_bytes())["cells"] if "live" in each["metadata"]]
    subjects = [re.search(r"lab\.panels\.(\w+)\(", "".join(cell["source"]))[1] for cell in cells]
    assert set(subjects) - {"interact"}
    for cell, subject in zip(cells, subjects, strict=True):
        if subject != "interact":
            kind, listed = getattr(lab.experiments, subject).Settings, cell["metadata"]["live"]
            assert Selection.checked(kind, {}, {"limits": listed}).limits.keys() == listed.keys()


def test_a_menu_of_mixtures_has_no_scene_of_one_part(plan_of):
    opened = plan_of(lab.panels.wiener(duration=0.5, show=["stems"], synchronous=True))
    stems = choices_of(opened, 24).values("stems")
    assert ("scene:trumpet-piano",) in stems and ("scene:piano",) not in stems


def test_files_of_one_name_are_told_apart(plan_of, tmp_path):
    paths = [tmp_path / folder / "take.wav" for folder in "ab"]
    for path in paths:
        path.parent.mkdir()
        lab.save(path, lab.scene("piano", 8000))
    panel = lab.panels.explorer(divergence="kl", show=["sound"], limits={"sound": paths}, **SMALL)
    opened = plan_of(panel)
    (control,) = outline(opened, choices_of(opened, 24))["controls"]
    assert control["words"] == control["labels"] == ["take.wav", "take.wav (2)"]


def test_a_slider_over_many_orders_of_magnitude_stops_at_equal_ratios(plan_of):
    panel = lab.panels.interact(lambda eps=1e-3: eps, eps=(1e-6, 1.0), synchronous=True)
    assert choices_of(plan_of(panel), 24).values("eps") == [1e-6, 1e-5, 1e-4, 1e-3, 0.01, 0.1, 1]
