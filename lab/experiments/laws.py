"""What does a stable distribution look like, and what does it do to an average?"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import numpy as np

from lab.core.checks import Array
from lab.core.stable.density import pdf, ppf
from lab.core.stable.sampling import sample
from lab.experiments.base.experiment import declare
from lab.experiments.base.frames import Frame, Tracks, last
from lab.experiments.base.settings import menu, slider
from lab.experiments.parameters.sound import Seeded

__all__ = ["Result", "Settings", "run", "steps"]
FRAMES, SR = 45, 22050


@dataclass(frozen=True, kw_only=True)
class Settings(Seeded):
    """A stable distribution, and what to draw from it."""

    essentials: ClassVar = ("alpha", "beta", "terms")

    alpha: float = slider(
        0.9,
        "α (tail)",
        "The lower, the heavier the tails; 2 is Gaussian",
        (0.1, 2, 0.05),
        group="Distribution",
    )
    beta: float = slider(
        0.0,
        "β (skew)",
        "Which side has the heavier tail; 0 is symmetric. At 1, with α below 1, every draw is "
        "positive",
        (-1, 1, 0.05),
        group="Distribution",
    )
    scale: float = slider(
        1.0,
        "Scale σ",
        "The width of the distribution: doubling it doubles every draw",
        (0.1, 5, 0.1),
        group="Distribution",
    )
    draws: int = menu(
        10_000,
        "Draws",
        "How many random numbers to draw from the distribution",
        {count: f"{count:,}" for count in (100, 1000, 10_000, 100_000)},
        group="Sample",
    )
    terms: int = slider(
        10, "Draws per sum", "How many draws each sum adds", (2, 50, 1), group="Sample"
    )
    outliers: float = slider(
        0.1,
        "Outlier fraction",
        "In the chart of means, the data all equal 1, except for this fraction of outliers",
        (0, 0.45, 0.01),
        group="Sample",
    )

    def idle(self) -> set[str]:
        return {"scale", "outliers"}


@dataclass(frozen=True, eq=False)
class Density:
    """The distribution on a grid over its bulk, and on a logarithmic one along its right tail."""

    x: Array
    bulk: Array
    tail_x: Array
    tail: Array


def _log_width(values: Array) -> float:
    """The mean logarithm of the gaps between draws, which exists for every α and ignores shifts."""
    gaps = np.abs(np.diff(values))
    return float(np.log(gaps[gaps > 0]).mean())


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(Frame):
    """The draws so far, and as many sums, rescaled to follow the same distribution."""

    settings: Settings
    density: Density
    draws: Array
    sums: Array

    score_label = "Error of the estimated α"
    higher_is_better = False

    @property
    def estimated_alpha(self) -> float:
        """α as the sample shows it: a sum of n draws is n^(1/α) times as wide as one draw."""
        terms = self.settings.terms
        totals = self.sums * terms ** (1 / self.settings.alpha)  # as they were before rescaling
        growth = (_log_width(totals) - _log_width(self.draws)) / np.log(terms)
        return float(1 / max(growth, 0.5))

    @property
    def score(self) -> float:
        return abs(self.estimated_alpha - self.settings.alpha)

    @property
    def sr(self) -> int:
        return SR

    def means(self) -> tuple[Array, dict[str, Array]]:
        """Outlier values, and the means of a set of ones in which they take their share."""
        values, share = np.logspace(-4, 4, 81), self.settings.outliers
        arithmetic, harmonic = 1 - share + share * values, 1 / (1 - share + share / values)
        return values, {"arithmetic": arithmetic, "harmonic": harmonic}

    def _noise(self, alpha: float) -> Array:
        noise = sample(alpha, self.settings.beta, size=3 * SR, seed=self.settings.seed)
        return self.settings.scale * (noise - np.median(noise))

    def tracks(self) -> Tracks:
        return {
            "Gaussian noise": partial(self._noise, 2),
            "Stable noise": partial(self._noise, self.settings.alpha),
        }

    def arrays(self) -> dict[str, Array]:
        return {
            "x": self.density.x,
            "pdf": self.density.bulk,
            "draws": self.draws,
            "sums": self.sums,
        }


def steps(settings: Settings) -> Iterator[Result]:
    """Yield Results with ever more draws."""
    alpha, beta, scale, terms = settings.alpha, settings.beta, settings.scale, settings.terms
    # The window stays put as the scale moves, but follows the bulk, which β moves far near α = 1.
    centre = 5 * round(ppf(0.5, alpha, beta, scale=scale) / 5) if alpha > 0.6 else 0
    x, tail_x = centre + np.linspace(-10, 10, 400), np.logspace(-1, 3, 160)
    density = Density(
        x, pdf(x, alpha, beta, scale=scale), tail_x, pdf(tail_x, alpha, beta, scale=scale)
    )
    rng, draws, sums = np.random.default_rng(settings.seed), np.empty(0), np.empty(0)
    drift = 2 / np.pi * beta * scale * np.log(terms) if alpha == 1 else 0
    counts = np.unique(
        np.geomspace(settings.draws / 20, settings.draws, FRAMES).round().astype(int)
    )
    for step, count in enumerate(counts, 1):
        more = sample(alpha, beta, scale=scale, size=(int(count) - len(draws), 1 + terms), seed=rng)
        draws = np.r_[draws, more[:, 0]]
        sums = np.r_[sums, more[:, 1:].sum(axis=1) / terms ** (1 / alpha) - drift]
        yield Result(
            settings=settings, step=step, total=len(counts), density=density, draws=draws, sums=sums
        )


def run(settings: Settings) -> Result:
    """Make all the draws."""
    return last(steps(settings))


EXPERIMENT = declare("laws", Settings, Result, steps)
