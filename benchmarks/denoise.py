"""The denoising paper's job: 2²⁰ samples and 500 sweeps, each model in a process of its own."""

import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

import lab
from benchmarks.measure import music, report


def job(noise: str) -> tuple[float, float]:
    """Seconds, and the process's peak memory in MB (on Linux)."""
    x = music(44100, 2**20)
    x = x / x.std() + lab.stable.sample(1.5, scale=0.1, size=len(x), seed=0)
    start = time.perf_counter()
    lab.denoise(x, noise, 500, burn_in=400)
    seconds, status = time.perf_counter() - start, Path("/proc/self/status")
    kilobytes = status.read_text().split("VmHWM:")[1].split()[0] if status.exists() else "nan"
    return seconds, float(kilobytes) / 1000


def main() -> None:
    spawning = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, spawning, max_tasks_per_child=1) as pool:
        times, memory = np.transpose(list(pool.map(job, ["stable", "gaussian"] * 3)))
    report("the stable model", times[::2], " s", most=60)
    report("its time over the Gaussian model's", times[::2] / times[1::2], "×", most=2)
    report("its peak memory", memory[::2], " MB", most=1000)
