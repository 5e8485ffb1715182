"""Keeps steady tones out of a measured spectrum of noise.

An offset, a drone, a bass line and a ringing drum never pause, so they lie in the floor as noise
does. But they are narrow, and noise is not. Sizes are in bins of 8 Hz. The constants are tuned on
synthetic sounds, a recorded ringing drum, rumble and the speech in real noise.
"""

import numpy as np
from scipy.ndimage import grey_opening

from lab.core.checks import Array

OFFSET_BINS = 2  # derived: the Hann window spreads a constant over so many bins
#: An offset that comes and goes with the notes spreads over so many. The noise in them is at most
#: so many times that in as many more, which is far more than rumble has.
SPREAD_BINS, MOST_RISE = 5, 1e3
#: A spectrum is a resonance if peaks narrower than so many bins hold this share of its energy,
RESONANCE_BINS, RESONANCE_SHARE = 13, 0.7
UNDER_RESONANCE = 0.01  # and if the power near 0 Hz is under this share of the peak's.
#: A recording is a bass if it has under this share of its energy above so many bins.
BASS_BINS, ABOVE_BASS = 48, 0.02


def _without_offset(spectrum: Array) -> Array:
    beside = np.median(spectrum[SPREAD_BINS : 2 * SPREAD_BINS])
    if spectrum[0] <= MOST_RISE * beside:
        return spectrum
    return np.r_[np.full(SPREAD_BINS, beside), spectrum[SPREAD_BINS:]]


def _without_resonance(spectrum: Array, white: Array) -> Array:
    """Rumble may be as narrow as a resonance, but it reaches down to 0 Hz."""
    under, broad = spectrum[: OFFSET_BINS + 1].max(), grey_opening(spectrum, RESONANCE_BINS).sum()
    if under < UNDER_RESONANCE * spectrum.max() and broad < (1 - RESONANCE_SHARE) * spectrum.sum():
        return np.minimum(spectrum, np.maximum(white, under))
    return spectrum


def _without_bass(spectrum: Array, power: Array) -> Array:
    """A bass covers the noise under it, which is taken to rise no faster than brown noise does."""
    if power[BASS_BINS:].sum() > ABOVE_BASS * power.sum():
        return spectrum
    squares = np.arange(1, 2 * BASS_BINS + 1) ** 2
    brown = np.median((spectrum[: 2 * BASS_BINS] * squares)[BASS_BINS:]) / squares[:BASS_BINS]
    return np.r_[np.minimum(spectrum[:BASS_BINS], brown), spectrum[BASS_BINS:]]


def without_tones(spectrum: Array, white: Array, power: Array) -> Array:
    """A spectrum (F,) of noise, given the white one under the floor and the recording's power."""
    if len(spectrum) < 2 * BASS_BINS:  # too coarse to tell narrow from broad
        return spectrum
    return _without_bass(_without_resonance(_without_offset(spectrum), white), power)
