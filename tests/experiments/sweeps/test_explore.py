"""`lab.explore`, and the order and the pictures of a sweep."""

import csv
import importlib
import io
from dataclasses import replace

import joblib
import numpy as np
import pytest

import lab
from lab.experiments import explorer, inpaint, laws, matrix, repair, robustness
from lab.experiments.base.frames import last
from lab.experiments.sweeps import explore
from lab.experiments.sweeps.explore import Exploration, Request
from lab.experiments.sweeps.grid import Grid, spaced
from lab.plots.builders.sweep import caption, landscape
from lab.plots.spec.view import decibels

SMALL = explorer.Settings(noise="stft", duration=0.5, rank=3, n_iter=4, seed=7)
GRID = {"noise_alpha": [0.8, 2.0], "divergence": ["kl", "cauchy"]}


def test_each_row_scores_as_its_settings_do_alone():
    result = lab.explore(SMALL, GRID, seeds=2)
    assert [row["seed"] for row in result.rows] == [7, 8] * 4
    for row in result.rows:
        alone = explorer.run(replace(SMALL, **{key: row[key] for key in [*GRID, "seed"]}))
        assert row["score"] == pytest.approx(alone.sdr)
    saved = list(csv.DictReader(io.StringIO(result.csv().decode())))
    assert [float(row["score"]) for row in saved] == [row["score"] for row in result.rows]
    assert "Best run" in result._repr_html_()


@pytest.mark.parametrize(
    "name", ["explorer", "wiener", "separate", "voice", "repair", "inpaint", "denoise"]
)
def test_the_score_is_the_panels_headline(name):
    experiment = importlib.import_module(f"lab.experiments.{name}")
    short = {"duration": 1.0} | ({} if name == "wiener" else {"n_iter": 5})
    result = experiment.run(experiment.Settings(**short))
    scores = importlib.import_module(f"lab.plots.{name}").view(result).scores
    assert decibels(result.score) == next(iter(scores.values())) != "n/a"


@pytest.mark.parametrize(
    ("settings", "grid", "seeds", "message"),
    [
        (SMALL, {"rank": range(1, 10**12)}, 1, "too large"),
        (SMALL, {"rank": range(1, 201), "n_iter": range(1, 31)}, 2, "12,000 runs"),
        (SMALL, {"rank": iter(int, 1)}, 1, "too large"),
        (SMALL, {"rnk": [1]}, 1, "rank"),
        (SMALL, {"rank": [1, 0]}, 1, "rank"),
        (SMALL, {"rank": []}, 1, "no values"),
        (SMALL, {"divergence": "kl"}, 1, "list of values"),
        (SMALL, {"divergence": ["kl", "nope"]}, 1, "nope"),
        (SMALL, {"seed": [1]}, 1, "seeds="),
        (SMALL, {"rank": [1]}, 0, "seeds"),
        (replace(SMALL, sound="absent.wav"), {"rank": [1]}, 1, "absent.wav"),
        (laws.Settings(), {"rank": [1]}, 1, "alpha"),
        (explorer.Settings, {"rank": [1]}, 1, "must be an experiment's Settings"),
    ],
)
def test_a_bad_grid_is_refused(settings, grid, seeds, message):
    with pytest.raises(ValueError, match=message):
        lab.explore(settings, grid, seeds)


@pytest.mark.long
def test_dask_gives_the_same_rows_though_its_workers_are_in_another_folder(tmp_path, monkeypatch):
    from distributed import Client, LocalCluster

    with LocalCluster(host="127.0.0.1", dashboard_address=None, n_workers=1) as cluster:
        monkeypatch.chdir(tmp_path)
        lab.save("mine.wav", lab.scene("song", 8000))
        for settings, grid in [
            (SMALL, {"sound": ["mine.wav", "scene:piano"], "divergence": [lab.Stable(1.5)]}),
            (matrix.Settings(X=np.arange(600).reshape(30, 20), n_iter=5), {"rank": [1, 2]}),
        ]:
            alone = lab.explore(settings, grid, seeds=2)
            with Client(cluster), joblib.parallel_config("dask"):
                assert lab.explore(settings, grid, seeds=2).rows == alone.rows
            assert not alone.errors


def test_whole_floats_are_ranks_and_bad_jobs_are_named():
    rows = lab.explore(SMALL, {"rank": np.linspace(1, 2, 2), "noise_alpha": [2.0]}).rows
    assert repr([(row["rank"], row["noise_alpha"]) for row in rows]) == "[(1, 2.0), (2, 2.0)]"
    with pytest.raises(ValueError, match="jobs must be"):
        lab.explore(SMALL, GRID, jobs=0)


def test_doing_nothing_is_drawn_only_if_it_is_the_same_for_every_curve():
    def legend(**choices):
        return dict(landscape(lab.explore(SMALL, {"rank": [1, 2]} | choices)).legend)

    assert "Doing nothing" in legend(divergence=["kl", "cauchy"])
    assert "Doing nothing" not in legend(noise=["stft", "impulses"])


def test_one_flawless_score_does_not_push_good_ones_off_the_scale():
    for axes in ({"rank": [1, 2, 3]}, {"rank": [1, 2, 3], "n_iter": [1, 2]}):
        grid = Grid.checked(SMALL, axes, 1)
        outcomes = {
            (point, 7): {"score": (66, 9, -300)[point[0]], "baseline": np.nan}
            for point in grid.points()
        }
        drawn = landscape(Exploration(grid, outcomes))
        assert -5 <= (drawn.bar or drawn.y).low < 9


def test_an_impossible_combination_costs_only_its_own_row():
    settings = inpaint.Settings(duration=0.5, n_iter=1, period_ms=200, time_shifts=2)
    result = lab.explore(settings, {"gap_ms": [20, 190]})
    assert np.isfinite(result.rows[0]["score"]) and np.isnan(result.rows[1]["score"])
    assert "1 of the runs failed: gap_ms" in caption(result)


def test_a_live_sweep_goes_coarse_to_fine_and_ends_as_explore_does():
    axes = {"rank": [1, 2, 3, 4, 5], "filter_alpha": np.array([0.5, 2])}
    settings = replace(SMALL, output="filter")
    grid = Grid.checked(settings, axes, 1)
    live = last(explore.steps(Request(grid))).exploration
    assert [point[0] for point, _ in live.outcomes][::2] == [0, 4, 2, 1, 3]
    assert live.rows == lab.explore(settings, axes).rows


@pytest.mark.parametrize(
    ("experiment", "small"),
    [
        (matrix, {}),
        (repair, {"duration": 1.0}),
        pytest.param(robustness, {"runs": 1, "size": 20}, marks=pytest.mark.long),
    ],
)
def test_the_work_that_a_sweep_skips_does_not_change_the_score(experiment, small):
    settings = experiment.Settings(n_iter=5, rank=2, **small)
    result = lab.explore(settings, {"rank": [2]})
    assert result.rows[0]["score"] == pytest.approx(experiment.run(settings).score)
    assert result.higher_is_better == (experiment is repair)


@pytest.mark.parametrize(("alpha", "beta"), [(0.1, 1), (1, 0.8), (1.05, -1), (1.6, 0), (2, 0)])
def test_laws_estimates_alpha_better_from_more_draws(alpha, beta):
    rows = lab.explore(laws.Settings(alpha=alpha, beta=beta), {"draws": [100, 10_000]}, 2).rows
    errors = [row["score"] / alpha for row in rows]
    assert max(errors[2:]) < 0.04 and sum(errors[2:]) < sum(errors[:2])


def test_laws_estimates_from_the_sample_and_not_from_the_setting():
    result = laws.run(laws.Settings(alpha=1.5, draws=1000))
    doubled = replace(result, sums=2 * result.sums)
    assert 1 / doubled.estimated_alpha == pytest.approx(1 / result.estimated_alpha + np.log10(2))


@pytest.mark.parametrize(("data", "method"), [("positive", "Lévy"), ("symmetric", "Cauchy ME")])
def test_robustness_scores_the_method_of_the_datas_paper(data, method):
    errors = {method: [1, 2, 90], "KL": [5, 5, 5]}
    rows = tuple({"method": name, "error_db": e} for name in errors for e in errors[name])
    settings = robustness.Settings(data=data)
    assert robustness.Result(settings=settings, step=3, total=3, rows=rows, curves=()).score == 2


def test_values_fall_on_the_controls_steps():
    controls = SMALL.controls()
    assert spaced(controls["noise_alpha"], 1.0, 1.1, 9) == [1.0, 1.05, 1.1]
    assert spaced(controls["rank"], 1, 100, 3) == [1, 10, 100]


def test_the_python_keeps_a_setting_that_applies_only_on_the_grid():
    settings = replace(SMALL, noise="impulses", noise_alpha=0.7)
    result, names = lab.explore(settings, {"noise": ["impulses", "stft"]}), {}
    exec(result.grid.python(), names)
    assert names["result"].rows == result.rows


def test_a_map_names_the_winner_by_its_median_and_admits_when_nothing_helps():
    axes = {"divergence": ["kl", "cauchy"], "noise_alpha": [2, 1], "rank": [1, 2]}
    grid = Grid.checked(SMALL, axes, 3)
    kl, cauchy = [1, 2, 90], [3, 4, 5]
    outcomes = {
        (point, seed): {"score": (kl, cauchy)[point[0]][seed - 7], "baseline": 9 * (1 - point[1])}
        for point in grid.points()
        for seed in grid.seeds
    }
    result = Exploration(grid, outcomes)
    spots = landscape(result).spots
    assert {(spot["name"], spot["text"]) for spot in spots} == {("Cauchy", "4.0")}
    assert [spot["futile"] for spot in spots] == [False, False, True, True]
    assert result.plot().axes[0].get_xlabel() == "Noise α"
