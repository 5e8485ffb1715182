"""What lesson 11 says of its results."""

import numpy as np

import lab


def every_seed(lesson):
    assert 0 < np.sum(lesson.kl > lesson.cauchy) < 12
    assert np.ptp(lesson.kl) > 5 * np.ptp(lesson.cauchy)
    assert np.any(lesson.nothing > lesson.cauchy)
    assert 6.5 < lesson.curves["Cauchy"][0].min()
    assert lesson.curves["Cauchy"][0].max() < 10
    assert max(lesson.curves["KL"][0].max(), lesson.curves["Doing nothing"][0].max()) < 0
    assert lesson.curves["Doing nothing"][-1].min() > max(
        lesson.curves["KL"][-1].max(), lesson.curves["Cauchy"][-1].max()
    )
    mine, clamp, cauchy = (
        np.array([row["score"] for row in lesson.race.rows if row["method"] == name])
        for name in ("Mine", "Clamp", "Cauchy")
    )
    assert np.all(clamp > cauchy) and np.all(mine > cauchy)
    assert np.abs(mine - clamp).max() < 1.1
    assert lesson.fixed.max() < 0.055
    assert 0.13 < lesson.impatient[-1] < 0.18


def once(lesson):
    # The panel of the student's method: its best threshold does harm under Gaussian noise.
    def tried(**changes):
        lesson.trial.set(**changes)
        return lesson.trial.wait(120)

    assert max(np.arange(1, 10.5, 0.5), key=lambda each: tried(threshold=each).sdr) == 1.5
    gaussian = tried(threshold=1.5, noise_alpha=2.0)
    assert 1.5 < gaussian.baseline - gaussian.sdr < 2.5
    assert np.sum(lesson.nothing > lesson.cauchy) >= 3
    for run in [
        lesson.explorer.run(lesson.replace(lesson.settings, divergence="cauchy", seed=seed))
        for seed in range(4)
    ]:
        assert run.clamp_sdr > run.score + 5
    assert 7 < lesson.curves["Cauchy"][0].min()
    assert lesson.first["cauchy"].score - lesson.first["kl"].score > 30
    assert 8 < lesson.first["cauchy"].score < 10.5
    emphasised = lesson.replace(lesson.settings, divergence="cauchy", emphasis=1)
    assert abs(lesson.explorer.run(emphasised).score - 14) < 1
    # Cauchy has converged, which it has not after 40 iterations of its default update.
    assert (
        abs(
            np.median(
                [
                    lesson.explorer.run(
                        lesson.replace(lesson.settings, divergence="cauchy", n_iter=1200, seed=seed)
                    ).score
                    for seed in range(4)
                ]
                - lesson.curves["Cauchy"][0]
            )
        )
        < 0.6
    )
    assert (
        2
        < np.median(
            lesson.curves["Cauchy"][0]
            - [
                lesson.explorer.run(
                    lesson.replace(
                        lesson.settings, divergence="cauchy", update="me", n_iter=40, seed=seed
                    )
                ).score
                for seed in range(4)
            ]
        )
        < 4
    )
    assert lesson.p_value(12, 16) < 0.05 < lesson.p_value(11, 16)
    # The next lesson's model beats doing nothing at both ends of the sweep.
    for run in lab.explore(
        lesson.replace(lesson.settings, divergence="noisy", n_iter=80),
        {"noise_alpha": [1.0, 2.0]},
        seeds=3,
        jobs=1,
    ).rows:
        assert run["score"] > run["baseline"]


def recording(lesson):
    assert max(lesson.sdr[name] for name in list(lesson.sdr)[:3]) < 7
    assert abs(lesson.sdr["Half as large"] - 6) < 0.1
    assert min(lesson.invariant["Half as large"], lesson.invariant["Sign flipped"]) > 40
    assert lesson.invariant["2 ms late"] < 3
    assert abs(lesson.sdr["Hiss"] - lesson.sdr["Echo"]) < 0.01
    assert abs(lesson.invariant["Hiss"] - lesson.invariant["Echo"]) < 2
    assert not lesson.heard or (
        min(list(lesson.heard.values())[:3]) > 4.6
        and lesson.heard["Hiss"] < lesson.heard["Echo"] - 0.3
    )
