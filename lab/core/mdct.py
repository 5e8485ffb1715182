"""The orthonormal MDCT with a sine window, on a signal taken as periodic."""

import numpy as np
import scipy.fft

from lab.core import threads
from lab.core.checks import Array


def _rotated(samples: Array, size: int, sign: int) -> Array:
    """Rotate each pair of samples that mirror each other across the edge between two frames."""
    frames, half = samples.reshape(-1, size), size // 2
    place = (np.arange(size) + 0.5) / size - 0.5  # from the middle of the frame
    angle = np.pi / 2 * np.abs(place)
    backwards, mirrored = frames[:, ::-1], np.empty_like(frames)
    mirrored[1:, :half], mirrored[0, :half] = backwards[:-1, :half], backwards[-1, :half]
    mirrored[:-1, half:], mirrored[-1, half:] = backwards[1:, half:], backwards[0, half:]
    mirrored *= (-sign * np.sign(place) * np.sin(angle)).astype(samples.dtype)
    mirrored += frames * np.cos(angle).astype(samples.dtype)
    return mirrored


def _dct(frames: Array, overwrite: bool) -> Array:
    workers = threads.count() if frames.size >= 1 << 18 else 1
    return scipy.fft.dct(frames, 4, norm="ortho", overwrite_x=overwrite, workers=workers)


def mdct(samples: Array, size: int) -> Array:
    """(N,) → (N / size, size), for N a multiple of `size`. Each window spans 2·size samples."""
    return _dct(_rotated(samples, size, 1), True)


def imdct(coefficients: Array) -> Array:
    """The inverse of `mdct`, which is also its transpose."""
    return _rotated(_dct(coefficients, False), coefficients.shape[1], -1).ravel()
