"""The Explorer's view."""

from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from lab.audio.corrupt import Corrupted
from lab.audio.sound import Sound
from lab.core import metrics
from lab.core.checks import Array
from lab.core.nmf.fit import Fit
from lab.core.stft import framewise
from lab.experiments.explorer import Result
from lab.plots.shared import colours
from lab.plots.shared.pictures import Shrunk, cost_chart, factors, iterations, sketch, spectrogram
from lab.plots.shared.view import Chart, Line, Picture, View, around, decibels


@lru_cache(maxsize=2)
def given(clean: Sound, noisy: Corrupted) -> tuple[list[Picture], float, float]:
    """What no fit changes: the clean and noisy pictures, their peak, and the noisy SDR."""
    X = framewise(np.abs, noisy.clean_stft, order="C")
    peak = float(X.max())
    pair = {"Clean": X, "Noisy": noisy.magnitudes}
    pictures = [
        spectrogram(title, values, peak, clean, bar=False) for title, values in pair.items()
    ]
    return pictures, peak, metrics.sdr(clean.samples, noisy.samples)


def labelled(result: Any) -> tuple[list[Picture], float, float]:
    """`given`, in which a recording is Input. Taken as it is, it has one picture and no SDR."""
    (clean, noisy), peak, before = given(result.clean, result.noisy)
    name = result.settings.called(clean.title)
    first = clean if name == clean.title else replace(clean, title=name, track=name)
    return ([first], peak, np.nan) if result.settings.as_it_is else ([first, noisy], peak, before)


def _short_cuts(result: Result) -> list[str]:
    if result.preview:
        return [f"This is a preview of the first {result.clean.duration:.1f} s alone."]
    sampled = "Until the last iteration, the model's SDR is estimated from stretches of the sound."
    return [sampled] * result.sampled


def view(result: Result) -> View:
    """Three spectrograms over the cost, the SDR and the factors."""
    clean, method = result.clean, result.method
    pictures, peak, before = labelled(result)
    colour, (steps, scores, _) = colours.of(method), np.transpose(result.history)
    lines = [Line(method, steps, scores, colour)]
    if before < 150:
        lines.append(Line("noisy", [0, result.total], [before] * 2, colours.GREY, "dashed"))
    decibel_axis = around([line.y for line in lines], "dB", step=5)
    progress = Chart("SDR of the model", iterations(result.total), decibel_axis, lines)
    fit = result.fit
    if isinstance(fit, Fit):
        parts, rank = factors(fit, clean), len(fit.H)
    else:
        parts, rank = (
            [spectrogram("Sparse part", np.abs(fit.sparse), peak, clean, width=2.15)],
            fit.rank,
        )
    estimate: Array | Shrunk
    if isinstance(fit, Fit) and result.draft and result.settings.output == "model":
        _, sdr, si_sdr = result.history[-1]
        estimate = sketch(fit)
    else:
        scored = result.draft and result.milestone
        scored = scored if scored and scored.settings == result.settings else result
        sdr, si_sdr, estimate = scored.sdr, scored.si_sdr, result.magnitudes
    return View(
        [
            [*pictures, spectrogram("Estimate", estimate, peak, clean, width=1.15)],
            [
                cost_chart(result.fit.costs, result.total, method, colour),
                *([] if result.settings.as_it_is else [progress]),
                *parts,
            ],
        ],
        [270, 215],
        {
            f"{method} SDR": decibels(sdr),
            "SI-SDR": decibels(si_sdr),
            f"{pictures[-1].title} SDR": decibels(before),
        },
        f"{clean.name}.",
        name=f"{method}, rank {rank}",
        main="Estimate",
    ).noted([*clean.notes, *_short_cuts(result)])
