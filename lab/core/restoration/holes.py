"""Gaps in time, and holes that take out only a band of frequencies."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy.fft

from lab.core import checks
from lab.core.checks import Array, Samples
from lab.core.decorators import public
from lab.core.restoration.dropout_detection import dropouts

RAMP_SECONDS = 0.004  # chosen: long enough to make no click


class Hole(NamedTuple):
    """The samples from `start` to `stop`, between `low` and `high` Hz."""

    start: int
    stop: int
    low: float
    high: float


def ramps(length: int, sr: int) -> Array:
    """Ones that rise from zero and return to it."""
    distance = np.minimum(np.arange(length), np.arange(length)[::-1]) + 0.5
    return np.sin(np.pi / 2 * np.minimum(distance / (RAMP_SECONDS * sr), 1)) ** 2


def patched(samples: Array, patch: Array, holes: Sequence[Hole], sr: int) -> Array:
    """`samples` with the content of each hole taken from `patch`. Zeros cut the holes out."""
    result = samples.copy()
    for start, stop, low, high in holes:
        near = slice(max(0, start - sr // 10), stop + sr // 10)
        change = patch[near] - result[near]
        size = scipy.fft.next_fast_len(len(change) + sr // 10, real=True)
        hertz = np.fft.rfftfreq(size, 1 / sr)
        band = (np.minimum(hertz - low, high - hertz) / 20 + 1).clip(0, 1)
        change = scipy.fft.irfft(scipy.fft.rfft(change, size) * band, size)
        result[start:stop] += ramps(stop - start, sr) * change[start - near.start :][: stop - start]
    return result


@public
def find_dropouts(samples: Samples, sr: int | None = None) -> Array:
    """True in each run of digital silence, of 0.2 ms to 1 s, that interrupts sound on both sides.

    It is also True wherever a channel is masked or NA.

    Parameters
    ----------
    samples : Sound or array (N,) or (channels, N)
        The sound. Integers are scaled by their type.
    sr : int, optional
        The sample rate in Hz. An array needs it. A Sound has its own, and the two must agree.

    Returns
    -------
    array (N,)
        True for each lost sample, as `inpaint` takes it.

    Examples
    --------
    >>> tone = np.sin(np.arange(8000) / 3)
    >>> tone[4000:4100] = 0
    >>> int(find_dropouts(tone, 8000).sum())
    100
    """
    x, hidden = checks.gapped_samples("samples", samples)
    x = np.atleast_2d(checks.finite("samples", np.where(hidden, 0, x), (1, 2)))
    sr, missing = checks.rate({"samples": samples}, sr), np.array(np.atleast_2d(hidden).any(axis=0))
    for start, stop in dropouts(np.abs(x).max(axis=0), sr, forced=True, longest=1.0):
        missing[start:stop] = True
    return missing
