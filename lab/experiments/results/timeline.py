"""The fits along a run, kept in bounded memory so that any of them can be shown again."""

from dataclasses import dataclass, replace
from typing import Any

from lab.core.checks import Array
from lab.core.nmf.fit import Fit
from lab.core.rpca import Decomposition

MOST_FITS, MOST_BYTES = 200, 24e6  # tuned: a fit for each pixel or two, and a small share of memory


def _bytes(fit: Fit | Decomposition) -> int:
    parts: tuple[Array, ...] = (
        (fit.W, fit.H) if isinstance(fit, Fit) else (fit.low_rank, fit.sparse)
    )
    return sum(part.nbytes for part in parts)


@dataclass(frozen=True, eq=False)
class Timeline:
    """The first fit of a run, and then every `stride`-th. The stride doubles to make room."""

    fits: tuple[Any, ...] = ()
    stride: int = 1

    def adding(self, fit: Fit | Decomposition) -> "Timeline":
        """With the next fit of the run, if it is one to keep."""
        if fit.n_iter < 1 or (fit.n_iter - 1) % self.stride:
            return self
        fits = (*self.fits, replace(fit))  # a copy does not collect the cached estimate
        if len(fits) > max(2, min(MOST_FITS, MOST_BYTES / _bytes(fit))):
            return Timeline(fits[::2], 2 * self.stride)
        return Timeline(fits, self.stride)

    def nearest(self, iteration: float) -> Any:
        """A copy of the kept fit that is nearest to an iteration."""
        return replace(min(self.fits, key=lambda fit: abs(fit.n_iter - iteration)))
