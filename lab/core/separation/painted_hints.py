"""Steering a separation with painted hints, after Bryan and Mysore's ISSE (2013).

The paint reaches beyond its boxes in two stages. Components of the mixture first go to the source
whose paint they lie under. Each source then gets a model of its own, which is scaled down wherever
another source is painted. The outcome replaces the first separation only in the components where
the paint contradicts it, so a good separation is not traded for a plain NMF.

The constants are tuned on pairs of recordings, none of them among those held out.

The sources exchange only the difference, so a stereo filter's work is kept. The first separation
and the components are kept between strokes, and only the short last fit runs again. The result
therefore depends on the settings alone, and undoing a stroke is exact.
"""

from collections.abc import Sequence

import numpy as np

from lab.core.checks import Array
from lab.core.nmf.solver import nmf
from lab.core.wiener import widen

STARTS = 3  # random starts, all of which are averaged
RANK, ITERATIONS = 30, 25  # of the components that carry the paint
OWN_RANK, OWN_ITERATIONS = 8, 8  # of a source's own model, before the hints apply and again after
INITIAL_MASK_WEIGHT = 0.02  # the weight of the first separation in a component's vote; paint has 1
UNPAINTED_WEIGHT = 0.2  # the weight of an unpainted bin in the sources' models
OTHER_SOURCE_GAIN = 0.03  # scales a source where another is painted
#: The share of its paint given to the wrong source, from which a part is redone.
CONTRADICTED_SHARE = 0.4
TINY = 1e-9

Factors = tuple[Array, Array]


def shares(parts: Array) -> Array:
    """Non-negative parts (J, …), scaled to sum to 1. Where all are 0 they are equal."""
    parts = parts + np.float32(TINY)
    return parts / parts.sum(axis=0)


def components(X: Array, seed: int) -> list[Factors]:
    """W and H of the magnitudes X from each start. No stroke changes them, so they can be kept."""
    seeds = np.random.default_rng(seed).integers(2**31, size=STARTS).tolist()
    rank = min(RANK, *X.shape)
    fits = (nmf(X, rank, "kl", ITERATIONS, seed=each, update="accelerated") for each in seeds)
    return [(fit.W.astype(np.float32), fit.H.astype(np.float32)) for fit in fits]


def _votes(X: Array, first: Array, paint: Array, W: Array, H: Array) -> tuple[Array, Array]:
    """The masks when components follow the paint, and how far each bin is to be redone."""
    V = W @ H + TINY
    energy = X * X / V

    def under(weights: Array) -> Array:
        """The energy (…, K) that each component has under weights (…, F, T)."""
        return (W * ((weights * energy) @ H.T)).sum(axis=-2)

    votes = under(paint + INITIAL_MASK_WEIGHT * first)
    total = votes.sum(axis=0) + TINY
    wrong = under((paint * (1 - first)).sum(axis=0)) / total
    masks = (W * shares((votes / total) ** 2)[:, None]) @ H / V
    return masks, (W * np.minimum(wrong / CONTRADICTED_SHARE, 1)) @ H / V


def _refitted(X: Array, masks: Array, hints: Array, rng: np.random.Generator) -> Array:
    """Weighted KL models of the sources: of their masked parts first, then of X under the hints."""
    (count, bins, frames), floor = masks.shape, np.float32(1e-6)
    W = rng.uniform(0.1, 1, (count, bins, OWN_RANK)).astype(np.float32)
    H = rng.uniform(0.1, 1, (count, OWN_RANK, frames)).astype(np.float32)
    weights = np.where(hints.min(axis=0) < 1, 1, UNPAINTED_WEIGHT).astype(np.float32)
    parts, hinted = weights * X * masks, weights * X * hints

    def ratio(joint: bool) -> Array:
        V = W @ H
        return hinted / (hints * V).sum(axis=0) if joint else parts / V

    for joint in [False] * OWN_ITERATIONS + [True] * OWN_ITERATIONS:
        Wt = W.swapaxes(1, 2)
        H = np.maximum(H * (Wt @ ratio(joint)) / (Wt @ weights), floor)
        Ht = H.swapaxes(1, 2)
        W = np.maximum(W * (ratio(joint) @ Ht) / (weights @ Ht), floor)
    return shares(hints * (W @ H))


def steer(X: Array, first: Array, paint: Array, factors: Sequence[Factors], seed: int) -> Array:
    """The masks (J, F, T) that follow from the `first` ones and from `paint`, of the same shape.

    `paint` is true where a source was painted, and `factors` is what `components` gave for X.
    """
    X, first = X.astype(np.float32), first.astype(np.float32)
    hints = np.where(paint.any(axis=0) & ~paint, OTHER_SOURCE_GAIN, 1).astype(np.float32)
    votes = [_votes(X, first, paint.astype(np.float32), W, H) for W, H in factors]
    voted, redone = (np.mean(each, axis=0) for each in zip(*votes, strict=True))
    start, rng = shares(hints * (voted + 1e-3)), np.random.default_rng(seed)
    refitted = np.mean([_refitted(X, start, hints, rng) for _ in factors], axis=0)
    redone = np.maximum(redone, (paint * (1 - first)).sum(axis=0))
    return shares(hints * (redone * refitted + (1 - redone) * first + 1e-3))


def with_new_masks(spectra: Array, first: Array, masks: Array) -> Array:
    """The sources' STFTs (J, C, F, T), with what falling masks lose moved to the rising ones.

    Masking the mixture afresh would undo whatever a filter across the channels had achieved.
    """
    lost = np.maximum(first - masks, 0) / np.maximum(first, TINY)
    won = shares(np.maximum(masks - first, 0))
    lost, won = (np.array([widen(m, spectra.shape[2]) for m in each]) for each in (lost, won))
    paid = lost[:, None] * spectra
    return spectra - paid + won[:, None] * paid.sum(axis=0)
