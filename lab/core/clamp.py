"""The median clamp: the one-line remedy for outliers, which any model has to beat."""

import numpy as np
from scipy.ndimage import median_filter

from lab.core.checks import Array

#: Tuned: an outlier's clump is over so many times the running medians, and is lowered to so many.
CLUMP_RATIO, CLAMPED_RATIO = 3, 1.5
CLUMP_FRAMES, CLUMP_BINS = 21, 41  # tuned: the spans of those medians
#: Derived from the Hann window: a partial is at most this many times as high as a bin beside it.
LEAKAGE = 6


def _median_of_five_frames(X: Array, ends: str) -> Array:
    """As SciPy's `median_filter(X, (1, 5))`, but ten times as fast."""
    padded = np.pad(X, [(0, 0), (2, 2)], ends)  # type: ignore[call-overload]
    a, b, c, d, e = (padded[:, shift : shift + X.shape[1]] for shift in range(5))
    # The least and the greatest of any four cannot be the median of five.
    low = np.maximum(np.minimum(a, b), np.minimum(c, d))
    high = np.minimum(np.maximum(a, b), np.maximum(c, d))
    return np.asarray(np.maximum(np.minimum(low, high), np.minimum(np.maximum(low, high), e)))


def clamp(X: Array) -> Array:
    """min(X, 2 × the median of five frames), for magnitudes X (F, T)."""
    return np.asarray(np.minimum(X, 2 * _median_of_five_frames(X, "symmetric")))


def lasting(X: Array) -> Array:
    """The level that each bin holds for three frames of five, and shares with the bins beside it.

    A note does both, since the window spreads it over three bins, to at least a sixth of its
    height. Scattered outliers almost never do. The ends wrap, as a mirror would count one twice.
    """
    medians = _median_of_five_frames(X, "wrap")
    beside = np.minimum(np.roll(medians, 1, axis=0), np.roll(medians, -1, axis=0))
    return np.asarray(np.minimum(medians, LEAKAGE * beside))


def _running_median(rows: Array, span: int) -> Array:
    """Along each row. SciPy is quick only in one dimension, so the rows are laid end to end."""
    padded = np.pad(rows, [(0, 0), (span // 2, span // 2)], "wrap")
    medians = median_filter(padded.ravel(), span).reshape(padded.shape)
    return np.asarray(medians[:, span // 2 : -(span // 2)])


def without_clumps(X: Array) -> Array:
    """A clamp for outliers that cover several bins and frames. It spares what lasts or is broad."""
    support = np.maximum(_running_median(X, CLUMP_FRAMES), _running_median(X.T, CLUMP_BINS).T)
    return np.where(X > CLUMP_RATIO * support, CLAMPED_RATIO * support, X)
