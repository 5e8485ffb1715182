"""Our model of sound plus stable noise, beside the papers' costs and a median clamp."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from lab.audio.corrupt import NoisySound
from lab.audio.reading import load
from lab.audio.sound import Sound
from lab.core import perceptual
from lab.core.checks import Array
from lab.core.clamp import clamp
from lab.core.denoising.sampler import denoise
from lab.core.nmf.solver import nmf
from lab.core.noisy.solver import noisy_nmf
from lab.core.restoration.repair import repair
from lab.experiments.parameters.model import NOISY
from lab.experiments.sweeps.compare import compare
from lab.experiments.sweeps.parallel import Row
from lab.plots.spec.view import TextTable, View, decibels
from lab.reproduce import noisy_ablation, noisy_files
from lab.reproduce.noisy_cases import (
    CAP,
    DAMAGES,
    N_FFT,
    RANK,
    SEEDS,
    SR,
    NoiseCase,
    held_out,
    mean_of_kinds,
    middle,
)
from lab.reproduce.study import Options, Outputs, distinct, scored_rows, values

#: Each of the papers' costs is fitted in both ways, and the table takes its better one for a row.
SET_UPS: dict[str, dict[str, Any]] = {
    "defaults": {},
    "converged": {"update": "accelerated", "init": "coarse"},
}
COSTS = {"KL": "kl", "Cauchy": "cauchy", "Lévy": "levy"}
OTHER = "repair or denoise"


REAL_NOISE = "Speech in real noise"


def _filtered(divergence: str, options: dict[str, Any], noisy: NoisySound, seed: int) -> Array:
    """The α-Wiener filter at α = 1."""
    model = nmf(noisy.magnitudes, RANK, divergence, seed=seed, **options).estimate
    return noisy.inverse(np.minimum(noisy.magnitudes, model))


def _methods(damage: NoiseCase) -> dict[str, Callable[..., Array]]:
    """Each method, as "name" or "name, set-up", for one kind of damage."""

    def other(noisy: NoisySound, seed: int) -> Array:
        if damage.noise in ("waveform", "gaussian"):
            return denoise(noisy.samples, seed=seed).samples
        return noisy.inverse(repair(noisy.magnitudes, seed=seed).estimate)

    def ours(noisy: NoisySound, seed: int) -> Array:
        data = noisy.stft if damage.as_stft else noisy.samples
        estimate = noisy_nmf(data, RANK, sr=SR, seed=seed).estimate
        return noisy.inverse(estimate) if damage.as_stft else estimate

    return (
        {"nothing": lambda noisy: noisy.samples}
        | {"clamp": lambda noisy: noisy.inverse(clamp(noisy.magnitudes))}
        | {
            f"{method}, {name}": partial(_filtered, divergence, options)
            for method, divergence in COSTS.items()
            for name, options in SET_UPS.items()
        }
        | {OTHER: other, NOISY: ours}
    )


def _hear(clean: Sound, estimate: Array) -> float:
    return perceptual.judge(clean.samples, estimate, SR) if perceptual.available() else np.nan


def _compared(
    name: str, sounds: dict[str, Array], noise: Any, damage: NoiseCase, options: Options
) -> list[Row]:
    """Every method on some sounds under one noise."""
    clean = {label: (samples, SR) for label, samples in sounds.items()}
    how = {"n_fft": [N_FFT]}, options.runs or SEEDS, options.jobs, True
    result = compare(_methods(damage), clean, {name: noise}, *how, measures={"Zimtohrli": _hear})
    rows = scored_rows(result, CAP)
    for row in rows:
        row["method"], _, row["set-up"] = row["method"].partition(", ")
    return rows


def _noise(damage: NoiseCase) -> Any:
    """The damage for `compare`. Unless methods get its STFT, they get only its samples."""
    if damage.as_stft:
        return {"noise": damage.noise, "alpha": damage.alpha, "level": damage.level}
    return lambda clean, seed: damage.applied(clean, seed).samples


def _recorded(noisy: Path, options: Options) -> list[Row]:
    """Every method on NAME-noisy, scored against NAME-clean."""
    clean = load(noisy.with_stem(noisy.stem.removesuffix("noisy") + "clean"), SR).samples
    heard, damage = load(noisy, SR).samples, NoiseCase("waveform", as_stft=False)
    return _compared(REAL_NOISE, {noisy.stem: clean}, lambda *_: heard, damage, options)


def _cell(rows: list[Row]) -> str:
    set_ups = ([row for row in rows if row["set-up"] == name] for name in distinct(rows, "set-up"))
    best = max(set_ups, key=lambda each: mean_of_kinds(each, "SDR"))
    score, heard = (mean_of_kinds(best, measure) for measure in ("SDR", "Zimtohrli"))
    return f"{decibels(score, '')} / {heard:.2f}".replace("nan", "n/a")


def table(rows: list[Row]) -> TextTable:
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
    return TextTable("SDR (dB) / Zimtohrli", header, cells)


def study(options: Options) -> Outputs:
    """The held-out recordings, or without them two scenes."""
    sounds = {Path(source).stem: middle(source) for source, _ in held_out(options)}
    kinds = {Path(source).stem: kind for source, kind in held_out(options)}
    rows = []
    for name, damage in DAMAGES.items():
        rows += _compared(name, sounds, _noise(damage), damage, options)
    for path in options.recordings("speech-in-noise"):
        rows += _recorded(path, options) if path.stem.endswith("noisy") else []
    rows = [row | {"kind": kinds.get(row["sound"], "speech")} for row in rows]
    caption = f"{len(sounds)} sounds at {SR} Hz, rank {RANK}. {NOISY} is our model, not a paper's."
    yield "table", View([[table(rows)]], [240], caption=caption), rows
    yield from noisy_ablation.study(options)
    yield from noisy_files.study(options)
