"""The result of `noisy_nmf`."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lab.core.checks import Array
from lab.core.nmf.fit import Fit
from lab.core.noisy.divergence import COMPLEX, REAL, Noisy


@dataclass(frozen=True, eq=False, repr=False)
class NoisyFit(Fit):
    """A fit of sound plus noise. WH is the variance of the sound in each bin of the STFT.

    For several channels it is their mean variance, and the noise is that of the noisiest.
    For a table, WH is the estimate.
    """

    divergence: Noisy
    domain: str  # where the noise is independent: "bins", "samples", or a table's "entries"
    noise_scale: float | Array
    denoise: Callable[[], Any]  # computes the estimate, which most steps of a fit never need
    finding: str = ""  # what noise was found in a sound, or what is amiss in a table

    @property
    def alpha(self) -> float:
        """The noise's α, as it was given or estimated."""
        return self.divergence.alpha

    @cached_property
    def scale(self) -> Any:
        """The noise's scale γ in its domain: a number, or one for each frequency or entry."""
        return self.noise_scale

    @cached_property
    def estimate(self) -> Any:
        """The data without its noise, of the same kind and shape."""
        return self.denoise()

    def gain(self, observed: ArrayLike, expected: ArrayLike) -> Array:
        """The filter's gain, from 0 to 1, for a magnitude `observed` where the sound's RMS is
        `expected`. Both are multiples of the noise's scale.

        For noise in the samples, both are errors of the prediction of a sample.
        """
        kind = COMPLEX if self.domain == "bins" else REAL
        x, deviation = (np.divide(each, 2 * kind**0.5) for each in (observed, expected))
        return np.asarray(self.divergence.wiener_gain(x, deviation**2 + 0 * x, kind))
