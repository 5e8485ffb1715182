"""The study of emphasis measures what the panels show."""

from dataclasses import replace

import pytest

from lab.experiments import explorer, repair
from lab.panels.app.try_menu import OPENING
from lab.reproduce import emphasis, separation

SMALL = {"sound": "scene:piano", "sr": 8000, "duration": 2.0}


def sdrs(rows):
    return {row["method"]: row["SDR"] for row in rows}


def test_the_study_scores_the_model_of_the_first_screen():
    studied = emphasis.FIRST_SCREEN | emphasis.NOISES["SαS on the STFT"]
    assert OPENING | {"duration": emphasis.SECONDS} == studied | {"sound": OPENING["sound"]}
    settings = explorer.Settings(**studied | SMALL)
    scores = sdrs(emphasis.scored(settings, "", emphasis.METHODS | emphasis.ABLATIONS))
    shown = explorer.run(replace(settings, divergence="cauchy"))
    assert scores["Cauchy, emphasis 1"] == pytest.approx(shown.model_sdr, abs=0.01)
    assert scores["the clamp"] == pytest.approx(shown.clamp_sdr, abs=0.01)
    assert scores["doing nothing"] == pytest.approx(shown.baseline, abs=0.01)
    for name in ("Cauchy", "Lévy"):
        assert scores[f"{name}, emphasis 1"] > max(scores[f"{name}, emphasis 0"], scores["KL"]) + 3


@pytest.mark.parametrize("amount", [0, 1])
def test_its_table_one_is_that_of_the_repair_experiment(amount):
    small = SMALL | {"duration": 1.0, "n_iter": 20}
    settings = explorer.Settings(**emphasis.TABLE_ONE | small)
    scores = sdrs(emphasis.scored(settings, "", emphasis.METHODS))
    shown = sdrs(repair.run(repair.Settings(**small, emphasis=amount)).rows)
    for name in ("Cauchy", "Lévy"):
        assert scores[f"{name}, emphasis {amount}"] == pytest.approx(shown[name], abs=0.01)


def test_every_model_separates_a_duet_better_than_doing_nothing():
    scores = sdrs(emphasis.separated(separation.duet(0, 8000), 0))
    assert scores.pop("the mixture") < min(scores.values())


def test_a_cell_has_the_mean_the_spread_over_seeds_and_the_worst_sound():
    runs = [("a", 0, 1.0), ("a", 1, 3.0), ("b", 0, 9.0), ("b", 1, 11.0)]
    rows = [
        {"sound": sound, "seed": seed, "SDR": score, "noise": "clean", "method": "KL"}
        for sound, seed, score in runs
    ]
    assert emphasis.table(rows).rows == [["KL", "6.0 ± 1.4 (2.0)"]]
