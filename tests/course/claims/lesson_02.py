"""What lesson 2 says of its results."""

import numpy as np

import lab


def every_seed(lesson):
    for noise in (lesson.hiss, lesson.crackle):
        assert 0.9 < np.median(np.abs(noise)) < 1.1
    assert np.sort(lesson.crackle**2)[-10:].sum() > 0.5 * np.sum(lesson.crackle**2)
    assert np.sort(lesson.hiss**2)[-10:].sum() < 0.03 * np.sum(lesson.hiss**2)
    assert abs(lesson.fitted["Crackle"].alpha - 1.2) < 0.07
    assert lesson.fitted["Fading hiss"].alpha < lesson.fitted["Crackle"].alpha
    assert np.abs(lesson.fading).max() < 100 * lesson.fitted["Fading hiss"].scale


def once(lesson):
    assert round(float(lesson.rarer)) == 32
    assert lab.stable.sf(10, 2) < 1e-06
    # The table of densities.
    assert np.isclose(lab.stable.pdf(3, 2), np.exp(-9 / 4) / np.sqrt(4 * np.pi))
    assert np.isclose(lab.stable.pdf(3, 1), 1 / (10 * np.pi))
    assert np.isclose(lab.stable.pdf(3, 0.5, 1), 3 ** (-1.5) * np.exp(-1 / 6) / np.sqrt(2 * np.pi))
    for seed in range(5):
        assert (
            np.abs(lesson.my_stable(1.7, 1, 2 * lesson.sr, np.random.default_rng(seed))).max() > 30
        )
    assert 2.7 < lesson.r[lesson.influence[1.8].argmax()] < 3.5
    assert lesson.influence[1.8][-1] < 0.4
    # The crossing, over five seeds. Three times the iterations give the same picture.
    assert min(lesson.lead[0.8]) > 20
    assert min(lesson.lead[1.1]) > 5
    assert -8.5 < np.median(lesson.lead[2.0]) < -5.5
    assert np.median(lesson.lead[1.4]) > 0 > max(lesson.lead[1.7])
    assert min(lesson.lead[1.4]) < 1
    assert (
        abs(
            np.median(
                [
                    run["score"] - lesson.score[1.4, "cauchy", run["seed"]]
                    for run in lab.explore(
                        lesson.settings,
                        {"noise_alpha": [1.4], "divergence": ["cauchy"], "n_iter": [900]},
                        seeds=5,
                        jobs=1,
                    ).rows
                ]
            )
        )
        < 0.5
    )
    assert all(
        2 < run["baseline"] - run["score"] < 4
        for run in lesson.runs
        if (run["noise_alpha"], run["divergence"]) == (2, "kl")
    )


def recording(lesson):
    assert (
        lesson.fitted["Recording"].alpha > 1.9
        if "synthetic" in lesson.real.name
        else lesson.fitted["Recording"].alpha < 1
    )
    assert np.abs(lesson.sounding).max() < 100 * lesson.fitted["Recording"].scale
