"""What lesson 10 says of its results."""

import numpy as np

import lab


def every_seed(lesson):
    assert 14.5 < lesson.sampled["Bursts"] < 21.5
    assert lesson.sampled["Shuffled"] > lesson.sampled["Bursts"] + 15
    assert (
        lab.sdr(lesson.clean, lesson.library)
        > lab.sdr(lesson.clean, lesson.yours)
        > lab.sdr(lesson.clean, lesson.clicked) + 5
    )
    assert lesson.restored.report.treated == ["clicks", "hum", "hiss"]
    assert lab.sdr(lesson.clean, lesson.declipped) > lab.sdr(lesson.clean, lesson.clipped) + 10
    assert lesson.dehummed[50] > 40
    assert lesson.dehummed[50.2] < lab.sdr(lesson.clean, lesson.humming) + 1
    assert lesson.music_removed(lesson.record - lesson.dull, lesson.clean) > 5 * abs(
        lesson.music_removed(lesson.restored.removed, lesson.clean)
    )
    assert np.all(
        np.diff(
            [
                run["score"]
                for run in lab.explore(
                    lab.experiments.restore.Settings(sr=16000, duration=3, seed=lesson.SEED),
                    {"hiss_strength": [0, 1, 2]},
                    seeds=1,
                    jobs=1,
                ).rows
            ]
        )
        > 0
    )
    assert not lesson.missed.found


def once(lesson):
    assert 10.5 < lesson.after - lesson.before < 14.5
    # A chain four times as long does not learn to remove the bursts.
    assert (
        lab.sdr(lesson.clean, lab.denoise(lesson.clicked, n_iter=320).samples)
        < lesson.sampled["Shuffled"] - 15
    )


def recording(lesson):
    assert lesson.mended.report.treated == ["clicks", "hum", "hiss"]
    assert lesson.after - lesson.before > 10
    assert abs(lesson.music_removed(lesson.mended.removed, lesson.real.samples)) < 0.02
