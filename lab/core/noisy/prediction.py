"""Each entry of a table as all the others predict it, whatever the rank of the model.

An entry is predicted by ridge regression of its column on the other columns, fitted without its
row. No entry takes part in its own prediction, so a typo cannot hide as it does in a factorisation
with a component to spare. With A = Z (ZᵀZ + λI)⁻¹, the errors of all these regressions are

    e_ij = A_ij / (a_i b_j / λ + A_ij²),   a = diag λ(ZZᵀ + λI)⁻¹,   b = diag λ(ZᵀZ + λI)⁻¹,

by the Sherman-Morrison formula. Rows and columns play the same part in it.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lab.core.checks import Array
from lab.core.noisy.entries import PATTERN_RATIO, SUSPECT_RATIO, Entries

PASSES = 20  # tuned on random sheets: the times that unknown entries are filled in again
DAMPING = 0.7  # chosen: the share of its step that a filled entry takes, lest two of them oscillate
RIDGE_STEP = 3.0  # chosen: the factor by which λ may change in a pass
LEAST_RIDGE = 1e-10  # chosen for precision, as a share of the sum of squares
MOST_PREDICTORS = 100  # chosen, so that the time grows linearly with the size of the table
MEDIAN_WEIGHT = 1e-3  # chosen: the medians matter only in a row or column with no known entry
#: Tuned on random sheets: an entry is in doubt if it is this factor off a rough prediction.
ROUGH_RATIO = 2.5


class Prediction(NamedTuple):
    """What the rest of the table says of each entry, all (F, T)."""

    mean: Array
    high: Array  # True for the suspects above it
    low: Array  # and for those below it


def left_out(Z: Array, known: Array, ridges: Sequence[float]) -> tuple[Array, Array, float]:
    """The prediction of each entry of Z (F, T), its uncertainty over the usual one, and λ.

    Of the `ridges`, λ is the one with the least absolute error on the `known` entries.
    """
    U, s, Vt = np.linalg.svd(Z, full_matrices=False)

    def errors(ridge: float) -> tuple[Array, Array, float]:
        fitted, A = s**2 / (s**2 + ridge), (U * (s / (s**2 + ridge))) @ Vt
        ab = np.outer(1 - U**2 @ fitted, 1 - fitted @ Vt**2)
        return A / (ab / ridge + A**2), ab, ridge

    least = LEAST_RIDGE * np.sum(s**2) + 1e-100
    trials = (errors(max(ridge, least)) for ridge in ridges)
    error, ab, ridge = min(trials, key=lambda trial: np.abs(trial[0][known]).sum())
    return Z - error, np.sqrt(np.median(ab) / ab), ridge


def _large_ridge(Z: Array) -> float:
    """The mean squared singular value of Z. As λ, it leaves only the strongest patterns."""
    return float(np.sum(Z**2) / min(Z.shape))


def _levels(table: Entries, known: Array, medians: Array) -> Array:
    """The rank-1 model to which the known sizes have a mean ratio of 1 in each row and column.

    With sums in place of ratios, one large column would set the weights of its own regression.
    """
    weights = np.where(known, 1, MEDIAN_WEIGHT)
    sizes = weights * np.where(known, np.abs(table.X) + table.resolution, medians)
    columns = medians.mean(axis=0)
    for _ in range(PASSES):
        rows = sizes @ (1 / columns) / weights.sum(axis=1)
        columns = (1 / rows) @ sizes / weights.sum(axis=0)
    return np.outer(rows, columns)


def _predict(table: Entries, medians: Array, high: Array) -> Prediction:
    """The predictions and the suspects, found in turns, since each needs the other.

    Two typos in a row would explain each other. So at first every low entry is left out, and only
    in the later passes must a suspect be far from its prediction, given the noise. Suspects that
    predict one another, once they are all put back, are a pattern and no outliers.
    """
    X, low = table.X, table.below(medians, ROUGH_RATIO)
    known = table.seen & ~high & ~low
    levels = _levels(table, known, medians)
    filled, unit = np.where(known, X, levels), np.sqrt(levels)  # counts have noise of this size
    ridge = _large_ridge(filled / unit) / RIDGE_STEP

    for done in range(PASSES):
        ridges = ridge / RIDGE_STEP, ridge, ridge * RIDGE_STEP
        mean, uncertainty, ridge = left_out(filled / unit, known, ridges)
        mean = np.maximum(mean * unit, 0)
        high, low = high & (X > SUSPECT_RATIO * mean), table.below(mean)
        if done == 0:
            high |= table.suspects(mean)
            # With spikes put back, only a large λ keeps them from predicting each other by chance.
            Z = np.where(high & (X < PATTERN_RATIO * medians), X, filled) / unit
            high &= X > SUSPECT_RATIO * unit * left_out(Z, known, [RIDGE_STEP * _large_ridge(Z)])[0]
        if 2 * done >= PASSES and low.any():
            low = table.low_suspects(mean, np.maximum(uncertainty, 1))
            together = unit * left_out(np.where(low, X, filled) / unit, known, [ridge])[0]
            low &= table.below(together, ROUGH_RATIO)
        known = table.seen & ~high & ~low
        filled = np.where(known, X, filled + DAMPING * (mean - filled))
    return Prediction(mean, high, low)


def predict(table: Entries) -> Prediction:
    """Predict each entry from those that are seen and are no suspects.

    The shorter side of a large table is dealt into groups, which are predicted apart.
    """
    medians = table.typical(table.X)
    high = table.suspects(medians)
    mean, low = np.empty_like(medians), np.empty_like(high)
    groups = -(-min(high.shape) // MOST_PREDICTORS)
    for first in range(groups):
        some = slice(first, None, groups)
        part = (some, slice(None)) if len(high) < high.shape[1] else (slice(None), some)
        entries = Entries(table.X[part], table.seen[part], table.resolution)
        mean[part], high[part], low[part] = _predict(entries, medians[part], high[part])
    return Prediction(mean, high, low)
