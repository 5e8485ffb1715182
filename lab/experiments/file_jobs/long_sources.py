"""Separates a file of any length: learns from a bounded sample, and carries that through it."""

from collections.abc import Iterable

import numpy as np

from lab.audio.sound import Sound
from lab.core.blocks import segments
from lab.core.checks import Array
from lab.experiments import separate
from lab.experiments.base.frames import last
from lab.experiments.parameters.model import spectrogram_steps

PIECE, PIECES = 3, 12  # the sample holds at most so many pieces of about so many seconds,
MOST_SAMPLES = 4_000_000  # and fewer at high rates or with many channels
REFITS = 40  # iterations for a segment: with the spectra held, the activations settle quickly


def sample_of(blocks: Iterable[Array], sr: int) -> tuple[Array, bool]:
    """Pieces spread evenly over all that is not silent, joined; and whether that is the whole."""
    kept: list[Array] = []
    stride, count, whole = 1, 0, True
    for piece, _ in segments(blocks, PIECE * sr, 0):
        if not piece.any():
            whole = False
            continue
        if count % stride == 0:
            kept.append(piece.copy())
        count += 1
        most = min(PIECES, max(4, MOST_SAMPLES // (len(piece) * PIECE * sr)))
        if len(kept) > 2 * most:
            kept, stride = kept[::2], 2 * stride
    chosen = np.unique(np.linspace(0, len(kept) - 1, most).round().astype(int))
    return np.hstack([kept[index] for index in chosen]), whole and len(chosen) == count


def carried(learnt: separate.Result, segment: Array) -> Array:
    """The stems (J, C, n) of another part of the sound, with the spectra and sources held."""
    settings, count = learnt.settings, len(learnt.names)
    if not segment.any():
        return np.zeros((count, *segment.shape))
    mixture = settings.analysed(Sound(segment, learnt.sr, learnt.mixture.sound.name))
    W, model = learnt.fit.W, learnt.fit.divergence
    steps = spectrogram_steps(
        mixture.X,
        W.shape[1],
        model,
        REFITS,
        W=W,
        freeze_W=list(range(W.shape[1])),
        emphasis=learnt.fit.emphasis,
        update=settings.update,
        seed=settings.seed,
        sparsity=settings.sparsity,
        smoothness=settings.smoothness,
    )
    return np.array(learnt.assignment.stems(mixture, last(steps)))


def order_as_in(excerpt: separate.Result, learnt: separate.Result) -> Array:
    """For each source of an excerpt, the most alike of those that were learnt elsewhere."""
    from scipy.optimize import linear_sum_assignment

    heard, found = np.array(list(excerpt.stems.values())), carried(learnt, excerpt.mixture.samples)
    return linear_sum_assignment(np.einsum("icn,jcn->ij", heard, found), maximize=True)[1]
