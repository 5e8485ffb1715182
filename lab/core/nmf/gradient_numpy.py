"""The gradient in plain NumPy: the reference for the compiled kernel, and its fallback."""

from itertools import product
from typing import Protocol

import numpy as np
from numpy.typing import DTypeLike

from lab.core.checks import Array
from lab.core.nmf.data import Data
from lab.core.nmf.divergences import Beta, Divergence

#: Tuned for speed: the entries in a tile, and its rows if the matrix has enough of both.
TILE_ENTRIES, TILE_ROWS = 2**17, 128


def _cuts(length: int, size: int) -> list[slice]:
    return [slice(start, start + size) for start in range(0, length, size)]


def _through(factor: Array, G: Array | float) -> Array:
    """factor @ G, where a number G stands for a matrix that is filled with it."""
    return np.asarray(factor @ G if np.ndim(G) else G * factor.sum(axis=1, keepdims=True))


def _kl_cost(x: Array, v: Array, ratio: Array) -> float:
    """Σ x·log(x/v) − x + v, given the ratio x/v. To save time, it overwrites v and the ratio."""
    ratio += np.finfo(ratio.dtype).tiny  # for x = 0
    logs = np.log(ratio, out=ratio)
    v -= x
    return float(np.sum(np.einsum("ft,ft->f", x, logs) + np.einsum("ft->f", v)))


class Gradient(Protocol):
    """Evaluates a divergence at the factors Wᵀ (K, F) and H (K, T)."""

    dtype: DTypeLike

    def halves(self, side: int, W: Array, H: Array) -> tuple[Array, Array, float]:
        """(N, D, cost) for W (side 0) or H (side 1). Only side 0 computes the cost."""


class PlainGradient:
    """Form V = WH, take the halves of each entry, and multiply through the other factor.

    It does so tile by tile, so that the temporary arrays of a formula stay in the cache.
    """

    def __init__(self, data: Data, divergence: Divergence, dtype: DTypeLike = np.float64) -> None:
        self.divergence, self.dtype, self.seen = divergence, dtype, data.observed
        self.X = np.abs(data.block(np.s_[:, :], dtype), order="C")  # 1 where it is unobserved
        self.is_kl = divergence == Beta(1)  # its D is 1, which saves a product
        self.is_weighted = data.observed is not None or data.weights is not None
        self.weights = np.broadcast_to(np.ones((), dtype), self.X.shape)
        for factor in (data.observed, data.weights):
            if factor is not None:
                self.weights = np.multiply(self.weights, factor, dtype=dtype, order="C")
        F, T = self.X.shape
        height = min(F, max(TILE_ROWS, TILE_ENTRIES // T))
        self.tiles = list(product(_cuts(F, height), _cuts(T, TILE_ENTRIES // height)))

    def halves(self, side: int, W: Array, H: Array) -> tuple[Array, Array, float]:
        sums, cost = np.zeros((2, *(W, H)[side].shape), self.dtype), 0.0
        for tile in self.tiles:
            rows, columns = tile
            x, v, weights = self.X[tile], W[:, rows].T @ H[:, columns], self.weights[tile]
            if self.seen is not None:  # v = 1 where unobserved, so that no 0·∞ can arise
                v *= self.seen[tile]
                v += ~self.seen[tile]
            halves = (x / v, 1) if self.is_kl else self.divergence.halves(x, v)
            for total, half in zip(sums, halves, strict=True):
                G = weights * half if self.is_weighted else half
                if side == 0:
                    total[:, rows] += _through(H[:, columns], np.transpose(G))
                else:
                    total[:, columns] += _through(W[:, rows], G)
            if side == 0 and self.is_kl and not self.is_weighted:
                cost += _kl_cost(x, v, halves[0])
            elif side == 0:
                costs = self.divergence.cost(x, v)
                cost += float(np.sum(weights * costs if self.is_weighted else costs))
        return sums[0], sums[1], cost
