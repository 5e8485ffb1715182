"""The CSV files that the Tables panel gives away."""

import numpy as np

from lab.core.checks import Array
from lab.core.nmf.divergences import Divergence
from lab.tables.table import Table, csv_bytes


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
