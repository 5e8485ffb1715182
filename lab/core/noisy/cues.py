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

SLOPES = (0, 1, 2)  # the power of white, pink and brown noise falls as frequency to these powers
APART = 4  # derived: frames so many hops apart share no sample
PARTIALS, FEW_PARTIALS = 2, 1.0  # the row of that cue, and a tuned value that noise stays under
CLIFF = np.log(10)  # tuned: the passband ends where the floor is 10 dB under its last octave


@dataclass(frozen=True, eq=False)
class Evidence:
    """A spectrogram's floor, the noise spectra that could lie under it, and the cues."""

    floor: Floor
    spectra: Array  # (4, F): the power of white, pink and brown noise, and of the whole floor
    starts: Array  # (G,): the first bin of each group of bands
    cues: Array  # (G, cues)
    power: Array  # (F,): the recording's mean power
    bare: Array  # (F,): True where the floor has no partials, and so could be noise


def fine_structure(logs: Array) -> Array:
    """Log power (F, T) less its running mean over frequency. Partials and outliers remain."""
    return np.asarray(logs - uniform_filter1d(logs, CELL + 1, axis=0))


def _passband(spectrum: Array, occupied: Array) -> int:
    """The number of bands under the edge of any low-pass filter, such as an MP3 encoder's."""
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
    *laws, whole = np.log(band_means(spectra.T).T)
    smooth = median_filter(whole, 5, mode="nearest")
    place = np.arange(len(whole)) + 0.5
    mean = np.log(band_means(power)) - np.log(np.exp(floor.level).mean())
    return np.array(
        [
            np.log(place),
            floor.touched.sum(axis=1),  # the share of the time on the floor
            np.arcsinh(4 * floor.mean(lasting)),  # partials on the floor
            np.arcsinh(4 * lasting @ floor.weights),  # and anywhere
            np.log(floor.mean(band_means(fine * fine)) + 0.1),  # harmonics that move
            np.arcsinh(10 * floor.mean(flicker * np.roll(flicker, 2, axis=0))),  # beats
            np.arcsinh(10 * np.minimum(floor.heights, 0) ** 2 @ floor.weights),  # dips under it
            np.arcsinh(10 * np.abs(whole - smooth)),  # a jagged spectrum
            np.arcsinh(np.diff(smooth, prepend=smooth[0]) * place),  # its slope
            np.arcsinh(mean - whole),  # how far the recording stands above it
            np.maximum(whole + np.log(place) - np.log(np.exp(mean).sum()), floors.EMPTY),
            *(np.arcsinh(3 * (whole - law)) for law in laws),
        ]
    )


def _overall_cues(X: Array, floor: Floor, spectra: Array) -> Array:
    """How much of the energy each spectrum would explain, and how the energy varies in time."""
    energies = np.square(X).sum(axis=0, dtype=float) + 1e-30
    shares = spectra.sum(axis=1) * np.exp(floor.level).mean() / energies.mean()
    above = np.log(uniform_filter1d(energies, 3).clip(1e-30) / spectra[-1].sum()) - floor.level
    quantiles = [floors.weighted_quantile(above, floor.weights, q)[0] for q in (0.1, 0.3, 0.9)]
    return np.r_[np.log(shares + 1e-5), np.arcsinh(quantiles), -floor.level @ floor.weights]


def gather(X: Array) -> Evidence:
    """The evidence in magnitudes X (F, T) that hold no outliers, and whose typical size is about 1."""
    logs = floors.log_power(X)
    floor = floors.fit(band_means(logs))
    touched = floor.touched / floor.touched.sum(axis=1, keepdims=True) * np.exp(-floor.level)
    whole = np.einsum("ft,ft,ft->f", X, X, at_bins(touched, len(X)))
    whole = median_filter(whole.astype(float), CELL // 2 + 1, mode="nearest") + 1e-24
    passband = _passband(floor.spectrum, floor.occupied)
    spectra = np.array([*_power_laws(whole, passband), whole])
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
    bare = at_bins(uniform_filter1d(each[PARTIALS], 3) < FEW_PARTIALS, len(X))
    return Evidence(floor, spectra, CELL * starts, cues, power, bare)
