"""Tells outliers from the edges of a waveform and the strokes of a metronome, which recur.

Noise is independent of the sound. So where the sound around an outlier is heard again, the outlier
is not. The edge of a saw is as sudden as a click, but it returns with every period.
"""

import numpy as np
from scipy.signal import oaconvolve

from lab.core.checks import Array

#: Tuned on synthesizers and on clicks in real sound: the seconds on each side of an outlier that
#: are compared, and the least distance of a repetition, which is more than a click lasts.
CONTEXT_SECONDS, NEAREST_SECONDS = 0.008, 0.002
FARTHEST_SECONDS = 2.0  # chosen: a beat at 30 to the minute
TRIED = 15  # chosen: the outliers that are tried


def _repeated_share(kept: Array, removed: Array, centre: int, sr: int) -> float:
    """The share of an outlier at `centre` that was also removed where the sound is most alike."""
    side, nearest, farthest = (
        round(seconds * sr) for seconds in (CONTEXT_SECONDS, NEAREST_SECONDS, FARTHEST_SECONDS)
    )
    start, size = max(0, centre - farthest), 2 * side + 1
    kept, removed = (np.pad(x[start : centre + farthest], side) for x in (kept, removed))
    here = centre - start
    energies = np.cumsum(np.r_[0, np.square(kept)])
    products = oaconvolve(kept, kept[here : here + size][::-1], "valid")
    distances = energies[size:] - energies[:-size] - 2 * products  # less a constant
    distances[max(0, here - nearest) : here + nearest + 1] = np.inf
    there = int(np.argmin(distances))
    own, other = removed[here : here + size], removed[there : there + size]
    return float(own @ other / (own @ own))


def recurring_share(kept: Array, removed: Array, sr: int) -> float:
    """The share of the energy `removed` (N,) that returns when the `kept` part does."""
    energy = np.cumsum(np.square(removed))
    if not energy[-1]:
        return 0.0
    centres = np.searchsorted(energy, energy[-1] * (np.arange(TRIED) + 0.5) / TRIED)
    centres, counts = np.unique(centres, return_counts=True)
    shares = [_repeated_share(kept, removed, centre, sr) for centre in centres]
    return float(np.clip(shares, 0, 1) @ counts / TRIED)
