"""Measures the noise where the sound is quietest.

Stable noise has no variance, but its logarithm has moments of every order, and they give α and the
scale in closed form. With n = unit·√g·G, for a Gaussian G of variance 1 and Euler's constant γ:

    E log g = γ·(2/α − 1)          Var log g = π²/6·(4/α² − 1)
    E log |G|² = −γ                Var log |G|² = π²/6           for a complex G
    E log G² = −γ − log 2          Var log G² = π²/2             for a real G
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import comb

from lab.core.checks import Array
from lab.core.noisy.pauses import pauses

LEAST_ALPHA = 0.1
COMPLEX_VARIANCE, REAL_VARIANCE = math.pi**2 / 6, math.pi**2 / 2
FAINTEST = 1e-5  # the least noise that we assume, relative to the loudest sound: −100 dB
PATCH, STRETCH = (32, 16), 512  # the bins × frames, and the samples, that are measured together
QUIET_PATCHES, QUIET_STRETCHES = 0.15, 0.3  # the shares of them that count as quiet
#: The eighth difference. It passes the top octave, where sounds are weakest and white noise is not.
TREBLE = comb(8, np.arange(9)) * (-1.0) ** np.arange(9)


@dataclass(frozen=True, eq=False)
class Noise:
    """SαS noise whose deviation, given g = 1, is `unit`: a number, or a column (F, 1)."""

    alpha: float
    unit: float | Array
    clumped: bool = False  # each outlier covers several bins and frames


def _alpha(variance: float, gaussian_variance: float) -> float:
    """α from the variance of log |n|²."""
    alpha = 2 / math.sqrt(1 + max(variance - gaussian_variance, 0) / COMPLEX_VARIANCE)
    return max(round(alpha, 2), LEAST_ALPHA)


def _unit(mean: float | Array, alpha: float) -> Array:
    """The unit of complex noise from the mean of log |n|²."""
    return np.exp((mean - np.euler_gamma * (2 / alpha - 2)) / 2)


def log_power(values: Array) -> Array:
    """log |n|², with NaN for digital silence, which says nothing about the noise."""
    return 2 * np.log(values, out=np.full_like(values, np.nan), where=values > 0)


def _quietest(pieces: Array, share: float) -> Array:
    """The quietest of some pieces (count, size, …) of log power.

    They are judged by their first halves, so that their second halves are a fair sample.
    """
    pieces = pieces[~np.isnan(pieces.reshape(len(pieces), -1).sum(axis=1))]
    levels = pieces[:, : pieces.shape[1] // 2].mean(axis=tuple(range(1, pieces.ndim)))
    return pieces[levels <= np.quantile(levels, share)] if len(pieces) else pieces


def in_samples(y: Array, alpha: float | None = None) -> Noise:
    """White noise in samples (N,). A filter h leaves it SαS, and multiplies its scale by ‖h‖α."""
    size = min(STRETCH, len(y) // 4)
    logs = log_power(np.abs(np.convolve(y, TREBLE, "valid")))
    quiet = _quietest(logs[: len(logs) // size * size].reshape(-1, size), QUIET_STRETCHES)
    loudest = np.median(np.abs(y[: len(y) // size * size]).reshape(-1, size), axis=1).max()
    least = FAINTEST * float(loudest or np.abs(y).max() or 1)
    if not len(quiet):
        return Noise(alpha or 2.0, least)
    quiet = quiet[:, size // 2 :]
    measured = _alpha(quiet.var(axis=1, ddof=1).mean(), REAL_VARIANCE)
    alpha = alpha or measured
    unit = _unit(quiet.mean() + math.log(2), alpha) / np.linalg.norm(TREBLE, measured)
    return Noise(alpha, max(float(unit), least))


def in_bins(X: Array, alpha: float | None = None, colour: str = "auto") -> Noise:
    """Noise in the magnitudes X (F, T) of an STFT. `colour` is "white", "coloured" or "auto"."""
    logs = log_power(X)
    rows, columns = np.minimum(PATCH, X.shape)
    patches = logs[: len(X) // rows * rows, : X.shape[1] // columns * columns]
    patches = patches.reshape(-1, rows, X.shape[1] // columns, columns).swapaxes(1, 2)
    patches = patches.reshape(-1, rows, columns)
    quiet = _quietest(patches, QUIET_PATCHES)
    if not len(quiet):
        return Noise(alpha or 2.0, FAINTEST * float(X.max() or 1))
    measured, clumped = _tail(quiet)
    alpha = alpha or measured
    unit = float(_unit(np.median(quiet[:, rows // 2 :].mean(axis=(1, 2))), alpha))
    least = FAINTEST * math.exp(np.nanmax(patches.mean(axis=2)) / 2)
    white = Noise(alpha, max(unit, least), clumped and alpha < 2)
    return white if colour == "white" else _coloured(logs, white, colour == "coloured")


def _tail(quiet: Array) -> tuple[float, bool]:
    """α in quiet patches of log power, and whether the outliers come in clumps."""
    # Partials and onsets fill whole rows and columns. What is left without them is the noise.
    rest = quiet - quiet.mean(axis=1, keepdims=True)
    rest -= rest.mean(axis=2, keepdims=True)
    freedom = (rest.shape[1] - 1) * (rest.shape[2] - 1)
    alpha = _alpha(np.median(np.square(rest).sum(axis=(1, 2))) / freedom, COMPLEX_VARIANCE)
    if (rest[..., 1:] * rest[..., :-1]).mean() <= 0.2 * np.square(rest).mean():
        return alpha, False
    # Neighbouring frames are alike, as in the STFT of any sound. Faint sounds then make clumps too,
    # so we believe in a tail only if it is plain, and if the patches lie on one floor.
    low, high = np.quantile(quiet.mean(axis=(1, 2)), [0.25, 0.75])
    return (alpha, True) if alpha < 1.75 and high - low < 0.9 else (2.0, False)


def _coloured(logs: Array, white: Noise, forced: bool) -> Noise:
    """The noise with the spectrum of the pauses, if there are pauses in which it is heard alone."""
    if (quiet := pauses(logs, white.alpha)) is None:
        return white
    is_white = np.median(_unit(quiet.spectrum, white.alpha)) < 1.2 * white.unit
    if not forced and (is_white or not quiet.are_noise):
        return white
    return replace(white, unit=np.maximum(_unit(quiet.floor, white.alpha), white.unit)[:, None])
