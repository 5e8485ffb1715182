"""Stable NMF for every α, where the density has no closed form.

With V = σ^α, the likelihood of an entry depends on x and v through t = log(x^α / v) alone. It is
tabulated once for each α. Both distributions are mixtures over a hidden variable, and the updates
are EM.
"""

import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from lab.core import checks
from lab.core.caches import recent
from lab.core.checks import Array
from lab.core.decorators import public
from lab.core.jit.trace import lookup
from lab.core.nmf.divergences import Beta, Cauchy, Divergence, Levy
from lab.core.stable.integral import positive_log_density
from lab.core.stable.mixture import variances
from lab.core.stable.sampling import kanter_scale

REACH, CELLS = 16.0, 2048  # chosen for precision: the table's range in nepers, and its size


class Curve:
    """A function whose slope is linear within each cell of a table, and constant outside.

    The value is the exact integral of that slope, so cost and gradient always agree.
    """

    def __init__(self, t: Array, slopes: Array, first_value: float) -> None:
        step = t[1] - t[0]
        self.start, self.density = t[0] - step, 1 / step
        self.slopes = np.r_[slopes[0], slopes]
        self.bends = np.r_[0, np.diff(slopes), 0]
        rises = step * (self.slopes + self.bends / 2)
        self.values = first_value - rises[0] + np.r_[0, np.cumsum(rises[:-1])]

    def _locate(self, t: Any) -> tuple[Any, Any]:
        position = (t - self.start) * self.density
        cell = np.floor(np.minimum(np.maximum(position, 0), len(self.slopes) - 1))
        return cell, position - cell

    def slope(self, t: Any) -> Any:
        """The derivative at t."""
        cell, part = self._locate(t)
        return lookup(self.slopes, cell) + part * lookup(self.bends, cell)

    def value(self, t: Any) -> Any:
        """The function at t."""
        cell, part = self._locate(t)
        mean_slope = 0.5 * (lookup(self.slopes, cell) + self.slope(t))
        return lookup(self.values, cell) + part * mean_slope * (1 / self.density)


class TabulatedCost(NamedTuple):
    """A distribution's curve, and the place and value of its least negative log-likelihood."""

    curve: Curve
    best_t: float
    least: float
    pull: float  # the weight of the log v that is split off the cost
    order: float  # the rest is a concave function of v, or of 1/v, to this power


def _minimum(t: Array, values: Array, slopes: Array) -> tuple[float, float]:
    """Where a smooth function with one valley is least, and its value there."""
    from scipy.interpolate import CubicHermiteSpline

    near = slice(np.argmin(values) - 2, np.argmin(values) + 3)
    spline = CubicHermiteSpline(t[near], values[near], slopes[near])
    best = float(min(spline.derivative().roots(extrapolate=False), key=spline))
    return best, float(spline(best))


@recent(256)
def _isotropic_table(alpha: float) -> TabulatedCost:
    """Given A, x²/4σ² is exponential with mean A. The curve is the cost plus pull·t."""
    from scipy.interpolate import CubicSpline

    q, t = 2 / alpha, np.linspace(-REACH, REACH, CELLS)
    log_a, log_weights = variances(alpha, q * REACH + 16)
    coarse = np.sinh(np.linspace(-1, 1, 400) * np.arcsinh(REACH / 2)) * 2
    log_z = q * coarse[:, None] - math.log(4) - log_a
    z = np.exp(np.minimum(log_z, 600))
    terms = log_weights + log_z - z
    top = terms.max(axis=1)
    shares = np.exp(np.maximum(terms - top[:, None], -700))
    costs = CubicSpline(coarse, -top - np.log(2 * shares.sum(axis=1)))(t)
    mean_z = (shares * z).sum(axis=1) / shares.sum(axis=1)  # the E-step: E[1/A | x]·x²/4σ²
    slopes = q * np.exp(CubicSpline(coarse, np.log(mean_z))(t))
    best, least = _minimum(t, costs, slopes - q)
    # EM bounds the cost with pull = order = q. A little more pull allows a much lower order, and so
    # longer steps at small α: a step is about 1 / (pull·(1 + order)) of the gradient.
    extra = np.geomspace(0.01, 4, 30)
    orders = (np.gradient(slopes, t) / (slopes + extra[:, None])).max(axis=1)
    choice = np.argmin((q + extra) * (1 + orders))
    pull, order = float(q + extra[choice]), float(orders[choice])
    curve = Curve(t, slopes + extra[choice], costs[0] - least + pull * t[0])
    return TabulatedCost(curve, best, least, pull, order)


def _barrier(t: Any, alpha: float) -> Any:
    """The leading term of the positive distribution's −log density towards x = 0."""
    power = 1 / (1 - alpha)
    return (1 - alpha) * (alpha * kanter_scale(alpha) ** -1) ** (alpha * power) * np.exp(-power * t)


@recent(256)
def _positive_table(alpha: float) -> TabulatedCost:
    """The curve is what the barrier leaves of the negative log-likelihood."""
    from scipy.interpolate import CubicSpline

    power = 1 / (1 - alpha)
    knee = math.log(_barrier(0.0, alpha)) / power
    nodes = knee + np.sinh(np.linspace(np.arcsinh(-7), np.arcsinh(REACH * power), 300)) / power
    rest = CubicSpline(nodes, -positive_log_density(nodes / alpha, alpha) - _barrier(nodes, alpha))
    t = np.linspace(nodes[0], nodes[-1], 2 * CELLS)
    best, least = _minimum(t, rest(t) + _barrier(t, alpha), rest(t, 1) - power * _barrier(t, alpha))
    # By Kanter's integral the cost is a concave function of v^power, less pull·log v. EM takes
    # pull = power; the least pull that keeps it concave gives longer steps, and Lévy's at α = ½.
    pull = float(np.max(rest(t, 2) / power + rest(t, 1)))
    return TabulatedCost(Curve(t, rest(t, 1), float(rest(t[0])) - least), best, least, pull, power)


@dataclass(frozen=True)
class AnyAlpha(Divergence):
    """What the two families share."""

    alpha: float
    LIMITS = (0.1, 2.0)

    def __post_init__(self) -> None:
        object.__setattr__(self, "alpha", checks.number("alpha", self.alpha, *self.LIMITS))

    @property
    def power(self) -> float:
        return self.alpha

    @property
    def about(self) -> str:
        return (
            "The cost says how unlikely x is under a stable distribution of density p, with α "
            f"= {self.alpha:g} and the scale σ. The lower α is, the less an outlier "
            "surprises the model. The term c does not depend on the model."
        )

    def _t(self, x: Any, v: Any) -> Any:
        return self.alpha * np.log(x) - np.log(v)

    @abstractmethod
    def log_likelihood(self, x: Array, v: Array) -> Array:
        """The log-density of log x. Unlike the cost, it can be compared across α."""


@public
class Stable(AnyAlpha, built_in=True):
    """X holds the moduli of isotropic complex SαS variates, for α from 0.1 to 2.

    At α = 1 the cost is Cauchy's, and at α = 2 it is IS on X².

    The cost is −log p(x | σ), less its least value, where σ^α = WH and p is the density of the
    modulus.

    Parameters
    ----------
    alpha : float
        The index of stability. The smaller it is, the heavier the tails.

    References
    ----------
    Liutkus and Badeau (2015), Generalized Wiener filtering with fractional power spectrograms, eqs.
    5 and 6, for the model. The updates are ours.

    Examples
    --------
    >>> import lab
    >>> lab.nmf(np.ones((4, 5)), 1, Stable(1.0), n_iter=5).divergence
    Stable(alpha=1.0)
    """

    tex = r"-\log p_\alpha(x; \sigma) + c, \quad \sigma^\alpha = v"

    @property
    def robust(self) -> bool:  # type: ignore[override]
        return self.alpha < 2

    @property
    def bound(self) -> tuple[float, float]:
        return 1, 2 / self.alpha if self.alpha in (1, 2) else _isotropic_table(self.alpha).order

    @property
    def gain(self) -> float:
        exact = {1.0: Cauchy.gain, 2.0: 2.0}.get(self.alpha)
        return exact or math.exp(_isotropic_table(self.alpha).best_t / self.alpha)

    def cost(self, x: Any, v: Any) -> Any:
        if self.alpha in (1, 2):
            return Cauchy().cost(x, v) if self.alpha == 1 else Beta(0).cost(self.model(x), v)
        t, table = self._t(x, v), _isotropic_table(self.alpha)
        return table.curve.value(t) - table.pull * t

    def halves(self, x: Any, v: Any) -> tuple[Any, Any]:
        inverse = 1 / v
        if self.alpha in (1, 2):
            slope = 3 / (1 + (v / x) ** 2) if self.alpha == 1 else self.model(x) * inverse
            return slope * inverse, 2 / self.alpha * inverse
        table = _isotropic_table(self.alpha)
        return table.curve.slope(self._t(x, v)) * inverse, table.pull * inverse

    def log_likelihood(self, x: Array, v: Array) -> Array:
        least = 1 - math.log(2) if self.alpha == 2 else _isotropic_table(self.alpha).least
        return -self.cost(x, v) - least


@public
class PositiveStable(AnyAlpha, built_in=True):
    """X holds positive stable variates S1(α, 1, σ), for α from 0.1 to 0.95.

    At α = ½ the cost is Lévy's, and like that it is twice the negative log-likelihood.

    The cost is −2·log p(x | σ), less its least value, where σ^α = WH and p is the stable density.

    Parameters
    ----------
    alpha : float
        The index of stability. The smaller it is, the heavier the tail.

    References
    ----------
    Magron, Badeau and Liutkus (2017), Lévy NMF for robust nonnegative source separation, section
    2.1, for the model. The updates are ours.

    Examples
    --------
    >>> import lab
    >>> lab.nmf(np.ones((4, 5)), 1, PositiveStable(0.5), n_iter=5).divergence
    PositiveStable(alpha=0.5)
    """

    LIMITS = (0.1, 0.95)
    tex = r"-2 \log p_\alpha(x; \sigma) + c, \quad \sigma^\alpha = v"
    robust = True

    @property
    def bound(self) -> tuple[float, float]:
        return 1 / (1 - self.alpha), 0

    @property
    def gain(self) -> float:
        return (
            1.0 if self.alpha == 0.5 else math.exp(_positive_table(self.alpha).best_t / self.alpha)
        )

    def cost(self, x: Any, v: Any) -> Any:
        if self.alpha == 0.5:
            return Levy().cost(x, v)
        t = self._t(x, v)
        return 2 * (_positive_table(self.alpha).curve.value(t) + _barrier(t, self.alpha))

    def halves(self, x: Any, v: Any) -> tuple[Any, Any]:
        if self.alpha == 0.5:
            return Levy().halves(x, v)
        t, table, twice = self._t(x, v), _positive_table(self.alpha), 2 / v
        push = _barrier(t, self.alpha) * self.bound[0] + (table.pull - table.curve.slope(t))
        return table.pull * twice, np.maximum(push, 0) * twice

    def log_likelihood(self, x: Array, v: Array) -> Array:
        return -self.cost(x, v) / 2 - _positive_table(self.alpha).least
