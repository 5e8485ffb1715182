"""What a score says of W and H: a harmonic template for each pitch, and when it may sound."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from lab.core import budget, checks
from lab.core.checks import Array
from lab.core.decorators import public
from lab.core.informed.notes import Notes

#: The part and the pitch of a column of W.
Component = tuple[str, int]
LOBE_BINS = 0.85  # derived: the standard deviation of the bell that fits a Hann window's main lobe
SPREAD = 0.008  # tuned on three quartets: that of a partial's frequency, as a share of it
REACH = 3.5  # tuned on the same: a template is zero beyond so many standard deviations
ROLL_OFF = 1.0  # tuned on the same: harmonic m starts at m to the minus this power


def hertz(pitch: ArrayLike, tuning: float = 440.0) -> Array:
    """The frequency of a MIDI pitch, if A4 is at `tuning` Hz."""
    return np.asarray(tuning * 2 ** ((np.asarray(pitch) - 69) / 12))


@public
def pitch_templates(pitches: ArrayLike, sr: int, n_fft: int, tuning: float = 440.0) -> Array:
    """A dictionary W with one harmonic template for each MIDI pitch.

    Harmonic m is a bell around m times the fundamental, with an area of 1/m. It is as wide as the
    window's main lobe, and wider high up, to allow for vibrato. Between the bells the template is
    zero, and stays so in `nmf`.

    Parameters
    ----------
    pitches : sequence of numbers
        MIDI pitches from 0 to 127, such as `range(21, 109)` for a piano. 60 is middle C.
    sr : int
        The sample rate in Hz.
    n_fft : int
        The length of the STFT's window, in samples.
    tuning : float
        The frequency of A4 in Hz.

    Returns
    -------
    array (n_fft // 2 + 1, len(pitches))
        Each column sums to 1, or is zero if its pitch lies above half the sample rate.

    References
    ----------
    Ewert and Müller (2012), Using score-informed constraints for NMF-based source separation.

    Examples
    --------
    >>> W = pitch_templates([57, 69], 8000, 800)
    >>> W.shape, (10 * W.argmax(axis=0)).tolist()
    ((401, 2), [220, 440])
    """
    keys = checks.finite("pitches", np.atleast_1d(pitches), (1,))
    if keys.min() < 0 or keys.max() > 127:
        raise ValueError(
            f"pitches must be MIDI pitches from 0 to 127, and not Hz; got {keys.min():g} to "
            f"{keys.max():g}."
        )
    sr, n_fft = checks.whole("sr", sr), checks.whole("n_fft", n_fft, 4)
    tuning = checks.number("tuning", tuning, 110, 1760)
    budget.require(40 * n_fft * len(keys), "This dictionary", "Use fewer pitches or a lower n_fft")
    bins, fundamental = np.arange(n_fft // 2 + 1)[:, None], hertz(keys, tuning) * n_fft / sr
    harmonic = np.maximum(np.round(bins / fundamental), 1)
    width = np.hypot(LOBE_BINS, SPREAD * harmonic * fundamental)
    distance = np.abs(bins - harmonic * fundamental) / width
    W = np.exp(-0.5 * np.minimum(distance, REACH) ** 2) / (width * harmonic**ROLL_OFF)
    W *= (distance < REACH) & (fundamental < n_fft / 2)
    return np.asarray(W / np.where(W.any(axis=0), W.sum(axis=0), 1))


def components_of(notes: Notes) -> tuple[Component, ...]:
    """Each pitch of each part, in the order of the parts, and within a part from low to high."""
    order = {part: place for place, part in enumerate(notes.parts)}
    found = {(note.part, note.pitch) for note in notes}
    return tuple(sorted(found, key=lambda component: (order[component[0]], component[1])))


def piano_roll(
    notes: Notes,
    components: Sequence[Component],
    times: Array,
    before: float = 0.0,
    after: float = 0.0,
) -> Array:
    """(K, T): 1 at the `times` from `before` seconds ahead of a note to `after` seconds past it."""
    rows = {component: row for row, component in enumerate(components)}
    roll = np.zeros((len(rows), len(times)), np.float32)
    for note in notes:
        first, last = np.searchsorted(times, [note.start - before, note.end + after])
        roll[rows[note.part, note.pitch], first : max(last, first + 1)] = 1
    return roll
