"""Noise that is independent from sample to sample: y = s + e.

One click spreads over a whole frame of the STFT, so no model of single bins can find it. We
alternate two steps, as in generalised approximate message passing (Rangan 2011):

1. In the samples, compare y with a prediction p of the sound, and tame the outliers. This gives an
   observation q whose noise is nearly Gaussian.
2. In the STFT of q, fit WH above that noise, and Wiener-filter. This gives the estimate, and the
   next prediction.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice

import numpy as np
from scipy.ndimage import maximum_filter1d

from lab.core import threads
from lab.core.checks import Array
from lab.core.noisy import bins
from lab.core.noisy.divergence import LARGEST, REAL, Noisy
from lab.core.noisy.fit import NoisyFit
from lab.core.noisy.noise import STRETCH, Noise, in_bins
from lab.core.stft import framewise, hann, istft, stft

WINDOWS = (0.125, 0.046)  # seconds. Notes want the long one, and onsets the short one.
ROUND = 10  # iterations of NMF between one prediction and the next
MARGIN = 1.1  # WH takes some of the noise for sound, so we put the noise's unit a little higher
GAUSSIAN = Noisy(2.0, 0)


def window_sizes(sr: int) -> list[int]:
    """The length of each window in samples, the longest first."""
    return [4 * max(2, round(seconds * sr / 4)) for seconds in WINDOWS]


def _score(model: Noisy, error: Array, tau: Array) -> Array:
    """ψ = −(log density)′ of an error that is noise plus a Gaussian of variance τ."""
    return error * model.halves(error, tau, REAL)[1]


def _information(model: Noisy, tau: Array) -> Array:
    """Fisher's information J = E[ψ²] for each τ, by quadrature on a few values of it."""
    nodes = np.geomspace(0.99 * tau.min(), 1.01 * tau.max(), 24)[:, None]
    step = 0.12 * np.sqrt(nodes + 1)
    errors = step * (np.arange(100) + 0.5)
    J = 2 * (model.real_density(errors, nodes) * _score(model, errors, nodes) ** 2 * step).sum(1)
    return np.interp(np.log(tau), np.log(nodes[:, 0]), J * (nodes[:, 0] + 1)) / (tau + 1)


def tamed(model: Noisy, y: Array, p: Array, tau: Array) -> tuple[Array, Array]:
    """q = p + ψ(y − p)/J, and its noise's variance 1/J − τ. p has an error of variance τ."""
    if model.alpha == 2:
        return y, np.ones_like(y)
    J = _information(model, tau)
    psi = framewise(partial(_score, model), (y - p)[None], tau[None])[0]
    return p + psi / J, np.maximum(1 / J - tau, 1)


def _first_doubt(y: Array) -> Array:
    """τ for the prediction p = 0. It is generous, or the crests of loud notes would be outliers."""
    stretches = np.pad(np.abs(y), (0, -len(y) % STRETCH), "symmetric").reshape(-1, STRETCH // 2)
    level = maximum_filter1d(np.median(stretches, axis=1), 3)
    return np.repeat(1 + 20 * level**2, STRETCH // 2)[: len(y)]


@dataclass(frozen=True)
class Filtered:
    """What one window makes of q."""

    W: Array  # (K, F) and (K, T): the sound's variance in each bin
    H: Array
    costs: list[float]
    estimate: Array  # (N,): q without its steady noise
    kept: Array  # (N,): q without its white noise alone, which is what predicts y
    gain: Array  # (N,): the mean gain d of that second filter, over all frequencies


class _Analysis:
    """The STFT of q with one window, in which white noise has a variance of 1."""

    def __init__(self, q: Array, variance: Array, n_fft: int) -> None:
        self.Z = stft(q.astype(np.float32), n_fft)
        self.length, self.centres = len(q), np.arange(self.Z.shape[1]) * (n_fft // 4)
        at_centres = variance[np.minimum(self.centres, len(q) - 1)]
        self.frame_unit = np.sqrt(at_centres * np.sum(hann(n_fft) ** 2)).astype(np.float32)
        self.X = np.abs(self.Z) / self.frame_unit

    def filtered(
        self, floor: Array, rank: int, count: int, last: Filtered | None, rng: np.random.Generator
    ) -> Filtered:
        """Fit `count` iterations above noise of deviation `floor` (F,), and Wiener-filter."""
        floor = np.interp(np.linspace(0, 1, len(self.X)), np.linspace(0, 1, len(floor)), floor)
        x = bins.in_units(self.X, MARGIN * floor[:, None])
        rows, frames = (MARGIN * floor) ** 2, self.frame_unit**2
        if last is None:
            W, H = bins.start(x, 2, rank, rng)
        else:  # what lay under the last round's noise may be heard now, so nothing stays at zero
            W, H = (A + 1e-3 * A.mean(axis=0) for A in (last.W / rows, last.H / frames))
        costs = []
        for point in islice(bins.descend(x, GAUSSIAN, W, H), count):
            costs.append(point.cost)
        V = point.W.T @ point.H
        gain = V / (V + 1)
        kept = 1 - (1 - gain) * np.minimum(1, floor[:, None] ** -2).astype(np.float32)
        estimate = istft(gain * self.Z, self.length)
        return Filtered(
            W=point.W * rows,
            H=point.H * frames,
            costs=costs,
            estimate=estimate,
            kept=istft(kept * self.Z, self.length),
            gain=np.interp(np.arange(self.length), self.centres, kept.mean(axis=0)),
        )


def steps(
    samples: Array,
    sr: int,
    noise: Noise,
    rank: int,
    n_iter: int,
    colour: str,
    rng: np.random.Generator,
) -> Iterator[NoisyFit]:
    """A fit to samples (N,) after each round of iterations."""
    y = (samples / noise.unit).clip(-LARGEST, LARGEST)
    model, sizes = Noisy.covering(np.abs(y), noise.alpha), window_sizes(sr)
    p, tau = np.zeros_like(y), _first_doubt(y)
    fits: list[Filtered | None] = [None] * len(sizes)
    costs: list[float] = []
    while len(costs) < n_iter:
        q, variance = tamed(model, y, p, tau)
        analyses = [_Analysis(q, variance, size) for size in sizes]
        floor = np.ravel(in_bins(analyses[0].X, 2.0, colour).unit)
        count = min(ROUND, n_iter - len(costs))
        with threads.serial_blas():
            done = [
                analysis.filtered(floor, rank, count, last, rng)
                for analysis, last in zip(analyses, fits, strict=True)
            ]
        fits, long = list(done), done[0]
        # A filter passes a share d of each sample's own noise. The prediction must be without it.
        d = np.mean([fit.gain for fit in done], axis=0).clip(1e-4, 0.95)
        p = (np.mean([fit.kept for fit in done], axis=0) - d * q) / (1 - d)
        tau = variance * d / (1 - d)

        costs += long.costs
        estimate = noise.unit * np.mean([fit.estimate for fit in done], axis=0, dtype=float)
        scale = noise.unit / 2**0.5 * (floor if len(floor) > 1 else 1)  # E[e²] = 2γ²·g
        W, H = long.W.T * noise.unit, long.H.astype(float) * noise.unit
        yield NoisyFit(W, H, np.array(costs), model, "samples", scale, estimate.copy)
