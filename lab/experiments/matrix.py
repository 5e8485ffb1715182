"""What are the parts of this matrix, which entries do not belong, and what rank does it have?"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import ClassVar

import numpy as np

from lab.core.checks import Array
from lab.core.nmf.fit import Fit
from lab.core.nmf.solver import nmf_steps
from lab.experiments.base.experiment import declare
from lab.experiments.base.frames import Frame, last
from lab.experiments.base.settings import menu, setting, slider
from lab.experiments.parameters.model import MAX_RANK, PARAMETERS, WithModel, label
from lab.tables.examples import EXAMPLES
from lab.tables.reading import Options, read
from lab.tables.table import MAX_ENTRIES, Table, csv_bytes

__all__ = ["Result", "Settings", "run", "steps"]
HELD_OUT = 0.1  # the fraction of the observed entries that the fits of a comparison do not see
#: An entry is rejected if it is off by this factor and by this many median absolute residuals.
FACTOR, RESIDUALS = 2.0, 8.0
_ROLES = {"auto": "Detect", "yes": "Labels", "no": "Data"}
_ENCODINGS = {"auto": "Unicode or Western", "cp1252": "Western", "cp1250": "Central European"}
_ENCODINGS |= {"cp1251": "Cyrillic", "cp1253": "Greek", "mac_roman": "Mac Roman"}
_ENCODINGS |= {"cp932": "Japanese", "gb18030": "Chinese", "cp949": "Korean"}


@dataclass(frozen=True, kw_only=True)
class Settings(WithModel):
    """A matrix, any damage that is asked for, and a model."""

    essentials: ClassVar = ("X", "outliers", "divergence", *PARAMETERS, "rank")

    X: str = setting(
        "example:dyes",
        "matrix",
        "Matrix",
        f"A non-negative matrix of at most {MAX_ENTRIES:,} entries; empty or NaN is missing",
        options=EXAMPLES,
        group="Matrix",
    )
    divergence: str = "cauchy"
    rank: int = 4
    outliers: float = slider(
        0.0,
        "Add outliers",
        "The fraction of the entries to spoil with an outlier, to test the fit",
        (0, 0.3, 0.01),
        group="Noise",
    )
    outlier_size: float = slider(
        3.0,
        "Outlier size",
        "The mean size of the added outliers, as a multiple of a large entry (the 95th percentile)",
        (0.5, 20, 0.5),
        group="Noise",
        when=lambda settings: settings.outliers > 0,
    )
    missing: float = slider(
        0.0,
        "Remove entries",
        "The fraction of the entries to hide, for the fit to fill in",
        (0, 0.8, 0.01),
        group="Noise",
    )
    compare_ranks: bool = setting(
        True,
        "switch",
        "Compare ranks",
        "Also try other ranks, to see which predicts hidden entries best",
        group="Model",
    )
    image_width: int = slider(
        0,
        "Image width",
        "If each column is an image, its width in pixels",
        (0, 2000, 1),
        kind="box",
    )
    header: str = menu("auto", "First row", "What the first row of a CSV file holds", _ROLES)
    labels: str = menu("auto", "First column", "What the first column of a CSV file holds", _ROLES)
    decimal: str = menu(
        "auto",
        "Decimal mark",
        "Whether the CSV file writes one and a half as 1.5 or as 1,5",
        {"auto": "Detect", ".": "Point", ",": "Comma"},
    )
    encoding: str = menu(
        "auto",
        "Encoding",
        "The alphabet of a CSV file that is not in Unicode. Change it if the labels look garbled",
        _ENCODINGS,
    )

    per_input = ("outliers", "missing", "image_width", "header", "labels", "decimal", "encoding")
    _solver = staticmethod(nmf_steps)  # no spectrogram, so IS too fits the entries as they are

    @classmethod
    def main_input(cls) -> str:
        return "X"

    def table(self) -> Table:
        """The matrix as given, with its labels."""
        table = read(self.X, Options(self.header, self.labels, self.decimal, self.encoding))
        if self.image_width and len(table.rows) % self.image_width:
            note = f"To show images, set Image width to a divisor of {len(table.rows)}."
            return replace(table, notes=(*table.notes, note))
        return replace(table, image_width=self.image_width or table.image_width)

    def damaged(self, values: Array) -> Array:
        """`values` with the outliers and the missing entries that were asked for."""
        if not (self.outliers or self.missing):
            return values
        rng = np.random.default_rng([self.seed, 1])
        hit, lost = rng.random((2, *values.shape))
        size = self.outlier_size * np.quantile(values[values > 0], 0.95)
        spikes = (hit < self.outliers) * size * rng.uniform(0.5, 1.5, values.shape)
        return np.where(lost < self.missing, np.nan, values + spikes)

    def idle(self) -> set[str]:
        return {"compare_ranks"}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(Frame):
    """`fit` is of every observed entry of `X`. `held_out` comes from fits of its own."""

    settings: Settings
    table: Table
    X: Array  # the table's values, with any damage that was asked for
    fit: Fit
    ranks: tuple[int, ...]  # those to compare
    held_out: dict[int, float] = field(default_factory=dict)  # the error of each rank so far

    score_label = "Held-out error (% of baseline)"
    higher_is_better = False
    score_only = (("compare_ranks", False),)  # a sweep needs no other rank

    @property
    def score(self) -> float:
        return self.held_out.get(self.settings.rank, math.nan)

    @property
    def baseline(self) -> float:
        return 100.0

    @property
    def method(self) -> str:
        """The method's name."""
        return label(self.fit.divergence)

    @cached_property
    def rejected(self) -> Array:
        """True for each entry that the fit does not follow."""
        X, model = self.X, self.fit.estimate
        seen = X >= 0 if self.fit.divergence.allows_zero else X > 0
        residuals = np.abs(X - model)
        usual = np.median(residuals[seen]) if seen.any() else 0.0
        far = residuals > max(RESIDUALS * usual, 1e-6 * model.mean())
        return seen & far & ((X > FACTOR * model) | (FACTOR * X < model))

    def worst(self, most: int | None = None) -> list[tuple[str, str, float, float]]:
        """(row label, column label, value, estimate) of the rejected entries, farthest first."""
        (rows, columns), table = np.nonzero(self.rejected), self.table
        values, model = self.X[rows, columns], self.fit.estimate[rows, columns]
        return [
            (table.rows[rows[n]], table.columns[columns[n]], float(values[n]), float(model[n]))
            for n in np.argsort(-np.abs(values - model))[:most]
        ]

    def arrays(self) -> dict[str, Array]:
        arrays = {name: getattr(self.fit, name) for name in ("W", "H", "costs", "estimate")}
        return arrays | {
            "rejected": self.rejected,
            "rows": np.array(self.table.rows),
            "columns": np.array(self.table.columns),
            "ranks": np.array(list(self.held_out), int),
            "held_out": np.array(list(self.held_out.values())),
        }

    def files(self) -> dict[str, Callable[[], bytes]]:
        parts = tuple(f"Component {k + 1}" for k in range(len(self.fit.H)))
        return {
            "W.csv": partial(_labelled, self.fit.W, self.table.rows, parts),
            "H.csv": partial(_labelled, self.fit.H, parts, self.table.columns),
            "rejected.csv": lambda: csv_bytes(
                [("Row", "Column", "Value", "Estimate"), *self.worst()]
            ),
        }


def _labelled(values: Array, rows: tuple[str, ...], columns: tuple[str, ...]) -> bytes:
    lines = ((name, *row) for name, row in zip(rows, values.tolist(), strict=True))
    return csv_bytes([("", *columns), *lines])


class _Split:
    """Entries kept from a fit, and the error of an estimate on them."""

    def __init__(self, X: Array, seed: int) -> None:
        self.hidden = (np.random.default_rng([seed, 2]).random(X.shape) < HELD_OUT) & (X >= 0)
        for axis in (0, 1):  # nothing can be said of a row or a column that is hidden whole
            self.hidden &= ((X > 0) & ~self.hidden).any(axis, keepdims=True)
        self.shown, self._truth = np.where(self.hidden, np.nan, X), X[self.hidden]
        medians = np.ma.median(np.ma.masked_invalid(self.shown), axis=1).filled(0)
        plain = np.abs(self._truth - medians[np.nonzero(self.hidden)[0]])
        self.usable = np.count_nonzero(plain) >= 5
        if self.usable:
            # Held-out entries hold outliers too. One cap for all models keeps them from deciding.
            self._cap = np.quantile(plain[plain > 0], 0.75)
            self._plain = np.minimum(plain, self._cap).mean()

    def error(self, fit: Fit) -> float:
        """The mean capped absolute error, as a percentage of that of the rows' medians."""
        errors = np.abs(fit.estimate[self.hidden] - self._truth)
        return float(100 * np.fmin(errors, self._cap).mean() / self._plain)


def _ranks(settings: Settings, most: int) -> tuple[int, ...]:
    """The chosen rank, then up to eight from 1 to twice as many."""
    top = min(max(2 * settings.rank, 8), most, MAX_RANK)
    others = np.linspace(1, top, 8).round().astype(int).tolist() if settings.compare_ranks else []
    return tuple(dict.fromkeys([settings.rank, *others]))


def steps(settings: Settings) -> Iterator[Result]:
    """Yield a Result an iteration; then fit each rank without the held-out entries."""
    table = settings.table()
    X = settings.damaged(table.values)
    split = _Split(X, settings.seed)
    ranks = _ranks(settings, min(X.shape)) if split.usable else ()
    total = settings.n_iter + len(ranks)
    start = partial(Result, settings=settings, table=table, X=X, ranks=ranks, total=total)
    for fit in settings.fits(X):
        result = start(fit=fit, step=fit.n_iter)
        yield result
    for rank in ranks:
        for trial in replace(settings, rank=rank).fits(split.shown):
            if trial.n_iter % 10 == 0:
                yield result  # so that a change need not wait for this fit
        errors = dict(sorted((result.held_out | {rank: split.error(trial)}).items()))
        result = replace(result, held_out=errors, step=result.step + 1)
        yield result


def run(settings: Settings) -> Result:
    """Fit and compare to the end."""
    return last(steps(settings))


EXPERIMENT = declare("matrix", Settings, Result, steps)
