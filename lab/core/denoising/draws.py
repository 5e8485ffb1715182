"""Single-precision random arrays from raw bits, several times quicker than the Generator's own."""

import math

import numpy as np

from lab.core.checks import Array

Shape = tuple[int, ...]
#: Chosen: Gaussian draws are moved to the far side of their mean by this share (Adler's
#: overrelaxation). The posterior is unchanged, and the chain crosses it in fewer sweeps.
OVERRELAXATION = 0.9


def uniform(shape: Shape, rng: np.random.Generator) -> Array:
    """Draws strictly between 0 and 1."""
    size = math.prod(shape)
    bits = np.asarray(rng.bit_generator.random_raw(size // 2 + 1)).view(np.uint32)[:size]
    bits >>= 9
    bits |= 0x3F800000  # now the bit patterns of floats in [1, 2)
    values = bits.view(np.float32).reshape(shape)
    values -= np.float32(1 - 2**-24)
    return values


def exponential(shape: Shape, rng: np.random.Generator) -> Array:
    """Unit exponential draws."""
    values = uniform(shape, rng)
    return np.negative(np.log(values, out=values), out=values)


def logistic(shape: Shape, rng: np.random.Generator) -> Array:
    """Standard logistic draws."""
    values = uniform(shape, rng)
    values /= 1 - values
    return np.log(values, out=values)


def normal(size: int, rng: np.random.Generator) -> Array:
    """Standard normal draws, by the method of Box and Muller."""
    half = (size // 2 + 1,)
    radius, angle = np.sqrt(2 * exponential(half, rng)), 2 * math.pi * uniform(half, rng)
    return np.concatenate([radius * np.cos(angle), radius * np.sin(angle)])[:size]


def overrelaxed(previous: Array, rng: np.random.Generator) -> Array:
    """Standard normal draws, anticorrelated with `previous`, which at equilibrium is one too."""
    values = normal(len(previous), rng)
    values *= math.sqrt(1 - OVERRELAXATION**2)
    values -= OVERRELAXATION * previous.clip(-6, 6)  # early in burn-in it can be far out
    return values
