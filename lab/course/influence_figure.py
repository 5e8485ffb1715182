"""A density, its cost and the cost's slope, and what one outlier does to the estimate."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.optimize import minimize_scalar

from lab.core.checks import Array
from lab.core.stable.density import logpdf, pdf
from lab.course.small_figure import HEIGHT, small_figure
from lab.experiments.base.frames import Frame
from lab.experiments.base.settings import BaseSettings, slider
from lab.panels.app.panel import Panel
from lab.plots.spec.colours import INDIGO, ORANGE, RED
from lab.plots.spec.view import Axis, Chart, Line, View

#: The well-behaved points. Their mean is zero.
POINTS = (-1.6, -0.7, -0.1, 0.3, 0.8, 1.3)
ACROSS = Axis(-6, 16, "Value x")
#: The outlier's slider. Its steps are exact in binary: the page sends any other value back with a
#: rounding error, which in a fast drag would undo the later moves.
LOW, HIGH, STEP = -5, 15, 0.25


@dataclass(frozen=True, kw_only=True)
class Settings(BaseSettings):
    """The distribution of the noise, and the place of the outlier."""

    alpha: float = slider(
        1.0, "α", "2 is Gaussian, and 1 is Cauchy", (0.5, 2, 0.05), group="Distribution"
    )
    outlier: float = slider(
        8.0, "Outlier", "The seventh point", (LOW, HIGH, STEP), group="Distribution"
    )


def cost(residual: Array, alpha: float) -> Array:
    """−log p of the symmetric stable distribution of scale 1, less its value at zero."""
    return logpdf(0.0, alpha) - logpdf(residual, alpha)


def slope(residual: Array, alpha: float) -> Array:
    """The derivative of `cost`."""
    return (cost(residual + 1e-3, alpha) - cost(residual - 1e-3, alpha)) / 2e-3


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Location(Frame):
    """Seven points, and two estimates of their centre."""

    @property
    def points(self) -> Array:
        """The data. The outlier is last."""
        return np.array([*POINTS, self.settings.outlier])

    @property
    def mean(self) -> float:
        """The maximum-likelihood estimate under the Gaussian distribution."""
        return float(self.points.mean())

    @cached_property
    def estimate(self) -> float:
        """The maximum-likelihood estimate under the stable distribution."""

        def total(centre: Any) -> Any:
            return cost(np.subtract.outer(self.points, centre), self.settings.alpha).sum(axis=0)

        grid = np.arange(-2, 3, 0.05)  # a small α gives several minima, so all are looked at
        best = grid[total(grid).argmin()]
        return float(minimize_scalar(total, bounds=(best - 0.05, best + 0.05)).x)


def _number(value: float) -> str:
    return f"{round(value, 2) + 0.0:.2f}".replace("-", "−")


def view(fit: Location) -> View:
    """Each density is centred on its own estimate, and the points lie on the stable curves."""
    alpha, points = fit.settings.alpha, fit.points
    x = np.union1d(np.linspace(ACROSS.low, ACROSS.high, 221), fit.estimate + np.r_[-1:1:81j])

    def chart(title: str, up: Axis, curve: Callable[[Array, float], Array]) -> Chart:
        heights = curve(points - fit.estimate, alpha)
        lines = [
            Line("Gaussian", x, curve(x - fit.mean, 2.0), ORANGE, "dashed"),
            Line("Stable", x, curve(x - fit.estimate, alpha), INDIGO),
            Line("", points[:-1], heights[:-1], INDIGO, "dots"),
            Line("", points[[-1, -1]], [up.low, up.high], RED),
            Line("Outlier", points[-1:], heights[-1:], RED, "dots"),
        ]
        if curve is not pdf:  # one legend serves all three
            lines = [replace(line, label="") for line in lines]
        return Chart(title, ACROSS, up, lines, draggable=True)

    charts = [
        chart("Density p", Axis(-0.02, 0.4 if alpha >= 0.75 else 0.7), pdf),
        chart("Cost, −log p", Axis(-0.5, 12), cost),
        chart("Influence, the cost's slope", Axis(-4, 6), slope),
    ]
    scores = {
        f"Stable estimate, α = {alpha:g}": _number(fit.estimate),
        "Gaussian estimate (the mean)": _number(fit.mean),
    }
    caption = "Drag the outlier in any plot. The other six points have a mean of 0."
    return View([charts], [HEIGHT], scores, caption)


def _edit(settings: Settings, _: Location, done: dict[str, Any]) -> dict[str, Any]:
    return {"outlier": STEP * round(min(max(done["x"], LOW), HIGH) / STEP)}


def influence(alpha: float = 1.0, outlier: float = 8.0) -> Panel:
    """Show a stable distribution's density, cost and influence, with an outlier to drag.

    The centre of seven points is estimated by maximum likelihood, under the symmetric stable
    distribution of scale 1 and under the Gaussian (α = 2). Each cost is shifted to be zero at its
    least.

    Parameters
    ----------
    alpha : float
        The distribution's α, from 0.5 to 2.
    outlier : float
        The seventh point, from −5 to 15.

    Examples
    --------
    >>> fit = influence(alpha=1, outlier=14).wait()
    >>> round(fit.estimate, 1), round(fit.mean, 1)
    (0.2, 2.0)
    """
    return small_figure("influence", Settings(alpha=alpha, outlier=outlier), view, _edit, Location)
