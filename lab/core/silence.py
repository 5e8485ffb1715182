"""Finds digital silence and dither, which say nothing about the noise in a recording."""

import numpy as np

from lab.core.blocks import run_spans
from lab.core.checks import Array

#: Derived: silence stays under this fraction of the loud level. It is −54 dB, which leaves room for
#: the peaks of 16-bit dither under a recording whose loud passages are at −30 dB.
QUIET = 2e-3
#: Chosen: the loud level is this quantile of the medians of |x| over blocks, which impulses do not
#: move.
LOUD_QUANTILE, BLOCK_SAMPLES = 0.9, 512


def loud_level(x: Array) -> float:
    """The level of the loud passages in samples (C, N), on the scale of a Gaussian's RMS."""
    size = min(BLOCK_SAMPLES, x.shape[1])
    blocks = np.abs(x[:, : x.shape[1] // size * size]).max(axis=0).reshape(-1, size)
    levels = np.partition(blocks, size // 2, axis=1)[:, size // 2]
    levels = levels[levels > QUIET * np.quantile(levels, 0.995)]  # however much of it is silence
    return 1.48 * float(np.quantile(levels, LOUD_QUANTILE)) if levels.size else 0.0


def audible(x: Array, shortest: int, loud: float | None = None) -> Array:
    """False in the silence at either end of (C, N), and in each of `shortest` samples or more."""
    limit = QUIET * (loud_level(x) if loud is None else loud)
    quiet: Array = np.abs(x).max(axis=0) <= limit
    starts, stops = run_spans(quiet).T
    at_end = (starts == 0) | (stops == len(quiet))
    chosen = stops - starts >= np.where(at_end, min(shortest, 32), shortest)
    heard = np.ones(len(quiet), bool)
    for start, stop in zip(starts[chosen], stops[chosen], strict=True):
        heard[start:stop] = False
    return heard
