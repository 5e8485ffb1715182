"""The pitch of a spectrum, and the name of its note if it clearly has one."""

import math
from typing import NamedTuple

import numpy as np

from lab.core.checks import Array

NAMES = ("C", "C♯", "D", "D♯", "E", "F", "F♯", "G", "G♯", "A", "A♯", "B")
LOWEST_HZ, MOST_HARMONIC = 50.0, 6  # tuned: the loudest partial is taken to be one of the first six
LOBE_BINS, STRETCH = 2.0, 0.006  # a Hann window's main lobe, and (tuned) a string's inharmonicity
#: Tuned. A note has this share of its power on its harmonics, which cover at most this share of the
#: bins, and at least this share of its power on the fundamental. The last rules out most chords.
CLEAR_SHARE, MOST_COVERED, LEAST_FUNDAMENTAL = 0.9, 0.45, 0.01
MOST_CENTS = 35  # tuned: a pitch further than this from equal temperament gets no name


class Pitch(NamedTuple):
    """A fundamental frequency, or for a spectrum without one its centroid; and any note's name."""

    hertz: float
    is_clear: bool = False
    name: str = ""


def note_name(hertz: float) -> str:
    """Such as "A4" for 440 Hz, or "" between two notes."""
    semitones = 69 + 12 * math.log2(hertz / 440)
    key = round(semitones)
    return f"{NAMES[key % 12]}{key // 12 - 1}" if 100 * abs(semitones - key) <= MOST_CENTS else ""


def pitch(power: Array, spacing: float) -> Pitch:
    """The pitch of a power spectrum (F,) whose bins are `spacing` Hz apart."""
    if not 0 < power.max() < math.inf:
        return Pitch(0.0)
    shares, bins = power / power.sum(), np.arange(len(power))
    top = int(np.argmax(power))
    lobe = slice(max(top - 2, 0), top + 3)
    peak = float(np.average(bins[lobe], weights=shares[lobe]))
    for harmonic in range(1, MOST_HARMONIC + 1):
        fundamental = peak / harmonic
        if fundamental * spacing < LOWEST_HZ:
            break
        numbers = np.maximum(np.round(bins / fundamental), 1)
        reach = np.minimum(LOBE_BINS + STRETCH * bins, MOST_COVERED * fundamental / 2)
        is_on = np.abs(bins - numbers * fundamental) <= reach
        on_fundamental = shares[is_on & (numbers == 1)].sum()
        if shares[is_on].sum() >= CLEAR_SHARE and on_fundamental >= LEAST_FUNDAMENTAL:
            return Pitch(fundamental * spacing, True, note_name(fundamental * spacing))
    return Pitch(float(shares @ bins) * spacing)
