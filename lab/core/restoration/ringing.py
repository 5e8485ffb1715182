"""Tells the low ring of drums, and of the room that they are in, from steady noise.

Low resonances outlast the pauses between strokes, and so make a floor as rumble does. But a ring
holds a narrow band, and each stroke raises it. Noise that is narrow is heard alone in its band,
and noise that the sound keeps covering can be trusted only if it is broad.
"""

import numpy as np

from lab.core.noisy.floor import at_bins
from lab.core.noisy.noise import Noise

#: Tuned on a reverberant drum loop, against brown, low-passed and recorded noises. The middle 90%
#: of a ring's energy spans at most MOST_OCTAVES, where white noise has 4.2, and ends under
#: HIGHEST_HZ. Its band lies on the floor for under STEADY_SHARE of the time.
MOST_OCTAVES, HIGHEST_HZ, STEADY_SHARE = 3.0, 500.0, 0.7


def is_ringing(noise: Noise, sr: int) -> bool:
    """Whether what was measured as noise is a low resonance that the sound itself excites."""
    shares = noise.spectrum / noise.spectrum.sum()
    low, high = np.searchsorted(np.cumsum(shares), [0.05, 0.95]) * sr / 2 / (len(shares) - 1)
    on_floor = shares @ at_bins(noise.floor.on_floor.sum(axis=1), len(shares))
    return bool(high < min(HIGHEST_HZ, low * 2**MOST_OCTAVES) and on_floor < STEADY_SHARE)
