"""The noise's heavy tail: α and the scale, and how far an outlier is to be trusted.

Stable noise has no variance, but its logarithm has moments of every order, and they give α and the
scale in closed form. With n = unit·√g·G, for a Gaussian G of variance 1 and Euler's constant γ:

    E log g = γ·(2/α − 1)          Var log g = π²/6·(4/α² − 1)
    E log |G|² = −γ                Var log |G|² = π²/6           for a complex G
    E log G² = −γ − log 2          Var log G² = π²/2             for a real G

They are measured on the floor of the recording, where the noise is heard alone.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter
from scipy.special import comb

from lab.core.checks import Array
from lab.core.noisy import floor
from lab.core.noisy.cues import APART, fine_structure
from lab.core.noisy.floor import CELL, DEVIATION

LEAST_ALPHA = 0.1  # the least for which the stable densities are computed
#: Tuned. Rare outliers do not show in the moments, so an estimated α above this counts as this.
ALLOWED_ALPHA = 1.9
IMPULSIVE_ALPHA = 1.6  # tuned: the samples of a clean sound seldom show a tail as heavy as this
#: Tuned. Under this α, outliers are so many and so large that they raise even a geometric mean.
DENSE_ALPHA = 0.9
#: Tuned on noise of α from 0.2 to 0.8: a log power then counts as at most so far above the mean,
#: which is taken again, so many times.
LOG_CAP, CAPPINGS = 2.0, 3
COMPLEX_VARIANCE, REAL_VARIANCE = math.pi**2 / 6, math.pi**2 / 2
BLOCK_SAMPLES = 256  # tuned: the samples that are measured together
#: The eighth difference. It passes the top octave, where sounds are weakest and white noise is not.
TREBLE = comb(8, np.arange(9)) * (-1.0) ** np.arange(9)


class Tail(NamedTuple):
    """SαS noise, by the mean of log |n|² that it would have if it were complex."""

    alpha: float
    mean: Array  # (B,): in each band. For noise in the samples there is one band.
    common_alpha: float  # that of most bands. Notes that move can lower α in a few.
    level: Array  # (T,): what is added to that in each inner frame, or stretch of samples

    @property
    def is_dense(self) -> bool:
        """Whether the outliers are too many for a plain mean of logarithms to ignore."""
        return max(self.alpha, self.common_alpha) < DENSE_ALPHA

    def unit(self, alpha: float) -> Array:
        """The deviation of the noise given g = 1, in each band, if its α is `alpha`."""
        return np.exp((self.mean - np.euler_gamma * (2 / alpha - 2)) / 2)


def _alpha(variance: float, gaussian_variance: float) -> float:
    """α from the variance of log |n|²."""
    alpha = 2 / math.sqrt(1 + max(variance - gaussian_variance, 0) / COMPLEX_VARIANCE)
    return max(round(alpha, 2), LEAST_ALPHA)


def in_bins(X: Array) -> Tail:
    """The noise that is independent from bin to bin, in the magnitudes X (F, T) of an STFT."""
    logs = floor.log_power(floor.inner(X))
    fine = fine_structure(logs)
    fine -= np.roll(fine, APART, axis=1)  # which takes away the partials
    variances = floor.band_means(np.square(fine, out=fine)) * (CELL + 1) / CELL / 2
    # The cells of very heavy noise scatter more than `floor` expects, so the logarithms are shrunk.
    shrink = max(1.0, math.sqrt(np.median(variances)) / CELL / (DEVIATION * 2 / 3))
    under = floor.fit(floor.band_means(logs) / shrink)
    is_low = under.spectrum <= floor.weighted_quantile(under.spectrum, under.band_weights, 0.5)
    alpha, in_most = (
        _alpha(floor.weighted_quantile(under.mean(variances), weights, 0.5)[0], COMPLEX_VARIANCE)
        for weights in (under.band_weights * is_low, under.occupied)
    )
    usual = floor.weighted_quantile(under.level, under.weights, 0.5)
    return Tail(alpha, shrink * (under.spectrum + usual), in_most, shrink * (under.level - usual))


def in_samples(y: Array) -> Tail:
    """White noise in samples (N,). A filter h leaves it SαS, and multiplies its scale by ‖h‖α."""
    treble = np.abs(np.convolve(y, TREBLE.astype(y.dtype), "same"))
    size = min(BLOCK_SAMPLES, len(y))
    logs = floor.log_power(treble[: len(y) // size * size].reshape(-1, size))
    means = logs.mean(axis=1, dtype=float)
    level = floor.slow(means)
    above = means - level
    weights = np.exp((level - level.max()) / 2) * (above <= np.median(above) + 2 * DEVIATION)
    alpha = _alpha(np.average(logs.var(axis=1), weights=weights), REAL_VARIANCE)
    mean = np.average(means, weights=weights) + math.log(2 / np.linalg.norm(TREBLE, alpha) ** 2)
    return Tail(alpha, np.array([mean]), alpha, level - level.max())


def log_excess(sizes: Array, count: int) -> float:
    """The mean log ratio of the `count` largest sizes to the next: about 1/α (Hill 1975)."""
    largest = np.log(np.sort(sizes)[-count - 1 :] + 1e-30)
    return float(np.sum(largest[1:] - largest[0]) / max(len(largest) - 1, 1))


def cost(squares: Array, usual: float, alpha: float) -> Array:
    """The cost of errors with these squares, whose slope is proportional to `robust_weight`."""
    if alpha == 2:
        return squares / usual
    return np.asarray(np.log1p((2 - alpha) * squares / usual) / (2 - alpha))


def typical_log(squares: Array, span: int | tuple[int, int], dense: bool) -> Array:
    """The running mean of log `squares` over `span`, with `dense` outliers capped."""
    logs = np.log(squares + 1e-30)
    mean = uniform_filter(logs, span)
    if dense:
        for _ in range(CAPPINGS):
            mean = uniform_filter(np.minimum(logs, mean + LOG_CAP), span)
    return np.asarray(mean)


def robust_weight(squares: Array, usual: Array, alpha: float) -> Array:
    """The weight, from 1 down to 0, of errors with these squares where `usual` squares are normal.

    It is the weight of Student's t distribution, 1/(1 + e²/s²), with s² = usual/(2 − α). So at
    α = 2 every observation is trusted, and the lower α is, the sooner one counts as an outlier.
    """
    return np.asarray(usual / (usual + (2 - alpha) * squares))
