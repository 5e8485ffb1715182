"""What lesson 8 says of its results."""

import numpy as np

import lab


def every_seed(lesson):
    assert (
        np.mean(lesson.energy["Music", "MDCT"] < 0.99)
        < 0.1
        < np.mean(lesson.energy["Music", "Samples"] < 0.99)
    )
    assert np.mean(lesson.energy["Noise", "Samples"] < 0.99) < np.mean(
        lesson.energy["Noise", "MDCT"] < 0.99
    )
    assert np.allclose(lesson.imdct(lesson.mdct(lesson.noisy)), lesson.noisy)
    assert np.isclose(np.sum(lesson.mdct(lesson.noisy) ** 2), np.sum(lesson.noisy**2))
    assert np.allclose(lesson.slope, lesson.exact, rtol=0.1)
    assert lesson.slope[-1] < lesson.slope.max() / 10
    assert 8 < (np.median(lesson.drawn[:, -1]) / np.median(lesson.drawn[:, -14])) ** 0.5 < 12
    assert (
        lab.sdr(lesson.clean, lesson.yours)
        > lab.sdr(lesson.clean, lesson.median_filter(lesson.noisy, 5)) + 1
    )
    assert abs(lesson.stable.alpha - lesson.alpha) < 0.1
    assert abs(lesson.stable.scale / lesson.gamma - 1) < 0.2
    assert np.divide(*np.median(lesson.deviations, axis=0)) > 500
    assert np.ptp(np.log(lesson.stable.traces["deviation"][lesson.stable.burn_in :])) < 0.6
    assert (
        lesson.scores["Independent"]["Stable model"]
        - lesson.scores["Independent"]["Gaussian model"]
        > 20
    )
    assert (
        1.5
        < lesson.scores["Independent"]["Stable model"] - lesson.scores["Independent"]["Median of 5"]
        < 6
    )
    assert (
        lesson.scores["Independent"]["Gaussian model"] < lesson.scores["Independent"]["Nothing"] + 3
    )
    assert lesson.scores["Ringing"]["Stable model"] < lesson.scores["Ringing"]["Gaussian model"] + 9


def once(lesson):
    assert np.divide(*np.median(lesson.deviations, axis=0)) < 2000
    assert np.ptp(np.log(lesson.stable.traces["deviation"][lesson.stable.burn_in :])) < 0.3
    assert (
        lesson.scores["Independent"]["Stable model"]
        - lesson.scores["Independent"]["Gaussian model"]
        < 24
    )
    # Chains four times as long tell the same story.
    assert (
        abs(
            lab.sdr(lesson.clean, lab.denoise(lesson.noisy, "stable", 320).samples)
            - lesson.scores["Independent"]["Stable model"]
        )
        < 1
    )
    assert (
        lab.sdr(lesson.clean, lab.denoise(lesson.ringing, "stable", 320).samples)
        < lesson.scores["Ringing"]["Gaussian model"] + 9
    )


def recording(lesson):
    assert (
        lesson.real_sdr["Gaussian model"]
        < lesson.real_sdr["Noisy"] + 3
        < lesson.real_sdr["Median of 5"]
        < lesson.real_sdr["Stable model"] - 2
    )
