"""Estimates the spectrum of steady noise from the quietest parts of a spectrogram.

In each third of an octave, the floor is the mean of the gamma law that explains the quietest cells
of the spectrogram. Where a band above 1.5 kHz often lies on its floor, and fluctuates there as
noise does, the floor is the hiss. Elsewhere it may be music, and the hiss is a power law fitted
under it. From the last such band upwards, each steady 85 Hz has its own floor, which follows the
edge of a low-pass filter.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import binary_opening, binary_propagation, median_filter, uniform_filter1d
from scipy.special import gammainc, gammaincinv

from lab.core.checks import Array

#: Power is averaged over cells of so many bins and frames, about 85 Hz by 0.19 s. In Gaussian
#: noise, a cell then follows a gamma law of about this shape, as measured on white noise.
BINS, FRAMES, SHAPE = 4, 8, 18.0
BAND = 2 ** (1 / 3)  # cells are pooled over thirds of an octave
START = 0.05  # the search for the floor starts at this quantile, above any brief fade
KEPT = 0.7  # the share of cells of noise alone that the floor is measured on
#: Shares of a band that lie on its floor. In the clean tuning recordings, loud high bands stay
#: under the first, which the surface noise of a record passes. Steady hiss passes the last.
OFTEN, BARE, PLAIN = 0.3, 0.45, 0.7
HIGH = 1500.0  # Hz; under this, steady music is too like noise for a band to be trusted alone
CLIFF = 0.01  # a band this far under the loudest bare one holds only what a filter let through
AUDIBLE = 20_000.0  # Hz
TOUCHED = 4  # with no bare high band, as in brown noise, a law must touch so many bare low ones
#: Two powers of Gaussian noise differ by half their sum on average, and of a tone by nothing.
RESTLESS = 0.45
SLOPES = np.linspace(-0.3, 2.2, 51)  # the exponents tried: 0 is white, 1 pink and 2 brown
PINK = 1.0  # the cost, in bare bands touched, of an exponent that is 1 away from pink
TOUCH = 0.25  # a law touches a band whose log floor is within about this much
LOWEST = 30.0  # Hz; a law is level below this
#: A column of cells is steady if its 70% quantile is under this multiple of its 20% one. In
#: Gaussian noise it is 1.4 times that.
STEADY = 1.8
SPAN_BINS = 5  # the spectrum of a noise-only span is smoothed over so many bins


class Floor(NamedTuple):
    """The floor of each band, in the units of the spectrogram."""

    hertz: Array
    power: Array
    share: Array  # how much of the band lies on the floor, or 0 where the floor is made of tones
    columns: Array  # the floor in each column of cells, or NaN where that is not steady


def _cells(values: Array) -> Array:
    """Means over the cells of (C, T, F), without the bin at 0 Hz."""
    frames = min(FRAMES, values.shape[1])
    count, columns = values.shape[1] // frames, (values.shape[2] - 1) // BINS
    rows = values[:, : count * frames, 1 : 1 + columns * BINS]
    rows = rows.reshape(len(values), count, frames, -1).mean(axis=2)
    return rows.reshape(len(values), count, columns, BINS).mean(axis=3)


def _lowest_mode(cells: Array) -> tuple[float, Array]:
    """The mean of the gamma law that explains the lowest cells, and which cells those are."""
    limit = gammaincinv(SHAPE, KEPT)
    bias = gammainc(SHAPE + 1, limit) / KEPT
    level = float(np.quantile(cells, START)) * SHAPE / gammaincinv(SHAPE, 4 * START)
    for _ in range(4):
        low = cells <= level * limit / SHAPE
        level = float(cells[low].mean()) / bias
    return level, low


def measure(power: Array, spacing: float) -> Floor:
    """The floor of a power spectrogram (C, T, F) whose bins are `spacing` Hz apart."""
    later = np.roll(power, 2, axis=1)
    cells, change = _cells(power), _cells(np.abs(power - later) / (power + later + 1e-30))
    hertz = spacing * (BINS * np.arange(cells.shape[2]) + (BINS + 1) / 2)
    steps = np.log(cells.shape[2]) / np.log(BAND)
    edges = np.unique(np.geomspace(1, cells.shape[2], round(steps) + 1).round().astype(int))
    bands = []
    for band in map(slice, [0, *edges[:-1]], edges):
        levels, lows = zip(*map(_lowest_mode, cells[..., band]), strict=True)
        low, loudness = np.array(lows), np.array(levels) + 1e-30
        share = np.average(low.mean(axis=(1, 2)), weights=loudness) / KEPT
        restless = change[np.argmax(levels), :, band][low[np.argmax(levels)]].mean() > RESTLESS
        bands.append((hertz[band].mean(), loudness.mean(), share * restless))
    low, high = np.quantile(cells.mean(axis=0), [0.2, 0.7], axis=0)
    steady = np.where(high < STEADY * low, (low + high) / 2, np.inf)
    columns = median_filter(steady, 5, mode="nearest")  # without any steady tone
    centres, levels, shares = np.array(bands).T
    return Floor(centres, levels, shares, np.where(columns < np.inf, columns, np.nan))


def _bare(floor: Floor) -> Array:
    """The high bands that show noise: nearly all the time, or often and over an octave."""
    high = floor.hertz > min(HIGH, floor.hertz[-1] / 2)
    often = binary_opening(high & (floor.share >= OFTEN), np.ones(3, bool))
    often = binary_propagation(often & (floor.share >= BARE), mask=often)
    bare = often | high & (floor.share >= PLAIN)
    loudness = floor.power * floor.hertz
    return bare & (loudness >= CLIFF * loudness[bare].max(initial=0))


def spectrum(floor: Floor, hertz: Array) -> tuple[Array, bool]:
    """The noise at `hertz`, and whether it was really seen.

    It is the floor in the bare bands. Elsewhere the floor may be music, and the noise is a power
    law that lies under it. A band that holds the edge of a low-pass filter has the floor of its
    stop band, so from the last bare band upwards each steady column speaks for itself.
    """
    bare, x, y = _bare(floor), np.log(floor.hertz), np.log(floor.power)
    within = x <= (x[bare].max() if bare.any() else np.log(AUDIBLE))
    heights = y[within] + SLOPES[:, None] * x[within]
    lowest = np.sort(heights, axis=1)[:, :2].mean(axis=1, keepdims=True)
    touch = np.exp(-0.5 * ((heights - lowest) / TOUCH) ** 2)
    best = np.argmax(touch @ floor.share[within] ** 2 - PINK * np.abs(SLOPES - 1))
    height = np.average(heights[best], weights=touch[best] + 1e-30)
    excess = y - (height - SLOPES[best] * x)
    excess = np.where(bare, excess, np.minimum(excess, 0))
    at = np.log(np.maximum(hertz, LOWEST))
    seen = bare.any() or touch[best] @ (floor.share[within] >= BARE) >= TOUCHED
    density = np.exp(height - SLOPES[best] * at + np.interp(at, x, excess))
    if bare.any():
        column = ((np.arange(len(hertz)) - 1) // BINS).clip(0, len(floor.columns) - 1)
        own = np.fmax(floor.columns[column], np.roll(floor.columns, 1)[column])  # up to the edge
        top = (hertz > floor.hertz[bare].max() / BAND) & ~np.isnan(own)
        density = np.where(top, own, density)
    return density, bool(seen)


def of_noise(noise: Array, power: Array) -> Array:
    """The spectrum of a spectrogram of noise alone, given that of the treated recording.

    The span may hold clicks and hum that are gone from the recording by now. Medians pass over
    them, and no bin has more noise than the recording has power.
    """
    typical = np.median(noise, axis=1).mean(axis=0) / np.log(2)
    typical = uniform_filter1d(median_filter(typical, SPAN_BINS).astype(float), SPAN_BINS)
    return np.minimum(typical.clip(0), np.median(power, axis=1).mean(axis=0) / np.log(2))
