"""`stable-lab restore` beside ffmpeg, as commands, on stereo with clicks, hiss and hum."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import lab
from benchmarks.measure import music, report
from lab.audio.damage import damaged

SR = 44100


def run(*command: object) -> tuple[float, float]:
    """Seconds, and the peak memory in MB (on Linux)."""
    start = time.perf_counter()
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    # A child counts its parent's memory as its own, so a small process stands between.
    meter = (
        "import resource as r, subprocess as s, sys;"
        f"s.run(sys.argv[1:], check=True, **{quiet});"
        "print(r.getrusage(r.RUSAGE_CHILDREN).ru_maxrss)"
    )
    kilobytes = subprocess.check_output([sys.executable, "-c", meter, *map(str, command)])
    return time.perf_counter() - start, int(kilobytes) / 1000


def main() -> None:
    x = music(SR, 60 * SR)
    minute = damaged(np.array([x, 0.6 * x + 0.4 * np.roll(x, 300)]), SR, "record")
    with tempfile.TemporaryDirectory() as folder:
        short, long, out = (Path(folder, f"{name}.wav") for name in ("short", "long", "out"))
        lab.save(short, minute, SR)
        lab.save(long, np.tile(minute.astype(np.float32), 10), SR)
        ours = sys.executable, "-m", "lab", "restore", "--overwrite", "--out", out
        theirs = "ffmpeg", "-y", "-i", short, "-af", "adeclick,afftdn", "-f", "wav", os.devnull
        rounds = np.array([[run(*ours, short), run(*theirs)] for _ in range(3)])
        seconds, memory = run(*ours, long)
    report("a minute", rounds[:, 0, 0], " s")
    report("its time over ffmpeg's", rounds[:, 0, 0] / rounds[:, 1, 0], "×", most=2)
    report("ten minutes over one", seconds / rounds[:, 0, 0], "×", most=12)
    report("the peak memory for a minute", rounds[:, 0, 1], " MB")
    report("for ten minutes, over that", memory / rounds[:, 0, 1], "×", most=1.1)
