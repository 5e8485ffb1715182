"""Random draws from stable distributions, in double precision."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lab.core import budget, checks, threads
from lab.core.checks import Array, Seed
from lab.core.decorators import public, share_arguments

Size = int | tuple[int, ...] | None
# These two are tuned for speed.

_CHUNK = 4096  # keeps the temporaries of a formula in cache
_SHARED = 1 << 18  # from this size on, two threads draw half each


def parameters(
    alpha: float, beta: float, scale: ArrayLike, loc: ArrayLike
) -> tuple[float, float, Array, Array]:
    """Check the four parameters. `scale` and `loc` may be arrays."""
    alpha = checks.number("alpha", alpha, 0, 2, above=True)
    beta = checks.number("beta", beta, -1, 1)
    scales = checks.finite("scale", scale).astype(float)
    if scales.min() <= 0:
        raise ValueError(f"scale must be above 0; got {scales.min():g}.")
    return alpha, beta, scales, checks.finite("loc", loc).astype(float)


def _shape(size: Size, *arrays: Array) -> tuple[int, ...]:
    shapes = [array.shape for array in arrays]
    if size is None:
        return np.broadcast_shapes(*shapes)
    shape = tuple(checks.whole("size", n, 0) for n in np.atleast_1d(np.array(size, object)))
    if np.broadcast_shapes(shape, *shapes) != shape:
        raise ValueError(f"size {shape} must cover the shapes of scale and loc, {shapes}.")
    return shape


def _draw(
    formula: Callable[[Array, Array], Array], shape: tuple[int, ...], rng: np.random.Generator
) -> Array:
    """Apply `formula` to an angle φ, uniform on (−π/2, π/2), and a unit exponential E.

    It may overwrite both.
    """
    budget.require(24 * math.prod(shape), "This sample", "Use a smaller size")
    out = np.empty(math.prod(shape))

    def fill(part: Array, source: np.random.Generator, chunk: int) -> None:
        with np.errstate(over="ignore", divide="ignore"):
            for start in range(0, len(part), chunk):
                count = min(chunk, len(part) - start)
                angle = source.random(count)
                angle -= 0.5
                angle *= np.pi
                part[start : start + count] = formula(angle, source.standard_exponential(count))

    if out.size < _SHARED:
        fill(out, rng, _CHUNK)
    else:  # in longer chunks, so that the two threads seldom wait for the interpreter
        first, second = (
            partial(
                fill, half, np.random.Generator(np.random.SFC64(rng.integers(2**63))), 8 * _CHUNK
            )
            for half in np.array_split(out, 2)
        )
        finish = threads.meanwhile(second)
        first()
        finish()
    return out.reshape(shape)


def _secant_squared(angle: Array) -> Array:
    """1/cos², in place. NumPy's tangent is vectorised where its sine and cosine are not."""
    np.square(np.tan(angle, out=angle), out=angle)
    angle += 1
    return angle


@public
def sample(
    alpha: float,
    beta: float = 0.0,
    *,
    scale: ArrayLike = 1.0,
    loc: ArrayLike = 0.0,
    size: Size = None,
    seed: Seed = None,
) -> Any:
    """Draw from S1(α, β, scale, loc) by the method of Chambers, Mallows and Stuck (1976).

    α = 2 is a Gaussian of variance 2·scale²; α = 1, β = 0 is Cauchy; α = ½, β = 1 is Lévy.

    For β = 0, with U uniform on (−π/2, π/2) and E exponential,

        X = sin(αU) / cos(U)^(1/α) · (cos((1 − α)U) / E)^((1 − α)/α).

    Parameters
    ----------
    alpha : float
        The index of stability, above 0 and at most 2.
    beta : float
        The skewness, from −1 to 1.
    scale : float or array
        The scale, above 0.
    loc : float or array
        The location.
    size : int or tuple, optional
        The shape of the result; by default that of the parameters.
    seed : int, Generator or None
        The same seed repeats the result. None gives a new one each time.

    References
    ----------
    Chambers, Mallows and Stuck (1976), A method for simulating stable random variables.

    Examples
    --------
    >>> sample(1.5, size=(2, 3), seed=0).shape
    (2, 3)
    """
    alpha, beta, scale, loc = parameters(alpha, beta, scale, loc)
    skew = beta * math.tan(math.pi * alpha / 2)

    def at_one(angle: Array, exponential: Array) -> Array:
        """l·tan φ − (2β/π)·log(E·cos φ / l), with l = 1 + 2βφ/π."""
        lever = 1 + 2 / np.pi * beta * angle
        draws = np.tan(angle, out=angle)
        draws *= lever
        exponential *= exponential
        exponential /= np.square(lever, out=lever) + draws * draws
        draws -= beta / np.pi * np.log(exponential, out=exponential)
        return draws

    def elsewhere(angle: Array, exponential: Array) -> Array:
        """sin θ·(√(1 + skew²) / cos φ)^(1/α)·(E / cos(φ − θ))^(1 − 1/α), θ = αφ + atan(skew)."""
        turned = alpha * angle + math.atan(skew)
        exponential *= exponential
        exponential *= _secant_squared(angle - turned)
        logs = np.log(exponential, out=exponential)
        logs *= alpha - 1
        logs += np.log(_secant_squared(angle), out=angle)
        logs *= 0.5 / alpha
        logs += math.log(2) + math.log1p(skew**2) / (2 * alpha)
        turned *= 0.5
        half = np.tan(turned, out=turned)
        half /= 1 + half * half
        half *= np.exp(logs, out=logs)
        return half

    shape = _shape(size, scale, loc)
    draws = _draw(at_one if alpha == 1 else elsewhere, shape, checks.generator(seed))
    if (scale != 1).any() or loc.any():
        draws *= scale
        draws += loc + 2 / np.pi * beta * scale * np.log(scale) if alpha == 1 else loc
    return draws[()]


def kanter_scale(alpha: float) -> float:
    """The S1 scale of the positive variate whose Laplace transform is exp(−s^α)."""
    return math.cos(math.pi * alpha / 2) ** (1 / alpha)


@public
def sample_positive(
    alpha: float, *, scale: ArrayLike = 1.0, size: Size = None, seed: Seed = None
) -> Any:
    """Draw from the positive stable distribution S1(α, 1, scale), for α < 1.

    Parameters
    ----------
    alpha : float
        The index of stability, between 0 and 1.
    scale : float or array
        The scale, above 0.

    References
    ----------
    Chambers, Mallows and Stuck (1976), A method for simulating stable random variables.

    Examples
    --------
    >>> bool((sample_positive(0.5, size=100, seed=0) > 0).all())
    True
    """
    if checks.number("alpha", alpha, 0, 1, above=True) == 1:
        raise ValueError("alpha must be below 1 for a positive stable distribution; got 1.")
    return sample(alpha, 1.0, scale=scale, size=size, seed=seed)


@public
def sample_isotropic(
    alpha: float, *, scale: ArrayLike = 1.0, size: Size = None, seed: Seed = None
) -> Any:
    """Draw isotropic complex SαS variates, whose real part is S1(α, 0, scale).

    Each is √A·G, with one positive A for both parts of a complex Gaussian G. Two independent real
    draws would not be isotropic.

    Parameters
    ----------
    scale : float or array
        The scale, above 0.

    References
    ----------
    Liutkus and Badeau (2015), Generalized Wiener filtering with fractional power spectrograms, eq.
    5.

    Examples
    --------
    >>> sample_isotropic(1.2, size=3, seed=0).dtype
    dtype('complex128')
    """
    alpha, _, scale, _ = parameters(alpha, 0.0, scale, 0.0)
    shape, rng = _shape(size, scale), checks.generator(seed)
    budget.require(64 * math.prod(shape), "This sample", "Use a smaller size")
    A = (
        1.0
        if alpha == 2
        else sample_positive(alpha / 2, scale=kanter_scale(alpha / 2), size=shape, seed=rng)
    )
    G = rng.standard_normal(shape) + 1j * rng.standard_normal(shape)
    return (np.sqrt(2 * A) * scale * G)[()]


share_arguments(sample, sample_positive, sample_isotropic)
