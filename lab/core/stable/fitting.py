"""The four parameters of a stable law from a sample, by maximum likelihood."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from lab.core import checks
from lab.core.checks import Array
from lab.core.decorators import public
from lab.core.display import Shown
from lab.core.stable.density import PDF, standard
from lab.core.stable.integral import tangent


@dataclass(frozen=True)
class Law(Shown):
    """The parameters of S1(α, β, scale, loc)."""

    alpha: float
    beta: float
    scale: float
    loc: float


def _guess(x: Array) -> tuple[float, float, float]:
    """α and scale from the log-moments of differences, which are symmetric; β from the tails."""
    gaps = np.abs(x - np.random.default_rng(0).permutation(x))
    logs = np.log(gaps[gaps > 0])
    alpha = float(np.clip(max(6 * logs.var() / np.pi**2 - 0.5, 0.25) ** -0.5, 0.1, 1.9))
    scale = math.exp(logs.mean() - np.euler_gamma * (1 / alpha - 1) - math.log(2) / alpha)
    offsets = x - np.median(x)
    extreme = offsets[np.argsort(-np.abs(offsets))[: max(5, len(x) // 20)]]
    return alpha, 0.9 * float(np.sign(extreme).mean()), scale


def _densest(x: Array) -> tuple[float, float]:
    """The middle and the width of the shortest interval that holds a tenth of a sorted sample."""
    count = max(3, len(x) // 10)
    widths = x[count:] - x[:-count]
    start = int(np.argmin(widths))
    return float(x[start + count // 2]), float(widths[start])


@public
def fit(x: ArrayLike) -> Law:
    """Estimate α (from 0.1 to 2), β, scale and loc from at least 20 independent draws.

    Parameters
    ----------
    x : array
        The draws. Those that are masked or NA are left out.

    Returns
    -------
    Law
        With `.alpha`, `.beta`, `.scale` and `.loc`.

    Examples
    --------
    >>> draws = np.random.default_rng(0).standard_cauchy(300)
    >>> 0.8 < fit(draws).alpha < 1.2
    True
    """
    from scipy.optimize import minimize

    draws, hidden = checks.masked("x", x)
    draws = draws if hidden is None else draws[~hidden]
    sample = np.sort(checks.finite("x", draws).astype(float), axis=None)
    if len(sample) < 20 or sample[len(sample) // 4] == sample[-len(sample) // 4]:
        raise ValueError("x must hold at least 20 values, most of them different.")
    first_alpha, first_beta, unit = _guess(sample)
    mode, width = _densest(sample)
    width = width or 1e-6 * unit
    # The location is searched where the density peaks: S1's at small α, S0's otherwise.
    spiked = first_alpha < 0.6

    def unpack(point: Array) -> tuple[float, float, float, float]:
        alpha, beta = float(point[0]), float(point[1])
        shift = 0.0 if spiked else beta * tangent(alpha)
        scale = unit * math.exp(point[2] / first_alpha)
        return alpha, beta, scale, mode + width * point[3] - scale * shift

    def cost(point: Array) -> float:
        alpha, beta, scale, loc = unpack(point)
        logs = standard(PDF, (sample - loc) / scale, alpha, beta)
        return math.log(scale) - float(np.maximum(logs, -1e6).mean())

    start = np.array([first_alpha, first_beta, 0, 0])
    steps = np.diag([0.08 * min(first_alpha, 1), -math.copysign(0.15, first_beta), 0.08, 0.5])
    options = {"initial_simplex": [start, *(start + steps)], "xatol": 5e-3, "maxfev": 800}
    options["fatol"] = 0.02 / len(sample)
    bounds = [(0.1, 2), (-1, 1), (-30, 30), (None, None)]
    best = minimize(cost, start, method="Nelder-Mead", bounds=bounds, options=options)
    alpha, beta, scale, loc = unpack(best.x)
    if alpha == 1:
        loc -= 2 / math.pi * beta * scale * math.log(scale)
    return Law(alpha, 0.0 if alpha == 2 else beta, scale, float(loc))
