"""How far a factorisation of a table can be trusted, and the CSV files that hold it."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from lab.core.checks import Array
from lab.core.nmf.divergences import Divergence
from lab.core.nmf.fit import Fit
from lab.tables.table import Table, csv_bytes

HELD_OUT = 0.1  # the fraction of the observed entries that the fits of a comparison do not see


class Split:
    """Entries kept from a fit, and the error of an estimate on them."""

    def __init__(self, X: Array, seed: int) -> None:
        drawn = np.random.default_rng([seed, 2]).random(X.shape) < HELD_OUT
        self.hidden = drawn & ~np.isnan(X)
        for axis in (0, 1):  # nothing can be said of a row or a column that is hidden whole
            self.hidden &= ((X > 0) & ~self.hidden).any(axis, keepdims=True)
        self.shown = np.where(self.hidden, np.nan, X)
        self._truth = X[self.hidden]
        # With the rows' medians alone, a model would get credit for learning the columns' units.
        plain = min(self._errors_of_medians(1), self._errors_of_medians(0), key=np.sum)
        self.usable = np.count_nonzero(plain) >= 5
        if self.usable:
            # Held-out entries hold outliers too. One cap for all models keeps them from deciding.
            self._cap = np.quantile(plain[plain > 0], 0.75)
            self._plain = np.minimum(plain, self._cap).mean()

    def _errors_of_medians(self, axis: int) -> Array:
        medians = np.ma.median(np.ma.masked_invalid(self.shown), axis=axis).filled(0)
        return np.asarray(np.abs(self._truth - medians[np.nonzero(self.hidden)[1 - axis]]))

    def error(self, fit: Fit) -> float:
        """The mean capped absolute error, as a percentage of that of the better medians."""
        errors = np.abs(fit.estimate[self.hidden] - self._truth)
        return float(100 * np.fmin(errors, self._cap).mean() / self._plain)


def _directions(fit: Fit) -> Array:
    """The components on the data's scale, each of length 1."""
    W = fit.divergence.scale(fit.W.astype(float) / np.maximum(fit.W.max(axis=0), 1e-30))
    return np.asarray(W / np.maximum(np.linalg.norm(W, axis=0), 1e-300))


def matched_cosines(fit: Fit, other: Fit) -> Array:
    """The cosine of each component of `fit` with its partner in `other`, paired one to one."""
    cosines = _directions(fit).T @ _directions(other)
    return np.asarray(cosines[linear_sum_assignment(cosines, maximize=True)])


def product_note(divergence: Divergence) -> str:
    """How W × H stands to the data, unless the two are alike."""
    if divergence.power == 1:
        return "" if divergence.gain == 1 else f"W × H is {1 / divergence.gain:.2f} times the data"
    data = "the data" if divergence.gain == 1 else f"{1 / divergence.gain:.3g} times the data"
    return f"W × H is {data}, to the power {divergence.power:g}"


def factor_csv(values: Array, rows: tuple[str, ...], columns: tuple[str, ...], note: str) -> bytes:
    """A factor with its labels, and a note in the corner."""
    lines = ((name, *row) for name, row in zip(rows, values.tolist(), strict=True))
    return csv_bytes([(note, *columns), *lines])


def farthest_first(is_rejected: Array, X: Array, estimate: Array) -> list[tuple[int, int]]:
    """The row and the column of each rejected entry."""
    order = np.argsort(-np.abs(X - estimate)[is_rejected])
    return [(row, column) for row, column in np.argwhere(is_rejected)[order].tolist()]


def rejected_csv(table: Table, is_rejected: Array, X: Array, estimate: Array) -> bytes:
    """The rejected entries, by the labels and numbers of their rows and columns in the file."""
    if table.is_transposed:
        return rejected_csv(table.transposed(), is_rejected.T, X.T, estimate.T)
    rows, columns = table.numbered(0), table.numbered(1)
    lines = [
        (
            table.rows[i],
            table.columns[j],
            float(X[i, j]),
            float(estimate[i, j]),
            rows[i],
            columns[j],
        )
        for i, j in farthest_first(is_rejected, X, estimate)
    ]
    return csv_bytes(
        [("Row", "Column", "Value", "Estimate", "Row number", "Column number"), *lines]
    )
