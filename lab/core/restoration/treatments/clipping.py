"""Clipping: redraws the peaks that were cut at a ceiling, so that the spectrum is simple.

From 150 to 300 iterations, more for deeper clipping, apply a Wiener filter against a falling noise
level, in frames of 93 ms. Its variances are the geometric mean of the energy in five neighbouring
frames (after Siedenburg, Kowalski and Dörfler 2014) and an NMF of rank 12. After each, the
unclipped samples are put back and the clipped ones are kept beyond the ceiling.
"""

import numpy as np
import scipy.fft
from scipy.ndimage import maximum_filter1d

from lab.core.blocks import run_spans
from lab.core.checks import Array
from lab.core.restoration.ceilings import Ceiling, ceilings
from lab.core.restoration.treatments.base import Treated, Treatment
from lab.core.stft import frame_spectra, hann, overlap_add

# Unless its comment says otherwise, each constant below is tuned on the tuning recordings.

FRAME_SECONDS, OVERLAP = 0.0928, 4  # the frame in seconds, and the frames over each sample
#: The iterations grow from LEAST_ITERATIONS to MOST_ITERATIONS with the share of the samples that
#: are lost.
LEAST_ITERATIONS, MOST_ITERATIONS = 150, 300
#: The noise falls from FIRST_NOISE to LAST_NOISE times the largest coefficient of a sine at the
#: ceiling.
FIRST_NOISE, LAST_NOISE = 0.5, 1e-4
RIPPLE_SHARE = 0.01  # it stops at this share of the ripple, if that is more
MOMENTUM = 0.95  # the share of each step that is repeated in the next
NEIGHBOUR_FRAMES = 2  # frames on either side whose energy counts towards keeping a coefficient
RANK = 12  # spectra that all frames share, so that lightly clipped frames inform the others
BOUND_MARGIN = 0.3  # how far a redrawn sample is kept from its bound, in units of the noise
TINY = np.float32(1e-9)


def _variances(power: Array, W: Array, H: Array) -> Array:
    """The variance of each coefficient (T, F), after one Kullback-Leibler update of W and H.

    It is the geometric mean of the energy in neighbouring frames and of its low-rank model.
    """
    X = power + TINY**2
    for shift in range(1, NEIGHBOUR_FRAMES + 1):
        X[shift:] += power[:-shift]
        X[:-shift] += power[shift:]
    np.sqrt(X, out=X)
    W *= (X / (W @ H)) @ H.T / H.sum(axis=1)
    W += TINY
    H *= W.T @ (X / (W @ H)) / W.sum(axis=0)[:, None]
    H += TINY
    X *= W @ H
    return X


def declipped(x: Array, sides: Array, sr: int, ripple: float = 0.0, seed: int = 0) -> Array:
    """One channel with its peaks redrawn. `sides` is 1 or −1 where it is clipped, and else 0.

    It alternates between a Wiener filter, against a noise that falls towards the `ripple`, and
    restoring all that is known of the samples. The filter's variances join the neighbourhoods of
    Siedenburg, Kowalski and Dörfler (2014) to an NMF.
    """
    hop = scipy.fft.next_fast_len(round(FRAME_SECONDS * sr / OVERLAP), real=True)
    size, scale = OVERLAP * hop, np.abs(x[sides != 0]).max()
    # Sound that shares no frame with a clipped sample is left out.
    near = maximum_filter1d(sides != 0, 2 * size + 1)
    padding = size, size + -np.count_nonzero(near) % hop
    y, signs = np.pad(x[near] / scale, padding).astype(np.float32), np.pad(sides[near], padding)
    (lost,) = np.nonzero(signs)
    signs, window = signs[lost], hann(size).astype(np.float32)
    dual = window * np.float32(hop / (window @ window))
    bounds, peaks = signs * y[lost], y[lost]
    rng = np.random.default_rng(seed)
    W = 0.5 + rng.random((len(y) // hop - OVERLAP + 1, RANK), np.float32)
    H = 0.5 + rng.random((RANK, size // 2 + 1), np.float32)
    iterations = round(
        LEAST_ITERATIONS + (MOST_ITERATIONS - LEAST_ITERATIONS) * len(lost) / np.count_nonzero(near)
    )
    last = max(LAST_NOISE, RIPPLE_SHARE * ripple / scale)
    for noise in np.geomspace(FIRST_NOISE, last, iterations, dtype=np.float32):
        spectra = frame_spectra(y, window, hop)
        variances = _variances(np.abs(spectra) ** 2, W, H)
        spectra *= variances / (variances + (noise * window.sum() / 2) ** 2)
        parts = scipy.fft.irfft(spectra, size, overwrite_x=True)
        parts *= dual
        # A smooth max(excess, 0): a sample known to lie past its bound is seldom right on it.
        excess = signs * overlap_add(parts, hop)[lost] - bounds
        excess = (excess + np.sqrt(excess**2 + (2 * BOUND_MARGIN * noise) ** 2)) / 2
        before, peaks = peaks, signs * (bounds + excess)
        y[lost] = peaks + MOMENTUM * (peaks - before)
    result = x.copy()
    result[sides != 0] += scale * signs * excess
    return result


class Clipping(Treatment):
    """Each channel and each sign has a ceiling of its own, or none. Only samples at one change."""

    def _redrawn(self, x: Array, found: dict[int, Ceiling]) -> Array:
        """One channel with its peaks redrawn, or itself if they turn out not to have been cut."""
        cut, sides = x.copy(), np.zeros(len(x), np.int8)
        for sign, ceiling in found.items():
            sides[ceiling.places] = sign
            if ceiling.ripple:  # what stands over the ceiling says nothing of the peak
                cut[ceiling.places] = sign * np.minimum(sign * x[ceiling.places], ceiling.level)
        y = declipped(cut, sides, self.sr, max(each.ripple for each in found.values()), self.seed)
        # Tops that the model raises no higher than their ripple were round, and not cut.
        rose = any(
            np.quantile(sign * y[each.places], 0.95) > each.level + each.ripple
            for sign, each in found.items()
            if each.ripple
        )
        return y if rose or self.forced or not all(c.ripple for c in found.values()) else x

    def treat(self, x: Array) -> Treated:
        y, lost = x, np.zeros(x.shape[1], bool)
        for index, channel in enumerate(x):
            sure = ceilings(channel, self.sr)
            found = ceilings(channel, self.sr, forced=True) | sure if self.forced else sure
            if not found or (redrawn := self._redrawn(channel, found)) is channel:
                continue
            self.found |= bool(sure)
            y = x.copy() if y is x else y
            y[index] += min(self.strength, 1) * (redrawn - channel)
            for ceiling in found.values():
                lost[ceiling.places] = True
                self.measures["ceiling"] = min(ceiling.level, self.measures.get("ceiling", np.inf))
        return Treated(x) if y is x else Treated(y, run_spans(lost))

    def describe(self, events: int, seconds: float) -> str:
        level = f"{20 * np.log10(self.measures['ceiling']):.1f}".replace("-", "−")
        return f"Redrew {events:,} peak{'s' * (events != 1)} clipped at {level} dBFS."
