"""What each part of the model of sound plus noise contributes, and what a dictionary adds."""

from pathlib import Path
from typing import Any

import numpy as np
from scipy.ndimage import median_filter

from lab.audio import sources
from lab.core.checks import Array
from lab.core.clamp import clamp
from lab.core.metrics import sdr
from lab.core.noisy import channel, variance
from lab.core.noisy.fit import NoisyFit
from lab.core.noisy.solver import noisy_nmf, noisy_nmf_steps
from lab.core.stft import istft, phase, stft
from lab.experiments.sweeps.parallel import Row, sweep
from lab.plots.spec.view import TextTable, View, decibels
from lab.reproduce.noisy_cases import (
    DAMAGES,
    N_FFT,
    RANK,
    SECONDS,
    SEEDS,
    SR,
    NoiseCase,
    held_out,
    mean_of_kinds,
    middle,
)
from lab.reproduce.study import Options, Outputs, distinct

NOISES = [name for index, name in enumerate(DAMAGES) if index in (0, 4, 5)]
LOUD_NOISE = NoiseCase("gaussian", None, 0, as_stft=False)
FREE = 5  # the components that are learnt beside a partial dictionary
#: The recording that is restored, and the one whose first seconds teach the dictionary.
TEACHERS = {
    "the same instrument": [("solo/piano.mp3",) * 2, ("voice/vocadito.wav",) * 2],
    "another speaker": [
        ("more/speech-male.ogg", "more/pdx-voice.wav"),
        ("more/pdx-voice.wav", "more/speech-male.ogg"),
    ],
}


def _samples(estimate: Array, length: int) -> Array:
    return estimate if estimate.ndim == 1 else istft(estimate, length)


def _model(fit: NoisyFit, Z: Array) -> Array:
    """√WH with the noisy phase."""
    return np.asarray(np.sqrt(fit.V) * phase(Z))


def parts(source: str, kind: str, name: str, seed: int) -> Row:
    """The SDR after each part of the model, on one sound under one noise."""
    clean, damage = middle(source), DAMAGES[name]
    noisy = damage.applied(clean, seed)
    Z, data = noisy.stft, noisy.stft if damage.as_stft else noisy.samples
    first, *_, fit = noisy_nmf_steps(data, RANK, sr=SR, seed=seed)
    if damage.as_stft:
        tamed = channel.of_stft(Z, None, "auto")
    else:
        tamed = channel.of_samples(data, SR, None, "auto", "auto")
    S = tamed.unit * tamed.Z
    steady = tamed.unit**2 * tamed.noise.power(S.shape) * (tamed.noise.found or 1e-12)
    power, truth = np.abs(S) ** 2 / steady, np.abs(noisy.clean_stft)
    estimates = {
        "nothing": Z,
        "the clamp": phase(Z) * clamp(np.abs(Z)),
        "median of five samples": median_filter(noisy.samples, 5),
        "√WH, first iteration": _model(first, Z),
        "√WH": _model(fit, Z),
        "outliers removed": S,
        "no NMF": S * variance.gain(variance.local(power)),
        "rank 1": noisy_nmf(data, 1, sr=SR, seed=seed).estimate,
        "WH's own filter": S * variance.gain(fit.V / steady),
        "refined": fit.estimate,
        "oracle, outliers removed": S * variance.gain(truth**2 / steady),
    }
    if damage.as_stft:
        scale = np.reshape(fit.scale, (-1, 1))
        estimates["oracle"] = Z * fit.gain(np.abs(Z) / scale, truth / scale)
    scores = {key: sdr(clean, _samples(each, len(clean))) for key, each in estimates.items()}
    about = {"sound": Path(source).stem, "kind": kind, "case": name, "seed": seed}
    return about | scores | {"oracle": scores.get("oracle", np.nan)}


def taught(source: str, teacher: str, case: str, seed: int) -> Row:
    """The last seconds of a sound in loud noise, fitted blind and with a dictionary."""
    whole, lesson = (sources.excerpt(each, SR, 0, 60).samples for each in (source, teacher))
    clean = whole[-SECONDS * SR :]
    lesson = lesson[: -len(clean)] if source == teacher else lesson
    y = LOUD_NOISE.applied(clean, seed).samples
    W = {rank: noisy_nmf(lesson, rank, sr=SR, seed=seed).W for rank in (RANK, RANK - FREE)}
    options: dict[str, dict[str, Any]] = {
        "blind": {},
        "whole dictionary": {"W": W[RANK], "freeze_W": True},
        "partial dictionary": {"W": W[RANK - FREE], "freeze_W": True},
    }
    row: Row = {"sound": Path(source).stem, "kind": case, "case": case, "seed": seed}
    row["nothing"] = sdr(clean, y)
    for name, given in options.items():
        fit = noisy_nmf(y, RANK, sr=SR, seed=seed, **given)
        row[name] = sdr(clean, fit.estimate)
        row[f"{name}, √WH"] = sdr(clean, istft(_model(fit, stft(y, N_FFT)), len(y)))
    return row


def _table(title: str, rows: list[Row]) -> TextTable:
    """A line for each measure: its mean in each case, with the range of the seeds' means."""

    def cell(measure: str, case: str) -> str:
        chosen = [row for row in rows if row["case"] == case and not np.isnan(row[measure])]
        seeds = [[r for r in chosen if r["seed"] == seed] for seed in distinct(chosen, "seed")]
        means = [mean_of_kinds(each, measure) for each in seeds]
        if not means:
            return ""
        return f"{decibels(float(np.mean(means)), '')} ± {np.ptp(means) / 2:.1f}"

    cases = distinct(rows, "case")
    measures = [key for key in rows[0] if key not in ("sound", "kind", "case", "seed")]
    cells = [[measure, *(cell(measure, case) for case in cases)] for measure in measures]
    return TextTable(title, ["", *cases], cells)


def study(options: Options) -> Outputs:
    """The ablation on the held-out recordings, and the dictionaries if their sounds are there."""
    seeds = range(options.runs or SEEDS)
    tasks = [(*each, name, seed) for name in NOISES for each in held_out(options) for seed in seeds]
    rows = list(sweep(parts, tasks, options.jobs, "ablation"))
    caption = "± is half the range of the seeds' means. An oracle is told the clean power."
    yield "ablation", View([[_table("SDR (dB)", rows)]], [320], caption=caption), rows
    lessons = [
        (*(str(options.audio / name) for name in pair), case, seed)
        for case, pairs in TEACHERS.items()
        for pair in pairs
        for seed in seeds
        if options.audio and all((options.audio / name).is_file() for name in pair)
    ]
    if rows := list(sweep(taught, lessons, options.jobs, "dictionaries")):
        caption = "White noise as loud as the sound. The dictionary never hears the same seconds."
        yield "dictionary", View([[_table("SDR (dB)", rows)]], [240], caption=caption), rows
