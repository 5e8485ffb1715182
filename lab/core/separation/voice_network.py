"""Cues that tell a voice from a band, and the small network that weighs them into a mask.

A tracker always finds some line. It is likely to be a voice if its pitch wavers, if it neither
holds still nor recurs, and if other trackers find it too. No one cue decides, so a network with
two hidden layers weighs them, bin by bin. fitting/voice.py fits its weights, in
voice_network.json, and must be run again after any change here.
The constants below are first guesses; none was tuned.
"""

import json
from collections.abc import Sequence
from functools import cache
from pathlib import Path

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d

from lab.core.checks import Array
from lab.core.separation.harmonic_trackers import (
    FLOOR_BINS,
    LONGEST_SECONDS,
    HarmonicLine,
    analyse,
    steady,
)

WEIGHTS = Path(__file__).with_suffix(".json")
WINDOW_SECONDS = 0.128  # seconds in a frame of the mask; frames are a quarter of that apart
NOTE_FRAMES, PHRASE_FRAMES = 9, 63  # frames over which cues are pooled: about 0.3 s and 2 s
SIMILAR_FRAMES = 7  # the most similar frames, whose median is what recurs
APART_FRAMES = 24  # frames; nearer ones belong to the same note, and are no recurrence
ASIDE_FRAMES = 3  # frames to either side, against which a bin's rise and decay are measured
LEAP = 0.06  # in log pitch a frame, about a semitone; a larger move is no wavering
STRONGEST = 2  # a pitch's strength, about 1 when clear, counts up to this
TREBLE_HZ = 1000, 4000  # Hz; a voice has partials here, and a bass has few
QUIET_SHARE = 1e-4  # of the loudest bin; added to magnitudes, so that ratios of silence are finite
RANGE_NEPERS = 4.0  # log ratios are kept within ± this
BLOCK_FRAMES = 256  # frames handled at a time, to bound the memory


def _recurring(X: Array) -> Array:
    """The median of the frames most like each frame, as in REPET-SIM."""
    shapes = np.sqrt(X / (X.sum(axis=0) + np.finfo(X.dtype).tiny))
    frames, parts = np.arange(X.shape[1]), []
    for start in frames[::BLOCK_FRAMES]:
        block = frames[start : start + BLOCK_FRAMES]
        likeness = shapes[:, block].T @ shapes - (np.abs(block[:, None] - frames) < APART_FRAMES)
        parts.append(np.median(X[:, np.argsort(-likeness)[:, :SIMILAR_FRAMES]], axis=2))
    return np.hstack(parts)


def pooled(values: Array, weights: Array, frames: int) -> Array:
    """A running weighted mean, which falls to 0 where there is next to no weight."""
    above, below = (uniform_filter1d(v.astype(float), frames) for v in (values * weights, weights))
    return np.asarray(above / (below + (QUIET_SHARE * weights.mean() or 1)))


def resampled(values: Array, frames: int) -> Array:
    """A tracker's values at the mask's frames."""
    return values[np.linspace(0, len(values) - 1, frames).round().astype(int)]


def cues(samples: Array, sr: int, lines: Sequence[HarmonicLine]) -> tuple[Array, Array]:
    """The cues of each bin (F, T, I), and those that the bins of a frame share (T, J)."""
    _, X, hertz = analyse(samples, sr, WINDOW_SECONDS)
    quiet, power = QUIET_SHARE * X.max() or 1, X**2

    def share(part: Array) -> Array:
        return np.minimum(analyse(part, sr, WINDOW_SECONDS)[1] / (X + quiet), 1)

    def over(level: Array) -> Array:
        return np.log((X + quiet) / (level + quiet)).clip(-RANGE_NEPERS, RANGE_NEPERS)

    held, brief = (
        share(steady(samples, sr, window)) for window in (LONGEST_SECONDS, WINDOW_SECONDS)
    )
    masks = [share(line.samples) for line in lines]
    new, peaked = over(_recurring(X)), over(median_filter(X, (FLOOR_BINS, 1)))
    bins = [*masks, held, brief, new, peaked, over(np.median(X, axis=1, keepdims=True))]
    bins += [over(np.roll(X, shift, axis=1)) for shift in (-ASIDE_FRAMES, ASIDE_FRAMES)]
    bins += [over(np.sqrt(power.sum(axis=0).mean()) / np.exp(RANGE_NEPERS))]
    bins += [np.broadcast_to(np.log(hertz[:, None] + hertz[1]), X.shape)]

    treble = ((hertz > TREBLE_HZ[0]) & (hertz < TREBLE_HZ[1]))[:, None]
    agreed, total, shared = np.mean(masks, axis=0), power.sum(axis=0), []
    for line, mask in zip(lines, masks, strict=True):
        heard = power * mask**2
        energy = heard.sum(axis=0)
        moves = np.abs(np.gradient(np.log(line.pitch)))
        wavering = resampled(np.sqrt(np.where(moves < LEAP, moves, 0)), len(total))
        means = [(heard * cue).sum(axis=0) / (energy + quiet**2) for cue in (held, new, agreed)]
        bright = (X * mask * treble).sum(axis=0) / ((X * treble).sum(axis=0) + quiet)
        for span in (NOTE_FRAMES, PHRASE_FRAMES):
            shared += [pooled(cue, energy, span) for cue in (wavering, bright, *means)]
        shared += [resampled(line.strength, len(total)).clip(0, STRONGEST)]
        shared += [energy / (total + quiet**2)]
    return np.stack(bins, axis=-1, dtype=np.float32), np.stack(shared, axis=-1, dtype=np.float32)


@cache
def _layers() -> list[tuple[Array, Array]]:
    stored = json.loads(WEIGHTS.read_text("utf-8"))
    return [(np.array(matrix, np.float32), np.array(bias, np.float32)) for matrix, bias in stored]


def voice_mask(bins: Array, shared: Array) -> Array:
    """The voice's share (F, T) of each bin, from its cues."""
    (first, bias), *later = _layers()
    count, parts = bins.shape[-1], []
    offsets = shared @ first[count:] + bias
    for start in range(0, len(shared), BLOCK_FRAMES):
        units = (
            bins[:, start : start + BLOCK_FRAMES] @ first[:count]
            + offsets[start : start + BLOCK_FRAMES]
        )
        for matrix, offset in later:
            units = np.maximum(units, 0) @ matrix + offset
        parts.append(units[..., 0])
    return np.hstack(parts).clip(0, 1)
