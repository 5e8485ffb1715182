"""Clipping: finds the level at which samples pile up, and redraws the peaks that were cut there."""

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import maximum_filter1d

from lab.core.checks import Array
from lab.core.restoration.prediction import runs
from lab.core.restoration.treatments.base import Treated, Treatment

#: A ceiling is sought above this quantile of the samples, less a tenth, so that a few clicks or
#: filled dropouts may stand over it. Every STRIDE-th sample is enough for the quantile.
TOP, STRIDE = 0.995, 17
#: Dither moves a flat top by under this fraction: one 16-bit step, on a ceiling at −36 dB.
DITHER = 2e-3
#: A ceiling holds PILE times as many samples as the band of relative width BAND under it. A wave
#: that rounding has flattened, or a soft saturation, comes to under 3.
PILE, BAND = 4.0, 0.01
FLAT, FEWEST = 3, 12  # samples: a flat top somewhere, and all at the ceiling; a sine ties only two
#: With more than this share of the sounding samples level with the next, it is a square wave.
STEPPED = 0.7
#: The frame in seconds, the frames over each sample, and the iterations. On the tuning recordings
#: more of the last two cost time in proportion, and gain a few tenths of a decibel.
FRAME, OVERLAP, ITERATIONS = 0.093, 4, 60
#: The threshold falls from FIRST to LAST times the largest coefficient of a sine at the ceiling.
FIRST, LAST = 0.1, 2e-4
MOMENTUM = 0.9  # the share of each step that is repeated in the next
NEIGHBOURS = 2  # frames on either side whose energy counts towards keeping a coefficient


def at_ceiling(x: Array, forced: bool = False) -> Array:
    """The indices at which one channel is clipped from above."""
    (high,) = np.nonzero(x > max(0.0, 0.9 * np.quantile(x[::STRIDE], TOP)))
    values = x[high]
    ties = values[1:][(values[1:] == values[:-1]) & (np.diff(high) == 1)]
    if not ties.size:
        return high[:0]
    levels, counts = np.unique(ties, return_counts=True)
    level = levels[counts.argmax()]
    # Dither spreads a ceiling over a few steps, of which the commonest may be off centre.
    steps = np.abs(np.r_[values[values > level], levels[counts > counts.max() / 4]] - level)
    spread = 2.01 * steps[steps < DITHER * level].max()
    places = high[np.abs(values - level) <= spread]
    if np.count_nonzero(values > level + spread) > len(places) / 2:
        return high[:0]
    if forced:
        return places
    if len(places) < FEWEST or not (places[FLAT - 1 :] - places[: 1 - FLAT] == FLAT - 1).any():
        return high[:0]
    under = x[x < level - spread]
    band = np.count_nonzero(under >= under.max(initial=0) - BAND * level)
    stepped = np.count_nonzero((np.abs(np.diff(x)) <= 2 * spread) & (x[1:] != 0))
    if len(places) < PILE * band or stepped > STEPPED * np.count_nonzero(x):
        return high[:0]
    return places


def declipped(x: Array, sides: Array, sr: int) -> Array:
    """One channel with its peaks redrawn. `sides` is 1 or −1 where it is clipped, and else 0.

    It alternates between shrinking the short-time spectrum, by the persistent empirical Wiener rule
    (Siedenburg, Kowalski and Dörfler 2014), and restoring all that is known of the samples.
    """
    hop = scipy.fft.next_fast_len(round(FRAME * sr / OVERLAP), real=True)
    size, scale = OVERLAP * hop, np.abs(x[sides != 0]).max()
    # Sound that shares no frame with a clipped sample is left out.
    near = maximum_filter1d(sides != 0, 2 * size + 1)
    padding = size, size + -np.count_nonzero(near) % hop
    y, signs = np.pad(x[near] / scale, padding).astype(np.float32), np.pad(sides[near], padding)
    (lost,) = np.nonzero(signs)
    signs, window = signs[lost], np.hanning(size + 1)[:-1].astype(np.float32)
    dual = window * np.float32(hop / (window @ window))
    bounds, peaks = signs * y[lost], y[lost]
    frames = sliding_window_view(y, size)[::hop]
    for threshold in np.geomspace(FIRST, LAST, ITERATIONS) * window.sum() / 2:
        spectra = scipy.fft.rfft(frames * window, overwrite_x=True)
        power, least = np.abs(spectra) ** 2, np.float32(threshold**2)
        energy = power.copy()
        for shift in range(1, NEIGHBOURS + 1):
            energy[shift:] += power[:-shift]
            energy[:-shift] += power[shift:]
        spectra *= 1 - least / np.maximum(energy, least, out=energy)
        parts = scipy.fft.irfft(spectra, size, overwrite_x=True)
        parts *= dual
        summed = np.zeros((len(y) // hop, hop), np.float32)
        for k in range(OVERLAP):
            summed[k : k + len(parts)] += parts[:, k * hop : (k + 1) * hop]
        before, peaks = peaks, signs * np.maximum(signs * summed.ravel()[lost], bounds)
        y[lost] = peaks + MOMENTUM * (peaks - before)
    result = x.copy()
    result[sides != 0] += scale * signs * (signs * peaks - bounds)
    return result


class Clipping(Treatment):
    """Each channel and each sign has a ceiling of its own, or none. Only samples at one change."""

    def treat(self, x: Array) -> Treated:
        sides = np.zeros(x.shape, np.int8)
        for channel, side in zip(x, sides, strict=True):
            for sign in (1, -1):
                places = at_ceiling(sign * channel)
                self.found |= bool(places.size)
                if self.forced and not places.size:
                    places = at_ceiling(sign * channel, forced=True)
                side[places] = sign
        if not sides.any():
            return Treated(x)
        y = x.copy()
        for channel, side in zip(y, sides, strict=True):
            if side.any():
                channel += min(self.strength, 1) * (declipped(channel, side, self.sr) - channel)
        lowest = float(np.abs(x[sides != 0]).min())
        self.measures["ceiling"] = min(lowest, self.measures.get("ceiling", lowest))
        return Treated(y, np.array(runs(np.count_nonzero(sides, axis=0) > 0)))

    def describe(self, events: int, seconds: float) -> str:
        level = f"{20 * np.log10(self.measures['ceiling']):.1f}".replace("-", "−")
        return f"Redrew {events:,} peak{'s' * (events != 1)} clipped at {level} dBFS."
