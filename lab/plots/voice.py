"""The Voice panel's view."""

import math

from lab.core import metrics
from lab.experiments.voice import Result, voice_name
from lab.plots.shared.mixtures import mixture_picture, picture, score_table
from lab.plots.shared.view import Plot, View, decibels


def view(result: Result) -> View:
    """The estimates over the true stems, if those are known."""
    mixture, truths = result.mixture, result.truths

    def pictures(prefix: str, stems: dict) -> list[Plot]:
        return [
            picture(
                f"{prefix}{name}".capitalize(),
                mixture.magnitudes(mixture.analyse(stem)),
                mixture,
                bar=name != "Voice",
                width=1.0 if name == "Voice" else 1.15,
            )
            for name, stem in stems.items()
        ]

    rows = [[mixture_picture(mixture), *pictures("", result.stems)]]
    before, note = math.nan, "Scores need the true stems."
    if truths:
        table = score_table(list(truths), None if result.draft else result.scores, result.draft)
        rows.append([table, *pictures("True ", truths)])
        before = metrics.sdr(truths["Accompaniment"], mixture.samples)
        note = f"The true voice is “{voice_name(mixture)}”."
    return View(
        rows,
        [245, 245] if truths else [490],
        {
            f"Accompaniment SDR: {result.settings.label}": decibels(result.sdr),
            "Doing nothing": decibels(before),
        },
        f"{mixture.sound.name}. {note}",
        name=result.settings.label,
        main="Accompaniment",
    ).noted(mixture.sound.notes)
