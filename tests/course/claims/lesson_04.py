"""What lesson 4 says of its results."""

import numpy as np

import lab


def every_seed(lesson):
    # Figure 4.2
    assert 40 < np.argmax(lesson.curves["Cauchy", "me"] <= lesson.curves["Cauchy", "mm"][-1]) < 60
    assert all(
        (np.diff(curve).max() < 0 for (_, rule), curve in lesson.curves.items() if rule != "naive")
    )
    assert lesson.curves["Cauchy", "naive"][29] < lesson.curves["Cauchy", "me"][29]
    assert np.diff(lesson.curves["Lévy", "naive"]).max() > 0.1
    assert lesson.curves["Lévy", "naive"][-1] > lesson.curves["Lévy", "mm"][-1]
    # Figure 4.3, and the student's own fit.
    assert lesson.by_seed["KL"].max() < -5
    assert lesson.sdr["RPCA"] < 5
    for name in ["Cauchy", "Lévy"]:
        assert abs(lesson.sdr[name] - 7) < 0.8
        assert 4.5 < lesson.by_seed[name].min()
    for name in ["Cauchy", "Lévy"]:
        assert (
            abs(
                lab.sdr(
                    lesson.clean,
                    lab.nmf(
                        lesson.X,
                        divergence=name,
                        seed=3 * lesson.SEED,
                        **lesson.options | {"n_iter": 1500},
                    ).estimate,
                )
                - lesson.by_seed[name][0]
            )
            < 0.5
        )
    assert lab.sdr(lesson.clean, (lesson.W @ lesson.H) ** 2) > 7
    # Without the penalty, at rank 30, the cost is lower and a few entries ruin the estimate.
    loose = lab.nmf(lesson.X, 30, "cauchy", 500, seed=lesson.SEED, update="accelerated")
    assert lab.sdr(lesson.clean, loose.estimate) < -20
    assert loose.costs[-1] < lab.Cauchy().cost(lesson.X, lesson.estimates["Cauchy"] / 2**0.5).sum()
    errors = np.square(loose.estimate - lesson.clean)
    assert np.sort(errors, None)[-30:].sum() > 0.99 * errors.sum()

    # The panel, with higher impulses, with more of them and with noise on the waveform.
    def explore(**more):
        explorer = lab.experiments.explorer
        return explorer.run(
            explorer.Settings(duration=4, seed=lesson.SEED, **lesson.options, **more)
        )

    usual, clicks = explore(), explore(noise="waveform")
    assert usual.sdr > 7
    assert 0 < usual.sdr - explore(height=20).sdr < 2
    assert explore(fraction=0.4).sdr < usual.sdr - 5
    assert clicks.sdr < clicks.baseline + 1


def once(lesson):
    assert lesson.curves["Lévy", "naive"][-1] > lesson.curves["Lévy", "mm"][-1] + 0.1
    assert np.abs(lesson.by_seed["Cauchy"] - 7).max() < 0.5
    assert 6.5 < lesson.by_seed["Lévy"].min()
    assert lesson.by_seed["Lévy"].max() < 9
    assert lesson.influence(1, 15).wait().estimate < lesson.influence(1, 2).wait().estimate - 0.1
    assert abs(lesson.influence(1.9, 15).wait().estimate) < 0.2
    assert lesson.fitted["KL"][-1] > 100
    assert lesson.fitted["Lévy"][0] < 0.02
    assert lesson.fitted["Lévy"][-1] < 1.2
    assert np.allclose(lesson.fitted["Cauchy"][[-1, 0]], [1.08, 0.84], atol=0.006)
    assert np.allclose(lesson.fitted["Cauchy"][[-1, 0]] / 2**0.5, [0.77, 0.59], atol=0.006)
    assert lesson.panel.wait().sdr > 7
    assert lesson.cauchy_scale(np.where(np.arange(100) < 65, 1000000.0, 1), 1.0, 1000) < 10
    assert lesson.cauchy_scale(np.where(np.arange(100) < 70, 1000000.0, 1), 1.0, 1000) > 100000.0


def recording(lesson):
    assert lesson.real_sdr["KL"] < -3
    assert 2.5 < lesson.real_sdr["Cauchy"] < 4.5
    assert lesson.real_sdr["Lévy"] > lesson.real_sdr["Cauchy"] + 1
    assert lesson.heard["Cauchy"].std() < 0.6 * lesson.real.samples.std()
