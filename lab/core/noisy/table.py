"""Noise that is added to the entries of a table: x = (WH)ij + e.

The noise e is SαS, with a scale for each row times one for each column. Zeros and negative entries
are ordinary. A fit has two stages.

The start is a KL fit without the suspects. These are the lone entries far above a rank-1 model of
medians, or far below what the other entries predict (prediction.py). A suspect is readmitted once
the fit comes near it. No outlier takes part in a fit before it is judged, so none can capture a
component.

The iterations then lower the noise's cost. Given its hidden variance the noise is Gaussian, so
each is least squares, in which an entry weighs much if it is near the model, and next to nothing
if it is an outlier. We multiply that weight by the entry's scale, so that large entries count for
more than the likelihood would let them.

A missing or rejected entry does not constrain WH, which could grow without limit there. In both
stages a prior draws it towards its prediction, and more so the better the predictions are.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, partial
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from lab.core import threads
from lab.core.checks import Array
from lab.core.nmf.divergences import Beta
from lab.core.nmf.fit import Fit
from lab.core.nmf.solver import nmf
from lab.core.noisy.divergence import REAL, Noisy
from lab.core.noisy.entries import Entries, independent, mostly_rejected, rejected
from lab.core.noisy.fit import NoisyFit
from lab.core.noisy.prediction import predict

#: Tuned on real tables: the start's fits, and the iterations of each.
START_FITS, START_ITERATIONS = 3, 100
BLEND = 0.02  # chosen: the share of the mean column in a start, since a zero would stay zero
ROUND = 10  # tuned: the iterations before the noise is measured again
#: Tuned: the least weight of an entry's prior, where a good entry weighs 1, times the ratio of the
#: fit's typical squared error to the prior's.
PRIOR_WEIGHT = 0.1
MARGIN = 2.0  # tuned: a model's misfit is not noise, so errors this much larger are allowed for
QUARTILE = 0.6745  # derived: the median size of a Gaussian error, in standard deviations
ALPHAS = (0.6, 0.8, 1.0, 1.2, 1.4, 1.6, 1.8, 1.9, 2.0)  # chosen: those among which α is estimated
#: Chosen for precision: the noise's density is tabulated at these logarithms of an error over its
#: scale.
STEP, REACH = 0.1, 40
LOG_ERRORS = np.arange(-6, REACH / 2, STEP)
BYTES_PER_ENTRY = 170  # measured, with a fifth to spare


@dataclass(frozen=True)
class Additive(Noisy, built_in=True):
    """The noise of a table, whose WH is the estimate itself, and not a variance."""

    power = 1.0
    allows_zero = True


class Prior(NamedTuple):
    """What the start found out about each entry, all (F, T)."""

    trusted: Array  # seen, and no suspect
    low: Array  # a suspect for being too small
    mean: Array  # towards which an entry without weight is drawn
    spread: Array  # the typical distance of the table from that mean


@cache
def _tabulated(alpha: float) -> tuple[Array, Array]:
    """The noise's log-density, and the weight of an error, at `LOG_ERRORS`."""
    model, errors = Additive(alpha, REACH), np.exp(LOG_ERRORS)
    weights = model.halves(errors, 0 * errors, REAL)[1]
    weights = weights / weights[0]
    if alpha < 2:
        weights[-1] = 0  # this place stands for all larger errors, however large
    return np.log(model.real_density(errors, 0 * errors) + 1e-300), weights


def _table_places(errors: Array) -> Array:
    """Where each error's size lies in `LOG_ERRORS`, as an index with a fraction."""
    places = (np.log(np.abs(errors) + 1e-30) - LOG_ERRORS[0]) / STEP
    return np.asarray(places.clip(0, len(LOG_ERRORS) - 1))


def _table_indices(errors: Array) -> Array:
    """The nearest of `LOG_ERRORS` to each error's size."""
    return np.rint(_table_places(errors)).astype(np.intp)


def _costs(errors: Array, log_density: Array) -> Array:
    """The cost of each error. It is interpolated, or its rounding would hide a small descent."""
    places = _table_places(errors)
    below = places.astype(np.intp)
    places -= below
    places *= np.diff(log_density, append=log_density[-1])[below]
    return np.asarray(log_density[0] - log_density[below] - places)


def likeliest(errors: Array, alphas: tuple[float, ...]) -> tuple[float, float]:
    """The α and the unit that suit errors of a size near 1 best, judged on their histogram."""
    shifts = range(-15, 15)
    counts = np.bincount(
        _table_indices(errors).clip(15, len(LOG_ERRORS) - 16), minlength=len(LOG_ERRORS)
    )
    likelihoods = {
        (alpha, float(np.exp(shift * STEP))): np.roll(counts, -shift)
        @ (_tabulated(alpha)[0] - shift * STEP)
        for alpha in alphas
        for shift in shifts
    }
    return max(likelihoods, key=likelihoods.__getitem__)


def improve(W: Array, H: Array, errors: Array, weights: Array) -> None:
    """Solve for each column of W in turn, which is weighted HALS. W and `errors` are changed."""
    slopes, moves = (weights * errors) @ H.T, np.zeros_like(W)
    for k, h in enumerate(H):
        overlaps = weights @ (H[: k + 1] * h).T  # with the columns that have moved, and with itself
        slope = slopes[:, k] - np.sum(overlaps[:, :k] * moves[:, :k], axis=1)
        moves[:, k] = np.maximum(slope / (overlaps[:, k] + 1e-300), -W[:, k])
    W += moves
    errors -= np.matmul(moves, H, out=np.empty_like(errors))


def _error_ratios(table: Entries, errors: Array, spread: Array) -> Array:
    """The typical squared error of a fit over that of the prior, in each entry."""
    return np.asarray(((table.typical(errors) / spread) ** 2).clip(1e-12, 1))


def _distinct_columns(V: Array, rank: int, rng: np.random.Generator) -> dict[str, Array]:
    """A start whose W holds the columns of a positive V that are least like one another.

    This is the successive projection algorithm (Araújo and others 2001). Each block of a table
    gets a column, where a random start may give one block two components and another none.
    """
    rest, chosen = V / np.sqrt(independent(V)), []
    for _ in range(rank):
        squares = np.sum(rest**2, axis=0)
        chosen.append(column := int(squares.argmax()))
        rest -= np.outer(rest[:, column], rest[:, column] @ rest / (squares[column] + 1e-300))
    W = V[:, chosen] / V[:, chosen].sum(axis=0)
    W += BLEND * V.sum(axis=1, keepdims=True) / V.sum() * rng.uniform(0.5, 1.5, W.shape)
    return {"W": W, "H": np.tile(V.sum(axis=0) / rank, (rank, 1))}


def _start(table: Entries, rank: int, seed: int) -> tuple[Array, Array, Prior]:
    """W and H of a KL fit that leaves the suspects out, and what the iterations need of it."""
    tiny = 1e-6 * table.resolution
    mean, high, low = predict(table)
    mean += tiny
    trusted, weight = table.seen & ~high & ~low, PRIOR_WEIGHT
    spread = table.typical(table.X - mean)
    options: dict[str, Any] = {"divergence": Beta(1), "seed": seed, "update": "accelerated"}

    def fit(**start: Any) -> Fit:
        values = np.where(trusted, np.maximum(table.X, 0) + tiny, mean)
        weights = np.where(trusted, 1, weight)
        return nmf(values, rank, n_iter=START_ITERATIONS, mask=weights, **options, **start)

    distinct = _distinct_columns(mean, rank, np.random.default_rng(seed))
    found = min(fit(), fit(**distinct), key=lambda each: each.costs[-1])
    for done in range(START_FITS):
        found = fit(W=found.W, H=found.H) if done else found
        V = found.W @ found.H
        if low.any():
            low &= table.low_suspects(V)
        trusted = table.seen & ~table.suspects(V) & ~low
        weight = PRIOR_WEIGHT * np.median(_error_ratios(table, table.X - V, spread))
    return found.W, found.H, Prior(trusted, low, mean, spread)


def _noise(
    table: Entries, V: Array, rank: int, alphas: tuple[float, ...]
) -> tuple[float, Array, Array]:
    """α, the noise's unit in each entry, and the error that is allowed for there."""
    sizes = np.abs(table.X - V)
    typical = table.typical(sizes)
    alpha, unit = likeliest(((sizes + table.resolution) / typical)[table.seen], alphas)
    # A large entry is allowed an error in proportion, whatever its row and its column have.
    relative = np.median((sizes / (V + table.resolution))[table.seen])
    # A fit's errors understate the noise by the share of the degrees of freedom that it uses.
    freedom = max(1 - rank * (sum(V.shape) - rank) / table.seen.sum(), 0.1)
    return alpha, unit * typical, MARGIN * np.maximum(unit * typical, relative * V) / freedom**0.5


def _round(
    table: Entries, W: Array, H: Array, prior: Prior, alphas: tuple[float, ...]
) -> Iterator[tuple[float, float, Array]]:
    """Measure the noise around WH, and hold it. Improve W and H, and yield the cost, α and γ."""
    errors = table.X - W @ H
    alpha, scale, allowed = _noise(table, W @ H, len(H), alphas)
    log_density, weight = _tabulated(alpha)
    counted = prior.trusted if alpha < 2 else table.seen
    # Where the fit is hardly nearer to the table than the prior is, the prior counts for more.
    strength = _error_ratios(table, errors, prior.spread)
    strength = np.maximum(strength, PRIOR_WEIGHT * np.median(strength))
    if prior.low.any():
        # Where noise grows with the level, a fall is judged by the noise halfway down, in ratio.
        halfway = np.sqrt(np.abs(table.X) * (W @ H))
        scale = np.where(prior.low, table.nonzero.typical_error(W @ H, halfway) / QUARTILE, scale)
        del halfway
    scale /= 2**0.5  # E[e²] = 2γ²·g
    errors /= allowed
    while True:
        weights = weight[_table_indices(errors)] * counted
        pull = strength * (1 - weights)
        errors = weights * table.X + pull * prior.mean
        weights += pull
        errors = errors / weights - W @ H
        weights /= allowed
        improve(W, H, errors, weights)
        improve(H.T, W.T, errors.T, weights.T)
        errors = (table.X - W @ H) / allowed
        cost = np.sum(_costs(errors, log_density) * allowed, where=counted)
        yield float(cost), alpha, scale


def steps(
    X: Array, rank: int, alpha: float | None, rng: np.random.Generator, n_iter: int
) -> Iterator[NoisyFit]:
    """A fit to X (F, T), in which NaN is missing, after each iteration.

    The noise is measured at the start, and once more after `ROUND` iterations, where the cost may
    jump. Measured again and again, it would fall to nothing in rows that WH can fit exactly.
    """
    sizes = np.abs(X[(X != 0) & ~np.isnan(X)])
    unit = float(np.quantile(sizes, 0.5, method="lower")) if sizes.size else 1.0
    del sizes
    with np.errstate(over="ignore"):  # entries beyond these bounds are rejected in any case
        table = Entries.of((X / unit).clip(-1e50, 1e50))
    with threads.serial_blas():
        W, H, prior = _start(table, rank, int(rng.integers(2**31)))
    costs = []
    for count in (min(ROUND, n_iter), max(n_iter - ROUND, 0)):
        rounds = _round(table, W, H, prior, ALPHAS if alpha is None else (alpha,))
        for cost, found, scale in islice(rounds, count):
            costs.append(cost)
            factors = W * unit**0.5, H * unit**0.5
            finding = _finding(table, W @ H, scale) if len(costs) == n_iter else ""
            model, estimate = Additive(found, REACH), partial(np.matmul, *factors)
            history = np.array(costs)
            yield NoisyFit(*factors, history, model, "entries", unit * scale, estimate, finding)


def _finding(table: Entries, V: Array, scale: Array) -> str:
    is_rejected = table.seen & rejected(table.X, V, scale)
    return mostly_rejected(is_rejected, table.seen, range(len(V)), range(V.shape[1]))


def project(X: Array, W: Array, rows: Array, alpha: float, resolution: float, n_iter: int) -> Array:
    """H (K, T) for a fixed W, given the noise's α and each row's scale (F, 1).

    Each column is solved as if it were alone: first for the least absolute error, which has no
    false minimum, and then with the noise's weights at the column's own scale.
    """
    table = Entries(np.nan_to_num(X) / np.sqrt(rows), ~np.isnan(X), resolution)
    W, H = W / np.sqrt(rows), np.zeros((W.shape[1], X.shape[1]))
    errors, least = table.X.copy(), resolution / np.sqrt(rows)
    for iteration in range(3 * ROUND + n_iter):
        sizes = np.abs(errors) + least
        if iteration <= 3 * ROUND:
            typical = np.sqrt(rows) * table.medians(sizes / np.sqrt(rows), 0) + least
            weights = 1 / np.maximum(sizes, typical)
        else:
            weights = _tabulated(alpha)[1][_table_indices(errors / (MARGIN * typical))]
        improve(H.T, W.T, errors.T, (weights * table.seen).T)
    return H
