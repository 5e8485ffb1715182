"""Plots that the separation views share."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from lab.core.caches import recent
from lab.core.checks import Array
from lab.core.informed.notes import Notes
from lab.core.informed.templates import hertz
from lab.core.metrics import sdr
from lab.core.separation.bss_eval import Scores
from lab.experiments.results.separation import Mixture
from lab.experiments.results.strokes import Stroke, applying
from lab.plots.builders.pictures import ROWS, db_levels, seconds, shrink_columns, spectrogram
from lab.plots.spec import colours
from lab.plots.spec.detail import finer
from lab.plots.spec.view import Axis, Picture, Plot, TextTable, View, decibels

BSS_EVAL = "How close each source is to its true stem; higher is better."
ROLL_RANGE = 40  # chosen: the dB under a piano roll, few enough for the notes to stand out


def picture(title: str, magnitudes: Array, mixture: Mixture, **more: Any) -> Picture:
    """A spectrogram of the bins that models see, on the mixture's colour scale."""
    drawn = spectrogram(title, magnitudes, mixture.peak, mixture.sound, **more)
    return replace(drawn, y=replace(drawn.y, high=mixture.top))


@recent(2)
def mixture_picture(mixture: Mixture, bar: bool = False) -> Picture:
    """The mixture itself."""
    about = "The spectrogram of all the sources together."
    return picture("Mixture", mixture.X, mixture, bar=bar, width=1.15 if bar else 1.0, about=about)


def part_colours(count: int) -> list[str]:
    """A colour for each part of a score."""
    return [colours.SERIES[j % len(colours.SERIES)] for j in range(count)]


@recent(2)
def piano_roll(mixture: Mixture, notes: Notes, tuning: float) -> Picture:
    """The aligned notes in their parts' colours, over a grey spectrogram on a scale of pitch."""
    pitches = [note.pitch for note in notes]
    ends = hertz([min(pitches) - 3, max(max(pitches) + 5, min(pitches) + 21)], tuning)
    up = Axis(float(ends[0]), float(ends[1]), "Pitch (Hz)", "log")
    places = np.geomspace(up.low, up.high, ROWS) * mixture.sizes[0] / mixture.sound.sr
    X = mixture.X[: int(places[-1]) + 2]
    rows = np.transpose([np.interp(places, np.arange(len(X)), x, right=0) for x in X.T])
    quantise = partial(db_levels, span=ROLL_RANGE, peak=mixture.peak)
    image = quantise(shrink_columns(rows))
    palette = dict(zip(notes.parts, part_colours(len(notes.parts)), strict=True))
    return Picture(
        "Mixture, with the aligned score",
        seconds(mixture.sound),
        up,
        image,
        Axis(-ROLL_RANGE, 0, "dB"),
        "gray",
        bar=False,
        track="Mixture",
        outlines=[
            (start, end, *hertz([pitch - 0.5, pitch + 0.5], tuning).tolist(), palette[part])
            for start, end, pitch, part in notes
        ],
        width=1.5,
        detail=finer(image, rows, quantise),
        about="Each box is a note of the score, in its part's colour, at the time where it was "
        "found in the sound. It should lie on a bright line, which is its lowest partial.",
    )


def plain_sdrs(truths: Sequence[Array], estimates: Sequence[Array]) -> list[float]:
    """Each estimate's plain SDR; NaN where the true stem is silent."""
    pairs = zip(truths, estimates, strict=True)
    return [sdr(truth, estimate) if truth.any() else np.nan for truth, estimate in pairs]


def mean_known(values: Any) -> float:
    """The mean of the scores that exist."""
    known = [value for value in values if not np.isnan(value)]
    return float(np.mean(known)) if known else np.nan


def baselines(truths: Sequence[Array], noisy: Array | None = None) -> dict[str, list[float]]:
    """Each true stem's plain SDR if the estimate is the mixture, or an equal share of it."""
    count, mixture = len(truths), np.sum(truths, axis=0) if noisy is None else noisy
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
    noisy: Array | None = None,
) -> TextTable:
    """BSS Eval for each label; "…" while the fit runs, and "n/a" without true stems.

    With `truths`, and `estimates` in their order once there are scores, it adds the plain SDR and
    the trivial baselines. Those have no BSS Eval of their own, which is blind to a change of gain.
    `noisy` is the mixture, if it holds more than the truths.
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
    floors, rows = baselines(truths, noisy), []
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
    used, length = applying(strokes, mixture, len(brushes)), mixture.sound.duration
    boxes = [
        (max(start, 0), min(stop, length), low, min(high, mixture.top), colours.SERIES[source])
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
