"""What lesson 13 says of its results."""

import numpy as np


def every_seed(lesson):
    # Figure 13.1: the false notes are mostly the second and third harmonics of true ones.
    use, true = lesson.roll.sum(axis=1), lesson.PITCHES[lesson.is_played]
    harmonics = np.isin(lesson.PITCHES, [true + 12, true + 19])
    assert 0.6 < use[lesson.is_played].sum() / use.sum() < 0.9
    assert use[harmonics].sum() > 0.5 * use[~lesson.is_played].sum()
    # Figure 13.2
    sdr, half = lesson.sdr, lesson.sdr["Half the mixture"]
    assert not lesson.told.H[lesson.H_start == 0].any()
    assert max(sdr["Pitches only"], sdr["Slow score"]) < half < sdr["Your score"] - 8
    assert abs(sdr["Slow score, aligned"] - sdr["Your score"]) < 3
    assert lesson.trusting.doubts and not lesson.aligned.doubts
    assert lesson.walks["The slow score"] < 0.7 * lesson.walks["The same, backwards"]
    # Figure 13.3
    noisy = lesson.noisy_sdr
    assert noisy["Noise taken out first"] > max(noisy["KL"], noisy["Cauchy"]) + 10
    assert noisy["Noise taken out first"] > sdr["Slow score, aligned"] - 4
    assert lesson.clip_sdr["Same pitches"] - 8 > half > lesson.clip_sdr["A semitone higher"]
    # Figure 13.4
    third, plain, nmfd = lesson.drum_sdr.values()
    assert third + 2 < plain < nmfd - 2


def once(lesson):
    one, three, many = (lesson.mosaic(n)["KL cost"] for n in (1, 3, 30))
    assert one > three > many > lesson.free.costs[-1]
    assert lesson.live.wait().value["Mosaic"].samples.any()


def recording(lesson):
    assert lesson.real_sdr["Free heights"] > lesson.real_sdr["Frozen combs"] + 3
