"""Paired timing, test sound, and the rows of the report."""

import os
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

import lab
from lab.core.checks import Array

THREADS, SONG = 2, "music/vibeace.ogg"
lab.set_threads(THREADS)
missed: list[str] = []


def seconds(work: Callable[[], object], clock: Callable[[], float] = time.perf_counter) -> float:
    time.sleep(0.15)  # lets the spinning threads of the previous contestant go to sleep
    start = clock()
    work()
    return clock() - start


def paired(
    contestants: dict[str, Callable[[], object]],
    rounds: int = 5,
    clock: Callable[[], float] = time.perf_counter,
) -> dict[str, Array]:
    """Seconds of each contestant in each round. They take turns, after a round of warming up."""
    times = [[seconds(work, clock) for work in contestants.values()] for _ in range(rounds + 1)]
    return dict(zip(contestants, np.transpose(times[1:]), strict=True))


def report(
    name: str, values: object, unit: str, least: float | None = None, most: float | None = None
) -> None:
    """Print the median of `values` beside its target."""
    value = float(np.median(np.asarray(values, float)))
    target = f"≥ {least:g}" if least is not None else f"≤ {most:g}" if most is not None else ""
    met = (least is None or value >= least) and (most is None or value <= most)
    missed.extend([] if met else [name])
    shown = f"{value:.0f}" if abs(value) >= 100 else f"{value:.3g}"
    print(f"| {name} | {shown}{unit} | {target} | {'' if met else 'MISSED'} |", flush=True)


def music(sr: int, length: int, song: str = SONG) -> Array:
    """Real music from LAB_TEST_AUDIO if it is set, or else a scene, repeated to `length`."""
    folder = os.environ.get("LAB_TEST_AUDIO")
    sound = lab.load(Path(folder, song), sr) if folder else lab.scene("song", sr)
    return np.resize(sound.samples, length)


def spectrogram(bins: int, frames: int, song: str = SONG) -> Array:
    """A float32 magnitude spectrogram of that shape."""
    n_fft = 2 * (bins - 1)
    samples = music(8000 if bins < 1000 else 22050, frames * n_fft // 4, song)
    return np.ascontiguousarray(np.abs(lab.stft(samples, n_fft))[:, :frames], np.float32)
