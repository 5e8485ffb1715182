"""The Stable distributions panel's view."""

from dataclasses import replace

import numpy as np
from scipy.special import gammaln

from lab.core.checks import Array
from lab.experiments.laws import Result
from lab.plots.spec import colours
from lab.plots.spec.guide import (
    LEVY_PAPER,
    Formula,
    Guide,
    Score,
)
from lab.plots.spec.offer import EVERYTHING, VisibleParts
from lab.plots.spec.view import Axis, Chart, Line, View, around, tick_label

OURS = colours.of("Stable")


#: The names by which a page chooses plots, with their labels.
PLOTS = {
    "density": "Density",
    "tail": "Right tail",
    "draws": "Draws",
    "running_mean": "Running mean",
    "sums": "Sums",
    "means": "Means with outliers",
}
GUIDE = Guide(
    purpose="See and hear heavy-tailed noise, and watch it defeat the average.",
    idea=(
        "Add up many small random effects and you get a stable distribution. The Gaussian "
        "is the one with α = 2. Every other has heavy tails: now and then one "
        "draw outweighs all the rest, which is heard as a click. Such noise has "
        "no variance, and for α up to 1 not even a mean, so a method that "
        "averages is thrown by it. The other tabs build on these distributions."
    ),
    papers=(LEVY_PAPER,),
    lessons=("02-heavy-tails",),
)
FORMULAS = (
    Formula(
        r"X_1 + \cdots + X_n \sim n^{1/\alpha} X",
        "A sum of n draws follows the same distribution as one draw X, only wider, and "
        "shifted if the distribution is skewed. That is what “stable” means.",
    ),
    Formula(
        r"P(|X| > x) \propto (\sigma / x)^\alpha",
        "For α under 2, the chance of a value beyond a large x falls only as a "
        "power of x. The skew β shares that chance between the two sides.",
    ),
)


def _references(x: Array, scale: float) -> list[Line]:
    """The distributions of Magron et al.'s Fig. 1 and the Gaussian, at the same scale."""
    z = np.where(x > 0, x / scale, np.nan)
    laws = {
        "Gaussian": (np.exp(-((x / scale) ** 2) / 4) / np.sqrt(4 * np.pi), colours.GREY),
        "Rayleigh": (z * np.exp(-(z**2) / 2), colours.of("IS")),
        "Poisson": (np.exp(-1 - gammaln(z + 1)), colours.of("KL")),
        "Lévy": (np.exp(-0.5 / z) / np.sqrt(2 * np.pi * z**3), colours.of("Lévy")),
    }
    return [Line(name, x, y / scale, colour, "dashed") for name, (y, colour) in laws.items()]


def _histogram(title: str, values: Array, result: Result, x: Axis, about: str) -> Chart:
    edges = np.linspace(x.low, x.high, 61)
    heights = np.histogram(values, edges)[0] / (len(values) * (edges[1] - edges[0]))
    lines = [
        Line("", (edges[1:] + edges[:-1]) / 2, heights, colours.SKY, "bars"),
        Line("density", result.density.x, result.density.bulk, OURS),
    ]
    top = around([0, 1.15 * min(result.density.bulk.max(), 4)]).high
    return Chart(title, x, Axis(0, top, "Density"), lines, about=about)


def _averages(result: Result) -> Chart:
    draws = result.draws
    shown = np.unique(np.linspace(min(20, len(draws)), len(draws), 300).astype(int))
    means, few = np.cumsum(draws)[shown - 1] / shown, shown[::15]
    lines = [
        Line("mean", shown, means, OURS),
        Line("median", few, [np.median(draws[:count]) for count in few], colours.GREY, "dashed"),
    ]
    height = around([-1, 1, *(line.y for line in lines)])
    about = "The mean of the draws so far jumps at each huge one, while their median settles."
    return Chart(
        "Running mean", Axis(0, result.settings.draws, "Draws"), height, lines, about=about
    )


def _density(result: Result, x: Axis) -> Chart:
    density, scale = result.density, result.settings.scale
    lines = [Line("stable", density.x, density.bulk, OURS), *_references(density.x, scale)]
    about = "How likely each value is under the chosen distribution, beside other distributions."
    return Chart(
        "Density", x, Axis(0, 0.7 / min(scale, 1), "Density"), lines, width=1.3, about=about
    )


def _tail(result: Result) -> Chart:
    density = result.density
    lines = [Line("", density.tail_x, density.tail, OURS)]
    lines += [
        replace(each, label="") for each in _references(density.tail_x, result.settings.scale)
    ]
    x, y = Axis(0.1, 1000, "x", "log"), Axis(1e-9, 10, "Density", "log")
    about = "The same curves far out, on logarithmic axes, where a heavy tail is a straight line."
    return Chart("Right tail", x, y, lines, about=about)


def _means(result: Result) -> Chart:
    values, means = result.means()
    kinds = {"arithmetic": ("arithmetic (IS)", "IS"), "harmonic": ("harmonic (Lévy)", "Lévy")}
    lines = [Line(label, values, means[k], colours.of(c)) for k, (label, c) in kinds.items()]
    x, y = Axis(1e-4, 1e4, "Value of the outliers", "log"), Axis(1e-4, 1e4, "Mean", "log")
    about = (
        "Two means of data that equal 1 but for some outliers. Large outliers drag the arithmetic "
        "mean, which IS takes, but not the harmonic mean, which Lévy takes."
    )
    return Chart("Means with outliers", x, y, lines, width=1.3, about=about)


def view(result: Result, offer: VisibleParts = EVERYTHING) -> View:
    """The density and its draws, over sums and means."""
    settings, magnitudes = result.settings, np.abs(result.draws)
    x = Axis(float(result.density.x[0]), float(result.density.x[-1]), "x")
    draws = "A histogram of the random draws, under the curve that it should follow."
    sums = "Sums of draws, once shrunk, follow the same curve as single draws."
    title = f"Sums of {settings.terms}, rescaled"
    return View(
        [
            offer.plot("density", lambda: _density(result, x))
            + offer.plot("tail", lambda: _tail(result))
            + offer.plot("draws", lambda: _histogram("Draws", result.draws, result, x, draws)),
            offer.plot("running_mean", lambda: _averages(result))
            + offer.plot("sums", lambda: _histogram(title, result.sums, result, x, sums))
            + offer.plot("means", lambda: _means(result)),
        ],
        [255, 230],
        caption=f"{len(result.draws):,} draws. A sum of n draws is n^(1/α) times as wide as one, "
        "and α is estimated from that.",
        name=f"α = {settings.alpha:g}",
        main="Stable noise",
        focus="Running mean",
        formulas=FORMULAS,
    ).scored(
        Score("Error of α", f"{result.score:.4f}", "How far the estimated α is from the true one."),
        Score(
            "Estimated α",
            f"{result.estimated_alpha:.3f}",
            "α as judged from the draws alone, by how quickly their sums widen.",
        ),
        Score(
            "Largest draw",
            tick_label(float(f"{magnitudes.max():.3g}")),
            "The size of the largest draw so far.",
        ),
        Score(
            "Its share of all magnitudes",
            f"{magnitudes.max() / magnitudes.sum():.1%}",
            "The largest draw's part of the total. Under a heavy tail it stays large.",
        ),
        Score(
            "Mean",
            "exists" if settings.alpha > 1 else "none",
            "A stable distribution has a mean only if α is above 1.",
        ),
        Score(
            "Variance",
            "finite" if settings.alpha == 2 else "infinite",
            "A stable distribution has a finite variance only if α is 2.",
        ),
    )
