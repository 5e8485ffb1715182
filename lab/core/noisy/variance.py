"""The sound's variance in each bin, as its neighbours and as WH see it, and the Wiener gain.

Every power here is a multiple of the noise's power in the same bin.
"""

import numpy as np
from scipy.ndimage import uniform_filter

from lab.core.checks import Array

#: Tuned. The bins and frames over which power is averaged, and the mean above which there is sound.
NEIGHBOURHOOD, SOUND_FROM = (5, 3), 1.3
LEAST = 0.01  # tuned: the variance where there is no sound. The gain never falls under −40 dB.


def gain(v: Array) -> Array:
    """The Wiener gain v/(v + 1)."""
    return v / (v + 1)


def around(power: Array) -> Array:
    """The mean over each bin's four neighbours."""
    total = np.zeros_like(power)
    total[1:] += power[:-1]
    total[:-1] += power[1:]
    total[:, 1:] += power[:, :-1]
    total[:, :-1] += power[:, 1:]
    total *= 0.25
    return total


def local(power: Array) -> Array:
    """The sound's power with no model: what a Wiener filter keeps, given the mean power nearby."""
    v = (
        uniform_filter(np.minimum(power, 1e4), NEIGHBOURHOOD) - SOUND_FROM
    )  # the cap limits rounding error
    return np.asarray(np.square(gain(np.maximum(v, 0))) * power + LEAST)


def refined(V: Array, power: Array) -> Array:
    """The geometric mean of the model's variance V and of the sound's power around each bin.

    A low rank misses some of a real sound. The neighbours restore it, and V keeps them from
    following the noise.
    """
    kept = gain(V)
    return np.asarray(np.sqrt(V) * np.sqrt(around(kept * (1 + kept * power))))
