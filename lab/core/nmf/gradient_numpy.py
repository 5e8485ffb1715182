"""The gradient in plain NumPy: the reference for the compiled kernel, and its fallback."""

from typing import Protocol

import numpy as np
from numpy.typing import DTypeLike

from lab.core.checks import Array
from lab.core.nmf.data import Data
from lab.core.nmf.divergences import Divergence


class Gradient(Protocol):
    """Evaluates a divergence at the factors Wᵀ (K, F) and H (K, T)."""

    dtype: DTypeLike

    def halves(self, side: int, W: Array, H: Array) -> tuple[Array, Array, float]:
        """(N, D, cost) for W (side 0) or H (side 1). Only side 0 computes the cost."""


class PlainGradient:
    """Form V = WH, take the halves of each entry, and multiply through the other factor."""

    dtype: DTypeLike = np.float64

    def __init__(self, data: Data, divergence: Divergence) -> None:
        self.X, self.weights = data.whole()
        self.divergence = divergence

    def halves(self, side: int, W: Array, H: Array) -> tuple[Array, Array, float]:
        seen = self.weights > 0
        V = np.where(seen, W.T @ H, 1.0)
        N, D = (self.weights * half for half in self.divergence.halves(self.X, V))
        if side == 1:
            return W @ N, W @ D, 0.0
        return H @ N.T, H @ D.T, float((self.weights * self.divergence.cost(self.X, V)).sum())
