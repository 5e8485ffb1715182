"""What every study takes and gives, and the summaries that they share."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from lab.audio.sources import sound_files
from lab.core.checks import Array
from lab.experiments.sweeps.comparison import Comparison
from lab.experiments.sweeps.parallel import INTERRUPTED, Row
from lab.plots.spec import colours
from lab.plots.spec.view import Axis, Chart, Line, TextTable, View, around, decibels
from lab.reproduce.paper import PaperFigure

#: A file name without its ending, a figure, and the numbers behind it.
Outputs = Iterator[tuple[str, View | PaperFigure, Sequence[Row]]]


@dataclass(frozen=True)
class Options:
    """What the command line can change."""

    audio: Path | None = None  # a folder of real recordings; see docs/recordings.md
    runs: int | None = None  # None: as many as the paper
    jobs: int | None = -1

    def recordings(self, kind: str) -> list[Path]:
        """The files in one subfolder of `audio`, such as "solo"."""
        return sound_files(self.audio / kind) if self.audio and (self.audio / kind).is_dir() else []

    def songs(self) -> list[Path]:
        """The folders of stems: those in audio/stems, else in `audio`, else `audio` itself."""
        if self.audio is None:
            return []
        root = self.audio / "stems" if (self.audio / "stems").is_dir() else self.audio
        folders = [path for path in sorted(root.iterdir()) if path.is_dir()] or [root]
        kinds = ("solo", "voice", "music", "noisy")
        return [path for path in folders if path.name not in kinds and len(sound_files(path)) > 1]


def scored_rows(comparison: Comparison, cap: float = 100) -> list[Row]:
    """A comparison's rows with an "SDR" of at most `cap`. In a study, no run may fail."""
    if comparison.stopped == INTERRUPTED:
        raise KeyboardInterrupt
    if comparison.stopped or comparison.errors:
        raise ValueError(comparison.stopped or comparison.errors[0])
    return [
        {key: row[key] for key in row if key != "score" and not key.startswith("baseline")}
        | {"SDR": min(row["score"], cap)}
        for row in comparison.rows
    ]


def by_method(
    rows: Sequence[Row], measure: str, methods: Sequence[str] = ()
) -> dict[str, list[float]]:
    """A measure's values for each method."""
    names = methods or distinct(rows, "method")
    return {name: values(rows, measure, method=name) for name in names}


def middle_part(samples: Array, count: int) -> Array:
    """The middle `count` samples, or all of them if there are fewer."""
    return samples[max(0, (len(samples) - count) // 2) :][:count]


def distinct(rows: Sequence[Row], key: str) -> list[str]:
    """The values of a column, in order of appearance."""
    return list(dict.fromkeys(row[key] for row in rows))


def values(rows: Sequence[Row], measure: str, **where: object) -> list[float]:
    """A measure in the rows that match, leaving out those without a score."""
    matching = (row for row in rows if all(row[key] == value for key, value in where.items()))
    return [row[measure] for row in matching if not np.isnan(row[measure])]


def _mean(found: list[float]) -> str:
    return decibels(float(np.mean(found)) if found else np.nan, "")


def means(title: str, rows: Sequence[Row], down: str, measures: Sequence[str]) -> TextTable:
    """The mean of several measures for each value of a column."""
    cells = [
        [name, *(_mean(values(rows, measure, **{down: name})) for measure in measures)]
        for name in distinct(rows, down)
    ]
    return TextTable(title, ["", *measures], cells)


def pivot(title: str, rows: Sequence[Row], down: str, across: str, measure: str) -> TextTable:
    """The mean of one measure for each pair of values of two columns, and for each row."""
    columns = distinct(rows, across)
    cells = [
        [name]
        + [_mean(values(rows, measure, **{down: name, across: column})) for column in columns]
        + [_mean(values(rows, measure, **{down: name}))]
        for name in distinct(rows, down)
    ]
    return TextTable(title, ["", *columns, "mean"], cells)


def boxes(title: str, rows: Sequence[Row], measure: str) -> Chart:
    """Each method's median and quartiles."""
    names, lines = distinct(rows, "method"), []
    for place, name in enumerate(names):
        low, median, high = np.quantile(
            values(rows, measure, method=name) or [np.nan], [0.25, 0.5, 0.75]
        )
        lines.append(Line("", [place], [median], colours.of(name), "boxes", ([low], [high])))
    heights = around([edge for line in lines for edge in line.band or ()], f"{measure} (dB)")
    return Chart(title, Axis(-0.5, len(names) - 0.5, names=tuple(names)), heights, lines)
