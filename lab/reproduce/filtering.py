"""Both figures of the α-Wiener paper, with its windows of 80 ms that overlap by 80%."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from lab.audio.scenes import scores
from lab.core import perceptual
from lab.experiments import wiener
from lab.experiments.sweeps.parallel import Row, sweep
from lab.experiments.wiener import HEARING
from lab.plots.spec.view import Table, View, decibels
from lab.plots.wiener import charts, heard_text
from lab.reproduce.study import Options, Outputs

#: The curves' rows, and the rows of the binary mask and the trivial estimates by name.
Measured = tuple[list[Row], dict[str, Row]]


def _measured(source: str) -> Measured:
    seconds = 15 if source.startswith("scene:") else 5  # stereo at its own rate is slow to hear
    settings = wiener.Settings(stems=(source,), duration=seconds, window_ms=80, overlap=0.8)
    result = wiener.run(settings)
    if perceptual.available():
        result.best(HEARING)
    return result.curves, result.rivals


def _averaged(rows: Sequence[Row]) -> Row:
    return {key: float(np.mean([row[key] for row in rows])) for key in rows[0]}


def _tables(songs: dict[str, Measured]) -> list[Table]:
    measures = ["α-dispersion", "KL", "IS", "SDR", "LSD", HEARING]
    best, quality = [], []
    for name, (rows, rivals) in songs.items():
        found = [f"{wiener.best(rows, m)['alpha']:g}" if m in rows[0] else "n/a" for m in measures]
        best.append([name, *found])
        shown = {f"α = {row['alpha']:g}": row for row in rows if row["alpha"] in (1.2, 2)} | rivals
        cells = [f"{decibels(row['SDR'], '')} / {heard_text(row)}" for row in shown.values()]
        quality.append([name, *cells])
    return [
        Table("The best α under each measure", ["", *measures], best),
        Table(f"SDR (dB) / {HEARING}", ["", *shown], quality),
    ]


def study(options: Options) -> Outputs:
    """Additivity and oracle quality against α."""
    scenes = [f"scene:{name}" for name, score in scores().items() if len(score["parts"]) > 1]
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
