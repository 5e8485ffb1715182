"""Clipping at several depths, as it is and after MP3 coding or resampling, through `restore`."""

import tempfile
from pathlib import Path

import numpy as np

from lab.audio import sources
from lab.audio.reading import load
from lab.audio.writing import save
from lab.core.checks import Array
from lab.core.metrics import sdr
from lab.core.restoration.restore import restore
from lab.experiments.sweeps.parallel import Row, sweep
from lab.plots.spec.view import View
from lab.reproduce.study import Options, Outputs, middle_part, pivot

SR, SECONDS = 44100, 2.0
#: No constant of the declipper was chosen on these.
HELD_OUT = ("piano", "sax", "vocadito", "flute-C4")
#: The SDR that clipping leaves, in dB, and what happens to the sound afterwards.
CASES = [(1, ""), (3, ""), (10, ""), (20, ""), (3, "MP3"), (10, "MP3"), (10, "resampled")]


def clipped(x: Array, decibels: float) -> Array:
    """The samples, clipped on both sides at the level that leaves this SDR."""
    from scipy.optimize import brentq

    error = 10 ** (-decibels / 10) * (x @ x)
    size = np.abs(x)
    level = brentq(lambda level: np.sum((size - level).clip(0) ** 2) - error, 0, size.max())
    return x.clip(-level, level)


def passed_on(x: Array, how: str) -> Array:
    """Samples at SR after "MP3" as `save` codes it, "resampled" to 48 kHz and back, or neither."""
    from scipy.signal import resample_poly

    if how == "MP3":
        with tempfile.TemporaryDirectory() as folder:
            save(Path(folder, "coded.mp3"), x, SR)
            return load(Path(folder, "coded.mp3")).samples[: len(x)]
    if how == "resampled":
        return resample_poly(resample_poly(x, 160, 147), 147, 160)[: len(x)]
    return x


def scored(source: str, decibels: float, how: str) -> Row:
    """What `restore` gains on the clipped samples of the middle of one sound."""
    x = middle_part(sources.excerpt(source, SR, 0, 60).samples, round(SECONDS * SR))
    x = 0.9 * x / np.abs(x).max()
    cut = clipped(x, decibels)
    y, lost = passed_on(cut, how), cut != x
    gain = sdr(x[lost], restore(y, SR).samples[lost]) - sdr(x[lost], y[lost])
    return {"sound": Path(source).stem, "input": f"{decibels:g} dB {how}".strip(), "gain": gain}


def study(options: Options) -> Outputs:
    """The held-out recordings if they are there; otherwise all solos and voices, or a scene."""
    paths = [path for kind in ("solo", "voice", "more") for path in options.recordings(kind)]
    held = [path for path in paths if path.stem in HELD_OUT]
    sounds = list(map(str, held or paths)) or ["scene:song"]
    tasks = [(sound, *case) for case in CASES for sound in sounds]
    rows = list(sweep(scored, tasks, options.jobs, "clipping"))
    table = pivot("Gain in SDR on the clipped samples (dB)", rows, "input", "sound", "gain")
    caption = f"The middle {SECONDS:g} s of each sound, blind, with the defaults."
    yield "gain", View([[table]], [260], caption=caption), rows
