"""Dense impulsive noise, independent from sample to sample, which `noisy_nmf` removes."""

from collections.abc import Sequence

import numpy as np

from lab.core.checks import Array
from lab.core.noisy.channel import window_size
from lab.core.noisy.solver import noisy_nmf
from lab.core.restoration.treatments.base import Treated, Treatment

# The second difference turns a lone impulse A into (−A/2, A, −A/2). These constants are derived
# from the stable tail, and were checked against clean sound and the other damage on the tuning
# recordings.
BLOCK_SAMPLES = 1024  # samples that share one median of that difference
OUTLIER_MEDIANS = 8  # medians; Gaussian noise passes it once in ten million samples
SHAPE_TOLERANCE = 0.3  # a lone impulse has that shape to within this fraction of its height
DENSE_RATE = 1e-3  # lone impulses per sample; stable noise has this many up to α = 1.9
CERTAIN_RATE = 5e-3  # no clicks or crackle have as many, so nothing more is asked
LONE_SHARE = 0.3  # of all outliers; clicks and crackle ring, so few of theirs are lone
#: A stable tail goes on down to the floor, so doubling the threshold loses at least this share.
#: Sparse ticks stand far above the floor, and are left to the click treatment.
LOW_IMPULSE_SHARE = 0.2
RANK, ITERATIONS = 20, 30  # tuned: more of either changes the result by under 0.1 dB


def _outliers(x: Array) -> tuple[Array, int]:
    """The heights of the lone impulses in one channel, in medians, and the count of all peaks."""
    d = x[1:-1] - (x[:-2] + x[2:]) / 2
    size = min(BLOCK_SAMPLES, len(d))
    blocks = np.abs(d[: len(d) // size * size]).reshape(-1, size)
    medians = np.median(blocks, axis=1, keepdims=True)
    heights = (blocks / np.where(medians > 0, medians, np.inf)).ravel()
    at = 3 + np.flatnonzero(heights[3:-3] > OUTLIER_MEDIANS)
    at = at[(heights[at] > heights[at - 1]) & (heights[at] >= heights[at + 1])]
    shapes = d[at[:, None] + np.arange(-3, 4)] / d[at, None]
    lone = (np.abs(shapes - [0, 0, -0.5, 1, -0.5, 0, 0]) < SHAPE_TOLERANCE).all(axis=1)
    return heights[at[lone]], len(at)


class Impulses(Treatment):
    """Hands the sound to `noisy_nmf`, but only if its noise is what that models."""

    def examine(self, stretches: Sequence[Array], noise: Array | None) -> None:
        rows = [row for stretch in stretches for row in stretch]
        found = [_outliers(row) for row in rows]
        heights = np.concatenate([lone for lone, _ in found])
        rate = len(heights) / sum(map(len, rows)) * (len(heights) > 10)
        self.found = rate > CERTAIN_RATE or bool(
            rate > DENSE_RATE
            and len(heights) > LONE_SHARE * sum(peaks for _, peaks in found)
            and np.mean(heights < 2 * OUTLIER_MEDIANS) > LOW_IMPULSE_SHARE
        )

    def treat(self, x: Array) -> Treated:
        if not (self.found or self.forced) or x.shape[1] < window_size(self.sr):
            return Treated(x)
        fit = noisy_nmf(x, RANK, sr=self.sr, seed=self.seed, n_iter=ITERATIONS, domain="samples")
        self.measures["alpha"], y = fit.alpha, fit.estimate
        return Treated(y if self.strength >= 1 else x + self.strength * (y - x))

    def describe(self, events: int, seconds: float) -> str:
        return f"Stable noise with α = {self.measures['alpha']:.2f} was removed."
