"""Densities, distribution functions and quantiles of stable distributions, for 0.1 ≤ α ≤ 2."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import ArrayLike
from scipy.special import log_ndtr

from lab.core import budget, checks
from lab.core.checks import Array
from lab.core.decorators import public, share_arguments
from lab.core.stable.integral import standard_logs, tangent
from lab.core.stable.sampling import parameters

# The constants below are chosen for precision, which the tests hold against Nolan's table.

_ORDER = 12
_POINTS = chebyshev.chebpts1(_ORDER)
_TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_POINTS, _ORDER - 1)).T
_TOLERANCE = 2e-7
PDF, CDF, SF = range(3)


def interpolated(function: Callable[[Array], Array], z: Array) -> tuple[Array, Array]:
    """Approximate function(z); return the values and the indices that are left to the caller.

    The range of z is halved until each piece's series has converged. A piece with too few points
    to be worth a series is left out, so a kink or an infinity spoils nothing.
    """
    values = np.empty(len(z))
    if len(z) < 200:
        return values, np.arange(len(z))
    order = np.argsort(z)
    z, left_out = z[order], [order[:0]]
    ends = np.searchsorted(z, np.arange(z[0], z[-1] + 3, 2.5)[1:]).tolist()
    pieces = list(zip([0, *ends], [*ends, len(z)], strict=True))
    while pieces:
        left_out += [order[a:b] for a, b in pieces if b - a < 2 * _ORDER]
        pieces = [(a, b) for a, b in pieces if b - a >= 2 * _ORDER]
        if not pieces:
            break
        low, high = np.array([(z[a], z[b - 1]) for a, b in pieces]).T[..., None]
        middle, radius = (high + low) / 2, np.maximum((high - low) / 2, 1e-12)
        samples = function((middle + radius * _POINTS).ravel()).reshape(-1, _ORDER)
        with np.errstate(all="ignore"):
            series = samples @ _TO_COEFFICIENTS
            allowed = _TOLERANCE * np.maximum(1, np.abs(samples).min(axis=1) / 100)
            converged = np.abs(series[:, -2:]).sum(axis=1) < allowed
        halves = []
        for index, (a, b) in enumerate(pieces):
            cut = int(np.searchsorted(z, middle[index, 0]))
            if converged[index]:
                inside = (z[a:b] - middle[index]) / radius[index]
                values[order[a:b]] = chebyshev.chebval(inside, series[index])
            elif np.isneginf(samples[index]).all() or not a < cut < b:
                left_out.append(order[a:b])
            else:
                halves += [(a, cut), (cut, b)]
        pieces = halves
    return values, np.concatenate(left_out)


def _coordinates(alpha: float, beta: float) -> tuple[float, float]:
    """(centre, width) that make the distribution smooth in z = asinh((x − centre) / width).

    At small α the density has a spike at 0; near α = 1 its bulk lies far from 0.
    """
    if alpha > 0.75 and not (alpha < 0.9 and abs(beta) == 1):
        return beta * tangent(alpha), 1.0
    return 0.0, (alpha / 2) ** (1 / alpha)


def standard(which: int, x: Array, alpha: float, beta: float) -> Array:
    """The logarithm of the PDF, CDF or SF of S1(α, β, 1, 0)."""
    if alpha == 2:
        if which == PDF:
            return -(np.minimum(np.abs(x), 1e154) ** 2) / 4 - math.log(2 * math.sqrt(math.pi))
        return log_ndtr((x if which == CDF else -x) / math.sqrt(2))
    centre, width = _coordinates(alpha, beta)
    flat = x.ravel()
    (usual,) = np.nonzero(np.abs(flat) < 1e200)
    values, left_out = interpolated(
        lambda z: standard_logs(centre + width * np.sinh(z), alpha, beta)[which],
        np.arcsinh((flat[usual] - centre) / width),
    )
    logs = np.full(len(flat), np.nan)
    logs[usual] = values
    direct = np.r_[usual[left_out], np.flatnonzero(np.abs(flat) >= 1e200)]
    logs[direct] = standard_logs(flat[direct], alpha, beta)[which]
    return (logs if which == PDF else np.minimum(logs, 0)).reshape(x.shape)


def _evaluate(
    function: Callable[[Array, float, float, Array, Array], Array],
    name: str,
    values: ArrayLike,
    alpha: float,
    beta: float,
    scale: ArrayLike,
    loc: ArrayLike,
) -> Any:
    """Call `function`, with `loc` moved so that X = loc + scale·(standard X) at α = 1 too.

    A masked array gives a masked array, and NA gives NaN.
    """
    alpha, beta, scale, loc = parameters(checks.number("alpha", alpha, 0.1, 2), beta, scale, loc)
    array, hidden = checks.masked(name, values)
    budget.require(80 * array.size, "This evaluation", "Pass fewer points at a time")
    if alpha == 1:
        loc = loc + 2 / np.pi * beta * scale * np.log(scale)
    if hidden is None:
        result = function(array.astype(float), alpha, beta, scale, loc)
    else:
        result = function(np.where(hidden, 0.5, array).astype(float), alpha, beta, scale, loc)
        result = np.where(hidden, np.nan, result)
    if isinstance(values, np.ma.MaskedArray):
        result = np.ma.array(result, mask=np.ma.getmaskarray(values) | np.zeros(result.shape, bool))
    return result[()]


def _logs(which: int, x: Array, alpha: float, beta: float, scale: Array, loc: Array) -> Array:
    with np.errstate(over="ignore"):
        logs = standard(which, np.asarray((x - loc) / scale), alpha, beta)
    return logs - np.log(scale) if which == PDF else logs


def _values(which: int, *arguments: Any) -> Array:
    return np.exp(_logs(which, *arguments))


@public
def logpdf(
    x: ArrayLike, alpha: float, beta: float = 0.0, *, scale: ArrayLike = 1.0, loc: ArrayLike = 0.0
) -> Any:
    """The logarithm of the density, which stays accurate where the density underflows.

    References
    ----------
    Nolan (1997), Numerical calculation of stable densities and distribution functions, theorem 1.

    Examples
    --------
    >>> print(f"{logpdf(100, alpha=2):.1f}")
    -2501.3
    """
    return _evaluate(partial(_logs, PDF), "x", x, alpha, beta, scale, loc)


@public
def pdf(
    x: ArrayLike, alpha: float, beta: float = 0.0, *, scale: ArrayLike = 1.0, loc: ArrayLike = 0.0
) -> Any:
    """The density of S1(α, β, scale, loc).

    For α ≠ 1, a scale of 1 and a location of 0, its characteristic function is exp(−|t|^α·(1 −
    iβ·sign(t)·tan(πα/2))).

    Parameters
    ----------
    x : float or array
        The points to evaluate at.
    alpha : float
        The index of stability, from 0.1 to 2.
    beta : float
        The skewness, from −1 to 1.
    scale : float or array
        The scale, above 0.
    loc : float or array
        The location.

    References
    ----------
    Nolan (1997), Numerical calculation of stable densities and distribution functions, theorem 1.

    Examples
    --------
    >>> print(f"{1 / pdf(0, alpha=1):.5f}")
    3.14159
    """
    return _evaluate(partial(_values, PDF), "x", x, alpha, beta, scale, loc)


@public
def cdf(
    x: ArrayLike, alpha: float, beta: float = 0.0, *, scale: ArrayLike = 1.0, loc: ArrayLike = 0.0
) -> Any:
    """P(X ≤ x).

    References
    ----------
    Nolan (1997), Numerical calculation of stable densities and distribution functions, theorem 1.

    Examples
    --------
    >>> print(f"{cdf(1, alpha=1):.2f}")
    0.75
    """
    return _evaluate(partial(_values, CDF), "x", x, alpha, beta, scale, loc)


@public
def sf(
    x: ArrayLike, alpha: float, beta: float = 0.0, *, scale: ArrayLike = 1.0, loc: ArrayLike = 0.0
) -> Any:
    """P(X > x), accurate in the far tail.

    References
    ----------
    Nolan (1997), Numerical calculation of stable densities and distribution functions, theorem 1.

    Examples
    --------
    >>> print(f"{sf(1000, alpha=1.5):.2e}")
    6.31e-06
    """
    return _evaluate(partial(_values, SF), "x", x, alpha, beta, scale, loc)


def _lower_quantiles(q: Array, alpha: float, beta: float) -> Array:
    """Standard quantiles for 0 ≤ q ≤ ½, by bracketing a root of log cdf."""
    from scipy.optimize.elementwise import find_root

    centre, width = _coordinates(alpha, beta)

    def height(z: Array, target: Any = 0.0) -> Array:
        # The double logarithm straightens light tails as well as heavy ones.
        logs = standard(CDF, centre + width * np.sinh(z), alpha, beta)
        return -np.log1p(np.minimum(-logs, 1e300)) - target

    grid = np.sinh(np.linspace(-7.24, 5, 80))  # from x ≈ −1e300 to beyond any median
    x = np.full(len(q), 0.0 if alpha < 1 and beta == 1 else -np.inf)
    with np.errstate(divide="ignore"):
        targets = -np.log1p(-np.log(q))
    above = np.searchsorted(np.maximum.accumulate(height(grid)), targets)
    found = above > 0
    bracket = grid[above[found] - 1] - 1e-3, grid[above[found]] + 1e-3
    if found.any():
        roots = find_root(height, bracket, args=(targets[found],), tolerances={"xatol": 1e-11}).x
        x[found] = centre + width * np.sinh(roots)
    return x


def _quantiles(sign: int, q: Array, alpha: float, beta: float, scale: Array, loc: Array) -> Array:
    if not ((q >= 0) & (q <= 1)).all():
        raise ValueError("q must hold probabilities, from 0 to 1.")
    x, lower = np.empty(q.shape), q <= 0.5
    x[lower] = _lower_quantiles(q[lower], alpha, sign * beta)
    x[~lower] = -_lower_quantiles(1 - q[~lower], alpha, -sign * beta)
    return loc + scale * sign * x


@public
def ppf(
    q: ArrayLike, alpha: float, beta: float = 0.0, *, scale: ArrayLike = 1.0, loc: ArrayLike = 0.0
) -> Any:
    """The quantiles: the inverse of `cdf`.

    Parameters
    ----------
    q : float or array
        Probabilities, from 0 to 1.

    Examples
    --------
    >>> print(f"{ppf(0.5, alpha=0.5, beta=1):.3f}")
    2.198
    """
    return _evaluate(partial(_quantiles, 1), "q", q, alpha, beta, scale, loc)


@public
def isf(
    q: ArrayLike, alpha: float, beta: float = 0.0, *, scale: ArrayLike = 1.0, loc: ArrayLike = 0.0
) -> Any:
    """The inverse of `sf`.

    Parameters
    ----------
    q : float or array
        Probabilities of the upper tail, from 0 to 1.

    Examples
    --------
    >>> print(f"{isf(0.25, alpha=1):.2f}")
    1.00
    """
    return _evaluate(partial(_quantiles, -1), "q", q, alpha, beta, scale, loc)


share_arguments(pdf, logpdf, cdf, sf, ppf, isf)
