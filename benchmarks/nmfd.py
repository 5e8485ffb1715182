"""`lab.nmf2d` with one pitch shift beside libnmfd's `nmfd`, on drum kits, both with their defaults.

The goal is the KL cost at which libnmfd ends. Every time is the processor time of a whole call,
with its start, on one thread. A mean SDR is of soft masks, in the order that suits the drums best.
"""

import os
import time
from collections.abc import Iterator
from functools import partial
from itertools import permutations
from pathlib import Path

import numpy as np
from libnmfd.core import nmfconv
from threadpoolctl import threadpool_limits

import lab
from benchmarks.measure import THREADS, paired, report
from lab.core.checks import Array

SR, N_FFT, RANK, TIME_SHIFTS, SEEDS, PATIENCE = 44100, 2048, 3, 8, 10, 1000


def kits() -> Iterator[tuple[str, Array]]:
    """The stems (3, N) of the drum scene, and of the kits in LAB_TEST_AUDIO if it is set."""
    yield "scene", np.array(list(lab.scene("drums", SR).stems.values()))
    if folder := os.environ.get("LAB_TEST_AUDIO"):
        for kit in sorted(Path(folder).glob("kits/*/")):
            stems = [lab.load(path, SR).samples for path in sorted(kit.glob("*.flac"))]
            yield kit.name, np.array(stems)


def theirs(X: Array, seed: int) -> Array:
    """libnmfd's components (K, F, T), on the scale of X."""
    rng = np.random.default_rng(seed)
    W = list(rng.random((RANK, len(X), TIME_SHIFTS)))  # its "random" start, which takes no seed
    parts = np.array(nmfconv.nmfd(X, RANK, num_template_frames=TIME_SHIFTS, init_W=W)[2])
    return np.asarray(parts * X.sum() / parts.sum())


def reach(X: Array, goal: float, seed: int) -> None:
    fits = lab.nmf2d_steps(X, RANK, TIME_SHIFTS, 1, n_iter=PATIENCE, seed=seed)
    if not any(fit.costs[-1] <= goal for fit in fits):
        raise RuntimeError(f"{PATIENCE} iterations did not reach libnmfd's cost.")


def mean_sdr(stems: Array, parts: Array) -> float:
    shares = lab.stft(stems.sum(axis=0), N_FFT) * parts / parts.sum(axis=0)
    sounds = [lab.istft(share, length=stems.shape[1]) for share in shares]
    table = np.array([[lab.sdr(stem, sound) for sound in sounds] for stem in stems])
    return max(float(table[range(RANK), order].mean()) for order in permutations(range(RANK)))


def spread(values: list[float]) -> str:
    return f"({min(values):.1f} to {max(values):.1f})"


def compare() -> None:
    for name, stems in kits():
        X = np.abs(lab.stft(stems.sum(axis=0), N_FFT))
        fit = partial(lab.nmf2d, X, RANK, TIME_SHIFTS, 1)
        report(f"{name}: a third of the mixture", mean_sdr(stems, np.ones((RANK, 1, 1))), " dB")
        peer = [theirs(X, seed) for seed in range(SEEDS)]
        goal = float(np.median([lab.kl(X, parts.sum(axis=0)) for parts in peer]))
        scores = {"libnmfd": [mean_sdr(stems, parts) for parts in peer]}
        for init in ("random", "onsets"):
            fits = (fit(seed=seed, init=init) for seed in range(SEEDS))
            scores[init] = [mean_sdr(stems, each.components()) for each in fits]
        for method, values in scores.items():
            report(f"{name}: {method} {spread(values)}", values, " dB")
        report(f"{name}: the worst seed under the best", np.ptp(scores["onsets"]), " dB", most=3)
        ours = {f"seed {seed}": partial(reach, X, goal, seed) for seed in range(3)}
        times = paired(ours | {"theirs": partial(theirs, X, 0)}, 2, time.process_time)
        ratios = [float(np.median(times["theirs"] / times[seed])) for seed in ours]
        report(f"{name}: to libnmfd's cost {spread(ratios)}", ratios, "× sooner", least=5)


def main() -> None:
    nmfconv.tnrange = lambda count, desc: range(count)  # its progress bar needs a notebook
    lab.set_threads(1)  # a thread that spins while it waits would count as processor time
    with threadpool_limits(1):
        compare()
    lab.set_threads(THREADS)
