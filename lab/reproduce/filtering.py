"""Both figures of the α-Wiener paper, with its windows of 80 ms that overlap by 80%."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from lab.core import perceptual
from lab.core.source_names import is_scene
from lab.experiments import wiener
from lab.experiments.sweeps.parallel import Row, sweep
from lab.experiments.wiener import HEARING
from lab.plots.spec.view import TextTable, View, decibels
from lab.plots.wiener import charts, heard_text
from lab.reproduce import paper
from lab.reproduce.paper import PaperFigure
from lab.reproduce.study import Options, Outputs

#: The curves' rows, and the rows of the binary mask and the trivial estimates by name.
Measured = tuple[list[Row], dict[str, Row]]


def _measured(source: str) -> Measured:
    seconds = 15 if is_scene(source) else 5  # stereo at its own rate is slow to hear
    settings = wiener.Settings(stems=(source,), duration=seconds, window_ms=80, overlap=0.8)
    result = wiener.run(settings)
    if perceptual.available():
        result.best(HEARING)
    return result.curves, result.rivals


def _averaged(rows: Sequence[Row]) -> Row:
    return {key: float(np.mean([row[key] for row in rows])) for key in rows[0]}


def _tables(songs: dict[str, Measured]) -> list[TextTable]:
    measures = ["α-dispersion", "KL", "IS", "SDR", "LSD", HEARING]
    best, quality = [], []
    for name, (rows, rivals) in songs.items():
        found = [f"{wiener.best(rows, m)['alpha']:g}" if m in rows[0] else "n/a" for m in measures]
        best.append([name, *found])
        shown = {f"α = {row['alpha']:g}": row for row in rows if row["alpha"] in (1.2, 2)} | rivals
        cells = [f"{decibels(row['SDR'], '')} / {heard_text(row)}" for row in shown.values()]
        quality.append([name, *cells])
    return [
        TextTable("The best α under each measure", ["", *measures], best),
        TextTable(f"SDR (dB) / {HEARING}", ["", *shown], quality),
    ]


def _figures(songs: list[list[Row]], mean: list[Row], kind: str) -> Outputs:
    """The paper's two figures. Its measure of quality, PEMO-Q, is not free."""
    alphas, look = [row["alpha"] for row in mean], {"xlabel": "α"}
    errors = {name: np.array([row[name] for row in mean]) for name in ("α-dispersion", "IS", "KL")}
    relative = {name: each / each.min() for name, each in errors.items()}
    label = "Mean divergence / its least"
    drawn = paper.curves(alphas, relative, np.argmin, **look, ylabel=label, yscale="log")
    about = f"{len(songs)} songs ({kind}), with the best α circled."
    yield "wiener-fig1", PaperFigure([drawn], f"The error of additivity, over {about}"), mean
    measure, label = (HEARING, f"{HEARING} (1 to 5)") if HEARING in mean[0] else ("SDR", "SDR (dB)")
    scores = np.array([[row[measure] for row in rows] for rows in songs])
    line = paper.curves(alphas, {"Median": np.median(scores, 0)}, np.argmax, **look, ylabel=label)

    def with_range(ax: Any) -> None:
        ax.fill_between(
            alphas, scores.min(0), scores.max(0), alpha=0.2, lw=0, label="Range of songs"
        )
        line(ax)

    caption = f"The quality of the oracle filter by {measure}, in place of PEMO-Q, over {about}"
    yield "wiener-fig2", PaperFigure([with_range], caption), mean


def study(options: Options) -> Outputs:
    """Additivity and oracle quality against α."""
    scenes = ["scene:clarinet-drum", "scene:song", "scene:trumpet-piano"]
    about = f"{HEARING} is a model of hearing, not a listening test."
    if not perceptual.available():
        about += f" To get it, run: {perceptual.HOW_TO_GET}"
    for kind, sources in [("scenes", scenes), ("real", list(map(str, options.songs())))]:
        if not sources:
            continue
        found = list(sweep(_measured, [(source,) for source in sources], options.jobs, kind))
        songs = {Path(source).name: each for source, each in zip(sources, found, strict=True)}
        mean = [_averaged(rows) for rows in zip(*(rows for rows, _ in found), strict=True)]
        plots = charts(mean, _averaged([rivals["binary"] for _, rivals in found]))
        rows = [{"song": name} | row for name, (curves, _) in songs.items() for row in curves]
        caption = f"Oracle masks; means over the songs ({kind}). {about}"
        view = View([plots, *([t] for t in _tables(songs))], [260, 120, 120], caption=caption)
        yield f"wiener-figs1-2-{kind}", view, rows
        if kind == "real" or not options.songs():
            yield from _figures([curves for curves, _ in found], mean, kind)
