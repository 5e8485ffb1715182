"""Starting values for W and H, on the scale of the normalised data."""

import numpy as np
from numpy.typing import ArrayLike

from lab.core import checks, threads
from lab.core.checks import Array
from lab.core.nmf.data import Data
from lab.core.nmf.divergences import Divergence

Frozen = bool | ArrayLike | None
OVERSAMPLING = 10  # cited: Halko, Martinsson and Tropp (2011), section 4.2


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
    return _nonnegative_parts(*np.linalg.svd(V, full_matrices=False), rank, rng)


def randomised_nndsvd(
    data: Data, divergence: Divergence, rank: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """`nndsvd` of a matrix with nothing missing, in a small share of the time.

    The SVD is that of Halko, Martinsson and Tropp (2011), with one power iteration.
    """
    X = data.block(np.s_[:, :], np.float32 if data.extremes[1] < 1e8 else np.float64)
    with threads.serial_blas():
        rows = rng.standard_normal((rank + OVERSAMPLING, X.shape[1]), X.dtype)
        basis = np.linalg.qr(threads.product(rows, X.T).T)[0]
        basis = np.linalg.qr(threads.product(threads.product(basis.T, X), X.T).T)[0]
        right, values, left = np.linalg.svd(threads.product(basis.T, X).T, full_matrices=False)
        return _nonnegative_parts(basis @ left.T, values, right.T, rank, rng)


def _nonnegative_parts(
    left: Array, values: Array, right: Array, rank: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    W, H = np.zeros((len(left), rank)), np.zeros((rank, right.shape[1]))
    for k in range(min(rank, int((values > 1e-10 * values[0]).sum()))):
        parts = [(np.maximum(s * left[:, k], 0), np.maximum(s * right[k], 0)) for s in (1, -1)]
        w, h = max(parts, key=lambda part: np.linalg.norm(part[0]) * np.linalg.norm(part[1]))
        W[:, k], H[k] = np.sqrt(values[k]) * w, np.sqrt(values[k]) * h
    extra_W, extra_H = random((len(W), H.shape[1]), rank, rng)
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


def zeros(factor: Array) -> Array | None:
    """Where a start is zero, and so stays zero; None if nowhere."""
    return None if factor.all() else factor == 0


def fixed(factor: Array, frozen: Array) -> Array:
    """The entries of a start (K, n) that never change: its zeros, and its `frozen` rows."""
    return np.asarray((factor == 0) | frozen[:, None])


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
