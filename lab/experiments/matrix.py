"""What are the parts of this matrix, which entries do not belong, and what rank does it have?"""

import math
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, ClassVar

import numpy as np

from lab.core.checks import Array
from lab.core.nmf.fit import Fit
from lab.core.nmf.solver import nmf_steps
from lab.core.noisy.entries import rejected
from lab.core.noisy.fit import NoisyFit
from lab.core.noisy.solver import noisy_nmf_steps
from lab.experiments.base.experiment import declare
from lab.experiments.base.frames import Frame, last
from lab.experiments.base.settings import menu, setting, slider
from lab.experiments.parameters.model import (
    ADDITIVE,
    MAX_RANK,
    PARAMETERS,
    divergence_of,
    label,
    models,
)
from lab.experiments.parameters.table import WithTable
from lab.experiments.results import tables
from lab.experiments.results.tables import Split, matched_cosines
from lab.tables.table import Table

__all__ = ["Result", "Settings", "run", "steps"]
RIVALS = ("noisy", "kl", "euclidean", "cauchy")  # the models that the chosen one is compared with
STARTS = 3  # the fit on show, and those from other starts
SETTLED = 60  # iterations enough for the additive model, where it is not the one on show


@dataclass(frozen=True, kw_only=True)
class Settings(WithTable):
    """A matrix, any damage that is asked for, and a model."""

    essentials: ClassVar = (
        *("X", "sheet", "label_columns", "skip_columns", "transpose", "outliers"),
        *("divergence", "estimate_alpha", *PARAMETERS, "rank"),
    )

    divergence: str = menu(
        "cauchy",
        "Divergence",
        f"What the fit pays for each error. KL, IS and Euclidean follow outliers; Cauchy and Lévy "
        f"ignore them; {ADDITIVE} ignores them, and takes zeros and negative entries as data",
        lambda settings: {"noisy": ADDITIVE} | models(settings),
        group="Model",
        takes_divergence=True,
    )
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
    compare_models: bool = setting(
        True,
        "switch",
        "Compare models",
        "Also try other models, to see which predicts hidden entries best",
        group="Model",
    )
    compare_starts: bool = setting(
        True,
        "switch",
        "Compare starts",
        "Also fit from other random starts, to see whether the components come back",
        group="Model",
    )

    per_input = (
        *("outliers", "missing", "image_width", "header", "labels", "decimal", "encoding"),
        *("sheet", "label_columns", "skip_columns", "transpose"),
    )
    _solver = staticmethod(nmf_steps)  # no spectrogram, so IS too fits the entries as they are

    def damaged(self, values: Array) -> Array:
        """`values` with the outliers and the missing entries that were asked for."""
        if not (self.outliers or self.missing):
            return values
        rng = np.random.default_rng([self.seed, 1])
        hit, lost = rng.random((2, *values.shape))
        size = self.outlier_size * np.quantile(values[values > 0], 0.95)
        spikes = (hit < self.outliers) * size * rng.uniform(0.5, 1.5, values.shape)
        return np.where(lost < self.missing, np.nan, values + spikes)

    def fits(self, X: Array, **options: Any) -> Iterator[Fit]:
        if self.divergence != "noisy":
            return super().fits(X, **options)
        alpha = None if self.estimate_alpha else self.noisy_model_alpha
        return noisy_nmf_steps(X, self.rank, alpha, seed=self.seed, n_iter=self.n_iter)

    @property
    def method(self) -> str:
        """The model's name, before any α is estimated."""
        return ADDITIVE if self.divergence == "noisy" else label(divergence_of(self))

    def idle(self) -> set[str]:
        return {"compare_ranks", "compare_models", "compare_starts"}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(Frame):
    """`fit` is of every observed entry of `X`. `held_out` comes from fits of its own."""

    settings: Settings
    table: Table
    X: Array  # the table's values, with any damage that was asked for
    fit: Fit
    ranks: tuple[int, ...]  # those to compare
    held_out: dict[int, float] = field(default_factory=dict)  # the error of each rank so far
    #: The held-out error of each other model: NaN until it is known, None if it cannot fit X.
    rivals: dict[str, float | None] = field(default_factory=dict)
    #: For each other start so far, the cosine of each component with its partner there.
    cosines: tuple[Array, ...] = ()

    score_label = "Held-out error (% of baseline)"
    higher_is_better = False
    score_only = (("compare_ranks", False), ("compare_models", False), ("compare_starts", False))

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

    @property
    def models(self) -> dict[str, float | None]:
        """The held-out error of the chosen model, and then of its rivals."""
        return {self.method: self.score} | self.rivals

    @property
    def agreement(self) -> Array:
        """The least cosine of each component over the other starts; empty before the first."""
        return np.min(self.cosines, axis=0) if self.cosines else np.zeros(0)

    @cached_property
    def rejected(self) -> Array:
        """True for each entry that the fit does not follow."""
        X, model = self.X, self.fit.estimate
        seen = ~np.isnan(X) if self.fit.divergence.allows_zero else X > 0
        if isinstance(self.fit, NoisyFit):  # it knows the noise of each entry
            return seen & rejected(X, model, self.fit.scale)
        usual = float(np.median(np.abs(X - model)[seen])) if seen.any() else 0.0
        return seen & rejected(X, model, usual)

    def worst(self, most: int | None = None) -> list[tuple[str, str, float, float]]:
        """(row label, column label, value, estimate) of the rejected entries, farthest first."""
        table, X, model = self.table, self.X, self.fit.estimate
        return [
            (table.rows[i], table.columns[j], float(X[i, j]), float(model[i, j]))
            for i, j in tables.farthest_first(self.rejected, X, model)[:most]
        ]

    def arrays(self) -> dict[str, Array]:
        arrays = {name: getattr(self.fit, name) for name in ("W", "H", "costs", "estimate")}
        return arrays | {
            "rejected": self.rejected,
            "rows": np.array(self.table.rows),
            "columns": np.array(self.table.columns),
            "ranks": np.array(list(self.held_out), int),
            "held_out": np.array(list(self.held_out.values())),
            "models": np.array(list(self.models)),
            "models_held_out": np.array(list(self.models.values()), float),
            "agreement": self.agreement,
        }

    def files(self) -> dict[str, Callable[[], bytes]]:
        parts = tuple(f"Component {k + 1}" for k in range(len(self.fit.H)))
        fit, table, note = self.fit, self.table, self.file_note("W.csv")
        entries = table, self.rejected, self.X, fit.estimate
        return {
            "W.csv": partial(tables.factor_csv, fit.W, table.rows, parts, note),
            "H.csv": partial(tables.factor_csv, fit.H, parts, table.columns, note),
            "rejected.csv": partial(tables.rejected_csv, *entries),
        }

    def file_note(self, name: str) -> str:
        return "" if name == "rejected.csv" else tables.product_note(self.fit.divergence)


def _ranks(settings: Settings, most: int) -> tuple[int, ...]:
    """The chosen rank, then up to eight from 1 to twice as many."""
    top = min(max(2 * settings.rank, 8), most, MAX_RANK)
    others = np.linspace(1, top, 8).round().astype(int).tolist() if settings.compare_ranks else []
    return tuple(dict.fromkeys([settings.rank, *others]))


def _rivals(settings: Settings, X: Array) -> dict[str, Settings | None]:
    """The other models by name, with None for those that cannot take X."""
    rivals: dict[str, Settings | None] = {}
    for name in RIVALS if settings.compare_models else ():
        # A trial is handed its matrix, so its settings need not name it.
        plain = Settings(divergence=name, rank=settings.rank, estimate_alpha=name == "noisy")
        rival = replace(plain, n_iter=settings.n_iter, seed=settings.seed)
        if rival.method != settings.method:
            rivals[rival.method] = rival if name == "noisy" or not (X < 0).any() else None
    return rivals


def _restarts(settings: Settings) -> list[Settings]:
    seeds = [seed for seed in range(STARTS) if seed != settings.seed][: STARTS - 1]
    restarts = [replace(settings, seed=seed, init="random") for seed in seeds]
    return restarts if settings.compare_starts else []


def _trial(settings: Settings, X: Array, shown: Result) -> Generator[Result, None, Fit]:
    """Return a fit to X. Meanwhile yield `shown`, so that a change need not wait for it."""
    if settings.divergence == "noisy" and settings != shown.settings:
        settings = replace(settings, n_iter=min(settings.n_iter, SETTLED))
    for fit in settings.fits(X):
        if fit.n_iter % 10 == 0:
            yield shown
    return fit


def _with_rank(result: Result, rank: int, split: Split) -> Generator[Result, None, Result]:
    """Yield and return `result` with the held-out error of one more rank."""
    trial = yield from _trial(replace(result.settings, rank=rank), split.shown, result)
    errors = dict(sorted((result.held_out | {rank: split.error(trial)}).items()))
    result = replace(result, held_out=errors, step=result.step + 1)
    yield result
    return result


def steps(settings: Settings) -> Iterator[Result]:
    """Yield a Result an iteration; then one for each rank, model and start that is compared."""
    table = settings.table()
    X = settings.damaged(table.values)
    split = Split(X, settings.seed)
    ranks = _ranks(settings, min(X.shape)) if split.usable else ()
    rivals = _rivals(settings, X) if split.usable else {}
    able = {name: rival for name, rival in rivals.items() if rival}
    restarts = _restarts(settings)
    total = settings.n_iter + len(ranks) + len(able) + len(restarts)
    awaited = {name: math.nan if name in able else None for name in rivals}
    start = partial(Result, settings=settings, table=table, X=X, ranks=ranks, total=total)
    for fit in settings.fits(X):
        result = start(fit=fit, step=fit.n_iter, rivals=awaited)
        yield result
    for rank in ranks[:1]:
        result = yield from _with_rank(result, rank, split)
    for name, rival in able.items():
        trial = yield from _trial(rival, split.shown, result)
        known = result.rivals | {name: split.error(trial)}
        result = replace(result, rivals=known, step=result.step + 1)
        yield result
    for restart in restarts:
        trial = yield from _trial(restart, X, result)
        cosines = (*result.cosines, matched_cosines(result.fit, trial))
        result = replace(result, cosines=cosines, step=result.step + 1)
        yield result
    for rank in ranks[1:]:  # these take longest, so they come last
        result = yield from _with_rank(result, rank, split)


def run(settings: Settings) -> Result:
    """Fit and compare to the end."""
    return last(steps(settings))


EXPERIMENT = declare("matrix", Settings, Result, steps)
