"""What tells a floor of noise from a floor of sustained sound, in bands of a third of an octave.

Noise has no partials and no beat, its spectrum is smooth, and the sound stands above it. No one of
these settles it: distorted guitars have no partials above 1 kHz, and the noise of a street wavers.
So all are measured, and a small fitted network weighs them (see `noise`).
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d

from lab.core.checks import Array
from lab.core.noisy import floor as floors
from lab.core.noisy.floor import CELL, Floor, at_bins, band_means

#: By definition, the power of white, pink and brown noise falls as frequency to these powers.
SLOPES = (0, 1, 2)
APART = 4  # derived: frames so many hops apart share no sample
PARTIALS, FEW_PARTIALS = 2, 1.0  # the row of that cue, and a tuned value that noise stays under
MOST_EXCESS_VARIANCE = 0.6  # tuned: more variance of the log power than this is put down to sound
PAUSES = 0.2  # tuned: the share of the frames that count as pauses
CLIFF = np.log(10)  # tuned: the passband ends where the floor is 10 dB under its last octave
#: Chosen: a fall as deep within this ratio of frequencies is a filter's, from this band (2 kHz) up.
STEEP, LEAST_PASSBAND = 1.1, 32


@dataclass(frozen=True, eq=False)
class Evidence:
    """A spectrogram's floor, the noise spectra that could lie under it, and the cues."""

    floor: Floor
    spectra: Array  # (5, F): the power of white, pink and brown noise, the floor and the pauses
    # (F,): how much more the log power varies in the pauses than steady noise does.
    excess_variance: Array
    starts: Array  # (G,): the first bin of each group of bands
    cues: Array  # (G, cues)
    power: Array  # (F,): the recording's mean power
    has_no_partials: Array  # (F,): True where the floor has no partials, and so could be noise


def fine_structure(logs: Array) -> Array:
    """Log power (F, T) less its running mean over frequency. Partials and outliers remain."""
    return np.asarray(logs - uniform_filter1d(logs, CELL + 1, axis=0))


def _passband(spectrum: Array, occupied: Array) -> int:
    """The number of bands under the edge of any low-pass filter, such as an MP3 encoder's.

    The sound may go on above the edge of its noise. So a steep fall from which the floor never
    recovers is an edge too, whether or not the bands above it are empty.
    """
    highest_above = np.maximum.accumulate(spectrum[::-1])[::-1]
    bands = np.arange(LEAST_PASSBAND, len(spectrum) / STEEP - 1).astype(int)
    beyond = highest_above[np.ceil(bands * STEEP).astype(int)] + CLIFF
    for band in bands[spectrum[bands] > beyond]:
        if np.quantile(spectrum[band // 2 : band + 1], 0.25) > beyond[band - LEAST_PASSBAND]:
            occupied = occupied & (np.arange(len(spectrum)) <= band * STEEP)
            break
    for last in np.flatnonzero(occupied)[::-1]:
        if spectrum[last] > np.median(spectrum[last // 2 : last + 1]) - CLIFF:
            return int(last) + 1
    return len(spectrum)


def _power_laws(power: Array, passband: int) -> list[Array]:
    """For each slope, the power law that lies under a floor (F,), cut off where the floor is."""
    frequencies = np.arange(len(power)) + CELL / 2
    weights = np.arange(1, passband + 1) ** -0.5  # between counting hertz and counting octaves
    laws = []
    for slope in SLOPES:
        heights = np.log(band_means(power * frequencies**slope))[:passband]
        height = np.exp(floors.lowest_mode(heights, weights))
        laws.append(np.minimum(height / frequencies**slope, power))
    return laws


def _band_cues(logs: Array, floor: Floor, spectra: Array, power: Array) -> Array:
    """(cues, B). None depends on the volume."""
    bands, fine = band_means(logs), fine_structure(logs)
    lasting = band_means(fine * np.roll(fine, APART, axis=1))
    flicker = bands - floor.level - floor.spectrum[:, None] - floor.heights
    *laws, whole, pauses = np.log(band_means(spectra.T).T)
    smooth = median_filter(whole, 5, mode="nearest")
    place = np.arange(len(whole)) + 0.5
    mean = np.log(band_means(power)) - np.log(np.exp(floor.level).mean())
    return np.array(
        [
            np.log(place),
            floor.on_floor.sum(axis=1),  # the share of the time on the floor
            np.arcsinh(4 * floor.mean(lasting)),  # partials on the floor
            np.arcsinh(4 * lasting @ floor.weights),  # and anywhere
            np.log(floor.mean(band_means(fine * fine)) + 0.1),  # harmonics that move
            np.arcsinh(10 * floor.mean(flicker * np.roll(flicker, 2, axis=0))),  # beats
            np.arcsinh(10 * np.minimum(floor.heights, 0) ** 2 @ floor.weights),  # dips under it
            np.arcsinh(10 * np.abs(whole - smooth)),  # a jagged spectrum
            np.arcsinh(np.diff(smooth, prepend=smooth[0]) * place),  # its slope
            np.arcsinh(mean - whole),  # how far the recording stands above it
            np.maximum(whole + np.log(place) - np.log(np.exp(mean).sum()), floors.EMPTY),
            *(np.arcsinh(3 * (whole - other)) for other in (*laws, pauses)),
        ]
    )


def _overall_cues(X: Array, floor: Floor, spectra: Array) -> Array:
    """How much of the energy each spectrum would explain, and how the energy varies in time."""
    energies = np.square(X).sum(axis=0, dtype=float) + 1e-30
    shares = spectra.sum(axis=1) * np.exp(floor.level).mean() / energies.mean()
    above = np.log(uniform_filter1d(energies, 3).clip(1e-30) / spectra[-1].sum()) - floor.level
    quantiles = [floors.weighted_quantile(above, floor.weights, q)[0] for q in (0.1, 0.3, 0.9)]
    # What stands above the floor soon changes if it is speech, and lasts if it is music.
    sound = np.maximum(
        X - 2 * np.sqrt(np.outer(spectra[-1], np.exp(floor.level)), dtype=X.dtype), 0
    )
    lasts = [np.vdot(sound, np.roll(sound, lag, axis=1)) for lag in (0, APART, 3 * APART)]
    foreground = np.sqrt(np.divide(lasts, [energies.sum(), lasts[0] + 1e-30, lasts[0] + 1e-30]))
    changes = -floor.level @ floor.weights
    return np.r_[np.log(shares + 1e-5), np.arcsinh(quantiles), foreground, changes]


def _pauses(logs: Array, floor: Floor) -> tuple[Array, Array]:
    """The mean power (F,) of the frames that are nearest to the floor, and how much it wavers.

    Noise that comes and goes is at its full level in them, but so is any sound that never stops.
    """
    octaves = 1 / (np.arange(len(logs), dtype=np.float32) + CELL)
    loudness = octaves @ logs / octaves.sum() - floor.level
    quiet = loudness <= floors.weighted_quantile(loudness, floor.weights, PAUSES)
    chosen, weights = logs[:, quiet] - floor.level[quiet], floor.weights[quiet]
    weights = weights / weights.sum()
    mean = (chosen @ weights).astype(float)
    spread = np.square(chosen - mean[:, None]) @ weights - np.pi**2 / 6
    excess_variance = uniform_filter1d(spread, 4 * CELL).clip(0, MOST_EXCESS_VARIANCE)
    # A mean of logarithms is little moved by a sound that strays into the pauses.
    smooth = median_filter(mean, CELL + 1, mode="nearest")
    return np.exp(smooth + np.euler_gamma + excess_variance / 2), excess_variance


def gather(X: Array) -> Evidence:
    """The evidence in magnitudes X (F, T), which hold no outliers and are typically near 1."""
    logs = floors.log_power(X)
    floor = floors.fit(band_means(logs))
    on_floor = floor.on_floor / floor.on_floor.sum(axis=1, keepdims=True) * np.exp(-floor.level)
    whole = np.einsum("ft,ft,ft->f", X, X, at_bins(on_floor, len(X)))
    whole = median_filter(whole.astype(float), CELL // 2 + 1, mode="nearest") + 1e-24
    passband = _passband(floor.spectrum, floor.occupied)
    pauses, excess_variance = _pauses(logs, floor)
    spectra = np.array([*_power_laws(whole, passband), whole, pauses])
    power = np.square(X).mean(axis=1, dtype=float) + 1e-24

    each = _band_cues(logs, floor, spectra, power)
    count = each.shape[1]
    starts = np.unique((2 ** (np.arange(3 * np.log2(count + 1)) / 3)).astype(int)) - 1
    starts = starts[starts < passband]
    local = np.add.reduceat(each[:, :passband], starts, axis=1) / np.diff(starts, append=passband)
    # Every group also sees the means over all bands: by the floor's energy, and by width.
    by_energy = np.average(each, axis=1, weights=band_means(whole))
    shared = np.r_[by_energy, each[:, :passband].mean(axis=1), _overall_cues(X, floor, spectra)]
    cues = np.hstack([local.T, np.broadcast_to(shared, (len(starts), len(shared)))])
    has_no_partials = at_bins(uniform_filter1d(each[PARTIALS], 3) < FEW_PARTIALS, len(X))
    return Evidence(floor, spectra, excess_variance, CELL * starts, cues, power, has_no_partials)
