"""The α-Wiener panel's view."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lab.core import perceptual
from lab.core.checks import Array
from lab.experiments.sweeps.parallel import Row
from lab.experiments.wiener import HEARING, Result, best
from lab.plots.builders.pictures import levels, shrink_columns, shrink_rows
from lab.plots.builders.separation import mixture_picture
from lab.plots.spec import colours
from lab.plots.spec.detail import finer
from lab.plots.spec.view import Axis, Chart, Line, Picture, Table, View, around, decibels

ALPHA = Axis(0.15, 2.05, "α")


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
    result = [Chart("Additivity", ALPHA, error, lines, shaded, width=1.2)]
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
        result.append(Chart(title, ALPHA, axis, lines, shaded))
    return result


def heard_text(row: Row) -> str:
    """A row's score by the model of hearing."""
    return f"{row[HEARING]:.2f}" if HEARING in row else "…" if perceptual.available() else "n/a"


def _best_heard(result: Result) -> dict[str, str]:
    if not perceptual.available():
        return {f"Hearing: {perceptual.HOW_TO_GET}": "n/a"}
    rows = result.curves
    known = all(HEARING in row for row in rows)
    return {"Best α for hearing": f"{best(rows, HEARING)['alpha']:g}" if known else "…"}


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
    near = min(result.curves, key=lambda row: abs(row["alpha"] - alpha))
    compared = {f"α = {near['alpha']:g}": near} | result.rivals
    cells = [[key, decibels(row["SDR"], ""), heard_text(row)] for key, row in compared.items()]
    table = Table("Mean of the stems", ["", "SDR", "hearing"], cells, width=0.7)
    return View(
        [[whole, *masks, table], charts(result.curves, result.rivals["binary"], alpha)],
        [260, 225],
        {
            f"Oracle SDR at α = {near['alpha']:g}": decibels(near["SDR"]),
            "Most additive α": f"{result.best('α-dispersion')['alpha']:g}",
            "Best α for SDR": f"{result.best('SDR')['alpha']:g}",
        }
        | _best_heard(result),
        f"{mixture.sound.name}. Oracle: every mask comes from the true stems. "
        "Hearing is a model, not a listening test.",
        name=f"α = {alpha:g}",
        main=masks[0].track,
    ).noted(mixture.sound.notes)
