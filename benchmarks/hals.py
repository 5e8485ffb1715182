"""`update="hals"` beside `sklearn.decomposition.NMF` with its defaults, on the same threads.

The goal is a cost within 0.5% of scikit-learn's. Every time is that of a whole call. A seed that
ends in a worse minimum is followed by the next, as a user would restart, and both count. The
target is for NNDSVD, from which scikit-learn starts too.
"""

import warnings
from functools import partial

import numpy as np
from sklearn.datasets import load_digits
from sklearn.decomposition import NMF

import lab
from benchmarks.measure import paired, report, spectrogram
from lab.core.checks import Array

WITHIN, SEEDS, PATIENCE, RESTARTS = 1.005, 6, 60, 10


def sooner(X: Array, rank: int, init: str) -> Array:
    """For each seed, how many times sooner the goal is reached."""
    peer = NMF(rank, random_state=0)
    goal = WITHIN * peer.fit(X).reconstruction_err_ ** 2 / 2

    def reach(first: int) -> None:
        for seed in range(first, first + RESTARTS * SEEDS, SEEDS):
            fits = lab.nmf_steps(
                X, rank, "euclidean", PATIENCE, seed=seed, update="hals", init=init
            )
            if any(fit.costs[-1] <= goal for fit in fits):
                return
        raise RuntimeError(f"{RESTARTS} starts did not reach scikit-learn's cost.")

    ours = {f"seed {seed}": partial(reach, seed) for seed in range(SEEDS)}
    times = paired(ours | {"scikit": partial(peer.fit, X)}, 2)
    return np.array([np.median(times["scikit"] / times[name]) for name in ours])


def main() -> None:
    warnings.filterwarnings("ignore", "Maximum number of iterations")
    rng = np.random.default_rng(0)
    tall = (
        rng.gamma(1, 1, (50_000, 8)) @ rng.gamma(1, 1, (8, 40)) * rng.gamma(20, 0.05, (50_000, 40))
    )
    songs = ("music/vibeace.ogg", "music/fishin.ogg", "more/sugar-plum.ogg")
    cases = {
        "three spectrograms of 1025 × 2600": ([spectrogram(1025, 2600, s) for s in songs], 30, 5),
        "100 digits of 64 pixels": ([load_digits().data[:100]], 5, None),
        "a table of 50,000 × 40": ([tall], 8, None),
    }
    for name, (matrices, rank, least) in cases.items():
        for init in ("nndsvd", "random"):
            ratios = np.concatenate([sooner(X, rank, init) for X in matrices])
            about = f"{name}, rank {rank}, {init} ({ratios.min():.1f} to {ratios.max():.1f}×)"
            report(
                about,
                np.exp(np.log(ratios).mean()),
                "× sooner",
                least=least if init == "nndsvd" else None,
            )
