"""Noise that is independent from bin to bin: NMF with the `Noisy` divergence, then its filter."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from lab.core.checks import Array
from lab.core.clamp import lasting, without_clumps
from lab.core.nmf.backend import gradient_for
from lab.core.nmf.data import Data
from lab.core.nmf.descent import Descent, Point
from lab.core.nmf.divergences import Beta
from lab.core.nmf.penalties import Penalty
from lab.core.nmf.solver import nmf
from lab.core.noisy.divergence import LARGEST, Noisy
from lab.core.noisy.fit import NoisyFit
from lab.core.noisy.noise import Noise
from lab.core.stft import framewise, phase

SMALLEST = 1e-3  # of the noise's unit. No fainter bin can be told from silence.
START_ITERATIONS = 20
#: The estimate's variance is the neighbours' power, to this exponent, times WH to the rest.
NEIGHBOURS, PASSES = 0.75, 2


def in_units(X: Array, unit: float | Array) -> Array:
    """Magnitudes as multiples of the noise's unit, in single precision."""
    return np.ascontiguousarray((X / unit).clip(SMALLEST, LARGEST), np.float32)


def start(x: Array, alpha: float, rank: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """Wᵀ and H for the sound's variance, from a fit to the power without its plain outliers.

    The likelihood cannot undo a start that follows an outlier, which costs less as a loud sound.
    """
    power = np.square(x if alpha == 2 else np.minimum(x, 2 * lasting(x)))
    first = nmf(power, rank, Beta(0.3), START_ITERATIONS, seed=rng, update="accelerated")
    return first.W.T, first.H


def descend(x: Array, model: Noisy, W: Array, H: Array) -> Iterator[Point]:
    """The iterates from Wᵀ and H, without end. The cost never rises."""
    nothing = np.zeros(0, int)
    data = Data(x, None, None, 1.0, (SMALLEST, LARGEST), (nothing, nothing))
    gradient = partial(gradient_for, data, model, len(H))
    descent = Descent(
        gradient(np.float32), gradient, model, "accelerated", Penalty(), (nothing,) * 2
    )
    points = descent.points(W, H)
    next(points)  # the start itself
    return points


def _around(power: Array) -> Array:
    """The mean over each bin's four neighbours."""
    total = np.zeros_like(power)
    total[1:] += power[:-1]
    total[:-1] += power[1:]
    total[:, 1:] += power[:, :-1]
    total[:, :-1] += power[:, 1:]
    return total * 0.25


def gains(x: Array, model: Noisy, V: Array) -> Array:
    """The gain of each bin, (F, T).

    A low rank misses much of a real sound, and the fit may call a short loud note an outlier. So
    V is first raised to a part of what lasts above the noise, and then drawn towards the power
    that the sound has around each bin. The bin itself takes no part in that, or an outlier would
    vouch for itself.
    """
    sure = np.square(np.maximum(lasting(x) - 1, 0)) / 3
    v = V = np.maximum(V, sure).astype(np.float32).clip(SMALLEST**2, LARGEST**2)
    share = V ** (1 - NEIGHBOURS)
    for _ in range(PASSES):
        v = share * _around(_by_rows(model.sound_power, x, v)) ** NEIGHBOURS
    return _by_rows(model.wiener_gain, x, v)


def _by_rows(formula: Callable[[Array, Array], Array], x: Array, v: Array) -> Array:
    """formula(x, v), a few rows at a time, so that its many temporaries stay in the cache."""
    return framewise(formula, x.T, v.T).T


def steps(Z: Array, noise: Noise, rank: int, rng: np.random.Generator) -> Iterator[NoisyFit]:
    """A fit to the STFT Z (F, T) after each iteration, without end."""
    x = in_units(np.abs(Z), noise.unit)
    if noise.clumped:  # a clump has rank one, so WH would always take it
        x = without_clumps(x)
    model, costs = Noisy.covering(x, noise.alpha), []
    typical = float(np.median(noise.unit))
    scale = np.ravel(noise.unit) / 2 if np.ndim(noise.unit) else typical / 2  # E|n|² = 4γ²·g

    def filtered(point: Point) -> Array:
        magnitudes = gains(x, model, point.W.T @ point.H) * np.where(x > SMALLEST, x, 0)
        return np.asarray(phase(Z) * (magnitudes * np.float64(noise.unit)), Z.dtype)

    for point in descend(x, model, *start(x, noise.alpha, rank, rng)):
        costs.append(point.cost)
        W = point.W.T.astype(float) * (noise.unit / typical * noise.unit)
        H = point.H.astype(float) * typical
        yield NoisyFit(W, H, np.array(costs), model, "bins", scale, partial(filtered, point))
