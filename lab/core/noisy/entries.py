"""The entries of a table, their robust levels, and which of them are outliers."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import pdtrc

from lab.core.checks import Array

#: Tuned on real tables and random sheets: a suspect is over so many times its model, and over so
#: many median errors above it.
SUSPECT_RATIO, SUSPECT_ERRORS = 4.0, 4.0
#: Chosen near √10, which is halfway to a dropped digit: a low suspect is so many times under its
#: model, and `SUSPECT_ERRORS` median errors below it.
LOW_RATIO = 3.0
#: Tuned on random sheets: a model's error does not vanish with the model, so this share of the
#: level of its row and column is added to it.
LEAST_LEVEL = 0.15
#: Derived: n times the variance of the median of log|e|, over n Gaussian errors.
MEDIAN_VARIANCE = 1.36
#: Tuned: suspects are a pattern if chance would put so many in one row or column less often.
PATTERN_PROBABILITY = 1e-4
#: Chosen above every real pattern that we saw, and far below fill values such as 1e20.
PATTERN_RATIO = 1e4
#: Chosen: an entry counts as rejected if it is off by this factor, and by so many noise scales.
REJECTED_RATIO, REJECTED_SCALES = 2.0, 8.0
MOST_NAMED = 5  # rows or columns in one sentence


@dataclass(frozen=True)
class Entries:
    """A table (F, T), with zeros where it is not `seen`, and the least error that has a meaning."""

    X: Array
    seen: Array
    resolution: float

    @classmethod
    def of(cls, X: Array) -> "Entries":
        """The entries of X, in which NaN is missing."""
        seen = ~np.isnan(X)
        sizes, zeros = np.abs(X[seen & (X != 0)]), np.mean(X[seen] == 0)
        small, usual = np.quantile(sizes, [0.1, 0.5]) if sizes.size else (1.0, 1.0)
        # Many zeros mean counts, or a limit of detection. Were the noise allowed to be finer than
        # that, the model would fit the zeros exactly and call every other entry an outlier.
        return cls(np.where(seen, X, 0), seen, float(small * min(0.5, zeros**0.5) + 1e-6 * usual))

    @cached_property
    def nonzero(self) -> "Entries":
        """The entries but for the zeros, at the resolution of their last digit.

        Zeros are often fitted exactly, and then say nothing of the noise of the other entries.
        """
        seen = self.seen & (self.X != 0)
        digit = np.diff(np.unique(self.X)).min(initial=np.inf)
        finest = np.clip(digit / 2, 1e-6 * self.resolution, self.resolution)
        return Entries(self.X, seen, float(finest)) if seen.any() else self

    def medians(self, values: Array, axis: int) -> Array:
        """The median of the seen values in each column (axis 0) or row (1); 0 if there are none."""
        counts = self.seen.sum(axis, keepdims=True)
        ordered = np.sort(np.where(self.seen, values, np.inf), axis)
        return np.where(counts > 0, np.take_along_axis(ordered, counts // 2, axis), 0)

    def _polish(self, logs: Array) -> tuple[Array, Array]:
        """Tukey's median polish: a term for each row (F, 1), and one for each column (1, T)."""
        rows = self.medians(logs, 1)
        rows = self.medians(logs - self.medians(logs - rows, 0), 1)
        return rows, self.medians(logs - rows, 0)

    def typical(self, values: Array) -> Array:
        """The typical size of `values` (F, T): a level for each row times one for each column."""
        rows, columns = self._polish(np.log(np.abs(values) + self.resolution))
        return np.asarray(np.exp(rows + columns))

    def typical_error(self, model: Array, at: Array | None = None) -> Array:
        """The typical error of a model (F, T) in each entry, given how large the model is there.

        It is a level for each row, times one for each column, times the power of the model that
        fits best: 0 for added noise, 1/2 for counts, or 1 for noise in proportion. The levels of
        a small table are uncertain, so they are shrunk towards their mean (James and Stein 1961).
        With `at` (F, T), it is the error that a model of that size would have.
        """
        logs = np.log(np.abs(self.X - model) + self.resolution)
        floor = self.resolution + LEAST_LEVEL * independent(model + self.resolution)
        size = np.log(model + floor)

        def fitted(power: float) -> tuple[float, float, Array]:
            fit, parameters = power * size, 0.0
            for axis, terms in zip((1, 0), self._polish(logs - fit), strict=True):
                counts = self.seen.sum(axis, keepdims=True)
                chance, real = MEDIAN_VARIANCE / np.maximum(counts, 1), terms[counts > 0]
                variance = max(real.var() - chance[counts > 0].mean(), 0)
                kept = variance / (variance + chance)
                fit += real.mean() + kept * (terms - real.mean())
                parameters += kept.sum()
            return np.abs(logs - fit)[self.seen].sum() + parameters, power, fit

        _, power, fit = min(map(fitted, (0.0, 0.5, 1.0)), key=lambda each: each[0])
        if at is not None:
            fit += power * (np.log(at + floor) - size)
        return np.asarray(np.exp(fit))

    def below(self, model: Array, ratio: float = LOW_RATIO) -> Array:
        """True for each positive entry that is `ratio` times under a model. No typo gives zero."""
        return np.asarray((self.X > 0) & (ratio * (self.X + self.nonzero.resolution) < model))

    def low_suspects(self, model: Array, doubt: float | Array = 1.0) -> Array:
        """True for each entry far below a model whose errors are `doubt` times the usual."""
        far = model - self.X > SUSPECT_ERRORS * doubt * self.nonzero.typical_error(model)
        return np.asarray(far & self.below(model))

    def suspects(self, model: Array) -> Array:
        """True for each entry that stands alone, far above a model (F, T) of the table.

        Outliers fall at random. High entries that crowd into one row or column are a pattern, and
        so are those that share both rows and columns, as a block does.
        """
        errors = self.X - model
        high = self.seen & (self.X > SUSPECT_RATIO * model)
        far = high & (errors > SUSPECT_ERRORS * self.typical(errors))
        plausible = self.X < PATTERN_RATIO * (model + self.resolution)
        return np.asarray(far & ~(plausible & (_crowded(far) | _in_rectangles(high))))


def independent(values: Array) -> Array:
    """The rank-1 table with the same sums of rows and of columns as positive `values`."""
    return np.outer(values.mean(1), values.mean(0) / values.mean())


def _crowded(high: Array) -> Array:
    """True in each row and column that has more high entries than a Poisson count would."""
    crowded = np.zeros_like(high)
    for axis in (0, 1):
        counts = high.sum(axis, keepdims=True)
        elsewhere = (high.sum() - counts + 1) / max(high.shape[1 - axis] - 1, 1)
        crowded |= pdtrc(np.maximum(counts - 1, 0), elsewhere) < PATTERN_PROBABILITY
    return crowded


def _in_rectangles(high: Array) -> Array:
    """True where most rectangles with three high corners, this one between two, have a fourth."""
    A = high.astype(np.float32)
    in_row, in_column = A.sum(1, keepdims=True) - 1, A.sum(0, keepdims=True) - 1
    whole = np.linalg.multi_dot([A, A.T, A]) - in_row - in_column - 1
    return np.asarray(2 * whole > in_row * in_column)


def rejected(X: Array, estimate: Array, scale: float | Array) -> Array:
    """True for each entry of X that the estimate does not follow, given the noise's scale."""
    # A row that is mostly faulty has a huge scale, which must not excuse it.
    scale = np.minimum(scale, np.maximum(estimate, np.median(scale)))
    far = np.abs(X - estimate) / REJECTED_SCALES > np.maximum(scale, 1e-7 * np.max(estimate))
    return np.asarray(far & ((X / REJECTED_RATIO > estimate) | (X < estimate / REJECTED_RATIO)))


def mostly_rejected(
    is_rejected: Array, seen: Array, rows: Sequence[object], columns: Sequence[object]
) -> str:
    """A warning that names the rows and columns of which most entries are rejected, or ""."""
    found = []
    for axis, kind, labels in [(1, "row", rows), (0, "column", columns)]:
        places = np.flatnonzero(2 * is_rejected.sum(axis) > np.maximum(seen.sum(axis), 2))
        names = ", ".join(str(labels[place]) for place in places[:MOST_NAMED])
        if len(places) > MOST_NAMED:
            names += f" and {len(places) - MOST_NAMED} more"
        if names:
            found.append(f"{kind}{'s' if len(places) > 1 else ''} {names}")
    if not found:
        return ""
    return (
        f"Most entries are rejected in {' and in '.join(found)}. Either they are faulty, or they "
        "follow a pattern of their own, which needs a higher rank."
    )
