"""Hum: the mains frequency and its harmonics, tracked and subtracted.

Hum is found when its lines stand above the frequencies beside them and are not covered by music in
enough frames, which those of a sequenced loop do not. They must also behave as mains does: the
fundamental is within 0.2 Hz of 50 or 60 Hz, and no line falls 6 dB under its steady level, as a
note does when the chord changes, nor swells with a beat, as a drum's ring does.
In a longer sound, 5 s without such a break is enough.
"""

from collections.abc import Sequence

import numpy as np
import soxr

from lab.core.checks import Array
from lab.core.metrics import rms
from lab.core.restoration.mains import LOW_HARMONICS, Harmonics, HumFit
from lab.core.restoration.treatments.base import Treated, Treatment

# Unless its comment says otherwise, each constant below is tuned on the tuning recordings.

MAINS_HZ = (50.0, 60.0)  # cited: the two standards
#: Hum is fitted at this rate or just over, up to this fraction of the rate.
ANALYSIS_HZ, BAND_SHARE = 8000, 0.38
#: Seconds of sound that are needed to fit hum, and to tell it from a held note.
SHORTEST_SECONDS, DETECTION_SECONDS = 0.6, 2.0
#: Mains stays within so many Hz of its nominal frequency. A line further off is a note, or hum on
#: a tape that ran off speed, which is followed only when the treatment is forced.
MOST_OFFSET_HZ = 0.2
#: Hum needs two low harmonics of prominence PAIR_PROMINENCE, or the first or second at
#: SINGLE_PROMINENCE. Chance gives 1.
PAIR_PROMINENCE, SINGLE_PROMINENCE = 12.0, 60.0
#: It also needs a line with one of these pairs of prominence and share of frames where it is bare.
#: In the tuning recordings, a sequenced bass drum reached (78, 0.11) and a low string (35, 0.2).
CLEAR_LINES = ((30.0, 0.35), (110.0, 0.15))
#: A line is evidence only if it has this share of the strongest line's power. A synthetic tone has
#: faint lines from aliasing and rounding, which are prominent because nothing lies beside them.
LEAST_LINE_SHARE = 0.01
#: The low harmonics hold at least this share of the hum's power, even in the flattest buzz.
LEAST_LOW_SHARE = 0.1
#: Music alone gives hum sidebands of under MUSIC_SIDEBANDS of the music's power, and the hum's own
#: wavering under OWN_SIDEBANDS of a line's. A line with stronger ones is struck again and again.
MUSIC_SIDEBANDS, OWN_SIDEBANDS = 2e-3, 3e-3
STEADY_HARMONICS = 6  # hum has a steady line among so many; a higher one alone is a note
LEAST_PROMINENCE = 4.0  # once hum is found, a low harmonic is subtracted from this prominence
#: Levels in dB relative to the sound. Fainter hum is left alone, and louder hum is a test tone.
FAINT_DB, ALL_HUM_DB = -32.0, -0.5
#: Hum above this level needs so many seconds, since a roll on a bass drum can be as regular.
LOUD_DB, LOUD_DETECTION_SECONDS = -14.0, 3.5


def _line_powers(fit: HumFit) -> Array:
    """The power of every harmonic, which is 0 for those that were not fitted."""
    powers = np.zeros(len(fit.prominence))
    powers[fit.orders - 1] = (np.abs(fit.amplitudes) ** 2).mean(axis=(0, 2)) / 2
    return powers


def _is_struck(fits: Sequence[HumFit], powers: Array) -> bool:
    """Whether the first lines all rise and fall with a beat, more than so loud a hum would."""
    steadiness = np.median([fit.steadiness[:STEADY_HARMONICS] for fit in fits], axis=0).max()
    line = powers[:LOW_HARMONICS].max()  # as a share of the sound's power
    return bool(line > steadiness * (MUSIC_SIDEBANDS * max(0, 1 - line) + OWN_SIDEBANDS * line))


def _is_hum(fits: Sequence[HumFit], mains: float) -> bool:
    """Whether the lines are hum in most of the stretches."""
    prominence = np.median([fit.prominence[:LOW_HARMONICS] for fit in fits], axis=0)
    powers = np.median([_line_powers(fit) for fit in fits], axis=0)
    prominence *= powers[:LOW_HARMONICS] > LEAST_LINE_SHARE * powers.max()
    bare = np.median([fit.bare[:LOW_HARMONICS] for fit in fits], axis=0)
    unbroken = np.mean([fit.unbroken for fit in fits], axis=0) >= 0.5
    orders = np.flatnonzero(prominence > PAIR_PROMINENCE) + 1
    # Lines that start above the third harmonic, or are all multiples of it, are notes.
    paired = len(orders) > 1 and orders[0] <= 3 and np.gcd.reduce(orders) <= 2
    return bool(
        (paired or prominence[:2].max() > SINGLE_PROMINENCE)
        and any(((prominence > least) & (bare > share)).any() for least, share in CLEAR_LINES)
        and abs(np.median([fit.frequency for fit in fits]) - mains) < MOST_OFFSET_HZ
        and powers[:LOW_HARMONICS].sum() > LEAST_LOW_SHARE * powers.sum()
        and not _is_struck(fits, powers)
        # Hum is still there when the chord changes.
        and unbroken[prominence > PAIR_PROMINENCE].all()
    )


class Hum(Treatment):
    """Decides on 50 or 60 Hz for the whole recording, and fits the hum anew in each segment."""

    _mains: float | None = None  # the nominal frequency, if hum is to be treated

    @property
    def _down(self) -> int:
        return max(1, self.sr // ANALYSIS_HZ)

    def _harmonics(self, x: Array) -> Harmonics:
        rate = self.sr / self._down
        slow = soxr.resample(x.T.astype(np.float32), self._down, 1).T
        return Harmonics(slow, rate, BAND_SHARE * min(rate, ANALYSIS_HZ))

    def examine(self, stretches: Sequence[Array], noise: Array | None) -> None:
        usable = [x for x in stretches if x.shape[1] >= SHORTEST_SECONDS * self.sr]
        if not usable:
            return
        scale = float(np.sqrt(np.mean([rms(x) ** 2 for x in usable]))) or 1.0
        groups = [[self._harmonics(x / scale) for x in usable]]
        if noise is not None and noise.shape[1] >= SHORTEST_SECONDS * self.sr:
            groups.append([self._harmonics(noise / scale)])
        trials = []
        for group, mains in ((group, mains) for group in groups for mains in MAINS_HZ):
            fits = [harmonics.fit(mains, LEAST_PROMINENCE) for harmonics in group]
            prominence = np.median([fit.prominence[:LOW_HARMONICS].sum() for fit in fits])
            trials.append(((_is_hum(fits, mains), prominence), mains, fits))
        (seen, _), mains, fits = max(trials, key=lambda trial: trial[0])
        level = 10 * np.log10(np.median([_line_powers(fit).sum() for fit in fits]) + 1e-20)
        needed = (LOUD_DETECTION_SECONDS if level > LOUD_DB else DETECTION_SECONDS) * self.sr
        seen &= len(groups) > 1 or sum(x.shape[1] for x in usable) >= needed
        self.found = bool(seen and FAINT_DB < level < ALL_HUM_DB)
        if seen or self.forced:
            self.measures = {
                "frequency": float(np.median([fit.frequency for fit in fits])),
                "harmonics": int(np.median([fit.orders.size for fit in fits])),
                "level": float(level),
            }
        self._mains = mains if self.found or self.forced else None

    def treat(self, x: Array) -> Treated:
        if self._mains is None or x.shape[1] < SHORTEST_SECONDS * self.sr:
            return Treated(x)
        scale = float(rms(x)) or 1.0
        fit = self._harmonics(x / scale).fit(self._mains, LEAST_PROMINENCE)
        if not fit.orders.size:
            return Treated(x)
        # The margin keeps the edges of the resampling filter away from the sound.
        margin = 256 * self._down
        slow = fit.sound(np.arange(-margin, x.shape[1] + margin, self._down) / self.sr)
        hum = soxr.resample(slow.T, 1, self._down).T[:, margin : margin + x.shape[1]]
        return Treated(x - np.multiply(hum, min(self.strength, 1) * scale, dtype=float))

    def describe(self, events: int, seconds: float) -> str:
        frequency, count, level = self.measures.values()
        return (
            f"Hum at {frequency:.2f} Hz, with {count:.0f} harmonic{'s' * (count != 1)} and "
            f"{-level:.0f} dB under the sound, was subtracted."
        )
