"""What lesson 12 says of its results."""

import numpy as np

import lab


def every_seed(lesson):
    assert lesson.rival["Clamp"] > lesson.opening["Cauchy"] + 3
    assert abs(lesson.library.alpha - 1.1) < 0.1
    assert min(lesson.sdr["Yours"], lesson.sdr["Library"]) > lesson.sdr["Clamp"] + 0.5
    assert 3 < lesson.sdr["Library"] - lesson.sdr["Yours"]
    # The steps from the student's model to the library's.
    replaced, one_level, rebuilt = lesson.steps.values()
    assert lesson.sdr["Clamp"] + 2 < replaced < one_level - 2
    assert one_level > lesson.sdr["Yours"] + 2
    assert abs(rebuilt - lesson.sdr["Library"]) < 0.5
    assert lesson.agreement > lesson.sdr["Library"] + 6
    assert lesson.by_rank[20][0] > lesson.by_rank[1][0] + 10
    assert 0 < lesson.by_rank[20][1] - lesson.by_rank[1][1] < 1.2
    assert (
        lab.sdr(
            lesson.clean,
            lab.istft(
                lesson.your_filter(lesson.Z, lesson.g, lesson.pi, np.abs(lesson.Z)),
                len(lesson.clean),
            ),
        )
        < lesson.opening["Noisy"] + 2
    )
    # Figure 12.1: nearly constant at first, and under a tenth of that for a far louder bin.
    for root in (20, 200):
        assert (
            lesson.library.gain(1.5 * root, root)
            > 0.85 * lesson.library.gain(0.3, root)
            > 10 * lesson.library.gain(10 * root + 30, root)
        )
    # Figure 12.2
    assert np.ptp(np.median(lesson.by_alpha[..., 1], axis=1)) < 7
    assert (lesson.by_alpha[..., 3] > lesson.by_alpha[..., :3].max(axis=-1)).all()
    assert (lesson.by_alpha[-1, :, 1] < lesson.by_alpha[-1, :, 0]).all()
    # Figure 12.3
    assert 10 < lesson.sdr["Library"] - lesson.failed["Clumps"]["Sound + noise"]
    assert lesson.failed["Clumps"]["Sound + noise"] > 5
    assert lesson.failed["Clumps"]["Clamp"] < lesson.opening["Noisy"] + 1
    assert (
        lab.sdr(
            lesson.clean,
            lab.istft(
                lesson.your_filter(
                    lesson.failures["Clumps"],
                    lesson.g,
                    lesson.pi,
                    lesson.clamped(np.abs(lesson.failures["Clumps"])),
                ),
                len(lesson.clean),
            ),
        )
        < lesson.opening["Noisy"] + 2
    )
    assert 17 < lesson.failed["Impulses"]["Sound + noise"] < 34
    assert abs(lesson.failed["Impulses"]["Sound + noise"] - lesson.repair_sdr) < 10
    assert (
        abs(
            lesson.failed["A second instrument"]["Sound + noise"]
            - lesson.failed["A second instrument"]["Doing nothing"]
        )
        < 0.5
    )


def once(lesson):
    # With emphasis, Cauchy NMF is about level with the clamp.
    X = np.abs(lesson.Z)
    model = lab.nmf(X, 20, "cauchy", 300, update="accelerated", emphasis=1).estimate
    emphasised = lab.istft(lesson.Z * np.minimum(1, model / X), len(lesson.clean))
    assert abs(lab.sdr(lesson.clean, emphasised) - lesson.rival["Clamp"]) < 1.5
    assert lesson.failed["Impulses"]["Sound + noise"] > lesson.failed["Impulses"]["Cauchy"] + 10
    # Longer fits change neither Cauchy's score nor the student's.
    assert (
        abs(
            lab.sdr(
                lesson.clean,
                lab.istft(
                    lesson.Z
                    * np.minimum(
                        1,
                        lab.nmf(np.abs(lesson.Z), 20, "cauchy", 1500, update="accelerated").estimate
                        / np.abs(lesson.Z),
                    ),
                    len(lesson.clean),
                ),
            )
            - lesson.opening["Cauchy"]
        )
        < 0.5
    )
    assert (
        abs(
            lab.sdr(
                lesson.clean,
                lab.istft(
                    lesson.your_filter(
                        lesson.Z, lesson.g, lesson.pi, lesson.clamped(np.abs(lesson.Z)), 120
                    ),
                    len(lesson.clean),
                ),
            )
            - lesson.sdr["Yours"]
        )
        < 0.5
    )


def recording(lesson):
    assert lesson.real_sdr["Sound + noise"] > lesson.real_sdr["Clamp"] + 1
    assert lesson.real_sdr["Clamp"] > lesson.real_sdr["Cauchy"] > lesson.real_sdr["Doing nothing"]
