"""Our model of sound plus stable noise, beside the papers' costs and a median clamp."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from lab.audio.reading import load
from lab.core import perceptual
from lab.core.checks import Array
from lab.core.clamp import clamp
from lab.core.denoising.sampler import denoise
from lab.core.metrics import sdr
from lab.core.nmf.solver import nmf
from lab.core.noisy.solver import noisy_nmf
from lab.core.restoration.repair import repair
from lab.core.stft import istft, phase, stft
from lab.experiments.parameters.model import NOISY
from lab.experiments.sweeps.parallel import Row, sweep
from lab.plots.spec.view import Table, View, decibels
from lab.reproduce import noisy_ablation, noisy_files
from lab.reproduce.noisy_cases import (
    CAP,
    DAMAGES,
    N_FFT,
    RANK,
    SEEDS,
    SR,
    held_out,
    mean_of_kinds,
    middle,
)
from lab.reproduce.study import Options, Outputs, distinct, values

#: Each of the papers' costs is fitted in both ways, and the table takes its better one for a row.
SET_UPS: dict[str, dict[str, Any]] = {
    "defaults": {},
    "converged": {"update": "accelerated", "init": "coarse"},
}
COSTS = {"KL": "kl", "Cauchy": "cauchy", "Lévy": "levy"}
OTHER = "repair or denoise"


REAL_NOISE = "Speech in real noise"


def _estimates(
    y: Array, Z: Array | None, in_samples: bool, seed: int
) -> Iterator[tuple[str, str, Array]]:
    """(method, set-up, samples). Z is the damaged STFT, if that is what the methods are given."""
    ours = noisy_nmf(y if Z is None else Z, RANK, sr=SR, seed=seed).estimate
    Z = stft(y, N_FFT) if Z is None else Z
    X, phasors = np.abs(Z), phase(Z)

    def heard(magnitudes: Array) -> Array:
        return istft(phasors * magnitudes, len(y))

    yield "nothing", "", y
    yield "clamp", "", heard(clamp(X))
    for method, divergence in COSTS.items():
        for name, options in SET_UPS.items():
            model = nmf(X, RANK, divergence, seed=seed, **options).estimate
            yield method, name, heard(np.minimum(X, model))  # the α-Wiener filter at α = 1
    other = denoise(y, seed=seed).samples if in_samples else heard(repair(X, seed=seed).estimate)
    yield OTHER, "", other
    yield NOISY, "", ours if ours.ndim == 1 else istft(ours, len(y))


def _scored(clean: Array, estimates: Iterator[tuple[str, str, Array]], **about: Any) -> list[Row]:
    return [
        about
        | {"method": method, "set-up": set_up, "SDR": min(sdr(clean, estimate), CAP)}
        | {"Zimtohrli": perceptual.judge(clean, estimate, SR) if perceptual.available() else np.nan}
        for method, set_up, estimate in estimates
    ]


def damaged(source: str, kind: str, name: str, seed: int) -> list[Row]:
    """Every method on one sound under one damage."""
    clean, damage = middle(source), DAMAGES[name]
    noisy = damage.applied(clean, seed)
    in_samples = damage.noise in ("waveform", "gaussian")
    estimates = _estimates(noisy.samples, noisy.stft if damage.as_stft else None, in_samples, seed)
    return _scored(clean, estimates, sound=Path(source).stem, kind=kind, noise=name, seed=seed)


def recorded(noisy: Path, seed: int) -> list[Row]:
    """Every method on NAME-noisy, scored against NAME-clean."""
    clean = load(noisy.with_stem(noisy.stem.removesuffix("noisy") + "clean"), SR).samples
    estimates = _estimates(load(noisy, SR).samples, None, True, seed)
    return _scored(clean, estimates, sound=noisy.stem, kind="speech", noise=REAL_NOISE, seed=seed)


def _cell(rows: list[Row]) -> str:
    set_ups = ([row for row in rows if row["set-up"] == name] for name in distinct(rows, "set-up"))
    best = max(set_ups, key=lambda each: mean_of_kinds(each, "SDR"))
    score, heard = (mean_of_kinds(best, measure) for measure in ("SDR", "Zimtohrli"))
    return f"{decibels(score, '')} / {heard:.2f}".replace("nan", "n/a")


def table(rows: list[Row]) -> Table:
    """SDR / Zimtohrli for each noise and method, then the spread of our model's SDR."""
    methods, cells = distinct(rows, "method"), []
    for noise in distinct(rows, "noise"):
        under = [row for row in rows if row["noise"] == noise]
        ours = [row for row in under if row["method"] == NOISY]
        seeds = [
            mean_of_kinds([r for r in ours if r["seed"] == s], "SDR")
            for s in distinct(ours, "seed")
        ]
        spread = [f"{min(seeds):.1f} to {max(seeds):.1f}", decibels(min(values(ours, "SDR")), "")]
        scores = [_cell([row for row in under if row["method"] == name]) for name in methods]
        cells.append([noise, *scores, *spread])
    header = ["noise", *methods, "its range over seeds", "its worst run"]
    return Table("SDR (dB) / Zimtohrli", header, cells)


def study(options: Options) -> Outputs:
    """The held-out recordings, or without them two scenes."""
    sounds, seeds = held_out(options), range(options.runs or SEEDS)
    tasks = [(*sound, name, seed) for name in DAMAGES for sound in sounds for seed in seeds]
    noisy = [path for path in options.recordings("speech-in-noise") if path.stem.endswith("noisy")]
    parts = list(sweep(damaged, tasks, options.jobs, "added noise"))
    parts += sweep(recorded, [(p, s) for p in noisy for s in seeds], options.jobs, "real noise")
    rows = [row for part in parts for row in part]
    caption = f"{len(sounds)} sounds at {SR} Hz, rank {RANK}. {NOISY} is our model, not a paper's."
    yield "table", View([[table(rows)]], [240], caption=caption), rows
    yield from noisy_ablation.study(options)
    yield from noisy_files.study(options)
