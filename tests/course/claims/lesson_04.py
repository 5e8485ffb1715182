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
        assert 4.5 < lesson.sdr[name] < 7.5
        options = lesson.options | {"n_iter": 1500, "seed": 3 * lesson.SEED}
        assert lab.sdr(lesson.clean, lab.nmf(lesson.X, divergence=name, **options).estimate) < 8
    assert lab.sdr(lesson.clean, (lesson.W @ lesson.H) ** 2) > 7
    # At rank 30, Cauchy's cost is lower and a few entries ruin the estimate.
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
    assert usual.sdr > 6.5
    assert abs(usual.sdr - explore(height=20).sdr) < 2
    assert explore(fraction=0.5).sdr < usual.sdr - 8
    assert clicks.sdr < clicks.baseline + 1
    weights_and_emphasis(lesson)


def weights_and_emphasis(lesson):
    # Figure 4.4
    sdr, is_impulse = lesson.weighted_sdr, lesson.X > 1.001 * lesson.clean
    assert 3.5 < sdr["No weights"] < 5.5
    assert sdr["The bin itself"] < 0
    assert abs(sdr["Two neighbours"] - 8) < 1
    assert abs(sdr["Six neighbours"] - 12) < 1
    assert 0.85 < lesson.X[is_impulse].sum() / lesson.X.sum() < 0.9
    # The lesson's six neighbours are the library's.
    library = lab.nmf(lesson.X, divergence="levy", emphasis=1, seed=lesson.SEED, **lesson.small)
    assert abs(lab.sdr(lesson.clean, library.estimate) - sdr["Six neighbours"]) < 0.5
    # The panel with the Emphasis slider.
    explorer = lab.experiments.explorer
    options = {"duration": 4, "noise": "stft", "seed": lesson.SEED} | lesson.small
    for name in ["cauchy", "levy"]:
        none, half, full = (
            explorer.run(explorer.Settings(divergence=name, emphasis=p, **options)).sdr
            for p in (0, 0.5, 1)
        )
        assert 6.5 < none < 9.5 < half < 14.5 < full < 16.5


def once(lesson):
    assert lesson.curves["Lévy", "naive"][-1] > lesson.curves["Lévy", "mm"][-1] + 0.1
    assert all(np.abs(lesson.by_seed[name] - 6.5).max() < 1 for name in ["Cauchy", "Lévy"])
    assert round(100 * np.mean(lesson.clean < lesson.clean.max() / 100)) == 84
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
    for name in ["Cauchy", "Lévy"]:
        assert 2.5 < lesson.real_sdr[name] < 10
        assert lesson.real_sdr[f"{name} with emphasis"] > max(12, lesson.real_sdr[name] + 5)
