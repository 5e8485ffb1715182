"""Starting values for W and H, on the scale of the normalised data."""

import numpy as np
from numpy.typing import ArrayLike

from lab.core import checks
from lab.core.checks import Array
from lab.core.nmf.data import Data
from lab.core.nmf.divergences import Divergence

Frozen = bool | ArrayLike | None


def random(shape: tuple[int, int], rank: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """Positive random factors whose product is about 1."""
    W, H = (rng.uniform(0.1, 1.7, size) ** 2 for size in [(shape[0], rank), (rank, shape[1])])
    return W, H / rank


def _row_medians(values: Array) -> Array:
    """The median of each row's entries that are not NaN; 0 if there are none."""
    middle = (~np.isnan(values)).sum(axis=1, keepdims=True) // 2
    return np.nan_to_num(np.take_along_axis(np.sort(values), middle, axis=1)[:, 0])


def levels(data: Data, divergence: Divergence) -> tuple[Array, Array]:
    """The median level of each row, and of each column over its rows', on the scale of WH."""

    def logs(index: tuple[slice, slice]) -> Array:
        values = data.block(index, float)
        return divergence.power * np.log(np.where(values > 0, values, np.nan))

    some_rows, some_columns = (slice(None, None, size // 128 + 1) for size in data.X.shape)
    rows = _row_medians(logs((slice(None), some_columns)))
    columns = _row_medians(logs((some_rows, slice(None))).T - rows[some_rows])
    return np.exp(rows.clip(-50, 50)), np.exp(columns.clip(-50, 50))


def shaped(
    data: Data, divergence: Divergence, rank: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Random factors that follow the median level of each row and column.

    From a flat start, a robust model can settle on the outliers of a loud row or frame.
    """
    rows, columns = levels(data, divergence)
    W, H = random(data.X.shape, rank, rng)
    return W * rows[:, None], H * columns


def nndsvd(
    data: Data, divergence: Divergence, rank: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """The larger non-negative part of each singular pair (Boutsidis and Gallopoulos 2008).

    Unobserved entries take their row's mean. A little of a random start is added, so that no
    entry is zero and components beyond the rank of X can still move.
    """
    X, weights = data.whole()
    V, seen = divergence.model(X), weights > 0
    means = (V * seen).sum(axis=1) / np.maximum(seen.sum(axis=1), 1)
    V = np.where(seen, V, means[:, None])
    left, values, right = np.linalg.svd(V, full_matrices=False)
    W, H = np.zeros((len(V), rank)), np.zeros((rank, V.shape[1]))
    for k in range(min(rank, int((values > 1e-10 * values[0]).sum()))):
        parts = [(np.maximum(s * left[:, k], 0), np.maximum(s * right[k], 0)) for s in (1, -1)]
        w, h = max(parts, key=lambda part: np.linalg.norm(part[0]) * np.linalg.norm(part[1]))
        W[:, k], H[k] = np.sqrt(values[k]) * w, np.sqrt(values[k]) * h
    extra_W, extra_H = random(V.shape, rank, rng)
    return W + 0.01 * (W.mean() or 1) * extra_W, H + 0.01 * (H.mean() or 1) * rank * extra_H


def given(name: str, values: ArrayLike, shape: tuple[int, ...]) -> Array:
    """Check a user's starting factor and return it in double precision."""
    factor = checks.nonnegative(name, values).astype(float)
    if factor.shape != shape:
        raise ValueError(f"{name} has shape {factor.shape}; X and rank call for {shape}.")
    return factor


def dictionary(values: ArrayLike, bins: int, rank: int) -> Array:
    """Check a user's W, which may have fewer columns than the rank, and return a copy of it."""
    W = checks.nonnegative("W", values).astype(float)
    if W.ndim != 2 or len(W) != bins or not 1 <= W.shape[1] <= rank:
        raise ValueError(
            f"W has shape {W.shape}; the data and rank call for {(bins, rank)}, or fewer columns. "
            "A dictionary must come from an STFT with the same window and sample rate."
        )
    return W


def lift(factor: Array, frozen: Array) -> Array:
    """Raise the zeros of a factor (K, n), which no multiplication could move, unless frozen."""
    small = 1e-3 * (factor.mean() or 1.0)
    return np.where((factor == 0) & ~frozen[:, None], small, factor)


def frozen(name: str, which: Frozen, rank: int, given: int) -> Array:
    """Turn True, False or component numbers into one flag for each component.

    Only the first `given` components have values, and True means all of those.
    """
    flags = np.zeros(rank, bool)
    if which is None:
        return flags
    chosen = checks.numeric(f"freeze_{name}", which)
    if chosen.dtype == bool and chosen.shape in ((), (given,), (rank,)):
        flags[: len(chosen) if chosen.ndim else given or rank] = chosen
    else:
        flags[[checks.whole(f"freeze_{name}", k, 0, rank - 1) for k in chosen.flat]] = True
    if flags.any() and not given:
        raise ValueError(f"freeze_{name} needs values to hold fixed; pass {name} as well.")
    if flags[given:].any():
        raise ValueError(
            f"freeze_{name} names component {np.flatnonzero(flags)[-1]}, but {name} has values "
            f"only for components 0 to {given - 1}."
        )
    return flags
