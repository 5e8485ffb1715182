"""Plots that the separation views share."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from lab.core.caches import recent
from lab.core.checks import Array
from lab.core.metrics import sdr
from lab.core.separation.bss_eval import Scores
from lab.experiments.results.separation import Mixture
from lab.experiments.results.strokes import Stroke, applying
from lab.plots.builders.pictures import spectrogram
from lab.plots.spec import colours
from lab.plots.spec.view import Picture, Plot, TextTable, View, decibels

BSS_EVAL = "How close each source is to its true stem; higher is better."


def picture(title: str, magnitudes: Array, mixture: Mixture, **more: Any) -> Picture:
    """A spectrogram of the bins that models see, on the mixture's colour scale."""
    drawn = spectrogram(title, magnitudes, float(mixture.X.max()), mixture.sound, **more)
    return replace(drawn, y=replace(drawn.y, high=mixture.top))


@recent(2)
def mixture_picture(mixture: Mixture, bar: bool = False) -> Picture:
    """The mixture itself."""
    about = "The spectrogram of all the sources together."
    return picture("Mixture", mixture.X, mixture, bar=bar, width=1.15 if bar else 1.0, about=about)


def plain_sdrs(truths: Sequence[Array], estimates: Sequence[Array]) -> list[float]:
    """Each estimate's plain SDR; NaN where the true stem is silent."""
    pairs = zip(truths, estimates, strict=True)
    return [sdr(truth, estimate) if truth.any() else np.nan for truth, estimate in pairs]


def mean_known(values: Any) -> float:
    """The mean of the scores that exist."""
    known = [value for value in values if not np.isnan(value)]
    return float(np.mean(known)) if known else np.nan


def baselines(truths: Sequence[Array]) -> dict[str, list[float]]:
    """Each true stem's plain SDR if the estimate is the mixture, or an equal share of it."""
    count, mixture = len(truths), np.sum(truths, axis=0)
    share = "half of it" if count == 2 else f"1/{count} of it"
    return {
        "the mixture": plain_sdrs(truths, [mixture] * count),
        share: plain_sdrs(truths, [mixture / count] * count),
    }


def score_table(
    labels: Sequence[str],
    scores: Scores | None,
    pending: bool = False,
    truths: Sequence[Array] = (),
    estimates: Sequence[Array] = (),
) -> TextTable:
    """BSS Eval for each label; "…" while the fit runs, and "n/a" without true stems.

    With `truths`, and `estimates` in their order once there are scores, it adds the plain SDR and
    the trivial baselines. Those have no BSS Eval of their own, which is blind to a change of gain.
    """
    blank = "…" if pending else "n/a"
    cells = [
        [decibels(values[index], "") for values in scores] if scores else [blank] * 3
        for index in range(len(labels))
    ]
    if not truths:
        rows = [[label, *row] for label, row in zip(labels, cells, strict=True)]
        return TextTable("BSS Eval (dB)", ["", "BSS SDR", "SIR", "SAR"], rows, about=BSS_EVAL)

    def trivial(name: str, value: float) -> list[str]:
        return [name, decibels(value, "") if scores else blank, "", "", ""]

    ours = plain_sdrs(truths, estimates) if scores else [np.nan] * len(labels)
    floors, rows = baselines(truths), []
    for index, label in enumerate(labels):
        rows.append([*trivial(label, ours[index])[:2], *cells[index]])
        if len(labels) == 2:
            rows += [trivial(f"↳ {name}", each[index]) for name, each in floors.items()]
    if len(labels) != 2:
        rows.append(trivial("Mean", mean_known(ours)))
        rows += [trivial(f"↳ {name}", mean_known(each)) for name, each in floors.items()]
    about = (
        f"{BSS_EVAL} The rows with an arrow give the SDR of not separating at all. BSS SDR, SIR "
        "and SAR are BSS Eval's measures, which ignore volume."
    )
    header = ["", "SDR", "BSS SDR", "SIR", "SAR"]
    return TextTable("SDR and BSS Eval (dB)", header, rows, width=1.3, about=about)


def paintable(
    view: View, mixture: Mixture, brushes: Sequence[str], strokes: Sequence[Stroke]
) -> View:
    """`view` with brushes. The mixture shows all strokes, a source its own."""
    used, seconds = applying(strokes, mixture, len(brushes)), mixture.sound.duration
    boxes = [
        (max(start, 0), min(stop, seconds), low, min(high, mixture.top), colours.SERIES[source])
        for source, (start, stop, low, high) in used
    ]

    palette = dict(zip(brushes, colours.SERIES, strict=False))
    by_title = {brush.lower(): colour for brush, colour in palette.items()}

    def painted(plot: Plot) -> Plot:
        colour = by_title.get(plot.title.lower().removeprefix("source "))
        if not isinstance(plot, Picture) or not (colour or plot.title == "Mixture"):
            return plot
        own = [box for box in boxes if colour in (None, box[4])]
        return replace(plot, paintable=True, outlines=own)

    idle = len(strokes) - len(used)
    note = f"Strokes left out, being outside this excerpt or its sources: {idle}."
    return replace(
        view,
        rows=[[painted(plot) for plot in row] for row in view.rows],
        brushes=palette,
    ).noted([note] * bool(idle))
