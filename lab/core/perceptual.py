"""A score by Zimtohrli (Alakuijala and others 2025), a model of hearing and an optional extra."""

import math
from collections.abc import Callable
from functools import cache
from importlib.util import find_spec

import numpy as np

from lab.core import checks
from lab.core.checks import Array, Samples
from lab.core.decorators import public
from lab.core.metrics import rms

HOW_TO_GET = "pip install zimtohrli"
RATE = 48000  # cited: the only one that the model takes
REFERENCE_RMS = 0.1  # chosen: the RMS at which the model hears the reference
#: Chosen: its time and memory grow with the square of the length.
LEAST_SAMPLES, MOST_SAMPLES = RATE // 4, 20 * RATE
#: Scores one channel against another, at `RATE`.
Model = Callable[[Array, Array], float]


@cache
def available() -> bool:
    """Whether Zimtohrli is installed."""
    return find_spec("zimtohrli") is not None


def model() -> Model:
    """Zimtohrli's own function."""
    if not available():
        raise ImportError(f"The model of hearing is not installed. Get it with: {HOW_TO_GET}")
    from zimtohrli import mos_from_signals

    return mos_from_signals


def judge(reference: Array, estimate: Array, sr: int, score: Model | None = None) -> float:
    """`perceptual`, for samples that need no checks."""
    import soxr

    score, scores = score or model(), []
    if not (level := rms(reference)):
        return math.nan
    for channel in zip(np.atleast_2d(reference), np.atleast_2d(estimate), strict=True):
        # The bound keeps the energy of an impulse within single precision.
        pair = (np.transpose(channel) / level * REFERENCE_RMS).clip(-1e6, 1e6).astype(np.float32)
        pair = soxr.resample(pair, sr, RATE)
        pair = np.pad(pair, [(0, max(0, LEAST_SAMPLES - len(pair))), (0, 0)])
        pieces = np.array_split(pair, math.ceil(len(pair) / MOST_SAMPLES))
        scores += [score(*piece.T) for piece in pieces if piece.any()]
    return float(np.mean(scores))


@public
def perceptual(reference: Samples, estimate: Samples, sr: int | None = None) -> float:
    """How alike two sounds are to Zimtohrli, from 1 (very different) to 5 (the same).

    This is a model of hearing, not a listening test. It needs `pip install zimtohrli`. Both sounds
    are resampled to 48 kHz and get the one gain that brings the reference to an RMS of 0.1. The
    score is the mean over the channels, and over pieces of at most 20 s. So a gain on both sounds
    changes nothing, but a copy that is quieter than its reference scores lower.

    Parameters
    ----------
    reference : Sound or array
        The true samples, (N,) or (channels, N).
    estimate : Sound or array
        The samples to judge, of the same shape.
    sr : int, optional
        The sample rate in Hz, needed if neither is a Sound.

    Returns
    -------
    float
        The score; NaN for a silent reference.

    Examples
    --------
    >>> tone = np.sin(np.arange(8000) / 3)
    >>> if available():
    ...     assert perceptual(tone, tone.clip(-0.5, 0.5), 8000) < perceptual(tone, tone, 8000)
    """
    sr = checks.rate({"reference": reference, "estimate": estimate}, sr, 3000, 384_000)
    s, e = checks.samples("reference", reference), checks.samples("estimate", estimate)
    if s.shape != e.shape:
        raise ValueError(f"estimate has shape {e.shape}; it must match reference, {s.shape}.")
    return judge(s, e, sr)
