"""Noise that is added to the entries of a table: x = (WH)ij + e.

The noise e is SαS, with a scale for each row times one for each column. Given its hidden variance
it is Gaussian, so the fit is least squares, in which each entry weighs D = Σ rₖ·tₖ: much if it is
near the model, and next to nothing if it is an outlier. Zeros and negative entries are ordinary.

We multiply that weight by the entry's scale, so that large rows count for more than the likelihood
would let them, and allow for errors twice the measured scale. In a table with many zeros the scale
stays above half of a small entry, or the zeros would be fitted exactly and all else rejected.

Large entries may be outliers or the very signal, and the likelihood cannot tell. So three recipes
are compared on held-out entries: a KL start, a KL start on capped entries, and that with a ridge
penalty. The noise is measured again after ten iterations, where the cost may jump.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from lab.core import threads
from lab.core.checks import Array
from lab.core.nmf.divergences import Beta
from lab.core.nmf.solver import nmf
from lab.core.noisy.divergence import REAL, Noisy
from lab.core.noisy.fit import NoisyFit

START, ROUND = 200, 10  # the iterations of the start, and those before the noise is measured again
ALPHAS = (0.6, 0.8, 1.0, 1.2, 1.4, 1.6, 1.8, 1.9, 2.0)  # those among which α is estimated
STEP, REACH = 0.1, 40
LOG_ERRORS = np.arange(-6, REACH / 2, STEP)  # where the noise's law is tabulated, in its own unit
MARGIN = 2.0  # a model's misfit is not noise, so the weights allow for errors this much larger
#: Recipes are compared on so many tenths of the entries, but on no more entries than the second.
FOLDS, ENOUGH = 8, 4000


@dataclass(frozen=True)
class Additive(Noisy, built_in=True):
    """The noise of a table, whose WH is the estimate itself, and not a variance."""

    power = 1.0
    allows_zero = True


class Recipe(NamedTuple):
    """Large entries may be outliers or the very signal, and a sparse table is easily overfitted.

    The likelihood cannot tell, so we choose among a few ways to fit by their held-out errors.
    """

    capped: bool  # whether the start is fitted to entries that are capped
    ridge: float  # the penalty on the factors' squares, relative to the noise's spectral norm


RECIPES = (Recipe(False, 0), Recipe(True, 0), Recipe(True, 0.15))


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

    def quantiles(self, values: Array, share: float, axis: int) -> Array:
        """A quantile of the seen values in each column (axis 0) or row (1); 0 if there are none."""
        counts = self.seen.sum(axis, keepdims=True)
        ordered = np.sort(np.where(self.seen, values, np.inf), axis)
        picked = np.take_along_axis(ordered, (share * counts).astype(int), axis)
        return np.where(counts > 0, picked, 0)

    def levels(self, sizes: Array) -> tuple[Array, Array]:
        """A level for each row (F, 1) and each column (1, T), whose product is a typical size."""
        logs = np.log(sizes + self.resolution)
        rows = self.quantiles(logs, 0.5, 1)
        columns = self.quantiles(logs - rows, 0.5, 0)
        rows = self.quantiles(logs - columns, 0.5, 1)
        return np.exp(rows), np.exp(self.quantiles(logs - rows, 0.5, 0))


@cache
def _law(alpha: float) -> tuple[Array, Array]:
    """The noise's log-density, and the weight D of an error, at `LOG_ERRORS`."""
    model, errors = Additive(alpha, REACH), np.exp(LOG_ERRORS)
    weights = model.halves(errors, 0 * errors, REAL)[1]
    return np.log(model.real_density(errors, 0 * errors) + 1e-300), weights / weights[0]


def _places(errors: Array) -> Array:
    """The nearest of `LOG_ERRORS` to each error's size."""
    places = (np.log(np.abs(errors) + 1e-30) - LOG_ERRORS[0]) / STEP + 0.5
    return np.asarray(places.clip(0, len(LOG_ERRORS) - 1).astype(np.intp))


def likeliest(errors: Array, alphas: tuple[float, ...]) -> tuple[float, float]:
    """The α and the unit that suit errors of a size near 1 best, judged on their histogram."""
    shifts = range(-15, 15)
    counts = np.bincount(_places(errors).clip(15, len(LOG_ERRORS) - 16), minlength=len(LOG_ERRORS))
    likelihoods = {
        (alpha, float(np.exp(shift * STEP))): np.roll(counts, -shift)
        @ (_law(alpha)[0] - shift * STEP)
        for alpha in alphas
        for shift in shifts
    }
    return max(likelihoods, key=likelihoods.__getitem__)


def improve(W: Array, H: Array, errors: Array, weights: Array, ridge: float) -> None:
    """Solve for each column of W in turn, by weighted least squares. W and `errors` are changed."""
    slopes, moves = (weights * errors) @ H.T - ridge * W, np.zeros_like(W)
    for k, h in enumerate(H):
        overlaps = weights @ (H[: k + 1] * h).T  # with the columns that have moved, and with itself
        slope = slopes[:, k] - np.sum(overlaps[:, :k] * moves[:, :k], axis=1)
        moves[:, k] = np.maximum(slope / (overlaps[:, k] + ridge + 1e-300), -W[:, k])
    W += moves
    errors -= np.matmul(moves, H, out=np.empty_like(errors))


def _unshrunk(V: Array, errors: Array, weights: Array) -> float:
    """The gain that fits V to the data best. A ridge is to tame the factors, not to lower V."""
    return float(1 + np.sum(weights * errors * V) / (np.sum(weights * V * V) + 1e-300))


def _start(table: Entries, rank: int, capped: bool, seed: int) -> tuple[Array, Array]:
    """A KL fit, perhaps with each entry capped at twice what is high for its row and its column."""
    X = np.maximum(table.X, 0)
    if capped:
        typical = np.multiply(*table.levels(X))
        high = np.minimum(*(table.quantiles(X / typical, 0.9, axis) for axis in (0, 1)))
        X = np.minimum(X, 2 * typical * np.maximum(high, 1))
    fit = nmf(
        X + 1e-6 * table.resolution,
        rank,
        Beta(1),
        START,
        table.seen,
        seed=seed,
        update="accelerated",
    )
    return fit.W, fit.H


def _round(
    table: Entries, W: Array, H: Array, alphas: tuple[float, ...], ridge: float
) -> Iterator[tuple[Array, Array, float, float, Array]]:
    """Measure the noise around WH, and hold it. Yield W, H, the cost, α and γ, without end."""
    sizes = np.abs(table.X - W @ H)
    rows, columns = table.levels(sizes)
    alpha, unit = likeliest(((sizes + table.resolution) / rows / columns)[table.seen], alphas)
    log_density, weight = _law(alpha)
    scale = unit * rows * columns / 2**0.5  # E[e²] = 2γ²·g

    # The likelihood would divide each error by its scale. We divide by the root of that, so that
    # large rows and columns count for more, as they do in any error in the data's own units.
    rows, columns = np.sqrt(rows), np.sqrt(columns)
    allowed = MARGIN * unit * rows * columns
    ridge *= np.sqrt(np.mean(allowed**2)) * np.sqrt(table.X.shape).sum()
    W, H = W / rows, H / columns
    balance = np.sqrt((np.linalg.norm(H, axis=1) + 1e-150) / (np.linalg.norm(W, axis=0) + 1e-150))
    W, H = W * balance, H / balance[:, None]
    errors = table.X / rows / columns - W @ H
    places = _places(errors / allowed)
    while True:
        weights = weight[places] * table.seen
        improve(W, H, errors, weights, ridge)
        improve(H.T, W.T, errors.T, weights.T, ridge)
        places = _places(errors / allowed)
        cost = np.sum((log_density[0] - log_density[places]) * scale, where=table.seen)
        gain = _unshrunk(W @ H, errors, weights) if ridge else 1
        yield gain * W * rows, H * columns, float(cost), alpha, scale


def _descend(
    table: Entries, rank: int, alphas: tuple[float, ...], recipe: Recipe, seed: int
) -> Iterator[NoisyFit]:
    """A fit after each iteration, without end.

    The noise is measured at the start, and once more when the outliers have let go of the fit.
    Measured again and again, it would fall to nothing in the rows that the model can fit exactly.
    """
    factors, costs = _start(table, rank, recipe.capped, seed), []
    for count in (ROUND, None):
        for W, H, cost, alpha, scale in islice(
            _round(table, *factors, alphas, recipe.ridge), count
        ):
            factors = W, H
            costs.append(cost)
            model, estimate = Additive(alpha, REACH), partial(np.matmul, W, H)
            yield NoisyFit(W, H, np.array(costs), model, "entries", scale, estimate)


def _best_recipe(table: Entries, rank: int, alphas: tuple[float, ...], seed: int) -> Recipe:
    """The one with the least absolute error on held-out entries. An outlier adds alike to all."""
    tenths, errors = (
        np.random.default_rng(seed).integers(10, size=table.X.shape),
        np.zeros(len(RECIPES)),
    )
    for fold in range(min(FOLDS, 1 + 10 * ENOUGH // table.X.size)):
        held = table.seen & (tenths == fold)
        rest = replace(table, X=np.where(held, 0, table.X), seen=table.seen & ~held)
        for index, recipe in enumerate(RECIPES if held.any() and rest.seen.any() else ()):
            fit = next(islice(_descend(rest, rank, alphas, recipe, seed), 2 * ROUND - 1, None))
            errors[index] += np.abs(table.X - fit.estimate)[held].sum()
    return RECIPES[int(np.argmin(errors))]


def steps(X: Array, rank: int, alpha: float | None, rng: np.random.Generator) -> Iterator[NoisyFit]:
    """A fit to X (F, T), in which NaN is missing, after each iteration, without end."""
    table, seed = Entries.of(X), int(rng.integers(2**31))
    alphas = ALPHAS if alpha is None else (alpha,)
    with threads.serial_blas():
        recipe = _best_recipe(table, rank, alphas, seed)
    yield from _descend(table, rank, alphas, recipe, seed)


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
            typical = np.sqrt(rows) * table.quantiles(sizes / np.sqrt(rows), 0.5, 0) + least
            weights = 1 / np.maximum(sizes, typical)
        else:
            weights = _law(alpha)[1][_places(errors / (MARGIN * typical))]
        improve(H.T, W.T, errors.T, (weights * table.seen).T, 0)
    return H
