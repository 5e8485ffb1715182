"""The orthonormal MDCT with a sine window, on a signal taken as periodic."""

import numpy as np
import scipy.fft

from lab.core.checks import Array


def _rotated(samples: Array, size: int, sign: int) -> Array:
    """Rotate each pair of samples that mirror each other across the edge between two frames."""
    place = (np.arange(size) + 0.5) / size
    angle = np.pi / 2 * np.minimum(place, 1 - place)
    own, mirrored = np.cos(angle), sign * np.sign(place - 0.5) * np.sin(angle)
    straddling = np.roll(samples, size // 2).reshape(-1, size)
    other = straddling[:, ::-1].copy()
    other *= mirrored.astype(samples.dtype)
    straddling *= own.astype(samples.dtype)
    straddling += other
    return np.roll(straddling.ravel(), -size // 2)


def mdct(samples: Array, size: int) -> Array:
    """(N,) → (N / size, size), for N a multiple of `size`. Each window spans 2·size samples."""
    folded = _rotated(samples, size, 1).reshape(-1, size)
    return scipy.fft.dct(folded, 4, norm="ortho", overwrite_x=True)


def imdct(coefficients: Array) -> Array:
    """The inverse of `mdct`, which is also its transpose."""
    folded = scipy.fft.dct(coefficients, 4, norm="ortho")
    return _rotated(folded.ravel(), folded.shape[1], -1)
