"""What lesson 9 says of its results."""

import numpy as np

import lab


def every_seed(lesson):
    assert 23 < lesson.sdr["Cauchy"] < 25
    assert 14 < lesson.sdr["Log-logistic"] < 16
    assert max(lesson.sdr["Hellinger"], lesson.sdr["KL"]) < -10
    for name, cost in [("Cauchy", "cauchy"), ("Log-logistic", lesson.LogLogistic())]:
        assert (
            abs(
                lab.sdr(
                    lesson.truth,
                    lab.nmf(lesson.readings, 3, cost, **lesson.options | {"n_iter": 1500}).estimate,
                )
                - lesson.sdr[name]
            )
            < 0.3
        )
    # Figure 9.3
    assert lesson.ranks[np.argmin(lesson.hidden_error)] == 3
    assert np.all(np.diff(lesson.hidden_error[2:]) > 0)
    assert max(lesson.seen_error[2:]) < 1.1 * lesson.seen_error[2]
    assert np.diff(lesson.own.costs).max() <= 0
    assert (lesson.marked & lesson.spoilt).sum() > 0.99 * lesson.spoilt.sum()
    assert (lesson.marked & ~lesson.spoilt).sum() < 10


def once(lesson):
    assert np.diff(lesson.own.costs).max() < 0
    assert lesson.table.wait().held_out[3] < 1.02 * min(lesson.table.wait().held_out.values())


def recording(lesson):
    assert np.median(np.abs(np.log((lesson.X + 1e-09) / lesson.models[16]))) < (
        0.6 if "synthetic" in lesson.real.name else 0.65
    ) * np.median(np.abs(np.log((lesson.X + 1e-09) / lesson.models[3])))
    # The NMF panel: our divergence, KL, more impulses, and those without emphasis.
    ours, kl, crowded, plain = (
        lab.panels.explorer(lesson.real, **lesson.chosen | {"seed": lesson.SEED} | more).wait().sdr
        for more in [
            {"divergence": lesson.LogLogistic()},
            {"divergence": "kl"},
            {"divergence": lesson.LogLogistic(), "fraction": 0.2},
            {"divergence": lesson.LogLogistic(), "fraction": 0.2, "emphasis": 0},
        ]
    )
    assert ours > 14 if "synthetic" in lesson.real.name else abs(ours - 14) < 1
    assert kl < 0
    assert crowded > 10
    assert plain < -20
