"""Makes heavy-tailed sound safe to play: one robust gain for all tracks, then a limiter."""

import numpy as np
from scipy.ndimage import minimum_filter1d, uniform_filter1d

from lab.core.checks import Array

TARGET = 0.1  # where the 95th percentile of the reference's amplitudes is put
CEILING = 0.5  # −6 dB of full scale


def playback_gain(reference: Array) -> float:
    """The gain that brings `reference` to a comfortable level, whatever its rare impulses."""
    amplitudes = np.abs(reference).ravel()
    audible = amplitudes[amplitudes > 0]
    return TARGET / float(np.quantile(audible, 0.95)) if audible.size else 1.0


def limit(samples: Array, sr: int) -> Array:
    """Keep samples under the ceiling by ducking for two milliseconds around each peak."""
    peaks = np.abs(np.atleast_2d(samples)).max(axis=0)
    if peaks.max() <= CEILING:
        return samples
    width = 2 * round(0.0005 * sr) + 1
    allowed = CEILING / np.maximum(peaks, CEILING)
    gain = uniform_filter1d(minimum_filter1d(allowed, width), width)
    return np.clip(samples * gain, -CEILING, CEILING)
