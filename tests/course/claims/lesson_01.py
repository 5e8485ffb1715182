"""What lesson 1 says of its results."""

import numpy as np

import lab


def every_seed(lesson):
    # The piano's three components are G3, A3 and B3, in bins of 8 Hz.
    assert np.allclose(8 * np.sort(lesson.notes.W[:40].argmax(axis=0)), [196, 220, 247], atol=8)
    assert lesson.sdr["Noisy"] < 0
    assert lesson.sdr["KL"] < -2
    assert lesson.sdr["Lévy"] - lesson.sdr["Noisy"] > 15
    assert lesson.sdr["Lévy"] > 5
    assert 0.09 < np.mean(~np.isclose(lesson.X, np.abs(lesson.noisy.clean_stft))) < 0.11
    # Both fits have converged.
    for name in ["KL", "Lévy"]:
        assert (
            abs(
                lab.sdr(lesson.clean, lesson.clean_up(lesson.noisy, name, 1200)[1])
                - lesson.sdr[name]
            )
            < 0.3
        )
    assert lesson.on_clicks["Lévy"] - lesson.on_clicks["Noisy"] < 1
    assert 24 < lesson.rescued["Sound + noise"] < 26.5
    assert lesson.split.domain == "samples"
    # At rank 2 the music suffers, but the impulses are still ignored.
    assert (
        0
        < lab.experiments.explorer.run(
            lab.experiments.explorer.Settings(
                duration=4, rank=2, update="accelerated", seed=lesson.SEED
            )
        ).score
        < lesson.sdr["Lévy"] - 3
    )
    # From the STFT of the noisy sound, the same fit is worse than silence.
    assert (
        lab.sdr(lesson.clean, lesson.clean_up(lab.corrupt(lesson.noisy.samples, "none"), "levy")[1])
        < -1
    )


def once(lesson):
    assert lab.sdr(lesson.clean, 0 * lesson.clean) == 0
    assert abs(lesson.best["Gaussian"] - 4.17) < 0.005
    assert abs(lesson.best["Cauchy"] - 1.01) < 0.005
    assert 0.18 < 20 * sum(lesson.X.shape) / lesson.X.size < 0.22
    assert set((lesson.footprint > 1e-09).sum(axis=0)) == {0, len(lesson.footprint)}
    assert np.allclose(lesson.footprint, lesson.footprint[0])


def recording(lesson):
    assert lesson.real_speckle["KL"] < -2
    assert 2 < lesson.real_speckle["Lévy"] < 14
    assert lesson.real_clicks["Lévy"] - lesson.real_clicks["Clicks"] < 1
    assert lesson.real_clicks["Sound + noise"] > 20
