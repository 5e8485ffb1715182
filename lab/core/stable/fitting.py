"""The four parameters of a stable distribution from a sample, by maximum likelihood."""

import math
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np
from numpy.typing import ArrayLike

from lab.core import checks
from lab.core.cautions import warn_user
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
    """The middle and the width of the shortest interval that holds a tenth of a sorted sample.

    Where a tenth of it is one value, the width is that of the shortest interval that has any.
    """
    count = max(3, len(x) // 10)
    widths = x[count:] - x[:-count]
    start = int(np.argmin(widths))
    return float(x[start + count // 2]), float(widths[widths > 0].min())


def _doubts(sample: Array, shape: tuple[int, ...]) -> str:
    """Why the sample may not be draws from one continuous distribution, or ""."""
    notes = []
    if sum(length > 1 for length in shape) > 1:
        notes.append(
            f"x has shape {shape}, and its columns are pooled into one sample. Fit each column by "
            "itself, or pass np.ravel(x) if they share one distribution."
        )
    values, counts = np.unique(sample, return_counts=True)
    # Fine rounding ties neighbouring values about equally often, and does no harm.
    beside = np.maximum(np.r_[0, counts[:-1]], np.r_[counts[1:], 0])
    stands_out = (counts > 2 * beside + 3) & (counts > len(sample) / 20)
    ruling = counts * (stands_out | (counts > len(sample) / 3))
    if ruling.any():
        notes.append(
            f"{ruling.max() / len(sample):.0%} of x is exactly {values[ruling.argmax()]:g}. A "
            "stable distribution has no ties, so these rule the fit. Leave them out if they "
            "stand for missing or censored values, or else use values that are rounded less."
        )
    return " ".join(notes)


@public
def fit(
    x: ArrayLike,
    *,
    alpha: float | None = None,
    beta: float | None = None,
    scale: float | None = None,
    loc: float | None = None,
) -> Law:
    """Estimate α (from 0.1 to 2), β, scale and loc from at least 20 independent draws.

    It maximises the likelihood Σ log pdf(xᵢ, α, β, scale, loc).

    Parameters
    ----------
    x : array
        The draws. Those that are masked or NA are left out. A warning says if several columns
        are pooled, or if one value is so common that it rules the fit.
    alpha, beta, scale, loc : float, optional
        A parameter that is given is held at that value, and the others are estimated.

    Returns
    -------
    Law
        With `.alpha`, `.beta`, `.scale` and `.loc`.

    References
    ----------
    Nolan (2001), Maximum likelihood estimation and diagnostics for stable distributions.

    Examples
    --------
    >>> draws = np.random.default_rng(0).standard_cauchy(300)
    >>> 0.8 < fit(draws).alpha < 1.2
    True
    >>> fit(draws, alpha=1, beta=0).beta
    0.0
    """
    held = (
        None if alpha is None else checks.number("alpha", alpha, 0.1, 2),
        None if beta is None else checks.number("beta", beta, -1, 1),
        None if scale is None else checks.number("scale", scale, 0, above=True),
        None if loc is None else checks.number("loc", loc),
    )
    draws, hidden = checks.masked("x", x)
    kept = draws if hidden is None else draws[~hidden]
    sample = np.sort(checks.finite("x", kept).astype(float), axis=None)
    if len(sample) < 20 or sample[len(sample) // 4] == sample[-len(sample) // 4]:
        raise ValueError("x must hold at least 20 values, most of them different.")
    warn_user(lambda: _doubts(sample, draws.shape))
    return _likeliest(sample, *held)


def _likeliest(
    sample: Array, alpha: float | None, beta: float | None, scale: float | None, loc: float | None
) -> Law:
    """Search for the parameters that are None, given a sorted sample."""
    from scipy.optimize import minimize

    free = np.array([value is None for value in (alpha, beta, scale, loc)])
    first_alpha, first_beta, unit = _guess(sample)
    first_alpha, unit = alpha or first_alpha, scale or unit
    first_beta = first_beta if beta is None else beta
    mode, width = _densest(sample)
    # The location is searched where the density peaks: S1's at small α, S0's otherwise.
    spiked = first_alpha < 0.6
    start = np.array([first_alpha, first_beta, 0, 0])

    def unpack(moved: Array) -> tuple[Law, float]:
        """The distribution at a point of the search, and the origin of its standard density."""
        point = start.copy()
        point[free] = moved
        a, b, size = float(point[0]), float(point[1]), unit * math.exp(point[2] / first_alpha)
        drift = 2 / math.pi * b * size * math.log(size) if a == 1 else 0.0
        if loc is not None:
            return Law(a, b, size, loc), loc + drift
        origin = float(mode + width * point[3] - size * (0.0 if spiked else b * tangent(a)))
        return Law(a, b, size, origin - drift), origin

    def cost(moved: Array) -> float:
        law, origin = unpack(moved)
        logs = standard(PDF, (sample - origin) / law.scale, law.alpha, law.beta)
        return math.log(law.scale) - float(np.maximum(logs, -1e6).mean())

    best = start[free]
    if free.any():
        steps = np.array([0.08 * min(first_alpha, 1), -math.copysign(0.15, first_beta), 0.08, 0.5])
        simplex = [best, *(best + np.diag(steps[free]))]
        options = {"initial_simplex": simplex, "xatol": 5e-3, "maxfev": 800}
        options["fatol"] = 0.02 / len(sample)
        bounds = list(compress([(0.1, 2), (-1, 1), (-30, 30), (None, None)], free))
        best = minimize(cost, best, method="Nelder-Mead", bounds=bounds, options=options).x
    law, _ = unpack(best)
    return replace(law, beta=0.0) if law.alpha == 2 and beta is None else law
