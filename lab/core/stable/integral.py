"""Zolotarev's integrals for the standard S1 distribution (Nolan 1997, theorem 1), in logarithms.

For x > 0 and α ≠ 1, with g(θ) = x^(α/(α−1))·V(θ):

    pdf(x) = α / (π·|α − 1|·x) · ∫ g·exp(−g) dθ,

while ∫ exp(−g) dθ / π and ∫ (1 − exp(−g)) dθ / π are the masses on the two sides of x. All three
integrands are positive, so both tails keep their relative accuracy.
"""

import math

import numpy as np
from scipy.special import gammaln

from lab.core.checks import Array

# The constants below are chosen for precision, which the tests hold against Nolan's table.

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)
#: The integrals are cut where g has risen by these amounts, and at these distances from its knee.
_RISES = np.r_[np.exp([-24, -18, -13, -9, -6, -4, -2.5, -1.2]), 1, 2, 4, 7, 11, 16, 24, 36, 60]
_STEPS = np.array([-24, -16, -10, -6, -3.5, -1.5, 0, 1.5, 3.5, 6, 10, 16, 24])
_GRID = np.sinh(np.linspace(-5.5, 5.5, 2201))
#: Within this distance of α = 1, where the integrals degenerate, the two sides are interpolated.
NEAR_ONE = 1e-5


def tangent(alpha: float) -> float:
    """tan(πα/2), accurate near α = 1. S1 is S0 moved by β times this; at α = 1 they agree."""
    return 0.0 if alpha in (1, 2) else -1 / math.tan(math.pi * (alpha - 1) / 2)


def _sine(angle: Array, supplement: Array) -> Array:
    """sin(angle), given also π − angle, from whichever is smaller. NumPy's tangent is faster."""
    half = np.tan(0.5 * np.minimum(angle, supplement))
    return 2 * half / (1 + half * half)


class _Angles:
    """θ as a logistic function of s, so that the distance to either end is known exactly."""

    def __init__(self, alpha: float, beta: float) -> None:
        self.alpha, size = alpha, abs(tangent(alpha))
        turn = math.atan2((1 + beta) * size, 1 - beta * size**2)
        rest = math.atan2((1 + beta) * size, beta * size**2 - 1)
        # θ spans `length`; `gap` is π − length, and `scaled_gap` is π − α·length.
        if alpha < 1:
            self.length, self.scaled_gap = turn / alpha, rest
            self.gap = math.atan2((1 - beta) * size, 1 + beta * size**2) / alpha
        else:
            self.length, self.scaled_gap = rest / alpha, turn
            self.gap = (math.pi * (alpha - 1) + turn) / alpha
        self.log_cosine = -math.log(math.hypot(1, beta * size))

    def at(self, s: Array) -> tuple[Array, Array]:
        """log V, which rises with s, and dθ/ds."""
        alpha, odds = self.alpha, np.exp(s if self.alpha < 1 else -s)
        b = self.length / (1 + odds)  # π/2 − θ
        a = b * odds  # θ + θ₀
        cosine, sine = _sine(b, self.gap + a), _sine(alpha * a, self.scaled_gap + alpha * b)
        other = self.gap + (1 - alpha) * a if alpha < 1 else self.scaled_gap + (alpha - 1) * b
        power = (self.log_cosine + alpha * np.log(cosine / sine)) / (alpha - 1)
        return power + np.log(_sine(alpha * a + b, other) / cosine), a * b / self.length


def _cuts(angles: _Angles, log_factor: Array) -> Array:
    """For each x, the points in s between which the integrands are smooth."""
    curve = np.maximum.accumulate(angles.at(_GRID)[0])
    wanted = np.logaddexp(curve[0], np.log(_RISES) - log_factor[:, None])
    cuts = np.interp(wanted, curve, _GRID)
    if abs(angles.alpha - 1) < 0.02:  # g is nearly a step: sharpen the cuts by Newton's method
        slopes = np.interp(cuts, _GRID, np.gradient(curve, _GRID))
        for _ in range(3):
            cuts -= np.nan_to_num((angles.at(cuts)[0] - wanted) / slopes).clip(-0.01, 0.01)
    knee = cuts[:, np.flatnonzero(_RISES == 1)]
    return np.sort(np.hstack([cuts, knee + _STEPS, 0 * knee + _STEPS]), axis=1)


def _integrate(x: Array, angles: _Angles) -> Array:
    alpha = angles.alpha
    log_factor = alpha / (alpha - 1) * np.log(x)
    cuts = _cuts(angles, log_factor)[..., None]
    half = np.diff(cuts, axis=1) / 2
    log_V, slope = angles.at((cuts[:, :-1] + half * (1 + _NODES)).reshape(len(x), -1))
    weights = slope * (half * _WEIGHTS).reshape(len(x), -1) / np.pi
    g = np.exp(np.minimum(log_V + log_factor[:, None], 700))
    least = np.where(weights > 0, g, np.inf).min(axis=1)  # factored out: exp(−g) may underflow
    decay = weights * np.exp(np.minimum(least[:, None] - g, 0))
    density = np.log((g * decay).sum(axis=1)) - least + math.log(alpha / abs(alpha - 1)) - np.log(x)
    masses = np.log(decay.sum(axis=1)) - least, np.log(-(weights * np.expm1(-g)).sum(axis=1))
    inner, outer = masses if alpha < 1 else masses[::-1]
    logs = np.array([density, np.logaddexp(np.log(angles.gap / np.pi), inner), outer])
    return np.where((least > 1e300) & (logs < -1e299), -np.inf, logs)


def positive_log_density(log_x: Array, alpha: float) -> Array:
    """The log-density of log X for S1(α, 1, 1, 0), α < 1, by one trapezoid rule for every x.

    This is much quicker than `standard_logs` for a table of moderate α and log x. Its nodes grow
    in number with log x and with 1/(1 − α).
    """
    power = 1 / (1 - alpha)
    step = 0.4 / power  # log V rises by at most 0.4 from node to node
    log_V, slope = _Angles(alpha, 1.0).at(np.arange(-24, max(alpha * log_x.max(), 0) + 8, step))
    log_g = np.minimum(log_V - alpha * power * log_x[:, None], 600)
    terms = log_g - np.exp(log_g)
    top = terms.max(axis=1, keepdims=True)
    sums = np.exp(np.maximum(terms - top, -600)) @ slope
    return np.log(sums * (step * alpha * power / np.pi)) + top[:, 0]


def _right_half(x: Array, alpha: float, beta: float) -> Array:
    """log (pdf, cdf, sf) for x ≥ 0."""
    angles, logs = _Angles(alpha, beta), np.empty((3, len(x)))
    if angles.length == 0:  # the distribution lies wholly to the left
        return np.tile([[-np.inf], [0], [-np.inf]], len(x))
    near, far = x < 1e-40, (x > 1e18 ** (1 / max(alpha, 0.06))) & (beta > -1) | np.isinf(x)
    peak = gammaln(1 + 1 / alpha) + angles.log_cosine / alpha
    at_zero = [math.sin(min(angles.gap, angles.length)), angles.gap, angles.length]
    logs[:, near] = (np.log(np.array(at_zero) / np.pi) + np.array([peak, 0, 0]))[:, None]
    # The first term of the tail series is exact in floating point out here.
    weight = math.gamma(alpha) * math.sin(math.pi * alpha / 2) * (1 + beta) / math.pi
    tail = np.log(weight) - alpha * np.log(x[far])
    logs[:, far] = tail + np.log(alpha / x[far]), 0 * np.exp(tail), tail
    (between,) = np.nonzero(~near & ~far)
    for start in range(0, len(between), 48):  # a few at a time stay in cache
        some = between[start : start + 48]
        logs[:, some] = _integrate(x[some], angles)
    return logs


def standard_logs(x: Array, alpha: float, beta: float) -> Array:
    """log (pdf, cdf, sf), shape (3, n), of S1(α, β, 1, 0) at points (n,), for α < 2."""
    with np.errstate(all="ignore"):
        if abs(alpha - 1) < 0.99 * NEAR_ONE:
            centred, share = x - beta * tangent(alpha), (alpha - 1) / (2 * NEAR_ONE) + 0.5
            below, above = (
                standard_logs(centred + beta * tangent(side), side, beta)
                for side in (1 - NEAR_ONE, 1 + NEAR_ONE)
            )
            return (1 - share) * below + share * above
        logs, right = np.empty((3, len(x))), x >= 0
        logs[:, right] = _right_half(x[right], alpha, beta)
        logs[:, ~right] = _right_half(-x[~right], alpha, -beta)[[0, 2, 1]]
    return logs
