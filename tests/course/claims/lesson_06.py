"""What lesson 6 says of its results."""

import numpy as np

import lab


def every_seed(lesson):
    assert 0 < np.median(lesson.drum_sdr["NMF, 2 broadest"]) - lesson.drum_sdr["Half of it"][0] < 2
    assert max(lesson.drum_sdr["NMF, 4 broadest"]) > lesson.drum_sdr["Half of it"][0] + 10
    assert np.ptp(lesson.drum_sdr["NMF, 4 broadest"]) > 3
    assert (
        np.median(lesson.drum_sdr["NMF, 2 broadest"])
        < lesson.drum_sdr["HPSS"][0]
        < np.median(lesson.drum_sdr["Automatic"])
    )
    assert (
        lesson.bss["Mixture"][2] > 60 > max(lesson.bss["HPSS"][2], lesson.bss["NMF, 4 broadest"][2])
    )
    assert abs(lesson.bss["Mixture"][0] - lesson.bss["Half of it"][0]) < 0.01
    assert lesson.by_clue["Timbre alone"] < lesson.half + 3
    assert (
        lesson.by_clue["Timbre alone"] + 2
        < lesson.by_clue["Painted"]
        < lesson.by_clue["Direction"] - 10
    )
    assert lesson.karaoke["Lévy, blind"] < lesson.halved + 0.2
    assert lesson.karaoke["Lévy, oracle"] > lesson.halved + 2
    assert lesson.karaoke["Harmonic, blind"] > lesson.halved + 1
    assert lesson.karaoke["RPCA, blind"] > lesson.halved + 0.5
    assert lesson.karaoke["HPSS, blind"] < lesson.halved + 0.2


def once(lesson):
    assert np.median(lesson.drum_sdr["NMF, 4 broadest"]) > lesson.drum_sdr["Half of it"][0] + 6
    assert lesson.by_clue["Timbre alone"] < lesson.half + 2.5
    assert (
        lab.sdr(
            lesson.stereo.stems["voice"][:, : 4 * lesson.sr],
            lab.istft((lesson.angles < 45) * lesson.Z_stereo, 4 * lesson.sr),
        )
        > 8
    )
    # Five times the iterations do not rescue blind Lévy NMF.
    assert (
        lesson.voice.run(
            lesson.voice.Settings(sr=lesson.sr, duration=4, method="levy", n_iter=1000)
        ).sdr
        < lesson.halved + 0.2
    )


def recording(lesson):
    assert lesson.real_sdr["HPSS"] < lesson.real_sdr["Half of it"]
    assert (
        lesson.real_sdr["Automatic"] < lesson.real_sdr["Half of it"]
        if "synthetic" in lesson.real.name
        else lesson.real_sdr["Automatic"] > 8
    )
