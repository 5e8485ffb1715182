"""Real damage: doing nothing, a median filter, ffmpeg, `denoise` and `restore`, side by side."""

import shutil
import subprocess
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.ndimage import median_filter
from tqdm.auto import tqdm

from lab.audio import sources
from lab.audio.corrupt import NoisySound
from lab.audio.damage import DAMAGES, damaged
from lab.audio.noises import add_noise
from lab.audio.reading import load
from lab.core.checks import Array
from lab.core.denoising.sampler import denoise
from lab.core.metrics import rms, sdr
from lab.core.restoration.restore import restore
from lab.core.stft import stft
from lab.experiments.sweeps.compare import compare
from lab.experiments.sweeps.parallel import Row, sweep
from lab.plots.builders.pictures import spectrogram
from lab.plots.spec.view import TextTable, View, decibels
from lab.reproduce import clean_synths
from lab.reproduce.denoising import count_clicks
from lab.reproduce.study import Options, Outputs, distinct, middle_part, scored_rows, values

SR, SECONDS = 44100, 4.0
SYNTH_RATES = (8000, 16000, 22050, 44100, 48000)
TRANSFER, BANDS = 8.0, [(0.2, 2), (4, 8), (8, 16)]  # seconds, and kHz
#: A third of our recordings, on which no constant of `restore` was chosen.
HELD_OUT = ("piano", "sax", "vocadito", "fishin", "industrial", "percussion-2", "war-of-freedom")
FILTERS = ("adeclick", "afftdn", "adeclip", "adeclick,afftdn")
KINDS = {name: label for name, (label, _) in DAMAGES.items()}
KINDS |= {"stable": "White SαS, α = 1.5", "recorded": "Recorded crackle", "none": "None"}


def ffmpeg(x: Array, filters: str, sr: int = SR) -> Array:
    """Samples (N,) or (C, N) through ffmpeg's filters, with their defaults."""
    channels = np.atleast_2d(x)
    raw = ["-f", "f64le", "-ar", str(sr), "-ac", str(len(channels))]
    command = ["ffmpeg", "-v", "error", *raw, "-i", "-", "-af", filters, *raw, "-"]
    done = subprocess.run(command, input=channels.T.tobytes(), capture_output=True, check=True)
    return np.frombuffer(done.stdout).reshape(-1, len(channels)).T.squeeze()


def _aligned(filters: str, noisy: NoisySound) -> Array:
    """ffmpeg's result without its delay. Its thresholds are absolute, so it gets a peak of 1."""
    x = noisy.samples
    peak = np.abs(x).max()
    y = ffmpeg(np.r_[x / peak, np.zeros(4096)], filters) * peak
    bounded = x.clip(*np.quantile(x, [0.001, 0.999]))
    delay = np.argmax(np.correlate(y[: len(x) + 2048], bounded)) if "afftdn" in filters else 0
    return y[delay : delay + len(x)]


def _spoilt(kind: str, crackle: Path | None, x: Array, seed: int) -> Array:
    if kind == "stable":
        return add_noise(x, "waveform", 1.5, -20, seed)
    if kind == "recorded" and crackle:
        noise = np.resize(load(crackle, SR).samples, len(x))
        return x + noise * 10 ** (-15 / 20) * rms(x) / rms(noise)
    return x if kind == "none" else damaged(x, SR, kind, seed=seed)


def scored(
    source: str, kinds: list[str], seed: int, crackle: Path | None, jobs: int | None = None
) -> list[Row]:
    """Every method's SDR on one recording, with each of some kinds of damage."""
    x = middle_part(sources.excerpt(source, SR, 0, 60).samples, round(SECONDS * SR))
    methods: dict[str, Callable[..., Any]] = {
        "nothing": lambda noisy: noisy.samples,
        "median": lambda noisy: median_filter(noisy.samples, 5),
        "denoise": lambda noisy: denoise(noisy.samples),
        "restore": lambda noisy: restore(noisy.samples, SR),
    }
    methods |= {name: partial(_aligned, name) for name in FILTERS if shutil.which("ffmpeg")}
    noises = {KINDS[kind]: partial(_spoilt, kind, crackle) for kind in kinds}
    sounds = {"/".join(Path(source).parts[-2:]): (x, SR)}
    return scored_rows(compare(methods, sounds, noises, None, [seed], jobs))


def table(rows: list[Row]) -> TextTable:
    """Means, with ffmpeg's best filter for each damage, and the worst that `restore` does."""
    columns = ["nothing", "median", "ffmpeg", "denoise", "restore"]
    cells = []
    for damage in distinct(rows, "noise"):
        scores = {m: values(rows, "SDR", noise=damage, method=m) for m in distinct(rows, "method")}
        means = {method: float(np.mean(found)) for method, found in scores.items()}
        best = max(means.keys() & FILTERS, key=lambda name: (means[name], name), default="")
        worst = float(np.min(np.subtract(scores["restore"], scores["nothing"])))
        means["ffmpeg"] = means.get(best, np.nan)
        numbers = [means[name] for name in columns]
        cells.append([damage, *(decibels(value, "") for value in [*numbers, worst]), best])
    header = ["damage", *columns, "its least gain", "filter"]
    return TextTable("Mean SDR (dB)", header, cells)


def synthesizers(sr: int, seed: int) -> list[Row]:
    """The SDR at which each clean synthetic sound returns, up to 100 dB. Odd seeds have 16 bits."""
    rows = []
    for name, x in clean_synths.sounds(sr, seed, SECONDS).items():
        x = clean_synths.as_16_bit(x) if seed % 2 else x
        result = restore(x, sr)
        row = {"sound": name, "rate": sr, "seed": seed, "treated": " ".join(result.report.treated)}
        rows.append(row | {"SDR": min(sdr(x, result.samples), 100)})
    return rows


def _clean_table(options: Options) -> Outputs:
    runs = [(SYNTH_RATES[run % len(SYNTH_RATES)], 1000 + run) for run in range(options.runs or 10)]
    rows = [row for part in sweep(synthesizers, runs, options.jobs, "clean") for row in part]
    scores = np.array(values(rows, "SDR"))
    counts = [len(scores), sum(not row["treated"] for row in rows), np.sum(scores < 30)]
    cells = [*map(str, counts), decibels(scores.min(), "")]
    figures = TextTable(
        "Clean sounds", ["sounds", "unchanged", "under 30 dB", "least SDR"], [cells]
    )
    caption = "Synthetic bass lines, melodies, drones, metronomes and drums, with the defaults."
    yield "clean-synthesizers", View([[figures]], [100], caption=caption), rows


def transfer(path: Path) -> Outputs:
    """What `restore` does to the opening of a damaged recording, at its own rate."""
    from scipy.signal import spectrogram as powers

    sound = load(path, None, mono=False, duration=TRANSFER)
    result = restore(sound)
    before, after = (np.atleast_2d(each.samples)[0] for each in (sound, result))
    counts = count_clicks(before, after, sound.sr)
    row: Row = {"clicks before": counts[0], "clicks after": counts[1]}
    hertz, _, power = powers(np.array([before, after]), sound.sr, "hann", round(0.04 * sound.sr))
    for low, high in BANDS:
        if 2000 * high <= sound.sr:
            band = power[:, (hertz >= 1000 * low) & (hertz < 1000 * high)].sum(axis=1)
            was, now = 10 * np.log10(np.median(band, axis=1) + 1e-30)
            row[f"median level, {low:g} to {high:g} kHz (dB)"] = round(float(now - was), 1)
    parts = {"as it is": before, "restored": after, "removed": before - after}
    spectra = {name: np.abs(stft(x, 512)) for name, x in parts.items()}
    peak = float(spectra["as it is"].max())
    drawn = [spectrogram(name, X, peak, sound) for name, X in spectra.items()]
    figures = TextTable("The first channel", list(row), [list(map(str, row.values()))])
    caption = f"The first {TRANSFER:g} s, with no clean reference. {result.report}"
    yield f"transfer-{path.stem}", View([drawn, [figures]], [260, 100], caption=caption), [row]


def study(options: Options) -> Outputs:
    """The held-out recordings if they are there; otherwise all recordings, or else the scenes."""
    paths = [p for kind in ("solo", "voice", "music", "drums") for p in options.recordings(kind)]
    paths += [file for song in options.songs() for file in sources.sound_files(song)[:1]]
    held = [path for path in paths if {path.stem, path.parent.name} & set(HELD_OUT)]
    sounds = list(map(str, held or paths)) or ["scene:song", "scene:clarinet-drum"]
    noises = [p for p in options.recordings("noisy") if "hiss" in p.stem or "crackle" in p.stem]
    kinds, rows = [kind for kind in KINDS if noises or kind != "recorded"], []
    for index, sound in enumerate(tqdm(sounds, "restore")):
        rows += scored(sound, kinds, 1000 + index, next(iter(noises), None), options.jobs)
    caption = f"The middle {SECONDS:g} s of {len(sounds)} sounds, blind, with the defaults."
    yield "damage", View([[table(rows)]], [330], caption=caption), rows
    yield from _clean_table(options)
    for path in options.recordings("noisy"):
        if path not in noises:
            yield from transfer(path)
