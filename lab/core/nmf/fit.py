"""The result of a factorisation."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from lab.core import budget, threads
from lab.core.checks import Array
from lab.core.decorators import public
from lab.core.display import Shown
from lab.core.nmf.divergences import Divergence


@public
@dataclass(frozen=True, eq=False, repr=False)
class Fit(Shown):
    """Factors W (F, K) and H (K, T), and the cost after each iteration so far.

    Parameters
    ----------
    W : array (F, K)
        The components' spectra.
    H : array (K, T)
        Their activations.
    costs : array
        The cost after each iteration, with any penalty.
    divergence : Divergence
        The model, which says how WH maps back to the data.
    emphasis : float
        How much more a loud entry counted in the cost.

    Examples
    --------
    >>> import lab
    >>> fit = lab.nmf(np.ones((4, 5)), rank=2, n_iter=10)
    >>> fit.W.shape, fit.H.shape, fit.estimate.shape, fit.n_iter
    ((4, 2), (2, 5), (4, 5), 10)
    """

    W: Array
    H: Array
    costs: Array
    divergence: Divergence
    emphasis: float = field(default=0.0, kw_only=True)

    @property
    def n_iter(self) -> int:
        """The number of iterations made."""
        return len(self.costs)

    @property
    def V(self) -> Array:
        """The product WH, (F, T)."""
        with threads.serial_blas():
            return self.W @ self.H

    @cached_property
    def estimate(self) -> Array:
        """The model on the scale of X, (F, T)."""
        return self.divergence.estimate(self.V)

    @cached_property
    def scale(self) -> Array:
        """The scale σ of a stable model, (F, T). For a β-divergence it is the estimate."""
        return self.divergence.scale(self.V)

    def components(self) -> Array:
        """Each component alone on the scale of X, (K, F, T)."""
        size = 16 * self.W.size * self.H.shape[-1]
        budget.require(size, "Stacking every component", "Use a lower rank or fewer frames")
        return self.divergence.estimate(np.einsum("fk,kt->kft", self.W, self.H))

    def __repr__(self) -> str:
        cost = f", cost={self.costs[-1]:.6g}" if self.n_iter else ""
        shapes = f"W={self.W.shape}, H={self.H.shape}"
        return f"{type(self).__name__}({self.divergence}, {shapes}, n_iter={self.n_iter}{cost})"
