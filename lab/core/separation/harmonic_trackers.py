"""Four pitch trackers, which each follow the strongest harmonic line, whether a voice or not.

A voice is sparse, unrepeated and harmonic. So it stands out above a model of the background, and
its pitch can be tracked in that excess. A heavy-tailed fit makes a good background but lies under
the accompaniment, so it is not used to filter: the voice's partials are hidden, and a KL fit, which
has no such bias, fills in what lies beneath them.

The constants of the first three trackers are tuned
together, on voices mixed with music at equal energy. Those that only
WHITENED uses are first guesses. After changing any, fit the weights again (fitting/voice.py).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d

from lab.core.checks import Array
from lab.core.metrics import rms
from lab.core.nmf.solver import nmf
from lab.core.separation.pitch import track
from lab.core.stft import istft, stft
from lab.core.wiener import alpha_masks, widen

TOP_HZ = 8000  # Hz; masks are extended from here up
LONGEST_SECONDS = 0.5  # seconds in the longest window

# The background.
STEADY_SPAN = 9  # frames, and bins, in the two medians that tell steady lines from brief ones
BACKGROUND_RANK, BACKGROUND_ITERATIONS = 1, 30  # so low a rank cannot learn the melody
FLOOR_BINS = 31  # in the median across frequency that gives the floor between partials
ABOVE_FLOOR = 3  # the Cauchy background may be at most so many times that floor

# The partials. Each reaches PARTIAL_BINS to either side, and further by a share of its frequency.
PARTIAL_BINS = 1.6  # most of the Hann window's main lobe, which reaches 2 bins
DETUNING = 0.004  # that share for a held note; half a step of the pitch grid is 0.0036
GLIDE_WIDENING = 0.5  # more of it for each unit that log pitch moves in a frame
FASTEST_GLIDE = 0.05  # in log pitch a frame; a faster move is a leap, and widens no further
VOICED = 0.1  # the strength of pitch under which a frame has no partials
FULLY_VOICED = 0.4  # the strength from which all their excess is voice
LOWEST_HZ = 70  # Hz; nothing under this, which is just below the lowest pitch tracked, is voice

# What lies beneath the partials.
HIDDEN_WEIGHT = 0.01  # of a partial's bins in the KL fit, where the other bins have 1
BENEATH_RANK, BENEATH_ITERATIONS = 2, 50
BENEATH_POWER, BACKGROUND_POWER = 0.6, 0.4  # the accompaniment is this geometric mean of the two,
ACCOMPANIMENT_GAIN = 0.7  # turned down by 3 dB, which gives more of each partial to the voice
MASK_ALPHA = 1.3  # of the α-Wiener mask that takes the voice out

# Whitening, which lets a quiet voice be followed above a loud bass.
WHITENING_BINS = 15  # over which the mean spectrum is smoothed
WHITENING_FLOOR = 0.02  # of that spectrum's peak, so that an empty band is not raised without end

# The weights of the first three trackers in their blend.
SPEECH_ONSET, SPEECH_RAMP = 0.13, 0.07  # SPOKEN's rises from 0 to 1 over this unsteady energy share
SPOKEN_LIMITS = 0.05, 0.8  # but is kept within these, so that every tracker counts
HELD_SHARE, GLIDING_SHARE = 0.65, 0.35  # of the remaining weight


class Tracker(NamedTuple):
    """The settings of one pitch tracker."""

    window: float  # seconds
    steady: float  # the window in which the background holds still; 0 for a Cauchy background
    contrast: float  # the power of the excess in which pitch is sought
    bass: float  # Hz under which the excess counts for less
    slope: float  # the cost of moving in pitch
    breath: float  # how much of the excess between the partials is voice too
    whitening: float = 0  # the power of the mean spectrum that the excess is divided by


HELD = Tracker(window=0.128, steady=0, contrast=1.5, bass=250, slope=0.05, breath=0)
GLIDING = Tracker(window=0.128, steady=LONGEST_SECONDS, contrast=1, bass=100, slope=0.025, breath=0)
SPOKEN = Tracker(window=0.064, steady=0.25, contrast=1, bass=20, slope=0.01, breath=0.6)
WHITENED = Tracker(window=0.096, steady=0, contrast=1, bass=150, slope=0.025, breath=0, whitening=1)
TRACKERS = HELD, GLIDING, SPOKEN, WHITENED


class HarmonicLine(NamedTuple):
    """What a tracker finds: samples (C, N), and a pitch in Hz with its strength in each frame."""

    samples: Array
    pitch: Array
    strength: Array


def analyse(samples: Array, sr: int, window: float) -> tuple[Array, Array, Array]:
    """The STFT (C, F, T), and up to TOP_HZ its mean magnitudes and their frequencies."""
    n_fft = 4 * round(window * sr / 4)
    Z, hertz = stft(samples, n_fft), np.fft.rfftfreq(n_fft, 1 / sr)
    hertz = hertz[hertz <= TOP_HZ]
    return Z, np.abs(Z[:, : len(hertz)]).mean(axis=0), hertz


def masked(Z: Array, mask: Array, length: int) -> Array:
    """The samples that a mask up to TOP_HZ lets through."""
    return istft(Z * widen(mask, Z.shape[1]).astype(np.float32), length)


def steady(samples: Array, sr: int, window: float) -> Array:
    """What holds still for several windows: lines along time rather than along frequency."""
    Z, X, _ = analyse(samples, sr, window)
    lines = [median_filter(X, (1, STEADY_SPAN)), median_filter(X, (STEADY_SPAN, 1))]
    mask = alpha_masks(lines, alpha=2)[0]
    return masked(Z, mask, samples.shape[1])


def follow(samples: Array, sr: int, tracker: Tracker, seed: int) -> HarmonicLine:
    """The line that one tracker finds in samples (C, N)."""
    Z, X, hertz = analyse(samples, sr, tracker.window)
    if tracker.steady:
        background = analyse(steady(samples, sr, tracker.steady), sr, tracker.window)[1]
    else:  # the median across frequency keeps a long note from passing for background
        fit = nmf(
            X, BACKGROUND_RANK, "cauchy", BACKGROUND_ITERATIONS, seed=seed, update="accelerated"
        )
        background = np.minimum(fit.estimate, ABOVE_FLOOR * median_filter(X, (FLOOR_BINS, 1)))
    f = hertz[:, None]
    excess = np.maximum(X - background, 0) ** tracker.contrast * f / (f + tracker.bass)
    usual = uniform_filter1d(X.mean(axis=1), WHITENING_BINS)[:, None]
    excess = excess / (usual / (usual.max() or 1) + WHITENING_FLOOR) ** tracker.whitening
    pitch, strength = track(excess, hertz, tracker.slope)
    glide = np.abs(np.gradient(np.log(pitch))).clip(0, FASTEST_GLIDE)
    distance = np.abs(f - np.maximum(np.round(f / pitch), 1) * pitch)
    reach = PARTIAL_BINS * hertz[1] + f * (DETUNING + GLIDE_WIDENING * glide)
    partials = (distance < reach) & (strength > VOICED)
    weights = np.where(partials, HIDDEN_WEIGHT, 1)
    fit = nmf(X, BENEATH_RANK, "kl", BENEATH_ITERATIONS, weights, seed=seed, update="accelerated")
    beneath, background = np.minimum(fit.estimate, X), np.minimum(background, X)
    accompaniment = ACCOMPANIMENT_GAIN * beneath**BENEATH_POWER * background**BACKGROUND_POWER
    share = np.where(partials, np.minimum(strength / FULLY_VOICED, 1), tracker.breath)
    voice = share * (f > LOWEST_HZ) * np.maximum(X - accompaniment, 0)
    mask = alpha_masks([voice, np.maximum(X - voice, 0)], MASK_ALPHA)[0]
    return HarmonicLine(masked(Z, mask, samples.shape[1]), pitch, strength)


def blend(samples: Array, sr: int, lines: Sequence[HarmonicLine]) -> Array:
    """The best guess at a loud voice in samples (C, N) of RMS 1, from the lines of TRACKERS."""
    # Speech moves too fast for a long window; much unsteady energy is the sign of it.
    unsteady = rms(samples - steady(samples, sr, HELD.window)) ** 2
    spoken = float(np.clip((unsteady - SPEECH_ONSET) / SPEECH_RAMP, *SPOKEN_LIMITS))
    held, gliding, speech, _ = (line.samples for line in lines)
    return (1 - spoken) * (HELD_SHARE * held + GLIDING_SHARE * gliding) + spoken * speech
