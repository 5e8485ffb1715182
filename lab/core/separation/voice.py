"""Blind voice removal: listeners each follow a harmonic line, and cues decide how much is voice."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from lab.core.checks import Array
from lab.core.metrics import rms
from lab.core.separation.harmonic_trackers import (
    LISTENERS,
    LONGEST,
    Line,
    analyse,
    blend,
    listen,
    masked,
)
from lab.core.separation.voice_network import WINDOW, cues, pooled, resampled, voice_mask

STEPS = 3  # two drafts, and the result
#: A pitch is reported where the voice has this share of a frame's energy, and so much of the mean
#: frame's. Both are round numbers that concern the display alone.
AUDIBLE, NOT_SILENT = 0.03, 0.003
#: The blend is trusted from not at all to fully as the share of the energy that both it and the
#: network call voice rises through this range. It was chosen with a singer left out of the fit.
TRUSTED = 0.075, 0.15
PASSAGE = 157  # frames over which that share is taken: about 5 s


class Heard(NamedTuple):
    """A voice (C, N), and its pitch in Hz at even times from start to end; NaN where it rests."""

    samples: Array
    pitch: Array


def _followed(lines: Sequence[Line], voice: Array, X: Array, hertz: Array) -> Array:
    """In each frame, the listener's pitch whose partials best match the voice's magnitudes."""
    pitches = np.array([resampled(line.pitch, X.shape[1]) for line in lines])
    power, totals = voice**2, (X**2).sum(axis=0)
    matches = [(power * np.cos(2 * np.pi * hertz[:, None] / each)).sum(axis=0) for each in pitches]
    audible = power.sum(axis=0) > np.maximum(AUDIBLE * totals, NOT_SILENT * totals.mean())
    return np.where(audible, np.choose(np.argmax(matches, axis=0), pitches), np.nan)


def _completed(mask: Array, blended: Array, X: Array) -> Array:
    """The network's mask, raised to the blend's share of X in passages with a prominent voice.

    The network knows few voices, and takes only part of an unfamiliar one. The blend takes the
    whole of a loud line, but cannot tell whether it is a voice. So the network says whether, and
    the blend how much.
    """
    tiny = np.finfo(X.dtype).tiny
    blended, energy = np.minimum(blended, X), (X**2).sum(axis=0)
    agreed = pooled((mask * X * blended).sum(axis=0) / (energy + tiny), energy, PASSAGE)
    return np.asarray(np.maximum(mask, np.interp(agreed, TRUSTED, (0, 1)) * blended / (X + tiny)))


def heard_steps(samples: Array, sr: int, seed: int = 0) -> Iterator[Heard]:
    """Yield STEPS estimates of the voice in samples (C, N). Drafts take any line for a voice."""
    level, length = rms(samples) or 1.0, samples.shape[1]
    padding = max(0, round(LONGEST * sr) + 4 - length)
    x = np.pad(samples / level, [(0, 0), (0, padding)]).astype(np.float32)
    Z, X, hertz = analyse(x, sr, WINDOW)
    lines: list[Line] = []

    def heard(voice: Array, magnitudes: Array) -> Heard:
        pitch = _followed(lines, magnitudes, X, hertz)
        kept = max(2, round(len(pitch) * length / x.shape[1]))
        return Heard(level * voice[:, :length].astype(float), pitch[:kept])

    for listener in LISTENERS:
        lines.append(listen(x, sr, listener, seed))
        if len(lines) < STEPS:
            draft = np.mean([line.samples for line in lines], axis=0)
            yield heard(draft, analyse(draft, sr, WINDOW)[1])
    blended = analyse(blend(x, sr, lines), sr, WINDOW)[1]
    mask = _completed(voice_mask(*cues(x, sr, lines)), blended, X)
    yield heard(masked(Z, mask, x.shape[1]), mask * X)


def voice_steps(samples: Array, sr: int, seed: int = 0) -> Iterator[Array]:
    """Yield three estimates of the voice in samples (C, N), of which the last is the best."""
    return (heard.samples for heard in heard_steps(samples, sr, seed))
