"""Sparsity and smoothness of the activations.

Both see H as if every column of W had unit length. Otherwise the fit would escape them by
shrinking H and growing W.
"""

from dataclasses import dataclass

import numpy as np

from lab.core import checks
from lab.core.checks import Array
from lab.core.nmf.data import Data
from lab.core.nmf.divergences import Divergence
from lab.core.nmf.emphasis import loudness

#: Chosen: a sparsity of 1 shrinks the loud bins by about this share.
SPARSITY_UNIT = 0.05
#: Chosen: a smoothness of 1 averages over about √(2 × this) frames on each side.
SMOOTHNESS_UNIT = 2.0


@dataclass(frozen=True)
class Penalty:
    """sparsity·Σ ‖Wₖ‖·Hₖₜ + smoothness·Σ ‖Wₖ‖²·(Hₖₜ − Hₖ,ₜ₋₁)². Factors are (K, F) and (K, T)."""

    sparsity: float = 0.0
    smoothness: float = 0.0

    def __post_init__(self) -> None:
        for name in ("sparsity", "smoothness"):
            object.__setattr__(self, name, checks.number(name, getattr(self, name), 0))

    def __bool__(self) -> bool:
        return bool(self.sparsity or self.smoothness)

    def scaled(self, data: Data, divergence: Divergence) -> "Penalty":
        """These weights in the units of the cost, so that they do the same under any divergence.

        Near a good fit, the cost of an error e in a loud bin is about curvature·e²/2. The bins
        are taken at the loudness around them, in which outliers have no part.
        """
        if not self:
            return self
        x = loudness(data).astype(float)
        v = divergence.model(x)
        slopes = divergence.halves(x, v)[1] * (1.0 if data.weights is None else data.weights)
        curvature = np.average(slopes / v, weights=(v / v.max()) ** 4)
        frames = np.linalg.norm(v, axis=0)
        loud_frame = np.average(frames, weights=frames)
        return Penalty(
            self.sparsity * SPARSITY_UNIT * curvature * loud_frame,
            self.smoothness * SMOOTHNESS_UNIT * curvature,
        )

    def exponent(self, divergence: Divergence) -> float:
        """The MM exponent of the penalised cost. The penalties have the bound (2, 0)."""
        a, b = divergence.bound
        return 1 / (max(a, 2) + max(b, 0)) if self else divergence.exponent

    def _terms(self, W: Array, H: Array) -> tuple[Array, Array, Array]:
        norms = np.sqrt(np.square(W, dtype=float).sum(axis=1))
        steps = np.square(np.diff(H), dtype=float).sum(axis=1)
        sparse = self.sparsity * norms * H.sum(axis=1, dtype=float)
        return norms, sparse, self.smoothness * norms**2 * steps

    def cost(self, W: Array, H: Array) -> float:
        """The value of the penalty."""
        _, sparse, rough = self._terms(W, H)
        return float(sparse.sum() + rough.sum())

    def halves(self, side: int, W: Array, H: Array) -> tuple[Array | float, Array]:
        """(N, D) of the gradient with respect to W (side 0) or H (side 1)."""
        norms, sparse, rough = self._terms(W, H)
        if side == 0:
            return 0.0, W * ((sparse + 2 * rough) / norms**2)[:, None]
        pull = 2 * self.smoothness * norms[:, None] ** 2
        neighbours, own = np.zeros_like(H), np.zeros_like(H)
        for here, there in [(np.s_[:, 1:], np.s_[:, :-1]), (np.s_[:, :-1], np.s_[:, 1:])]:
            neighbours[here] += H[there]
            own[here] += H[here]
        return pull * neighbours, pull * own + self.sparsity * norms[:, None]
