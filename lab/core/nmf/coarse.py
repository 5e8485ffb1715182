"""The coarse start: fit pooled frames, where an iteration is cheap, and then finer ones.

Frames that overlap say much the same, so a few pooled ones hold most of what W has to learn.
Everything here is on the scale of the normalised data, with Wᵀ (K, F) and H (K, T).
"""

from functools import partial
from itertools import islice

import numpy as np
from numpy.typing import DTypeLike

from lab.core.checks import Array
from lab.core.nmf import starts
from lab.core.nmf.backend import descent_for, gradient_for
from lab.core.nmf.data import Data
from lab.core.nmf.divergences import Beta, Divergence
from lab.core.nmf.penalties import Penalty

#: Derived: three is the fewest whose median ignores an outlier.
POOL_FRAMES = 3
#: Tuned: the iterations on the finest pooled frames. Each coarser fit is cheaper, and adds as many.
ITERATIONS = 20
#: Chosen: the fewest pooled frames for each component. With fewer, a component would copy single
#: frames.
FRAMES_PER_COMPONENT = 2
#: Tuned: the share of a pooled fit that is spread over all components before it is handed on.
SPREAD_SHARE = 0.1


def _groups(values: Array) -> list[Array]:
    """The first column of every pool, the second, and so on. The last two pools may overlap."""
    if left_over := values.shape[1] % POOL_FRAMES:
        values = np.hstack([values[:, :-left_over], values[:, -POOL_FRAMES:]])
    return [values[:, offset::POOL_FRAMES] for offset in range(POOL_FRAMES)]


def _means(values: Array) -> Array:
    """The mean of each pool of columns."""
    return np.asarray(sum(_groups(values)) / POOL_FRAMES)


def pool(data: Data, divergence: Divergence, dtype: DTypeLike) -> Data:
    """The data with one frame for each pool of frames, weighted by how much was observed.

    Under a β-divergence, a constant fits a pool just as it fits the pool's mean. Any other
    model may expect outliers, which would spoil a mean, so it gets the median.
    """
    X = data.block(np.s_[:, :], dtype)
    weights = data.observed
    if data.weights is not None:
        weights = data.weights * (X >= 0)
    shares = None if weights is None else _means(weights)
    if not isinstance(divergence, Beta):
        # The unobserved entries sort first. Of two observed ones, the lower is the safer.
        ordered = np.sort(np.stack(_groups(X), axis=-1))
        middle = POOL_FRAMES - 1 - (ordered >= 0).sum(axis=-1, keepdims=True) // 2
        pooled = np.take_along_axis(ordered, middle, axis=-1)[..., 0]
    elif shares is None:
        pooled = divergence.estimate(_means(divergence.model(X)))
    else:
        sums = _means(weights * divergence.model(X))
        pooled = divergence.estimate(sums / np.where(shares > 0, shares, 1))
    observed = None if shares is None else shares > 0
    silent = data.silent[0], np.zeros(pooled.shape[1], bool)
    return Data(pooled, observed, shares, 1.0, data.extremes, silent)


def _loudness(data: Data, divergence: Divergence) -> Array:
    """The level of each frame in a typical row, on the scale of WH."""
    rows, columns = starts.levels(data, divergence)
    return np.asarray(np.exp(np.log(rows).mean()) * columns)


def _lifted(factor: Array, other: Array) -> Array:
    """Give every component a small share of each row or frame of the model.

    A fit drives many entries almost to zero, and a multiplication would be slow to bring back
    those that the finer frames need.
    """
    sizes = other.sum(axis=1, keepdims=True, dtype=float)
    return factor + SPREAD_SHARE * (factor * sizes).mean(axis=0) / sizes


def start(
    data: Data,
    divergence: Divergence,
    W: Array,
    H: Array,
    given: tuple[bool, bool],
    dtype: DTypeLike,
    n_iter: int = ITERATIONS,
) -> tuple[Array, Array]:
    """Improve a start (Wᵀ, H) by a fit to pooled frames, which has a coarse start of its own.

    A factor that was `given` stays as it is, and so do both if the frames are too few to pool.
    """
    rank, frames = H.shape
    if frames < POOL_FRAMES * FRAMES_PER_COMPONENT * rank:
        return W, H
    pooled = pool(data, divergence, dtype)
    first = start(pooled, divergence, W, _means(H), given, dtype, n_iter + ITERATIONS)
    make_gradient = partial(gradient_for, pooled, divergence, rank)
    gradient = make_gradient(dtype)
    update = "accelerated" if "accelerated" in divergence.updates else divergence.updates[0]
    held = np.arange(rank if given[0] else 0), np.arange(rank if given[1] else 0)
    descent = descent_for(pooled, gradient, any(given))
    points = descent(gradient, make_gradient, divergence, update, Penalty(), held).points(
        *first, n_iter - 1
    )
    fit = next(islice(points, n_iter, None))
    if not given[0]:
        W = _lifted(fit.W, fit.H)
    if not given[1]:
        # Each frame takes its pool's activations at its own level, which differs at an onset.
        pools = np.arange(frames) // POOL_FRAMES
        gains = _loudness(data, divergence) / _loudness(pooled, divergence)[pools]
        H = _lifted(fit.H, fit.W)[:, pools] * gains
    return W, H
