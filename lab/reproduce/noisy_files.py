"""`noisy_nmf` and `restore` on noisy files as people save them, and on clean recordings."""

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import soxr

from lab.audio import sources
from lab.audio.noises import add_noise
from lab.audio.reading import load
from lab.core.checks import Array
from lab.core.metrics import sdr
from lab.core.noisy.channel import window_size
from lab.core.noisy.solver import noisy_nmf
from lab.core.restoration.restore import restore
from lab.core.stft import istft, stft
from lab.experiments.sweeps.parallel import Row, sweep
from lab.plots.spec.view import TextTable, View
from lab.reproduce import clean_synths
from lab.reproduce.noisy_cases import RANK, SECONDS, held_out, mean_of_kinds
from lab.reproduce.study import Options, Outputs, distinct, middle_part

SR, HALF_SECOND, HARMED_DB = 44100, 22050, 20
#: Each noise's kind, α and level.
NOISES = {"white": ("gaussian", 2.0, -10), "stable": ("waveform", 1.4, -20)}
#: The rate and the seed of each set of clean synthetic sounds.
SYNTHETIC = [(8000, 201), (22050, 202), (44100, 203)]
#: The clean sound, the noisy one and their rate.
Saved = tuple[Array, Array, int]


def coded(y: Array, codec: str) -> Array:
    """Samples at SR after "mp3" or "aac" coding at 128 kbit/s, with room for the highest peak."""
    import av

    peak = 1.1 * np.abs(y).max()
    frame = av.AudioFrame.from_ndarray((y[None] / peak).astype(np.float32), "fltp", "mono")
    frame.sample_rate, frame.pts = SR, 0
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "coded.mp3" if codec == "mp3" else "coded.m4a")
        with av.open(str(path), "w") as file:
            stream: Any = file.add_stream(codec, SR, layout="mono", bit_rate=128_000)
            file.mux([*stream.encode(frame), *stream.encode(None)])
        return np.asarray(load(path).samples[: len(y)] * peak)


def _faded(x: Array) -> Array:
    places = np.arange(len(x))
    return np.asarray(x * np.minimum(1, np.minimum(places, places[::-1]) / HALF_SECOND))


def _after(lead: Array, x: Array, noise: Array) -> Saved:
    return np.r_[0 * lead, x], np.r_[lead, x + noise], SR


def _changing(x: Array, noise: Array, share: Array) -> Saved:
    """The noise rises by 20 dB as `share` goes from 0 to 1, and keeps its mean power."""
    return x, x + noise * 10**share / np.sqrt(np.mean(100**share)), SR


#: What may happen to a clean sound x and its noise, both at SR.
SAVINGS: dict[str, Callable[[Array, Array], Saved]] = {
    "as it is": lambda x, noise: (x, x + noise, SR),
    "MP3": lambda x, noise: (x, coded(x + noise, "mp3"), SR),
    "AAC": lambda x, noise: (x, coded(x + noise, "aac"), SR),
    "upsampled to 96 kHz": lambda x, noise: (
        soxr.resample(x, SR, 96000),
        soxr.resample(x + noise, SR, 96000),
        96000,
    ),
    "fades of 0.5 s": lambda x, noise: (_faded(x), _faded(x + noise), SR),
    "after 0.5 s of zeros": lambda x, noise: _after(np.zeros(HALF_SECOND), x, noise),
    "after 0.5 s of dither": lambda x, noise: _after(
        np.random.default_rng(0).triangular(-1, 0, 1, HALF_SECOND) / 2**15, x, noise
    ),
    "noise rises by 20 dB": lambda x, noise: _changing(x, noise, np.linspace(0, 1, len(x))),
    "noise jumps by 20 dB": lambda x, noise: _changing(x, noise, np.linspace(0, 1, len(x)).round()),
}


def gains(source: str, kind: str, saving: str, seed: int) -> Row:
    """What each method gains in dB on one sound with each noise, saved in one way."""
    x = middle_part(sources.excerpt(source, SR, 0, 150).samples, SECONDS * SR)
    row: Row = {"sound": Path(source).stem, "kind": kind, "file": saving, "seed": seed}
    for name, arguments in NOISES.items():
        clean, y, sr = SAVINGS[saving](x, add_noise(x, *arguments, seed) - x)
        before = sdr(clean, y)
        row[f"noisy_nmf, {name}"] = sdr(clean, noisy_nmf(y, RANK, sr=sr).estimate) - before
        if name == "white":
            row[f"restore, {name}"] = sdr(clean, restore(y, sr).samples) - before
    return row


def harm(source: str, sr: int | None) -> list[Row]:
    """The SDR with which each method returns up to eight excerpts of a clean recording."""
    sound = load(source, sr, duration=150)
    size = min(SECONDS * sound.sr, len(sound.samples))
    starts = np.linspace(0, len(sound.samples) - size, min(8, len(sound.samples) // size))
    rows = []
    for start in starts.astype(int):
        x = sound.samples[start : start + size]
        if not x.any():
            continue
        rows.append(
            {"sound": source, "start": start / sound.sr, "rate": f"{sr} Hz" if sr else "its own"}
            | {"noisy_nmf": sdr(x, noisy_nmf(x, RANK, sr=sound.sr).estimate)}
            | {"restore": sdr(x, restore(x, sound.sr).samples)}
        )
    return rows


def synthetic_harm(sr: int, seed: int, seconds: float = SECONDS) -> list[Row]:
    """The SDR with which `noisy_nmf` returns each clean synthetic sound, given in either form."""
    rows: list[Row] = []
    for name, x in clean_synths.sounds(sr, seed, seconds).items():
        fit = partial(noisy_nmf, rank=RANK, n_iter=10)
        from_stft = istft(fit(stft(x, window_size(sr))).estimate, len(x))
        scores = {"samples": sdr(x, fit(x, sr=sr).estimate), "STFT": sdr(x, from_stft)}
        rows.append({"sound": name, "rate": f"{sr} Hz", **scores})
    return rows


def _synthetic_table(rows: list[Row]) -> TextTable:
    cells = []
    for form in ("samples", "STFT"):
        scores = np.array([row[form] for row in rows])
        cells.append([form, str(len(scores)), str(np.sum(scores >= 100)), f"{scores.min():.1f}"])
    return TextTable(
        "Clean synthetic sounds", ["given as", "sounds", "unchanged", "worst SDR"], cells
    )


def _gains_table(rows: list[Row]) -> TextTable:
    measures, files = list(rows[0])[4:], distinct(rows, "file")
    means = np.array(
        [
            [mean_of_kinds([row for row in rows if row["file"] == file], key) for key in measures]
            for file in files
        ]
    )
    cells = [
        [
            file,
            *(
                f"{gain:.1f} ({gain / plain:.0%})"
                for gain, plain in zip(line, means[0], strict=True)
            ),
        ]
        for file, line in zip(files, means, strict=True)
    ]
    return TextTable(
        "Gain in SDR (dB), and its share of the plain file's", ["file", *measures], cells
    )


def _harm_table(rows: list[Row]) -> TextTable:
    cells = []
    for rate in distinct(rows, "rate"):
        for method in ("noisy_nmf", "restore"):
            scores = np.array([row[method] for row in rows if row["rate"] == rate])
            counts = len(scores), np.sum(scores >= 100), np.sum(scores < HARMED_DB)
            cells.append([method, rate, *map(str, counts), f"{scores.min():.1f}"])
    header = ["method", "rate", "excerpts", "unchanged", f"under {HARMED_DB} dB", "worst SDR"]
    return TextTable("Clean recordings", header, cells)


def study(options: Options) -> Outputs:
    """The held-out recordings, each with its own seed; and as clean input, those in clean/ too."""
    sounds = held_out(options)
    tasks = [(*sound, saving, seed) for saving in SAVINGS for seed, sound in enumerate(sounds)]
    rows = list(sweep(gains, tasks, options.jobs, "saved files"))
    yield "files", View([[_gains_table(rows)]], [280], caption=f"5 s at {SR} Hz."), rows
    parts = sweep(synthetic_harm, SYNTHETIC, options.jobs, "synthetic sounds")
    rows = [row for part in parts for row in part]
    yield "synthetic", View([[_synthetic_table(rows)]], [130]), rows
    more = [*options.recordings("dense"), *options.recordings("clean")]
    if options.audio and (paths := [name for name, _ in sounds if Path(name).is_file()] + more):
        parts = sweep(
            harm, [(str(p), sr) for sr in (8000, None) for p in paths], options.jobs, "clean"
        )
        rows = [row for part in parts for row in part]
        yield "clean", View([[_harm_table(rows)]], [180]), rows
