"""Euclidean NMF by hierarchical alternating least squares (HALS), with extrapolation.

With H fixed, the cost ½‖X − WH‖² is least for the column wₖ, given the others, at

    wₖ = max(0, (XHᵀ)ₖ − Σⱼ≠ₖ wⱼ·(HHᵀ)ⱼₖ) / (HHᵀ)ₖₖ.

Once XHᵀ and the Gram matrix HHᵀ are known, a sweep over the columns does not touch X.

References
----------
Cichocki and Phan (2009), Fast local algorithms for large scale nonnegative matrix and tensor
factorizations, Algorithm 2. Gillis and Glineur (2012), Accelerated multiplicative updates and
hierarchical ALS algorithms, for the repeated sweeps. Ang and Gillis (2019), Accelerating
nonnegative matrix factorization algorithms using extrapolation.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import DTypeLike

from lab.core import budget, threads
from lab.core.checks import Array
from lab.core.nmf.constraint import Constraint
from lab.core.nmf.data import Data
from lab.core.nmf.descent import Point
from lab.core.nmf.penalties import Penalty

SWEEPS = 3  # tuned on spectrograms: for each product with X
#: Tuned on spectrograms: the share of its last move by which a factor is extrapolated. It starts at
#: the first, grows by the second up to the third, and is divided by the fourth after a failure.
FIRST_SHARE, GROWTH, MOST_SHARE, SHRINKAGE = 0.5, 1.1, 1.0, 1.5
#: Derived: the Gram matrices give the cost to about ε·‖X‖². This many times that leaves 3 digits.
SAFETY = 1e3
#: Derived: a sweep holds a Gram matrix and a scaled copy of it, and a fit may move to float64.
BYTES_PER_GRAM_ENTRY = 2 * 8


def require_plain(data: Data, penalty: Penalty) -> None:
    """Refuse what the Gram matrices cannot express, and name the update that can."""
    if data.observed is not None or data.weights is not None:
        cause = "a mask or missing entries"
    elif penalty:
        cause = "sparsity or smoothness"
    else:
        return
    raise ValueError(f'update="hals" cannot work with {cause}. Use update="accelerated".')


def _sum_of_squares(A: Array) -> float:
    return float(np.einsum("ft,ft->f", A, A).sum(dtype=float))


def _swept(start: Array, gram: Array, product: Array, free: Array, zeros: Array | None) -> Array:
    """A factor (K, n) after the sweeps over its `free` rows. It stays 0 where `zeros` is True."""
    factor, norms = start.copy(), gram.diagonal()
    free = free & (norms > 0)  # a component that is zero in the other factor says nothing here
    norms = np.where(free, norms, 1)[:, None]
    others, targets = gram / norms, product / norms
    np.fill_diagonal(others, 0)
    if zeros is not None:
        targets[zeros] = -np.inf  # the maximum with 0 is then 0
    rows = [(factor[k], others[k], targets[k]) for k in np.flatnonzero(free)]
    for row, other, target in rows * SWEEPS:
        np.maximum(target - other @ factor, 0, out=row)
    return factor


class Hals:
    """The iteration on one matrix, in single precision for as long as that is enough.

    For Wᵀ (K, F) and for H (K, T), `frozen` marks the components that keep their start, and
    `zeros` the entries that start at 0 and stay there.
    """

    def __init__(
        self,
        data: Data,
        dtype: DTypeLike,
        frozen: tuple[Array, Array],
        zeros: tuple[Array | None, Array | None] = (None, None),
    ) -> None:
        rank = len(frozen[0])
        budget.require(
            BYTES_PER_GRAM_ENTRY * rank**2,
            f'NMF with update="hals" at rank {rank}',
            'Use a lower rank or update="accelerated"',
        )
        self.data, self.free, self.zeros = data, (~frozen[0], ~frozen[1]), zeros
        self._load(dtype)

    def _load(self, dtype: DTypeLike) -> None:
        self.X = self.data.block(np.s_[:, :], dtype)
        self.energy = _sum_of_squares(self.X)
        self.least_cost = SAFETY * float(np.finfo(self.X.dtype).eps) * self.energy

    def _point(self, W: Array, H: Array, gram: Array, product: Array) -> Point:
        """Wᵀ and H with their cost, given WᵀW and WᵀX."""
        cost = self.energy / 2 + float(np.sum((gram @ H / 2 - product) * H, dtype=float))
        if not cost > self.least_cost:
            cost = _sum_of_squares(W.T @ H - self.X) / 2
        return Point(W, H, cost, W)

    def _enter(self, W: Array, H: Array) -> Point:
        W, H = W.astype(self.X.dtype, "C"), H.astype(self.X.dtype, "C")
        return self._point(W, H, W @ W.T, threads.product(W, self.X))

    def _step(self, point: Point, ahead: Array, share: float) -> Point:
        """Update Wᵀ against `ahead`, which is H extrapolated; extrapolate it; and update H."""
        product = threads.product(ahead, self.X.T)
        W = _swept(point.W, ahead @ ahead.T, product, self.free[0], self.zeros[0])
        W = np.maximum(W + share * (W - point.W), 0)
        gram, product = W @ W.T, threads.product(W, self.X)
        H = _swept(ahead, gram, product, self.free[1], self.zeros[1])
        return self._point(W, H, gram, product)

    def points(self, W: Array, H: Array, constraint: Constraint | None = None) -> Iterator[Point]:
        """The start, then one point an iteration. Only a constraint can raise the cost."""
        with threads.serial_blas():
            point = self._enter(W, H)
        ahead, share = point.H, FIRST_SHARE
        while True:
            yield point
            with threads.serial_blas(), np.errstate(all="ignore"):
                new = self._step(point, ahead, share)
                if not new.cost < point.cost:
                    share /= SHRINKAGE
                    new = self._step(point, point.H, 0.0)
                if not new.cost < point.cost and self.X.dtype == np.float32:
                    self._load(np.float64)
                    point = self._enter(point.W, point.H)._replace(cost=point.cost)
                    new = self._step(point, point.H, 0.0)
                new = new if new.cost < point.cost else point
            if constraint is not None:
                W, H = constraint(new.W, new.H)
                for factor, zeros in zip((W, H), self.zeros, strict=True):
                    if zeros is not None:
                        factor[zeros] = 0
                with threads.serial_blas():
                    new = self._enter(W, H)
            ahead = np.maximum(new.H + share * (new.H - point.H), 0)
            point, share = new, min(share * GROWTH, MOST_SHARE)
