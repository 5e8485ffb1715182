"""The result of `compare`: its rows, and their means."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from statistics import fmean, stdev
from typing import Any

from lab.core import checks
from lab.core.checks import is_number
from lab.core.display import Shown
from lab.experiments.sweeps.parallel import Row, csv_bytes

ERRORS = ("error", "measure_error")
#: The columns that `compare` fills itself.
COLUMNS = ("method", "sound", "noise", "seed", "score", "baseline", *ERRORS)


def baseline_column(measure: str) -> str:
    """The column that holds a measure of the noisy sound itself."""
    return "baseline" if measure == "score" else f"baseline_{measure}"


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Shown):
    """A row for each run: "method", "sound", "seed", the axes, "score" and "baseline"."""

    rows: list[Row]
    axes: dict[str, tuple[Any, ...]] = field(default_factory=dict)
    notes: tuple[str, ...] = ()  # what a reader of the scores should know
    stopped: str = ""  # why the runs ended early, if they did

    @property
    def errors(self) -> list[str]:
        """The message of each method or measure that failed."""
        return [row[key] for row in self.rows for key in ERRORS if key in row]

    @property
    def measures(self) -> list[str]:
        """The columns that can be averaged: "score", the measures, and the methods' own numbers."""
        names = {name: None for row in self.rows for name in row if is_number(row[name])}
        others = {*COLUMNS, *self.axes, *map(baseline_column, names)}
        return ["score", *(name for name in names if name not in others)]

    def summary(self, by: Iterable[str] | None = None, measure: str = "score") -> list[Row]:
        """A row for each method and each value of the columns `by`, which are the axes at first.

        It has the "mean" of `measure`, its standard deviation "sd", the "min" and the "max", the
        mean "baseline" of the same runs, and the numbers of "runs" and of those that "failed".
        `measure` is "score", which is the SDR, or another of `.measures`.

        A failed run counts as the lowest SDR that doing nothing or any method has on the same
        noisy sound, or as the method's own lowest if that is lower. Under any other measure, which
        may be better high or low, a failure makes the mean NaN.
        """
        keys = list(self.axes if by is None else [by] if isinstance(by, str) else by)
        for key in keys:
            if key in self.measures:
                raise ValueError(f"by names what to group by. To show {key}, pass measure={key!r}.")
            checks.choice("A name in by", key, ["sound", "seed", *self.axes])
        checks.choice("measure", measure, self.measures)
        groups: dict[tuple[Any, ...], list[Row]] = {}
        for row in self.rows:
            groups.setdefault((*(row[key] for key in keys), row["method"]), []).append(row)
        return [
            dict(zip([*keys, "method"], place, strict=True)) | self.statistics(rows, measure)
            for place, rows in groups.items()
        ]

    def _noisy_sound(self, row: Row) -> tuple[Any, ...]:
        return tuple(row[key] for key in ("sound", "seed", *self.axes))

    @cached_property
    def _lowest(self) -> dict[tuple[Any, ...], float]:
        """The lowest SDR on each noisy sound, that of doing nothing included."""
        lowest: dict[tuple[Any, ...], float] = {}
        for row in self.rows:
            so_far = lowest.setdefault(key := self._noisy_sound(row), row["baseline"])
            if row["score"] < so_far:
                lowest[key] = row["score"]
        return lowest

    def statistics(self, rows: Sequence[Row], measure: str) -> Row:
        """The figures of `summary` for some of the rows."""
        given = [row[measure] if is_number(row.get(measure)) else math.nan for row in rows]
        values = [value for value in given if not math.isnan(value)]
        failed = [row for row, value in zip(rows, given, strict=True) if math.isnan(value)]
        if not values or (failed and measure != "score"):
            values = [math.nan]
        else:
            own_lowest = min(values)
            values += [min(own_lowest, self._lowest[self._noisy_sound(row)]) for row in failed]
        has_spread = len(values) > 1 and all(map(math.isfinite, values))
        return {
            "mean": fmean(values),
            "sd": stdev(map(float, values)) if has_spread else math.nan,
            "min": min(values),
            "max": max(values),
            "baseline": fmean(row.get(baseline_column(measure), math.nan) for row in rows),
            "runs": len(rows),
            "failed": len(failed),
        }

    def plot(
        self,
        x: str | None = None,
        curves: str | None = "method",
        ax: Any = None,
        measure: str = "score",
    ) -> Any:
        """Draw the mean of `measure` against the column `x`, a curve for each value of `curves`.

        The means are those of `summary`, and a point says how many of its runs failed. The error
        bars are the standard deviation over all other columns. It draws into the Matplotlib axes
        `ax`, if one is given, and returns the figure.
        """
        checks.choice("measure", measure, self.measures)
        return Shown._renderer().averages(self, x, curves, ax, measure)

    def csv(self) -> bytes:
        """The rows as a UTF-8 CSV file."""
        return csv_bytes(self.rows)

    def __repr__(self) -> str:
        failed = sum("error" in row for row in self.rows)
        ending = ", stopped early" if self.stopped else ""
        return f"<Comparison of {len(self.rows)} runs, of which {failed} failed{ending}>"
