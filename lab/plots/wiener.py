"""The α-Wiener panel's view."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lab.core.checks import Array
from lab.experiments.shared.sweep import Row
from lab.experiments.wiener import Result
from lab.plots.shared import colours
from lab.plots.shared.detail import finer
from lab.plots.shared.mixtures import mixture_picture
from lab.plots.shared.pictures import levels, shrink_columns, shrink_rows
from lab.plots.shared.view import Axis, Chart, Line, Picture, View, around, decibels

ALPHA = Axis(0.15, 2.05, "α")


def _marked(label: str, rows: Sequence[Row], values: Array, colour: str, best: int) -> list[Line]:
    alphas = [row["alpha"] for row in rows]
    return [
        Line(label, alphas, values, colour),
        Line("", [alphas[best]], [values[best]], colour, "dots"),
    ]


def charts(rows: Sequence[Row], binary: Row, chosen: float | None = None) -> list[Chart]:
    """The paper's Figs. 1 and 2, with the best α of each curve marked."""
    shaded, lines = None if chosen is None else (chosen - 0.02, chosen + 0.02), []
    for name in ("α-dispersion", "KL", "IS"):
        values = np.maximum([row[name] for row in rows], 1e-300)
        lines += _marked(name, rows, values / values.min(), colours.of(name), int(values.argmin()))
    error = Axis(0.8, 100, "Error / smallest error", "log")
    result = [Chart("Additivity", ALPHA, error, lines, shaded, width=1.2)]
    for name, title in [("SDR", "Oracle SDR"), ("LSD", "Log-spectral distance")]:
        values = np.array([row[name] for row in rows])
        best = int(values.argmax() if name == "SDR" else values.argmin())
        lines = _marked("", rows, values, colours.INDIGO, best)
        lines.append(Line("binary", [0.2, 2], [binary[name]] * 2, colours.GREY, "dashed"))
        result.append(Chart(title, ALPHA, around([line.y for line in lines], "dB"), lines, shaded))
    return result


def view(result: Result) -> View:
    """One source's masks over the curves against α."""
    mixture, alpha = result.mixture, result.settings.filter_alpha
    index = min(result.settings.shown, len(mixture.references)) - 1
    name, whole = list(mixture.references)[index], mixture_picture(mixture, bar=True)

    def mask(kind: str, values: Array, bar: bool) -> Picture:
        image = levels(shrink_columns(shrink_rows(mixture.band(values))), Axis(0, 1))
        look = {"levels": image, "colours": Axis(0, 1, "Share"), "cmap": "cividis", "bar": bar}
        look["detail"] = finer(image, mixture.band(values), lambda p: levels(p, Axis(0, 1)), 2)
        title = f"{name}, {kind}"
        return replace(whole, title=title, track=title, width=1.15 if bar else 1.0, **look)  # type: ignore[arg-type]

    masks = [
        mask("α-Wiener", result.masks[index], False),
        mask("binary", result.binary_masks[index], True),
    ]
    near = min(result.rows, key=lambda row: abs(row["alpha"] - alpha))
    return View(
        [[whole, *masks], charts(result.rows, result.binary_row, alpha)],
        [260, 225],
        {
            f"Oracle SDR at α = {near['alpha']:g}": decibels(near["SDR"]),
            "Most additive α": f"{result.best('α-dispersion')['alpha']:g}",
            "Best α for SDR": f"{result.best('SDR')['alpha']:g}",
        },
        f"{mixture.sound.name}. Oracle: every mask comes from the true stems.",
        name=f"α = {alpha:g}",
        main=masks[0].track,
    ).noted(mixture.sound.notes)
