"""The α-Wiener filter panel's view."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lab.core import perceptual
from lab.core.checks import Array
from lab.experiments.sweeps.parallel import Row
from lab.experiments.wiener import HEARING, Result, best
from lab.plots.builders import formulas
from lab.plots.builders.pictures import levels, shrink_columns, shrink_rows
from lab.plots.builders.separation import mixture_picture
from lab.plots.spec import colours
from lab.plots.spec.detail import finer
from lab.plots.spec.guide import (
    WIENER_PAPER,
    Guide,
    Score,
)
from lab.plots.spec.offer import EVERYTHING, VisibleParts
from lab.plots.spec.view import Axis, Chart, Line, Picture, TextTable, View, around, decibels

ALPHA = Axis(0.15, 2.05, "α")


#: The names by which a page chooses plots, with their labels.
PLOTS = {
    "mixture": "Mixture",
    "mask": "α-Wiener mask",
    "binary": "Binary mask",
    "table": "Mean of the stems",
    "curves": "Scores against α",
}
GUIDE = Guide(
    purpose="Filter instruments out of their mixture, and hear what the power α changes.",
    idea=(
        "To take one source out of a mixture, a mask gives it a share of each "
        "bin. The classical Wiener filter shares by the sources' squared "
        "magnitudes, which is right if they are Gaussian. For stable sources the "
        "right power is α. Here the masks are an oracle's, made from the true "
        "stems, so that α is the only thing on trial."
    ),
    papers=(WIENER_PAPER,),
    lessons=("05-alpha-wiener",),
)
_CURVES = {
    HEARING: "How like the true stems a model of hearing finds the result at each α, from 1 to 5.",
    "SDR": "How close the filtered sources are to the true stems at each α; higher is better.",
    "LSD": "How far their spectrograms are from the true ones at each α; lower is better.",
}


def _marked(label: str, rows: Sequence[Row], values: Array, colour: str, at: int) -> list[Line]:
    alphas = [row["alpha"] for row in rows]
    return [
        Line(label, alphas, values, colour),
        Line("", [alphas[at]], [values[at]], colour, "dots"),
    ]


def charts(rows: Sequence[Row], binary: Row, chosen: float | None = None) -> list[Chart]:
    """The paper's Figs. 1 and 2, with the best α of each curve marked."""
    shaded, lines = None if chosen is None else (chosen - 0.02, chosen + 0.02), []
    for name in ("α-dispersion", "KL", "IS"):
        values = np.maximum([row[name] for row in rows], 1e-300)
        lines += _marked(name, rows, values / values.min(), colours.of(name), int(values.argmin()))
    error = Axis(0.8, 100, "Error / smallest error", "log")
    about = (
        "How far the sources' magnitudes, raised to α, are from adding up to the "
        "mixture's, by three measures. A dot marks the best α of each. These measures change "
        "their units with α; measured in magnitudes, the error is least near α = 2."
    )
    result = [Chart("Additivity", ALPHA, error, lines, shaded, width=1.2, about=about)]
    for name, title, unit in [
        (HEARING, "Hearing model", "Zimtohrli, 1 to 5"),
        ("SDR", "Oracle SDR", "dB"),
        ("LSD", "Spectral distance", "Log-spectral distance (dB)"),
    ]:
        if name == HEARING and not perceptual.available():
            continue
        lines = []
        if known := [row for row in rows if name in row]:
            values = np.array([row[name] for row in known])
            lines = _marked("", known, values, colours.INDIGO, known.index(best(known, name)))
        if name in binary:
            lines.append(Line("binary", [0.2, 2], [binary[name]] * 2, colours.GREY, "dashed"))
        axis = around([line.y for line in lines] or [[1, 5]], unit)
        result.append(Chart(title, ALPHA, axis, lines, shaded, about=_CURVES[name]))
    return result


def heard_text(row: Row) -> str:
    """A row's score by the model of hearing."""
    return f"{row[HEARING]:.2f}" if HEARING in row else "…" if perceptual.available() else "n/a"


def _best_heard(result: Result) -> list[Score]:
    if not perceptual.available():
        return []
    rows = result.curves
    known = all(HEARING in row for row in rows)
    text = f"{best(rows, HEARING)['alpha']:g}" if known else "…"
    return [Score("Best α for hearing", text, "The α that a model of hearing likes best.")]


def view(result: Result, offer: VisibleParts = EVERYTHING) -> View:
    """One source's masks over the curves against α."""
    mixture, alpha = result.mixture, result.settings.filter_alpha
    index = min(result.settings.shown, len(mixture.references)) - 1
    name, whole = list(mixture.references)[index], mixture_picture(mixture, bar=True)

    def mask(kind: str, values: Array, bar: bool, about: str) -> Picture:
        image = levels(shrink_columns(shrink_rows(mixture.band(values))), Axis(0, 1))
        look = {"levels": image, "colours": Axis(0, 1, "Share"), "cmap": "cividis", "bar": bar}
        look["detail"] = finer(image, mixture.band(values), lambda p: levels(p, Axis(0, 1)), 2)
        look["about"] = about
        title = f"{name}, {kind}"
        return replace(whole, title=title, track=title, width=1.15 if bar else 1.0, **look)  # type: ignore[arg-type]

    soft = "The share of each bin that this source gets."
    hard = "A mask to compare with, which gives each bin whole to its loudest source."
    pictures = offer.plot("mixture", lambda: whole)
    pictures += offer.plot("mask", lambda: mask("α-Wiener", result.masks[index], False, soft))
    pictures += offer.plot("binary", lambda: mask("binary", result.binary_masks[index], True, hard))
    near = min(result.curves, key=lambda row: abs(row["alpha"] - alpha))
    compared = {f"α = {near['alpha']:g}": near} | result.rivals
    cells = [[key, decibels(row["SDR"], ""), heard_text(row)] for key, row in compared.items()]
    header = ["", "SDR", "hearing"] if perceptual.available() else ["", "SDR"]
    table = TextTable(
        "Mean of the stems",
        header,
        [row[: len(header)] for row in cells],
        width=0.7,
        about="The chosen α beside the binary mask, and beside not filtering at all.",
    )
    return (
        View(
            [
                pictures + offer.plot("table", lambda: table),
                offer.plot("curves", lambda: charts(result.curves, result.rivals["binary"], alpha)),
            ],
            [260, 225],
            caption=f"{mixture.sound.name}. Oracle: every mask comes from the true stems. "
            "Hearing is a model, not a listening test.",
            name=f"α = {alpha:g}",
            main=f"{name}, α-Wiener",
            formulas=[formulas.alpha_wiener(alpha)],
        )
        .scored(
            Score(
                f"Oracle SDR at α = {near['alpha']:g}",
                decibels(near["SDR"]),
                "How close the filtered sources are to the true stems; higher is better.",
            ),
            Score(
                "Most additive α",
                f"{result.best('α-dispersion')['alpha']:g}",
                "Where the paper's α-dispersion is least. It is near 1 even for Gaussian noise.",
            ),
            Score(
                "Best α for SDR", f"{result.best('SDR')['alpha']:g}", "The α with the highest SDR."
            ),
            *_best_heard(result),
        )
        .noted(mixture.sound.notes)
    )
