"""Which method recovers the scales behind stable observations?

The synthetic experiments of Magron et al. (2017, Fig. 2) and of Liutkus et al. (2015, Figs. 2-4).
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

import numpy as np

from lab.core import metrics, threads
from lab.core.checks import Array
from lab.core.nmf.alpha_search import estimate_alpha
from lab.core.nmf.any_alpha import PositiveStable, Stable
from lab.core.nmf.solver import nmf
from lab.core.rpca import rpca
from lab.core.stable.sampling import sample_isotropic, sample_positive
from lab.experiments.base.experiment import declare
from lab.experiments.base.frames import Frame, last
from lab.experiments.base.settings import menu, setting, slider
from lab.experiments.parameters.sound import Seeded
from lab.experiments.sweeps.parallel import Row, csv_bytes, sweep

__all__ = ["Result", "Settings", "run", "steps"]

METHODS = ("IS", "KL", "Cauchy naive", "Cauchy ME", "Lévy", "RPCA", "Matched α", "Estimated α")
MEASURES = {
    "log_dispersion": "log₁₀ α-dispersion",
    "log_kl": "log₁₀ KL",
    "error_db": "Median error in σ (dB)",
}
DATA = {
    "positive": "Positive, σ^α = WH (Lévy paper)",
    "symmetric": "SαS, σ = WH (Cauchy paper)",
    "additive": "SαS, σ^α = WH",
}


@dataclass(frozen=True, kw_only=True)
class Settings(Seeded):
    """The papers use 100 runs and otherwise these defaults."""

    essentials: ClassVar = ("data", "rank", "runs")

    data: str = menu(
        "positive",
        "Observations",
        "How the data are made up: positive or symmetric (SαS) stable draws, whose scales σ "
        "come from a product WH",
        DATA,
        group="Noise",
    )
    size: int = slider(
        50, "Size", "How many rows and columns the made-up matrix has", (20, 200, 5), group="Noise"
    )
    rank: int = slider(
        5,
        "Rank",
        "The number of components in the true matrix, and in every fit",
        (1, 15, 1),
        group="Model",
    )
    n_iter: int = slider(
        200, "Iterations", "How many steps each method is allowed", (1, 1000, 1), group="Model"
    )
    runs: int = slider(
        10,
        "Runs",
        "How many fresh data sets to try at each α. More give steadier curves",
        (1, 100, 1),
        group="Model",
    )
    ours: bool = setting(
        True,
        "switch",
        "Matched and estimated α",
        "Add the stable model told the true α (an oracle), and the one that estimates it",
        group="Model",
    )

    @property
    def alphas(self) -> list[float]:
        """The α of the observations."""
        positive = self.data == "positive"
        return [n / 10 for n in (range(1, 6) if positive else range(2, 21, 2))]

    @property
    def published(self) -> str:
        """The method that was published for such data."""
        return "Lévy" if self.data == "positive" else "Cauchy ME"

    def idle(self) -> set[str]:
        return {"ours"}


def draw(settings: Settings, alpha: float, run: int) -> tuple[Array, Array]:
    """True scales σ, from sparse factors, and the magnitudes X observed at those scales."""
    rng = np.random.default_rng([settings.seed, run, round(1000 * alpha)])
    W, H = rng.standard_normal((2, settings.rank, settings.size)) ** 4
    sigma = W.T @ H if settings.data == "symmetric" else (W.T @ H) ** (1 / alpha)
    sampler = sample_positive if settings.data == "positive" else sample_isotropic
    return sigma, np.abs(sampler(alpha, scale=sigma, seed=rng))


def _scores(sigma: Array, estimate: Array, alpha: float) -> Row:
    estimate = np.maximum(estimate, 1e-300)
    # In logarithms: at α = 0.1 the dispersion itself overflows.
    dispersion = np.logaddexp.reduce(np.log(np.abs(sigma - estimate)) / alpha, axis=None)
    return {
        "log_dispersion": float(dispersion / math.log(10)),
        "log_kl": float(np.log10(metrics.kl(sigma, estimate))),
        "error_db": float(np.median(20 * np.abs(np.log10(estimate) - np.log10(sigma)))),
    }


def trial(
    settings: Settings, alpha: float, run: int, only: str | None = None
) -> tuple[list[Row], dict[str, Array]]:
    """Score every method, or `only` one, on a data set. Also return the Cauchy cost curves."""
    sigma, X = draw(settings, alpha, run)
    positive, rank, seed = settings.data == "positive", settings.rank, settings.seed + run
    family = PositiveStable if positive else Stable
    fit = partial(nmf, X, rank, n_iter=settings.n_iter, seed=seed)
    methods: dict[str, Callable[[], Any]] = {
        "IS": lambda: fit(Stable(2)),  # IS on the power, with σ on the scale of the others
        "KL": lambda: fit("kl"),
        "Cauchy naive": lambda: fit("cauchy", update="naive"),
        "Cauchy ME": lambda: fit("cauchy"),
        "Lévy": lambda: fit("levy"),
        "RPCA": lambda: rpca(X),
    }
    if settings.ours:  # the MM exponent shrinks with α, so these need the accelerated update
        fit_fast = partial(fit, update="accelerated")
        methods["Matched α"] = lambda: fit_fast(family(alpha))
        methods["Estimated α"] = lambda: fit_fast(
            family(estimate_alpha(X, rank, positive, seed=seed))
        )
    curves = {}

    def score(method: str) -> Row:
        row: Row = {"alpha": alpha, "run": run, "method": method}
        try:
            with np.errstate(all="ignore"):
                result = methods[method]()
                row |= _scores(sigma, result.estimate if method == "RPCA" else result.scale, alpha)
        except ValueError:  # it overflowed, which is the worst score, not a missing one
            return row | dict.fromkeys(MEASURES, math.inf)
        if method.startswith("Cauchy"):
            curves[method] = result.costs / X.size
        return row | ({"fitted_alpha": result.divergence.alpha} if "α" in method else {})

    rows = threads.shared(score, [only] if only else list(methods)[::-1])[::-1]  # slowest first
    return rows, {method: curves[method] for method in methods if method in curves}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(Frame):
    """A row for each α, run and method so far, and the Cauchy costs at the mildest α up to 1."""

    settings: Settings
    rows: tuple[Row, ...]
    curves: tuple[dict[str, Array], ...]

    score_label = "Error in σ of the paper's method (dB)"
    higher_is_better = False

    @property
    def score(self) -> float:
        """The median, over every α and run, of the published method's median error in σ."""
        errors = [row["error_db"] for row in self.rows if row["method"] == self.settings.published]
        return float(np.median(errors))

    def quartiles(self, measure: str) -> dict[str, tuple[list[float], Array]]:
        """For each method, the α done so far and the (3, n) quartiles of `measure` over runs."""
        groups: dict[str, dict[float, list[float]]] = {}
        for row in self.rows:
            groups.setdefault(row["method"], {}).setdefault(row["alpha"], []).append(row[measure])
        three = partial(np.quantile, q=[0.25, 0.5, 0.75], method="nearest")
        return {
            method: (list(values), np.transpose([three(each) for each in values.values()]))
            for method, values in groups.items()
        }

    def arrays(self) -> dict[str, Array]:
        names = ("alpha", "run", "method", *MEASURES)
        return {name: np.array([row[name] for row in self.rows]) for name in names}

    def files(self) -> dict[str, Callable[[], bytes]]:
        return {"runs.csv": lambda: csv_bytes(self.rows)}


def _steps(
    settings: Settings, jobs: int | None, progress: str | None, only: str | None
) -> Iterator[Result]:
    runs = range(settings.runs)
    tasks = [(settings, alpha, run, only) for run in runs for alpha in settings.alphas]
    rows: tuple[Row, ...] = ()
    curves: tuple[dict[str, Array], ...] = ()
    for step, (more, costs) in enumerate(sweep(trial, tasks, jobs, progress), 1):
        rows += tuple(more)
        curves += (costs,) if more[0]["alpha"] == min(1, settings.alphas[-1]) else ()
        yield Result(settings=settings, step=step, total=len(tasks), rows=rows, curves=curves)


def steps(
    settings: Settings, jobs: int | None = None, progress: str | None = None
) -> Iterator[Result]:
    """Yield a Result for each data set; `jobs` and `progress` are those of `sweep`."""
    return _steps(settings, jobs, progress, None)


def score_steps(settings: Settings) -> Iterator[Result]:
    """`steps` for a sweep, which scores the published method alone."""
    return _steps(settings, 1, None, settings.published)


def run(settings: Settings, jobs: int | None = None, progress: str | None = "Runs") -> Result:
    """Run the whole sweep."""
    return last(steps(settings, jobs, progress))


EXPERIMENT = declare("robustness", Settings, Result, steps, score_steps=score_steps)
