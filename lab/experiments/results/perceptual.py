"""What the model of hearing compares in a frame, whichever experiment it is from."""

from collections.abc import Iterable

import numpy as np
from scipy.optimize import linear_sum_assignment

from lab.core import perceptual
from lab.core.checks import Array
from lab.core.metrics import rms
from lab.experiments.base.frames import Frame
from lab.experiments.parameters.sound import INPUT
from lab.experiments.results.separation import Separation

#: The track that holds the truth, and the one that was given to the method.
TRUTHS = {
    "Clean": ("Noisy", "Damaged"),
    INPUT: ("Noisy", "Damaged", "Gapped"),
    "Original": ("Gapped",),
    "True accompaniment": ("Mixture",),
}
Pairs = Iterable[tuple[Array, Array]]


def mean_score(pairs: Pairs, sr: int, model: perceptual.Model | None = None) -> float:
    """The mean over the (reference, estimate) pairs whose reference is not silent."""
    scores = [perceptual.judge(truth, heard, sr, model) for truth, heard in pairs if truth.any()]
    return float(np.mean(scores)) if scores else np.nan


def _named(frame: Frame) -> tuple[str, str] | None:
    tracks = frame.tracks()
    found = ((truth, given) for truth in TRUTHS if truth in tracks for given in TRUTHS[truth])
    return next((names for names in found if names[1] in tracks), None)


def has_reference(frame: Frame) -> bool:
    """Whether the true sound is known. This is quick."""
    if getattr(frame.settings, "as_it_is", False):
        return False
    return bool(_named(frame) or (isinstance(frame, Separation) and frame.mixture.references))


def comparisons(frame: Frame, main: str) -> tuple[Pairs, Pairs]:
    """The truth paired with the result, and with the input. `main` is the result's track."""
    if names := _named(frame):
        truth, given, result = (frame.tracks()[name]() for name in (*names, main))
        return [(truth, result)], [(truth, given)]
    assert isinstance(frame, Separation)
    truths, stems = list(frame.mixture.references.values()), list(frame.stems.values())
    errors = [[rms(truth - stem) ** 2 for stem in stems] for truth in truths]
    matched = [(truths[i], stems[j]) for i, j in zip(*linear_sum_assignment(errors), strict=True)]
    return matched, [(truth, frame.mixture.samples) for truth, _ in matched]
