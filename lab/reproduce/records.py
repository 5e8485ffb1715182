"""Real damage: doing nothing, ffmpeg, `denoise` and `restore`, side by side."""

import shutil
import subprocess
from collections.abc import Callable
from pathlib import Path

import numpy as np

from lab.audio import sources
from lab.audio.corrupt import add_noise
from lab.audio.damage import DAMAGES, damaged
from lab.audio.reading import load
from lab.core.checks import Array
from lab.core.denoising.sampler import denoise
from lab.core.metrics import rms, sdr
from lab.core.restoration.restore import restore
from lab.core.stft import stft
from lab.experiments.sweeps.parallel import Row, sweep
from lab.plots.builders.pictures import spectrogram
from lab.plots.spec.view import Table, View, decibels
from lab.reproduce.denoising import count_clicks
from lab.reproduce.study import Options, Outputs, distinct, middle_part, values

SR, SECONDS = 44100, 4.0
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


def _aligned(x: Array, filters: str) -> Array:
    """ffmpeg's result without its delay. Its thresholds are absolute, so it gets a peak of 1."""
    peak = np.abs(x).max()
    y = ffmpeg(np.r_[x / peak, np.zeros(4096)], filters) * peak
    bounded = x.clip(*np.quantile(x, [0.001, 0.999]))
    delay = np.argmax(np.correlate(y[: len(x) + 2048], bounded)) if "afftdn" in filters else 0
    return y[delay : delay + len(x)]


def _spoilt(x: Array, kind: str, seed: int, crackle: Path | None) -> Array:
    if kind == "stable":
        return add_noise(x, "waveform", 1.5, -20, seed)
    if kind == "recorded" and crackle:
        noise = np.resize(load(crackle, SR).samples, len(x))
        return x + noise * 10 ** (-15 / 20) * rms(x) / rms(noise)
    return x if kind == "none" else damaged(x, SR, kind, seed=seed)


def scored(source: str, kind: str, seed: int, crackle: Path | None) -> list[Row]:
    """Every method's SDR on one recording with one kind of damage."""
    x = middle_part(sources.excerpt(source, SR, 0, 60).samples, round(SECONDS * SR))
    y = _spoilt(x, kind, seed, crackle)
    methods: dict[str, Callable[[], Array]] = {
        "nothing": y.copy,
        "denoise": lambda: denoise(y).samples,
        "restore": lambda: restore(y, SR).samples,
    }
    results = {name: method() for name, method in methods.items()}
    results |= {name: _aligned(y, name) for name in FILTERS if shutil.which("ffmpeg")}
    known = {"sound": "/".join(Path(source).parts[-2:]), "damage": KINDS[kind]}
    return [known | {"method": name, "SDR": min(100, sdr(x, z))} for name, z in results.items()]


def table(rows: list[Row]) -> Table:
    """Means, with ffmpeg's best filter for each damage, and the worst that `restore` does."""
    cells = []
    for damage in distinct(rows, "damage"):
        scores = {m: values(rows, "SDR", damage=damage, method=m) for m in distinct(rows, "method")}
        means = {method: float(np.mean(found)) for method, found in scores.items()}
        best = max(means.keys() & FILTERS, key=lambda name: (means[name], name), default="")
        worst = float(np.min(np.subtract(scores["restore"], scores["nothing"])))
        numbers = [means["nothing"], means.get(best, np.nan), means["denoise"], means["restore"]]
        cells.append([damage, *(decibels(value, "") for value in [*numbers, worst]), best])
    header = ["damage", "nothing", "ffmpeg", "denoise", "restore", "its least gain", "filter"]
    return Table("Mean SDR (dB)", header, cells)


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
    figures = Table("The first channel", list(row), [list(map(str, row.values()))])
    caption = f"The first {TRANSFER:g} s, with no clean reference. {result.report}"
    yield f"transfer-{path.stem}", View([drawn, [figures]], [260, 100], caption=caption), [row]


def study(options: Options) -> Outputs:
    """The held-out recordings if they are there; otherwise all recordings, or else the scenes."""
    paths = [p for kind in ("solo", "voice", "music", "drums") for p in options.recordings(kind)]
    paths += [file for song in options.songs() for file in sources.sound_files(song)[:1]]
    held = [path for path in paths if {path.stem, path.parent.name} & set(HELD_OUT)]
    sounds = list(map(str, held or paths)) or ["scene:song", "scene:clarinet-drum"]
    noises = [p for p in options.recordings("noisy") if "hiss" in p.stem or "crackle" in p.stem]
    tasks = [
        (sound, kind, 1000 + index, noises[0] if noises else None)
        for kind in KINDS
        for index, sound in enumerate(sounds)
        if noises or kind != "recorded"
    ]
    rows = [row for part in sweep(scored, tasks, options.jobs, "restore") for row in part]
    caption = f"The middle {SECONDS:g} s of {len(sounds)} sounds, blind, with the defaults."
    yield "damage", View([[table(rows)]], [330], caption=caption), rows
    for path in options.recordings("noisy"):
        if path not in noises:
            yield from transfer(path)
