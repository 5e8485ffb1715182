"""The result of `noisy_nmf`, what it says of the noise, and when it warns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lab.core.checks import Array
from lab.core.nmf.fit import Fit
from lab.core.noisy.channel import Channel
from lab.core.noisy.divergence import COMPLEX, REAL, Noisy
from lab.core.noisy.noise import ALL_NOISE_DB, decibels_to_sound
from lab.core.noisy.tail import ALLOWED_ALPHA

NO_NOISE = "No noise was found, so the sound is left as it is."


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


def noisiest(channels: Sequence[Channel]) -> Channel:
    """The channel whose noise is reported: the one from which most is removed."""
    return max(channels, key=lambda each: (each.had_outliers, each.noise.share * each.unit**2))


def _doubt(channel: Channel) -> str:
    if channel.noise.decibels > ALL_NOISE_DB:
        return "The noise cannot be told from the sound: nearly all of the recording is like noise."
    if channel.noise.is_doubtful:
        return (
            "The noise cannot be told from the sound, much of which is as steady as noise. "
            "What is in doubt is left in."
        )
    return ""


def finding(channels: Sequence[Channel]) -> str:
    """What was found and removed, in a sentence or two."""
    main = noisiest(channels)
    found = []
    if main.had_outliers and main.measured_alpha < ALLOWED_ALPHA:
        found.append(f"impulsive noise of α = {main.measured_alpha:g} in the {main.domain}")
    elif main.had_outliers:
        found.append(f"some noise or a few outliers in the {main.domain}")
    if main.noise.found:
        level = decibels_to_sound(main.noise.share)
        colour = "white" if main.noise.is_white else "coloured"
        side = "under" if level < 0.5 else "over"
        found.append(f"steady {colour} noise {abs(level):.0f} dB {side} the sound")
    if not found:
        return _doubt(main) or NO_NOISE
    return f"The model found {', and beneath it '.join(found)}. {_doubt(main)}".strip()


def caution(channels: Sequence[Channel]) -> str:
    """The warning for a caller of `noisy_nmf`, or "" if none is needed."""
    main = noisiest(channels)
    remedy = 'If there is noise, pass colour="white" or colour="coloured" to have it removed.'
    if main.noise.decibels > ALL_NOISE_DB:
        return f"{_doubt(main)} Listen to what was removed."
    if main.noise.is_doubtful:
        return f"{_doubt(main)} {remedy}"
    return "" if main.had_outliers or main.noise.found else NO_NOISE
