"""Separation by direction: the spectral measure of a stereo α-stable vector, and PROJET's filter.

A source at the angle θ reaches the channels with the gains (cos θ, sin θ): 0° is left, 45° the
centre, 90° right; below 0° and above 90° the channels are in opposite phase. A sum of such
α-stable sources is a stable vector whose spectral measure has one atom for each of them.

We estimate the measure as the histogram of the bins' angles, weighted by the α-th power of their
length, with α = 1, and take its sharp peaks for the atoms.

The filter follows FitzGerald, Liutkus and Badeau's PROJET (2016). In each bin, smoothed over three
frames, KL updates fit the sources' scales to the α-th powers of projections of the two channels.
Unlike PROJET, we hold the directions fixed, so one table of fits serves a file of any length, and
we finish with a multichannel Wiener filter, whose outputs sum to the mixture.

Directions are used only if there is one for each source, apart from much lighter ones. They are
refused if the channels keep a steady phase difference, as from spaced microphones, or if the
filter's outputs hold a quarter more energy than the mixture, which means that much sound comes from
elsewhere.
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from lab.core.checks import Array

# α = 1 is cited from PROJET. The other constants are tuned on the tuning recordings.

ALPHA = 1.0
STEP_DEGREES = 0.5  # degrees between the angles of a measure
ANGLES = np.arange(0, 180, STEP_DEGREES)
_SPREADS = np.arange(0, 45 + STEP_DEGREES, STEP_DEGREES)
_NEAR_DEGREES = 2.0  # degrees within which a bin lies on an atom
# An atom's least share of the measure, density over its surroundings, and relative prominence.
_LEAST_SHARE, _LEAST_CONTRAST, _LEAST_PROMINENCE = 0.008, 1.6, 0.7
_SHARP_CONTRAST = 3.0  # the contrast that one atom at least must reach
_MINOR_RATIO = 1 / 3  # an atom this much lighter than the others need not be a source
_LEAST_TOTAL_SHARE = 0.1  # the least share of all atoms together
#: The largest steady phase difference, as a sine, that panned sources show by chance.
_MOST_PHASE = 0.2
_MOST_ENERGY_RATIO = 1.25  # the most energy that the sources may hold, relative to their sum
_DIFFUSE_SHARE = 1e-3  # power from all around, which keeps the filter of close directions bounded
_MOST_BINS = 400_000


def gains(angles: Array | float) -> Array:
    """The left and right gains (..., 2) of angles in degrees."""
    return np.stack([np.cos(np.radians(angles)), np.sin(np.radians(angles))], axis=-1)


def panned(samples: Array, angle: float) -> Array:
    """A mono sound (N,) placed at an angle, (2, N), with its energy unchanged."""
    return np.outer(gains(angle), samples)


def spread_out(count: int) -> Array:
    """Angles for so many sources, evenly from left to right: 26° and 64° for two."""
    return 45 + 76 / count * (np.arange(count) - (count - 1) / 2)


def _stokes(Z: Array) -> Array:
    """Each bin's power, its difference between the channels, and its parts in and out of phase."""
    (left, right), cross = Z.real**2 + Z.imag**2, 2 * Z[0] * Z[1].conj()
    return np.array([left + right, left - right, cross.real, cross.imag])


def _angles(power: Array, difference: Array, in_phase: Array) -> tuple[Array, Array]:
    """Each bin's angle, and its spread: 0° for one panned source, 45° for no direction at all."""
    focus = np.hypot(difference, in_phase) / np.maximum(power, np.finfo(power.dtype).tiny)
    angle = np.degrees(np.arctan2(in_phase, difference)) / 2 % 180
    return angle, np.degrees(np.arccos(np.minimum(focus, 1))) / 2


def _cell(degrees: Array) -> Array:
    return np.rint(degrees / STEP_DEGREES).astype(np.intp) % len(ANGLES)


@dataclass(frozen=True, eq=False)
class Directions:
    """What a recording's two channels say of its sources. It filters any part of that recording."""

    measure: Array = field(repr=False)  # the share of the spectral measure at each of ANGLES
    atoms: dict[float, float] = field(default_factory=dict)  # the share at each sharp peak

    @property
    def angles(self) -> Array:
        """The atoms' angles in degrees, from left to right; none in a diffuse recording."""
        return np.array(sorted(self.atoms))

    @cached_property
    def choices(self) -> dict[int, "Directions"]:
        """The directions for each number of sources that the channels tell apart.

        Minor atoms may be left out: lossy coding, for one, moves quiet bins to the centre.
        """
        ranked = sorted(self.atoms.items(), key=lambda atom: -atom[1])
        masses = [mass for _, mass in ranked] + [0]
        return {
            count: Directions(self.measure, dict(ranked[:count]))
            for count in range(2, len(masses))
            if masses[count] < _MINOR_RATIO * masses[count - 1]
        }

    @cached_property
    def _table(self) -> Array:
        """The sources' shares of the power (J, spreads, angles), for a bin of each bearing.

        The α-th power of a projection of the mixture is the sum of those of the sources. As in
        PROJET, multiplicative KL updates fit that sum, on projections that cancel each source and
        on others all around. The fit ignores a bin's level, so one table serves every bin.
        """
        across = np.r_[self.angles + 90, np.arange(0, 180, 15)]
        reach = np.abs(gains(across) @ gains(self.angles).T).astype(np.float32) ** ALPHA + 1e-6
        turns = np.cos(2 * np.radians(across[:, None, None] - ANGLES))
        seen = (1 + np.cos(2 * np.radians(_SPREADS))[:, None] * turns) ** (ALPHA / 2)
        seen = seen.reshape(len(across), -1).astype(np.float32)
        scales = np.ones((len(self.angles), seen.shape[1]), np.float32)
        back = (reach / reach.sum(axis=0)).T
        for _ in range(40):
            scales *= back @ (seen / (reach @ scales))
            np.maximum(scales, 1e-6, out=scales)
        powers = scales ** (2 / ALPHA)
        return (powers / powers.sum(axis=0)).reshape(-1, len(_SPREADS), len(ANGLES))

    def shares(self, Z: Array) -> Array:
        """Each source's share (J, F, T) of the power in an STFT (2, F, T)."""
        from scipy.ndimage import convolve1d

        angle, spread = _angles(*convolve1d(_stokes(Z)[:3], [1.0, 2.0, 1.0], axis=-1))
        return self._table[:, _cell(spread), _cell(angle)]

    def images(self, Z: Array) -> Array:
        """The sources' STFTs (J, 2, F, T), by a multichannel Wiener filter. They sum to `Z`."""
        shares, pans = self.shares(Z), gains(self.angles).astype(np.float32)
        spatial = pans[:, :, None] * pans[:, None, :] + np.float32(_DIFFUSE_SHARE) * np.eye(
            2, dtype="f"
        )
        (a, b), (_, d) = np.tensordot(spatial, shares, (0, 0))
        whitened = np.array([d * Z[0] - b * Z[1], a * Z[1] - b * Z[0]]) / (a * d - b * b)
        images = np.tensordot(spatial, whitened, (2, 0))
        images *= shares[:, None]
        return images


def find_directions(Z: Array) -> Directions:
    """Estimate the spectral measure of an STFT (2, F, T), and find its atoms.

    A heavy-tailed vector is large when one source is, and then points that source's way. So the
    measure is the histogram of the bins' angles, weighted by the α-th power of their length.
    """
    from scipy.ndimage import gaussian_filter1d
    from scipy.signal import find_peaks

    Z = Z[..., :: -(-Z[0].size // _MOST_BINS)]
    if not Z.any():
        return Directions(np.zeros(len(ANGLES)))
    Z = Z / np.abs(Z).max()
    stokes = _stokes(Z)
    angle, spread = _angles(*stokes[:3])
    weight = stokes[0] ** (ALPHA / 2)
    weight /= weight.sum()
    focused = weight * np.exp(-0.5 * (spread / 1.5) ** 2)
    counts = np.bincount(_cell(angle).ravel(), focused.ravel(), len(ANGLES))
    measure = gaussian_filter1d(counts, 1.5, mode="wrap")
    diffuse = Directions(measure)

    # Spaced microphones and rooms give each partial a direction of its own, and a steady phase.
    phases = np.divide(stokes[3], np.sqrt(stokes[0]), out=0 * weight, where=stokes[0] > 0)
    if np.abs(phases.sum(axis=-1)).sum() > _MOST_PHASE * np.sqrt(stokes[0]).sum():
        return diffuse

    peaks, found = find_peaks(
        np.tile(measure, 3), prominence=0, distance=2 * _NEAR_DEGREES / STEP_DEGREES
    )
    atoms, sharp = {}, False
    for peak, prominence in zip(peaks - len(ANGLES), found["prominences"], strict=True):
        if not 0 <= peak < len(ANGLES) or prominence < _LEAST_PROMINENCE * measure[peak]:
            continue
        offset = (angle - float(ANGLES[peak]) + 90) % 180 - 90
        distance = np.hypot(offset, spread)
        near = distance < _NEAR_DEGREES
        share = weight[near].sum()
        # A ring of 8 times the area.
        around = (weight[distance < 3 * _NEAR_DEGREES].sum() - share) / 8
        if share >= max(_LEAST_SHARE, _LEAST_CONTRAST * around):
            centre = ANGLES[peak] + np.average(offset[near], weights=focused[near])
            # The circle is cut opposite the centre, so that hard left is first even at −0.1°.
            atoms[float((centre + 45) % 180 - 45)] = float(share)
            sharp |= share >= _SHARP_CONTRAST * around
    directions = Directions(measure, atoms)
    if sum(atoms.values()) < _LEAST_TOTAL_SHARE or not sharp:
        return diffuse
    # Sound from elsewhere comes out of the filter as large parts that cancel one another.
    if (
        len(atoms) > 1
        and np.sum(np.abs(directions.images(Z)) ** 2) > _MOST_ENERGY_RATIO * stokes[0].sum()
    ):
        return diffuse
    return directions
