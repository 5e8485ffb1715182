"""The Voice panel's view."""

import math
from dataclasses import replace

import numpy as np

from lab.core import metrics
from lab.core.separation.pitch import PITCHES
from lab.experiments.voice import BRUSHES, Result, voice_name
from lab.plots.builders.pictures import cost_chart, seconds
from lab.plots.builders.separation import mixture_picture, picture, score_table
from lab.plots.builders.strokes import paintable
from lab.plots.spec import colours
from lab.plots.spec.view import Axis, Chart, Line, Plot, View, decibels

WORK = 120  # the height of the row that shows a method's work


def _work(result: Result) -> Chart | None:
    """The pitch that Harmonic follows, or the cost of an NMF method."""
    sound, label = result.mixture.sound, result.settings.label
    if result.costs is not None:
        return cost_chart(result.costs, result.total, "", colours.of(label), label)
    if result.pitch is None:
        return None
    times = np.linspace(0, sound.duration, len(result.pitch))
    line = Line("", times, result.pitch, colours.of(label), "dots")
    title = "Pitch followed" + ": no voice heard" * bool(np.isnan(result.pitch).all())
    heights = Axis(0.9 * PITCHES[0], 1.1 * PITCHES[-1], "Hz", "log")
    return Chart(title, seconds(sound), heights, [line], timed=True)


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
    before, half, note = math.nan, math.nan, "Scores need the true stems."
    if truths:
        scores = None if result.draft else result.scores
        pairs = list(truths.values()), list(result.stems.values())
        table = score_table(list(truths), scores, result.draft, *pairs)
        # The accompaniment's baselines, which come last, stand among the headline scores.
        table = replace(table, rows=table.rows[:-2])
        rows.append([table, *pictures("True ", truths)])
        before = metrics.sdr(truths["Accompaniment"], mixture.samples)
        half = metrics.sdr(truths["Accompaniment"], mixture.samples / 2)
        note = f"The true voice is “{voice_name(mixture)}”."
    heights = [245, 245] if truths else [490]
    if work := _work(result):
        rows.append([work])
        heights = [185, 185, WORK] if truths else [490 - WORK, WORK]
    drawn = View(
        rows,
        heights,
        {
            f"Accompaniment SDR: {result.settings.label}": decibels(result.sdr),
            "Doing nothing": decibels(before),
            "Half the mixture": decibels(half),
        },
        f"{mixture.sound.name}. {note}",
        name=result.settings.label,
        main="Accompaniment",
    ).noted(mixture.sound.notes)
    return paintable(drawn, mixture, BRUSHES, result.settings.painted)
