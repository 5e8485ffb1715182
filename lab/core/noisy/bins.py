"""Removes outliers that are independent from bin to bin of an STFT.

Frames overlap, so an STFT holds each sample several times, and each bin of a sound can be predicted
from the others. Noise that was added to the bins obeys no such rule. A bin far from its prediction
is moved towards it, which improves the next prediction. What remains is the STFT of a sound in
noise that is nearly Gaussian. Where the bins cannot be predicted, their neighbours' power is used.
"""

import numpy as np

from lab.core.checks import Array
from lab.core.clamp import lasting
from lab.core.noisy.divergence import LARGEST, Noisy
from lab.core.noisy.tail import robust_weight, typical_log
from lab.core.noisy.variance import around
from lab.core.stft import consistent, framewise

PASSES = 8  # tuned, as is the next
#: Tuned: the squared scale of Student's weight, over the geometric mean of the squares.
USUAL = 4.5
#: Tuned for dense outliers: the greatest magnitude of a sound over the typical one in so many bins
#: and frames.
PEAK, NOTE_SPAN = 8.0, (3, 7)
#: Tuned for dense outliers: in each pass, the squared error that is also usual, over the square of
#: the prediction. It lets the peaks that were cut at first grow back.
PEAK_ERRORS = [0.3 * 0.6**number for number in range(2 * PASSES)]
OVERLAPS = (4, 2, 5, 8)  # chosen: the numbers of hops in a window that are tried
TRIED_FRAMES, FEW_FRAMES = 64, 8  # chosen: on so many frames, for the likeliest and an exact one
ROUNDING = 1e-4  # tuned: a smaller relative error of power is put down to rounding
#: Tuned. If the loud bins are predicted so many times worse than the rest, the error is the sound's
#: and not the noise's. The STFT then has another window, or is not that of a sound.
MISFIT = 10.0


def _ceiling(X: Array, dense: bool) -> Array:
    """The most of the magnitudes X (F, T) that is taken for sound at first."""
    ceiling = 2 * lasting(X)
    if dense:  # outliers then often fill three frames of five, as a note does
        ceiling = np.minimum(ceiling, PEAK * np.exp(typical_log(X * X, NOTE_SPAN, dense) / 2))
    return ceiling


def _clamped(Z: Array, dense: bool) -> Array:
    X = np.abs(Z)
    return np.asarray(Z * np.minimum(1, _ceiling(X, dense) / (X + 1e-30)))


def _loudest(Z: Array) -> Array:
    """Flags for the loudest hundredth of the bins."""
    X = np.abs(Z)
    return np.asarray(np.quantile(X, 0.99) <= X)


def _predicted(S: Array, hop: int) -> Array:
    """Each bin of S given the others: the nearest STFT of a sound, less the bin's own part."""
    own = hop / (2 * len(S) - 2)
    return np.asarray((consistent(S, hop) - own * S) / (1 - own))


def _hops(S: Array) -> list[int]:
    return [max(1, round((2 * len(S) - 2) / count)) for count in OVERLAPS]


def _is_of_a_sound(Z: Array, clamped: Array) -> bool:
    """Whether Z is the STFT of a sound with any of the hops. A few frames rule most of them out."""
    allowed = ROUNDING**2 * np.square(np.abs(clamped), dtype=float).sum()
    few = Z[:, Z.shape[1] // 2 :][:, :FEW_FRAMES]

    def fits(part: Array, hop: int) -> bool:
        return bool(np.square(np.abs(part - consistent(part, hop)), dtype=float).sum() <= allowed)

    return any(fits(few, hop) and fits(Z, hop) for hop in _hops(Z))


def likeliest_hop(S: Array) -> int:
    """The hop with which the loud bins of an STFT (F, T) are predicted best."""
    start = max(0, int(np.argmax(np.abs(S).sum(axis=0))) - TRIED_FRAMES // 2)
    part = S[:, start : start + TRIED_FRAMES]
    loud = _loudest(part)
    return min(_hops(S), key=lambda hop: np.median(np.abs(part - _predicted(part, hop))[loud]))


def by_prediction(Z: Array, alpha: float, dense: bool) -> Array | None:
    """Z (F, T) without its outliers, or None if the bins cannot be predicted.

    Z itself is returned if it is the STFT of a sound, and so has no noise of this kind. `dense`
    is the noise's `Tail.is_dense`.
    """
    S = _clamped(Z, dense)
    if _is_of_a_sound(Z, S):
        return Z
    hop = likeliest_hop(S)
    for peak_error in PEAK_ERRORS if dense else [0.0] * PASSES:
        p = _predicted(S, hop)
        errors = Z - p
        squares = np.square(np.abs(errors))
        usual = USUAL * np.exp(typical_log(squares, 5, dense)) + peak_error * np.square(np.abs(p))
        S = p + robust_weight(squares, usual, alpha) * errors
    loud = _loudest(_clamped(S, dense))
    allowed = MISFIT * np.median(squares) + ROUNDING * np.median(np.abs(S[loud])) ** 2
    return consistent(S, hop) if np.median(squares[loud]) <= allowed else None


def by_neighbours(Z: Array, alpha: float, unit: Array, dense: bool) -> Array:
    """Z (F, T) without its outliers, for noise of deviation `unit` (T,), given g = 1.

    The sound's variance v is that of the bins around. Each bin keeps the share (v + 1)·D of itself,
    which is 1 unless it is far louder than v allows.
    """
    x = (np.abs(Z) / unit).clip(1 / LARGEST, LARGEST).astype(np.float32)
    model, v = Noisy.covering(x, alpha), around(np.square(np.minimum(x, _ceiling(x, dense))))
    for _ in range(PASSES // 2):
        v = around(framewise(model.sound_power, x, v))
    return np.asarray(Z * np.minimum(1, (v + 1) * framewise(lambda *a: model.halves(*a)[1], x, v)))
