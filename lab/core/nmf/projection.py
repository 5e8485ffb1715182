"""Activations for a fixed W, with each column of X solved as if it were alone.

`nmf` looks at all of X to choose its level, its precision and what counts as silence. Here none
of these depends on X.
"""

from functools import partial
from itertools import islice

import numpy as np

from lab.core import budget, checks
from lab.core.checks import Array
from lab.core.nmf.backend import gradient_for
from lab.core.nmf.data import Data
from lab.core.nmf.descent import Descent
from lab.core.nmf.divergences import Divergence
from lab.core.nmf.emphasis import entry_cost, weighted
from lab.core.nmf.penalties import Penalty

BATCH = 1 << 20  # chosen: entries solved at a time


def project(
    X: Array,
    W: Array,
    divergence: Divergence,
    n_iter: int,
    sparsity: float,
    level: float | None,
    emphasis: float,
) -> Array:
    """H (K, T) for X (F, T) and W (F, K). A column with nothing positive in it gets zeros.

    `sparsity` applies to X / `level`; with None, to each column over its own median.
    Only `emphasis` looks at the columns beside one.
    """
    n_iter, rank = checks.whole("max_iter", n_iter, 1, 10**8), W.shape[1]
    size = 16 * X.size + 96 * rank * sum(X.shape)
    budget.require(size, f"Transforming X {X.shape[::-1]}", "Pass fewer samples at a time")
    step = max(1, BATCH // len(X))
    batches = (X[:, start : start + step] for start in range(0, X.shape[1], step))
    return np.hstack(
        [_solve(part, W, divergence, n_iter, sparsity, level, emphasis) for part in batches]
    )


def _solve(
    X: Array,
    W: Array,
    divergence: Divergence,
    n_iter: int,
    sparsity: float,
    level: float | None,
    emphasis: float,
) -> Array:
    rank = W.shape[1]
    result = np.zeros((rank, X.shape[1]))
    reached = W.any(axis=1)  # no activation can explain the other rows
    active = (X[reached] > 0).any(axis=0)
    if not active.any():
        return result
    X, W = X[np.ix_(reached, active)], W[reached]
    medians = np.nanmedian(np.where(X > 0, X, np.nan), axis=0)
    levels = medians if level is None else level
    X /= levels
    counted = X >= 0 if divergence.allows_zero else X > 0
    silent = np.zeros(len(X), bool), np.zeros(X.shape[1], bool)
    extremes = float(X[X > 0].min()), float(np.nanmax(X))
    data = weighted(Data(X, counted, None, 1.0, extremes, silent), emphasis)
    means = W.mean(axis=0)[:, None]
    units = np.where(means > 0, means, 1.0)
    start = units * divergence.model(medians / levels) / np.median(W.sum(axis=1))
    cost, held = entry_cost(divergence, emphasis), (np.arange(rank), np.arange(0))
    make = partial(gradient_for, data, cost, rank)
    descent = Descent(make(np.float64), make, cost, cost.updates[0], Penalty(sparsity), held)
    H = next(islice(descent.points(W.T / units, start), n_iter, None)).H
    result[:, active] = H * (means > 0) * levels**divergence.power / units
    return result
