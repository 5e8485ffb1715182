"""What lesson 3 says of its results."""

import numpy as np

import lab


def every_seed(lesson):
    # Figure 3.1: a component for each pitch.
    assert np.allclose(
        np.sort(lesson.hertz[lesson.best.W.argmax(axis=0)]),
        [185, 196, 220, 247, 262, 294, 330],
        atol=10,
    )
    assert lesson.sdr["Euclidean"] > lesson.sdr["KL"] > lesson.sdr["IS"] + 5
    assert lesson.typical["Euclidean"] > lesson.typical["KL"] > lesson.typical["IS"]
    assert abs(lesson.sdr["librosa"] - lesson.sdr["Euclidean"]) < 0.5
    assert abs(lesson.sdr["librosa, KL"] - lesson.sdr["KL"]) < 0.5
    # IS with emphasis.
    assert lesson.sdr["IS, emphasis 1"] > lesson.sdr["IS, emphasis 0"] + 10
    assert abs(lesson.sdr["IS, emphasis 1"] - 16) < 1
    assert 0 < lesson.typical["IS, emphasis 1"] - lesson.typical["IS, emphasis 0"] < 0.5
    # The panel's SDR rises with the rank.
    assert np.all(
        np.diff(
            [
                lab.experiments.explorer.run(
                    lab.experiments.explorer.Settings(
                        sound="scene:piano",
                        noise="none",
                        divergence="kl",
                        duration=6,
                        n_iter=100,
                        update="accelerated",
                        rank=rank,
                        seed=lesson.SEED,
                    )
                ).score
                for rank in (4, 7, 14)
            ]
        )
        > 0
    )


def once(lesson):
    # The student's update in a panel: a slow beginning, notes by the tenth step, and a poor start.
    shown = lesson.live.wait(120)
    assert shown.heard_fit and "Component 7" in shown.tracks()
    fits = [fit for _, fit in lesson.watch()]
    costs = np.array(fits[-1].costs)
    assert np.array_equal(shown.value[1].costs, costs)
    assert costs[2] > 0.95 * costs[0] and costs[9] < costs[0] / 5 and np.all(np.diff(costs) < 0)
    assert np.corrcoef([*fits[0].W.T, lesson.X.mean(axis=1)]).min() > 0.9
    pitches = set(lesson.best.W.argmax(axis=0))
    assert len(set(fits[9].W.argmax(axis=0)) & pitches) >= 6
    assert set(fits[-1].W.argmax(axis=0)) == pitches
    *_, (_, poor) = lesson.watch(start=0)
    assert poor.costs[-1] > 2 * costs[-1]
    assert len(set(poor.W.argmax(axis=0)) & pitches) == 6
    # Figure 3.4, which no seed affects. The shares of IS are those of the bins.
    assert [round(shares[0]) for shares in lesson.shares.values()] == [96, 70, 4]
    assert round(lesson.shares["IS"][-1]) == 62
    assert np.allclose(lesson.shares["IS"], [100 * np.mean(lesson.group == g) for g in range(4)])
    assert round(100 * np.sum(lesson.X[lesson.group == 0] ** 2) / np.sum(lesson.X**2)) == 96
    # IS stays far behind in SDR with four times the iterations.
    assert (
        lab.sdr(lesson.X, lab.nmf(lesson.X, 7, "is", 2000, update="accelerated").estimate)
        < lesson.sdr["KL"] - 5
    )
    # Figure 3.5: two heights, a plateau that ends, and a minimum that holds.
    assert lesson.worst.costs[-1] > 2 * lesson.best.costs[-1]
    for fit in lesson.longer:
        assert (
            min(abs(fit.costs[-1] / end.costs[-1] - 1) for end in (lesson.best, lesson.worst))
            < 0.02
        )
    assert any(fit.costs[199] > 2 * fit.costs[-1] for fit in lesson.longer)
    assert lesson.shaken[0] > lesson.worst.costs[-1] + 20
    assert abs(lesson.shaken[-1] - lesson.worst.costs[-1]) < 1
    assert [
        pitch for _, pitch in lesson.tune
    ] == "G3 B3 D4 B3 A3 C4 E4 C4 B3 D4 A3 F♯3 G3 A3 B3 G3".split()


def recording(lesson):
    assert lab.sdr(np.abs(lesson.Z_real), lesson.real_fit.estimate) > 7
    # Most templates are combs, with their energy in few bins, and are on for a small part of the
    # time.
    assert (
        np.median(lesson.real_fit.W.sum(axis=0) ** 2 / (lesson.real_fit.W**2).sum(axis=0))
        < len(lesson.Z_real) / 8
    )
    assert (
        np.median(
            np.mean(lesson.real_fit.H > lesson.real_fit.H.max(axis=1, keepdims=True) / 4, axis=1)
        )
        < 0.3
    )
