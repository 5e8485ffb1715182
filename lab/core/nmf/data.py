"""The data as the solvers see it: checked, masked and divided by a robust level."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from lab.core import checks
from lab.core.checks import Array
from lab.core.nmf.divergences import Divergence, resolve

#: Stands for an unobserved entry in `Data.block`.
UNOBSERVED = -1.0
# The constants below are chosen as round numbers; none is tuned.

#: Below this many entries, double precision costs next to nothing.
SMALL_ENTRIES = 30_000
#: A row or column may be silence if it is at most this full, compared with the fullest.
SPARSE_RATIO = 0.4
#: An outlier is over this many times the medians of its row and its column.
OUTLIER_RATIO = 10
#: Where a spectrogram falls to ROUNDING_RATIO times its peak, up to ROUNDED_SHARE of its bins round
#: to zero.
ROUNDING_RATIO, ROUNDED_SHARE = 1e-6, 0.02


@dataclass(frozen=True, eq=False)
class Data:
    """X (F, T) and what is known of it."""

    X: Array
    observed: Array | None  # None: every entry
    weights: Array | None  # None: 1 wherever observed
    level: float  # the median of the positive entries
    extremes: tuple[float, float]  # the least positive and the greatest entry, over the level
    silent: tuple[Array, Array]  # the rows, and the columns, that hold digital silence

    def block(self, index: tuple[slice, slice], dtype: DTypeLike) -> Array:
        """X[index] / level, with UNOBSERVED in the entries that do not count."""
        single = self.X.dtype == dtype and 1e-30 < self.level < 1e30
        with np.errstate(over="ignore"):  # only in unobserved entries
            values = self.X[index] / (self.level if single else np.float64(self.level))
            values = values.astype(dtype, copy=False)
        if self.observed is None:
            return values
        return np.where(self.observed[index], values, values.dtype.type(UNOBSERVED))

    def within(self, reached: Array) -> "Data":
        """Without the entries that zeros in W and H keep the model from reaching.

        Their cost would be infinite, and no update could change it.
        """
        observed = reached if self.observed is None else reached & self.observed
        if not reached.any():
            raise ValueError(
                "The zeros in W and H leave nothing to fit, since zeros stay zero. "
                "Give some positive values, or leave W and H out for a random start."
            )
        return self if reached.all() else replace(self, observed=observed)

    def is_small(self, dtype: DTypeLike) -> bool:
        """Whether whole iterations in this precision are worth compiling."""
        return self.X.size < SMALL_ENTRIES and np.dtype(dtype) == np.float64

    def whole(self) -> tuple[Array, Array]:
        """(X / level with 1 where unobserved, weights with 0 there), in double precision."""
        X = self.block(np.s_[:, :], float)
        seen = X >= 0
        return np.where(seen, X, 1.0), seen * (1.0 if self.weights is None else self.weights)


def matrix(X: ArrayLike) -> Array:
    """X as a dense matrix, with NaN where it is masked or NA. A plain array is not copied."""
    X = checks.filled("X", X, np.nan)
    if X.ndim != 2 or X.size == 0:
        raise ValueError(f"X must be a non-empty matrix, frequency × time; got shape {X.shape}.")
    return X


def read_mask(X: Array, mask: ArrayLike | None) -> tuple[Array, Array | None]:
    """Where X is observed, and the weights unless they are all 0 or 1."""
    observed, weights = ~np.isnan(X), None
    if mask is not None:
        mask = checks.filled("mask", mask, False)
        if mask.shape != X.shape:
            raise ValueError(f"mask has shape {mask.shape}; give it the shape of X, {X.shape}.")
        if mask.dtype != bool:
            mask = checks.nonnegative("mask", mask)
            weights = None if ((mask == 0) | (mask == 1)).all() else mask
        observed &= mask > 0
    if not observed.any():
        raise ValueError(
            "Nothing is observed: every entry of X is NaN or hidden by the mask. "
            "Set mask to True (or a positive weight) where X is known."
        )
    return observed, weights


def _medians(X: Array, counted: Array, axis: int) -> Array:
    """The median of the counted entries along an axis, which is kept. With none, it is infinite."""
    middle = np.maximum(counted.sum(axis, keepdims=True) - 1, 0) // 2
    return np.take_along_axis(np.sort(np.where(counted, X, np.inf), axis), middle, axis)


def _silent_columns(X: Array, observed: Array, positive: Array, robust: bool) -> Array:
    """The columns where only zeros were seen, or for a robust model only zeros and outliers.

    With the zeros left out, it would fit the few outliers that fell into the silence. Outliers
    stand far above their row and their column, and they strike the other columns just as often.
    The entries of a table's sparse columns fail one test or the other, and are fitted.
    """
    seen, count = observed.sum(0), positive.sum(0)
    empty = (seen > 0) & (count == 0)
    share = count / np.maximum(seen, 1)
    sparse = (seen > 0) & (share <= SPARSE_RATIO * share.max())
    full = (seen > 0) & ~sparse
    if not (robust and count[sparse].any()):
        return empty
    heights = X / OUTLIER_RATIO
    spikes = positive & (heights > _medians(X, positive & full, 1))
    found = (spikes & (heights > _medians(X, observed, 0))).sum(0)
    inside, outside = (found[part].sum() / seen[part].sum() for part in (sparse, full))
    are_outliers = 2 * found[sparse].sum() > count[sparse].sum() and 2 * outside > inside
    return sparse if are_outliers else empty


def _silence(X: Array, observed: Array, positive: Array, robust: bool) -> tuple[Array, Array]:
    """The rows, and the columns, that hold digital silence."""
    rows = _silent_columns(X.T, observed.T, positive.T, robust)
    return rows, _silent_columns(X, observed, positive, robust)


def zeros_note(X: ArrayLike, divergence: str | Divergence, mask: ArrayLike | None = None) -> str:
    """What a user should know of the zeros that this model leaves out of X; "" if nothing.

    Digital silence and rounding errors are not worth a word. `nmf` and its relatives give this
    note as a warning, but never to a caller inside the lab, which may show it in its own way.
    """
    X, divergence = matrix(X), resolve(divergence)
    if divergence.allows_zero or X.min() > 0:
        return ""
    observed, _ = read_mask(X, mask)
    positive = observed & (X > 0)
    rows, columns = _silence(X, observed, positive, robust=True)
    silent = rows[:, None] | columns
    zeros, total = np.count_nonzero(observed & (X == 0) & ~silent), np.count_nonzero(observed)
    if not zeros:
        return ""
    values = X[positive]
    if zeros <= ROUNDED_SHARE * total and values.min() < ROUNDING_RATIO * values.max():
        return ""
    note = (
        f"This model cannot explain an exact zero, so it leaves out {zeros:,} of the {total:,} "
        "entries as if they were missing, and its estimate is too high where zeros are common."
    )
    if divergence.robust and (dropped := np.count_nonzero(positive & silent)):
        note += (
            f" It also takes {dropped:,} positive entries for outliers, in rows or columns that "
            "are otherwise zero, and returns 0 there."
        )
    return f'{note} If the zeros are measurements, use the additive model, lab.noisy_nmf, or "kl".'


def _level(values: Array, row_length: int) -> tuple[float, tuple[float, float]]:
    """The median of positive `values`, and their extremes over it."""
    if not values.size:
        return 1.0, (1.0, 1.0)
    least, greatest = float(values.min()), float(values.max())
    if greatest == np.inf:
        raise ValueError("X contains infinity; set those entries to NaN to leave them out.")
    # A stride that shares no factor with the row length visits every column alike.
    stride = values.size // 20_000 + 1
    while np.gcd(stride, row_length) > 1:
        stride += 1
    level = float(np.median(values.flat[::stride].astype(float)))
    return level, (least / level, greatest / level)


def prepare(X: Array, mask: ArrayLike | None, divergence: Divergence) -> Data:
    """Check the entries of X and the mask, and decide what the exact zeros mean."""
    rows, columns = np.zeros(X.shape[0], bool), np.zeros(X.shape[1], bool)
    if mask is None and X.min() > 0:
        return Data(X, None, None, *_level(X, X.shape[1]), (rows, columns))
    observed, weights = read_mask(X, mask)
    if (observed & (X < 0)).any():
        raise ValueError(
            "X has negative values, which this model cannot explain. For baseline-corrected or "
            "noisy measurements, use lab.noisy_nmf, which takes them as they are. For an STFT, "
            "factorise its magnitudes, np.abs(stft)."
        )
    positive = observed & (X > 0)
    if not np.array_equal(positive, observed):
        rows, columns = _silence(X, observed, positive, divergence.robust)
        positive[rows] = positive[:, columns] = False
    counted = observed if divergence.allows_zero else positive
    level, extremes = _level(X[positive], X.shape[1])
    return Data(X, None if counted.all() else counted, weights, level, extremes, (rows, columns))
