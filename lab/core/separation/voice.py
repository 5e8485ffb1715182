"""Blind voice removal: trackers each follow a harmonic line, and cues decide how much is voice."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from lab.core.checks import Array
from lab.core.metrics import rms
from lab.core.separation.harmonic_trackers import (
    LONGEST_SECONDS,
    TRACKERS,
    HarmonicLine,
    analyse,
    blend,
    follow,
    masked,
)
from lab.core.separation.voice_network import WINDOW_SECONDS, cues, resampled, voice_mask

STEPS = 3  # two drafts, and the result
#: A pitch is reported where the voice has this share of a frame's energy, and so much of the mean
#: frame's. Both are round numbers that concern the display alone.
AUDIBLE_SHARE, NOT_SILENT_SHARE = 0.03, 0.003


class VoiceEstimate(NamedTuple):
    """A voice (C, N), and its pitch in Hz at even times from start to end; NaN where it rests."""

    samples: Array
    pitch: Array


def _followed(lines: Sequence[HarmonicLine], voice: Array, X: Array, hertz: Array) -> Array:
    """In each frame, the tracker's pitch whose partials best match the voice's magnitudes."""
    pitches = np.array([resampled(line.pitch, X.shape[1]) for line in lines])
    power, totals = voice**2, (X**2).sum(axis=0)
    matches = [(power * np.cos(2 * np.pi * hertz[:, None] / each)).sum(axis=0) for each in pitches]
    audible = power.sum(axis=0) > np.maximum(
        AUDIBLE_SHARE * totals, NOT_SILENT_SHARE * totals.mean()
    )
    return np.where(audible, np.choose(np.argmax(matches, axis=0), pitches), np.nan)


def _joined(mask: Array, blended: Array, X: Array) -> Array:
    """The geometric mean (F, T) of the network's mask and the blend's share of the magnitudes X.

    The network takes only part of an unfamiliar voice. The blend takes the whole of a loud line,
    voice or not. Where they roughly agree this is close to their plain mean, but it falls to 0
    where the network finds no voice, so a band is spared.
    """
    share = np.minimum(blended, X) / (X + np.finfo(X.dtype).tiny)
    return np.asarray(np.sqrt(mask * share))


def estimate_steps(samples: Array, sr: int, seed: int = 0) -> Iterator[VoiceEstimate]:
    """Yield STEPS estimates of the voice in samples (C, N). Drafts take any line for a voice."""
    level, length = rms(samples) or 1.0, samples.shape[1]
    padding = max(0, round(LONGEST_SECONDS * sr) + 4 - length)
    x = np.pad(samples / level, [(0, 0), (0, padding)]).astype(np.float32)
    Z, X, hertz = analyse(x, sr, WINDOW_SECONDS)
    lines: list[HarmonicLine] = []

    def estimate(voice: Array, magnitudes: Array) -> VoiceEstimate:
        pitch = _followed(lines, magnitudes, X, hertz)
        kept = max(2, round(len(pitch) * length / x.shape[1]))
        return VoiceEstimate(level * voice[:, :length].astype(float), pitch[:kept])

    for tracker in TRACKERS:
        lines.append(follow(x, sr, tracker, seed))
        if len(lines) < STEPS:
            draft = np.mean([line.samples for line in lines], axis=0)
            yield estimate(draft, analyse(draft, sr, WINDOW_SECONDS)[1])
    blended = analyse(blend(x, sr, lines), sr, WINDOW_SECONDS)[1]
    mask = _joined(voice_mask(*cues(x, sr, lines)), blended, X)
    yield estimate(masked(Z, mask, x.shape[1]), mask * X)
