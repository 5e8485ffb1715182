"""Blind voice removal.

A voice is sparse, unrepeated and harmonic. So it stands out above a model of the background, and
its pitch can be tracked in that excess. A heavy-tailed fit makes a good background but lies under
the accompaniment, so it is not used to filter: the voice's partials are hidden, and a KL fit, which
has no such bias, fills in what lies beneath them. Three listeners do this with different ideas of
the background, and their voices are averaged.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter

from lab.core.checks import Array
from lab.core.metrics import rms
from lab.core.nmf.solver import nmf
from lab.core.separation.pitch import track
from lab.core.stft import istft, stft
from lab.core.wiener import alpha_masks, widen

TOP = 8000  # Hz; masks are extended from here up
LONGEST = 0.5  # seconds in the longest window


class Listener(NamedTuple):
    """One way of hearing a voice."""

    window: float  # seconds
    steady: float  # the window in which the background holds still; 0 for a Cauchy background
    contrast: float  # the power of the excess in which pitch is sought
    bass: float  # Hz under which the excess counts for less
    slope: float  # the cost of moving in pitch
    breath: float  # how much of the excess between the partials is voice too


HELD = Listener(0.128, 0, 1.5, 250, 0.05, 0)
GLIDING = Listener(0.128, LONGEST, 1, 100, 0.025, 0)
SPOKEN = Listener(0.064, 0.25, 1, 20, 0.01, 0.6)


def _analyse(samples: Array, sr: int, window: float) -> tuple[Array, Array, Array]:
    """The STFT (C, F, T), and up to TOP its mean magnitudes and their frequencies."""
    n_fft = 4 * round(window * sr / 4)
    Z, hertz = stft(samples, n_fft), np.fft.rfftfreq(n_fft, 1 / sr)
    hertz = hertz[hertz <= TOP]
    return Z, np.abs(Z[:, : len(hertz)]).mean(axis=0), hertz


def _filter(Z: Array, mask: Array, length: int) -> Array:
    return istft(Z * widen(mask, Z.shape[1]).astype(np.float32), length)


def _steady(samples: Array, sr: int, window: float) -> Array:
    """What holds still for several windows: lines along time rather than along frequency."""
    Z, X, _ = _analyse(samples, sr, window)
    mask = alpha_masks([median_filter(X, (1, 9)), median_filter(X, (9, 1))], 2)[0]
    return _filter(Z, mask, samples.shape[1])


def _listen(samples: Array, sr: int, listener: Listener, seed: int) -> Array:
    Z, X, hertz = _analyse(samples, sr, listener.window)
    if listener.steady:
        background = _analyse(_steady(samples, sr, listener.steady), sr, listener.window)[1]
    else:  # the median across frequency keeps a long note from passing for background
        background = nmf(X, 1, "cauchy", 30, seed=seed, update="accelerated").estimate
        background = np.minimum(background, 3 * median_filter(X, (31, 1)))
    f = hertz[:, None]
    excess = np.maximum(X - background, 0) ** listener.contrast * f / (f + listener.bass)
    pitch, strength = track(excess, hertz, listener.slope)
    glide = np.abs(np.gradient(np.log(pitch))).clip(0, 0.05)
    distance = np.abs(f - np.maximum(np.round(f / pitch), 1) * pitch)
    partials = (distance < 1.6 * hertz[1] + f * (0.004 + 0.5 * glide)) & (strength > 0.1)
    weights = np.where(partials, 0.01, 1)
    beneath = nmf(X, 2, "kl", 50, weights, seed=seed, update="accelerated").estimate
    accompaniment = 0.7 * np.minimum(beneath, X) ** 0.6 * np.minimum(background, X) ** 0.4
    share = np.where(partials, np.minimum(strength / 0.4, 1), listener.breath) * (f > 70)
    voice = share * np.maximum(X - accompaniment, 0)
    return _filter(Z, alpha_masks([voice, np.maximum(X - voice, 0)], 1.3)[0], samples.shape[1])


def voice_steps(samples: Array, sr: int, seed: int = 0) -> Iterator[Array]:
    """Yield three estimates of the voice in samples (C, N), each after one more listener."""
    level, length = rms(samples) or 1.0, samples.shape[1]
    padding = max(0, round(LONGEST * sr) + 4 - length)
    x = np.pad(samples / level, [(0, 0), (0, padding)]).astype(np.float32)
    # Speech moves too fast for a long window; much unsteady energy is the sign of it.
    unsteady = rms(x - _steady(x, sr, HELD.window)) ** 2
    spoken = float(np.clip((unsteady - 0.13) / 0.07, 0.05, 0.8))
    total, weights = 0.0, 0.0
    for listener, weight in [
        (HELD, 0.65 * (1 - spoken)),
        (GLIDING, 0.35 * (1 - spoken)),
        (SPOKEN, spoken),
    ]:
        total = total + weight * _listen(x, sr, listener, seed)[:, :length].astype(float)
        weights += weight
        yield level / weights * np.asarray(total)
