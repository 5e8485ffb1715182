"""The hearing score of the pairs that a frame compares."""

import numpy as np

from lab.core import perceptual
from lab.experiments.base.frames import Pairs


def mean_score(pairs: Pairs, sr: int, model: perceptual.Model | None = None) -> float:
    """The mean over the (reference, estimate) pairs whose reference is not silent."""
    scores = [perceptual.judge(truth, heard, sr, model) for truth, heard in pairs if truth.any()]
    return float(np.mean(scores)) if scores else np.nan
