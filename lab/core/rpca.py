"""Robust PCA: principal component pursuit (Candès, Li, Ma and Wright 2011)."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from lab.core import budget, checks
from lab.core.checks import Array
from lab.core.decorators import public, share_arguments
from lab.core.display import Shown
from lab.core.nmf.data import matrix, read_mask


@dataclass(frozen=True, eq=False)
class Decomposition(Shown):
    """X = low_rank + sparse wherever X is observed, and the cost after each iteration."""

    low_rank: Array = field(repr=False)
    sparse: Array = field(repr=False)
    costs: Array = field(repr=False)
    rank: int
    converged: bool

    @property
    def n_iter(self) -> int:
        """The number of iterations made."""
        return len(self.costs)

    @cached_property
    def estimate(self) -> Array:
        """|low_rank|, which stands for the magnitudes in the papers."""
        return np.abs(self.low_rank)


def _shrink_singular_values(A: Array, amount: float) -> tuple[Array, Array]:
    """A with `amount` taken off each singular value, and those that remain."""
    if len(A) > A.shape[1]:
        shrunk, values = _shrink_singular_values(A.T, amount)
        return shrunk.T, values
    # The Gram matrix is several times quicker, but blind below 1e-8 of the largest value.
    if amount > 1e-6 * np.linalg.norm(A):
        squares, left = np.linalg.eigh(A @ A.T)
        values = np.sqrt(np.maximum(squares, 0))
    else:
        left, values, _ = np.linalg.svd(np.asarray(np.linalg.qr(A.T, "r")).T)
    left, values = left[:, values > amount], values[values > amount]
    return (left * (1 - amount / values)) @ (left.T @ A), values - amount


@public
def rpca_steps(
    X: ArrayLike,
    weight: float | None = None,
    n_iter: int = 200,
    mask: ArrayLike | None = None,
    tol: float = 1e-5,
) -> Iterator[Decomposition]:
    """Yield a Decomposition after each iteration. The arguments are those of `rpca`.

    Examples
    --------
    >>> [step.n_iter for step in rpca_steps(np.arange(20).reshape(4, 5), n_iter=2)]
    [1, 2]
    """
    X = matrix(X)
    budget.require(96 * X.size, f"RPCA of X {X.shape}", "Use fewer frames")
    weight = 1 / math.sqrt(max(X.shape)) if weight is None else weight
    weight = checks.number("weight", weight, 0, above=True)
    n_iter, tol = checks.whole("n_iter", n_iter), checks.number("tol", tol, 0)
    observed, weights = read_mask(X, mask)
    X = checks.finite("X", np.where(observed, X, 0).astype(float))
    penalties = weight * observed * (1 if weights is None else weights)
    level = float(np.quantile(np.abs(X[X != 0]), 0.75)) if X.any() else 1.0
    # The solution does not depend on how far an outlier lies out, but the rounding error does.
    target = X.clip(-1e7 * level, 1e7 * level) / level

    def steps() -> Iterator[Decomposition]:
        # The inexact augmented Lagrangian method of Lin, Chen and Ma.
        low_rank, dual, costs = np.zeros_like(target), np.zeros_like(target), []
        mu = 1.25 / (np.linalg.norm(target, 2) or 1)
        for _ in range(n_iter):
            rest = target - low_rank + dual / mu
            sparse = rest - rest.clip(-penalties / mu, penalties / mu)
            low_rank, values = _shrink_singular_values(target - sparse + dual / mu, 1 / mu)
            gap = target - low_rank - sparse
            dual += mu * gap
            mu = min(1.4 * mu, 1e9)
            outliers = observed * (X - level * low_rank)
            costs.append(level * values.sum() + (penalties * np.abs(outliers)).sum())
            converged = bool(np.abs(gap).mean() <= tol)
            yield Decomposition(level * low_rank, outliers, np.array(costs), len(values), converged)
            if converged:
                return

    return steps()


@public
def rpca(
    X: ArrayLike,
    *,
    weight: float | None = None,
    n_iter: int = 200,
    mask: ArrayLike | None = None,
    tol: float = 1e-5,
) -> Decomposition:
    """Split X into L + S, minimising ‖L‖∗ + weight·‖S‖₁.

    Parameters
    ----------
    X : array (F, T)
        A real matrix. NaN is unobserved, and L fills it in.
    weight : float, optional
        1/√max(F, T) by default. A larger one leaves more in L.
    n_iter : int
        The largest number of iterations.
    mask : array (F, T), optional
        True where X is observed, or non-negative weights.
    tol : float
        Stop once L + S is this near X, relative to its level.

    Returns
    -------
    Decomposition
        With `.low_rank` (L), `.sparse` (S), `.rank`, `.costs` and `.converged`.

    References
    ----------
    Candès, Li, Ma and Wright (2011), Robust principal component analysis?, eq. 1.1.

    Examples
    --------
    >>> X = np.ones((20, 20))
    >>> X[3, 4] = 50
    >>> print(rpca(X).sparse[3, 4].round(2))
    49.0
    """
    return deque(rpca_steps(X, weight, n_iter, mask, tol), 1)[0]


share_arguments(rpca, rpca_steps)
