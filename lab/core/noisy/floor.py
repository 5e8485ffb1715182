"""The floor of a spectrogram: the spectrum times a slowly changing level that lies under it.

Noise is never absent, so it cannot lie above the floor. How much of the floor is noise, and how
much is sustained sound, is for `noise` to say.

The floor is fitted to means of log power over small cells. An outlier hardly moves such a mean.
Frames count by their level and empty bands do not count, so that no quiet place decides it.
Sizes are in bins and frames, and are meant for a window of 125 ms with a hop of a quarter of it.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import grey_opening, median_filter, uniform_filter1d

from lab.core.checks import Array

CELL = 8  # tuned: the bins in a band, and the frames in a cell; 64 Hz by a quarter of a second
DEVIATION = 0.3  # measured: that of a cell's mean log power in Gaussian noise
SLOW_FRAMES = 49  # tuned: a rise of the level that is over sooner, in 1.5 s, is taken for sound
EMPTY = math.log(1e-5)  # tuned: a band whose power is 50 dB under the mean holds nothing
MASKED_LEVEL_ERROR = 8.0  # tuned: the error of a log level, if every band were covered by sound
EDGE_FRAMES = 2  # derived: at each end, so many frames reach beyond the sound


def log_power(X: Array) -> Array:
    """log X², in single precision. Digital silence is put at −240 dB."""
    return 2 * np.log(np.maximum(X, 1e-12), dtype=np.float32)


def band_means(values: Array) -> Array:
    """Means over bands of CELL bins, (F, ...) → (B, ...). Any bins left over are not counted."""
    size = min(CELL, len(values))
    count = len(values) // size
    return np.asarray(values[: count * size].reshape(count, size, *values.shape[1:]).mean(axis=1))


def at_bins(values: Array, bins: int) -> Array:
    """Each band's values for each of its bins, (B, ...) → (bins, ...)."""
    return values[np.minimum(np.arange(bins) // CELL, len(values) - 1)]


def inner(values: Array) -> Array:
    """(..., T) without the frames at the ends, unless that would leave too few."""
    return values[..., EDGE_FRAMES:-EDGE_FRAMES] if values.shape[-1] > CELL else values


def weighted_quantile(values: Array, weights: Array, share: float) -> Array:
    """The value under which `share` of the weight lies, along the last axis, which is kept."""
    order = np.argsort(values)
    below = np.cumsum(np.take_along_axis(np.broadcast_to(weights, values.shape), order, -1), -1)
    place = (below < share * below[..., -1:]).sum(axis=-1, keepdims=True)
    return np.take_along_axis(values, np.take_along_axis(order, place, -1), -1)


def lowest_mode(values: Array, weights: Array) -> Array:
    """The lowest mode of log powers along the last axis, by mean shift from the first decile."""
    mode = weighted_quantile(values, weights, 0.1) + DEVIATION
    for _ in range(3):
        near = weights * np.exp(-0.5 * np.square((values - mode) / (1.5 * DEVIATION))) + 1e-30
        mode = (near * values).sum(axis=-1, keepdims=True) / near.sum(axis=-1, keepdims=True)
    return mode[..., 0]


def slow(level: Array) -> Array:
    """A level without its brief rises. The opening keeps fades, ramps and steps as they are."""
    ends = level[: CELL // 2].min(), level[-CELL // 2 :].min()
    padded = np.pad(median_filter(level, 3, mode="nearest"), SLOW_FRAMES, constant_values=ends)
    return np.asarray(grey_opening(padded, SLOW_FRAMES)[SLOW_FRAMES:-SLOW_FRAMES])


@dataclass(frozen=True, eq=False)
class Floor:
    """The floor's mean log power in band b and frame t is spectrum[b] + level[t]."""

    spectrum: Array  # (B,)
    level: Array  # (T,), at most 0
    heights: Array  # (B, T): how far the cell around each frame is above the floor
    occupied: Array  # (B,): False for an empty band

    @property
    def weights(self) -> Array:
        """How much each frame counts, (T,). They sum to 1."""
        return _frame_weights(self.level)

    @property
    def on_floor(self) -> Array:
        """(B, T): each frame's weight where its cell lies on the floor, and elsewhere about 0."""
        return np.asarray(self.weights * ((self.heights < 2 * DEVIATION) + np.float32(1e-9)))

    @property
    def band_weights(self) -> Array:
        """How much each band says of the level: much if it is nearly always on the floor."""
        return np.asarray(self.occupied * self.on_floor.sum(axis=1) ** 4 + 1e-9)

    def level_under(self, bands: Array) -> Array:
        """The log level (T,) at which the spectrum lies under the log powers `bands` (B, T)."""
        heights = uniform_filter1d(bands - self.spectrum[:, None], CELL // 2 + 1, axis=0)
        return slow(lowest_mode(heights.T, self.band_weights))

    def steadied(self, level: Array) -> Array:
        """A log level without the changes that may be the sound's.

        Where no band holds noise alone, sustained sound raises the floor. So the more covered the
        bands are, the greater a change must be to count.
        """
        covered = 1 - np.average(self.on_floor.sum(axis=1), weights=self.band_weights)
        usual = weighted_quantile(self.level, self.weights, 0.5)
        change = level - usual
        return np.asarray(
            usual + change * change**2 / (change**2 + (MASKED_LEVEL_ERROR * covered) ** 2 + 1e-9)
        )

    def mean(self, values: Array) -> Array:
        """The mean of values (B, T) over each band's cells that lie on the floor."""
        on_floor = self.on_floor
        return np.asarray((values * on_floor).sum(axis=1) / on_floor.sum(axis=1))


def _frame_weights(level: Array) -> Array:
    amplitude = np.maximum(np.exp(level / 2) - math.exp(EMPTY / 2), 1e-9)  # silence has none
    return np.asarray(amplitude / amplitude.sum())


def fit(bands: Array) -> Floor:
    """The floor under the log powers of bands (B, T). Spectrum and level are fitted in turn."""
    mean = np.log(np.exp(uniform_filter1d(bands, 3), dtype=float).mean(axis=1))
    empty = float(np.log(np.exp(mean).mean())) + EMPTY
    bands = np.maximum(bands, empty + EMPTY / 4)  # digital silence is no deeper than dither
    level = slow(bands[mean > empty].mean(axis=0))

    def at(level: Array) -> Floor:
        level = level - level.max()
        cells = uniform_filter1d(bands - level, CELL)
        spectrum = lowest_mode(cells, _frame_weights(level))
        return Floor(spectrum, level, cells - spectrum[:, None], spectrum > empty)

    floor = at(at(level).level_under(bands))
    return at(floor.steadied(floor.level_under(bands)))
