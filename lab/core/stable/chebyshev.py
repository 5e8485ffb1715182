"""Evaluates a costly smooth function at many points, through polynomials fitted on the spot."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev

from lab.core.checks import Array

# The constants below are chosen for precision, which the tests hold against Nolan's table.

_ORDER = 12
_POINTS = chebyshev.chebpts1(_ORDER)
_TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_POINTS, _ORDER - 1)).T
_TOLERANCE = 2e-7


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
