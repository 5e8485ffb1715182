"""Finds a spreadsheet's totals and averages, which repeat its other rows and would rule a fit."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lab.core.checks import Array
from lab.tables.table import Table

_SUMS = "(?:sub)?total(?:s|e|es|t)?|totaal|sums?|summ?[ae]|som(?:me|ma|a)?|(?:ins)?gesamt\\w*|all"
_SUMS += "|ergebnis|razem|celkem|итого|всего|合計|合计|总计|総計|합계|σ"
_MEANS = "mean|average|avg|mittelwert|durchschnitt|moyenne|media|promedio|среднее|平均"
_WORD = re.compile(rf"\b(?:(?P<mean>{_MEANS})|{_SUMS})\b", re.IGNORECASE)
#: A sheet rounds what it shows, so a total need only come this near, in this share of its cells.
TOLERANCE, AGREEING = 0.05, 0.8


def is_named(label: str) -> bool:
    """Whether a label calls its row or column a total or an average."""
    return bool(_WORD.search(label))


def _suspects(labels: Sequence[str]) -> Array:
    """AutoSum leaves the last label empty."""
    suspects = np.array([is_named(label) for label in labels])
    suspects[-1] |= not labels[-1] and all(labels[:-1])
    return suspects


def _repeats(row: Array, label: str, others: Array) -> bool:
    expected = np.nansum(others, axis=0)
    if (word := _WORD.search(label)) and word["mean"]:
        expected = expected / np.maximum((others >= 0).sum(axis=0), 1)
    telling = (row >= 0) & (row + expected > 0)
    near = (np.isfinite(expected) & (np.abs(row - expected) <= TOLERANCE * expected))[telling]
    whole = (others[:, telling] >= 0).all(axis=0)
    if np.count_nonzero(whole) > 1:  # a total may still count entries that are now missing
        near = near[whole]
    return len(others) > 1 and near.size > 0 and bool(near.mean() >= AGREEING)


def _found(values: Array, labels: Sequence[str]) -> list[int]:
    """The rows that sum or average all the others, or those since the last such row."""
    suspects, found = _suspects(labels), list[int]()
    data = ~suspects
    # "Total phosphorus" may be data among the rest, so the second try leaves out only this row.
    for at in np.flatnonzero(suspects)[-200:].tolist():
        rest = np.ones(len(labels), bool)
        rest[[at, *found]] = False
        groups = values[data], values[rest], values[(found[-1] + 1 if found else 0) : at]
        if any(_repeats(values[at], labels[at], group) for group in groups):
            found.append(at)
    return found


def without_totals(table: Table) -> Table:
    """A total is left out only if both its label and its numbers say that it is one."""
    values, kept, numbers, notes = table.values, [], [], []
    for axis, labels in [("row", table.rows), ("column", table.columns)]:
        found = _found(values, labels)
        if found:
            names = ", ".join(
                f"“{labels[at]:.40}”" if labels[at] else "the last" for at in found[:3]
            )
            notes.append(f"Skipped as totals or averages: {axis} {names}{'…' * (len(found) > 3)}.")
        kept.append(tuple(label for at, label in enumerate(labels) if at not in found))
        numbers.append(tuple(np.delete(table.numbered(axis == "column"), found).tolist()))
        notes += [
            f"The {axis} “{label}” does not add up the others, so it was taken as data."
            for label in kept[-1][-1:]
            if label.casefold() in ("total", "totals", "sum", "grand total")
        ]
        values = np.delete(values, found, axis=0).T
    notes = [*table.notes, *notes]
    table = replace(table, values=values.copy(), rows=kept[0], columns=kept[1])
    return replace(table, notes=tuple(notes), numbers=(numbers[0], numbers[1]))
