"""The result of a factorisation."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from lab.core import budget, checks, threads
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
    sr : int, optional
        The sample rate in Hz of the sound that was fitted, if it is known.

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
    sr: int | None = field(default=None, kw_only=True)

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

    def plot(self, sr: int | None = None, hop_length: int | None = None) -> Any:
        """Draw the factors, the cost and the model, and return the Matplotlib figure.

        Given the sample rate `sr`, which a `noisy_nmf` fit of samples knows, the axes are in
        seconds and Hz. The window is taken to have 2·(F − 1) samples, and the frames to be a
        quarter of it apart, as in `lab.stft`, unless `hop_length` says otherwise.
        """
        sr = self.sr if sr is None else checks.whole("sr", sr)
        if sr is None:
            if hop_length is not None:
                raise ValueError("hop_length gives seconds only with the sample rate. Pass sr too.")
            return super().plot()
        n_fft = max(2 * (len(self.W) - 1), 4)
        hop = n_fft // 4 if hop_length is None else checks.whole("hop_length", hop_length)
        return Shown._renderer().plot(self, (hop / sr, sr / n_fft))

    def __repr__(self) -> str:
        cost = f", cost={self.costs[-1]:.6g}" if self.n_iter else ""
        shapes = f"W={self.W.shape}, H={self.H.shape}"
        return f"{type(self).__name__}({self.divergence}, {shapes}, n_iter={self.n_iter}{cost})"
