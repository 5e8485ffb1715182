"""What lesson 7 says of its results."""

import numpy as np

import lab


def every_seed(lesson):
    assert 0.25 < lesson.fills["No mask"][~lesson.B].sum() / lesson.X[~lesson.B].sum() < 0.52
    assert -2.5 < lesson.scattered["Masked NMF"] - lesson.scattered["Straight lines"] < 2
    assert (
        min(lesson.scattered["Masked NMF"], lesson.scattered["Straight lines"])
        > lesson.scattered["No mask"] + 6
    )
    assert (
        sum(
            lesson.held_out[20, start][-1] < max(lesson.held_out[20, start]) - 2
            for start in range(3)
        )
        >= 2
    )
    assert (
        sum(
            lesson.held_out[8, start][-1] < max(lesson.held_out[8, start]) - 2 for start in range(3)
        )
        <= 1
    )
    for values in lesson.costs.values():
        assert (np.diff(values) < 0).all()
    assert lesson.costs["Fill in (EM)"][19] > lesson.costs["Masked update"][19]
    assert 5 < lesson.in_gaps["NMF2D"] < 6.6
    assert lesson.in_gaps["NMF2D"] < lesson.in_gaps["Prediction alone"]
    assert lesson.repaired["Outliers replaced"] > lesson.repaired["Lévy NMF"] + 10
    assert np.median(lesson.after_click[:, 94]) > 10 * np.median(lesson.X[:, 94])
    assert (
        lab.sdr(lesson.clean, lab.istft(lesson.filled, len(lesson.clean), 512))
        > lab.sdr(lesson.clean, lab.istft(lesson.Z * lesson.B, len(lesson.clean), 512)) + 5
    )
    # The panel: prediction leads by far in short gaps, and by less in long ones.
    panel_score = {
        (run["gap_ms"], run["method"]): run["score"]
        for run in lab.explore(
            lab.experiments.inpaint.Settings(sr=8000, duration=2, n_iter=30, seed=lesson.SEED),
            {"gap_ms": [20, 240], "method": ["prediction", "nmf2d"]},
            seeds=1,
            jobs=1,
        ).rows
    }
    assert len(panel_score) == 4
    assert panel_score[20, "prediction"] - panel_score[20, "nmf2d"] > max(
        3, panel_score[240, "prediction"] - panel_score[240, "nmf2d"]
    )


def once(lesson):
    assert lesson.real_sdr["NMF2D"][1] > lesson.real_sdr["Gapped"][1] + 1
    # Lévy NMF has converged.
    assert (
        abs(
            lab.sdr(
                lesson.X, lab.nmf(lesson.struck, 12, "levy", 1200, update="accelerated").estimate
            )
            - lesson.repaired["Lévy NMF"]
        )
        < 0.5
    )


def recording(lesson):
    assert lesson.real_sdr["Prediction alone"][1] > lesson.real_sdr["Gapped"][1] + 1
    assert (lesson.real_sdr["NMF2D"][1] > lesson.real_sdr["Prediction alone"][1]) == (
        "synthetic" in lesson.real.name
    )
    for name in ["Prediction alone", "NMF2D"]:
        assert (
            6 < lesson.real_sdr[name][0] < 8
            if "synthetic" in lesson.real.name
            else lesson.real_sdr[name][0] < 0.5
        )
