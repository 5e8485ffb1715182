"""Clicks and crackle: short bursts that leave the sound as they found it.

Heights are in levels of the prediction error (see `bursts`). The thresholds lie between what the
tuning recordings show when clean and when damaged.

A burst is a candidate where the error of an order-32 predictor passes 6 times its level on both
sides (5 times in heavy damage). It is spared if it leaves the level higher, as a drum stroke does,
or recurs at the period of the sound, as the pulses of a voice do. A segment is treated if it has
two clear clicks a second; otherwise only bursts of 30 times the level go.

Three rounds refit the predictor (at last of order 256), update the variances and subtract the
posterior mean. In light damage, a burst that held far more energy than the clear clicks is then
put back as part of the sound; a strength over 1 removes it too. Each channel is mended on its own,
and samples outside the clicks do not change.

The result must show that it helped: without a click, the sound is as predictable there as
elsewhere. If it is not at most of the bursts, those are the edges of notes, and are put back. So
are the steps of a synthetic waveform and the ticks of a metronome (see `notes`).
"""

import numpy as np

from lab.core import threads
from lab.core.checks import Array
from lab.core.restoration import bursts, notes
from lab.core.restoration.treatments.base import Treated, Treatment

# Unless its comment says otherwise, each constant below is tuned on the tuning recordings.

#: The least height that is mended in a damaged segment, and the correlation from which the sound
#: counts as repeating. The loose limits serve once the clicks are known to hold a share
#: HEAVY_DAMAGE_RATIO of the power, for then a missed click costs more than a pulse of a voice that
#: is removed.
STRICT_LIMITS, LOOSE_LIMITS, HEAVY_DAMAGE_RATIO = (6.0, 0.45), (5.0, 0.85), 0.003
#: A segment is damaged if it has LEAST_CLICKS clicks of height CLEAR_HEIGHT, and
#: LEAST_CLICKS_PER_SECOND of them in a second.
CLEAR_HEIGHT, LEAST_CLICKS, LEAST_CLICKS_PER_SECOND = 12.0, 4, 2.0
ISOLATED_HEIGHT = 30.0  # a click of this height is mended in any segment
#: A stroke leaves the error, or the sound, louder than it was. The limits are MOST_ERROR_RISE and
#: MOST_LEVEL_RISE, which grow as the root of a height over TALL_HEIGHT. A clear click may leave the
#: error higher by STEADY_RISE.
STEADY_RISE, MOST_ERROR_RISE, MOST_LEVEL_RISE, TALL_HEIGHT = 1.5, 3.0, 2.0, 15.0
#: A burst that recurs by more than this share is a pulse of a voice or an instrument.
MOST_PERIODICITY = 0.5
#: A longer burst, in seconds, is part of the sound. The second limit holds if the level is steady.
LONGEST_SECONDS = (0.003, 0.006)
#: Clicks a second; so many hide each other, and are looked for in every round.
DENSE_CLICKS_PER_SECOND = 50
#: In light damage, a burst is part of the sound if its energy for its height is MOST_ENERGY_RATIO
#: times that of the evident clicks.
MOST_ENERGY_RATIO = 40.0
#: A span starts LEAD_SECONDS seconds early. It ends late by its own length and the first of
#: RING_SECONDS, or at most by the second.
LEAD_SECONDS, RING_SECONDS = 0.0001, (0.0005, 0.0015)
WIDEST_SECONDS = 0.003  # seconds; spans are joined up to about this length, as the cost is its cube
#: A burst is the edge of a note if its removal leaves MOST_MISFIT times the usual prediction error.
#: The median for clicks is under 1. At most JUDGED_BURSTS, evenly spread, decide if most are edges.
MOST_MISFIT, JUDGED_BURSTS = 1.5, 15
ORDERS = (32, 256, 256)  # of the predictor in each round; the first is fitted to the damage too


def _plausible(found: bursts.Candidates, sr: int) -> Array:
    """Which bursts are clicks, given that there are clicks."""
    slack = np.sqrt(np.maximum(1, found.height / TALL_HEIGHT))
    brief = np.diff(found.spans)[:, 0] < sr * np.where(
        found.rise < STEADY_RISE, LONGEST_SECONDS[1], LONGEST_SECONDS[0]
    )
    return (
        brief
        & (found.periodicity < MOST_PERIODICITY)
        & (found.rise < MOST_ERROR_RISE * slack)
        & (found.level_rise < MOST_LEVEL_RISE * slack)
    )


def _evident(found: bursts.Candidates, sr: int, height: float) -> Array:
    """Which bursts can hardly be anything but clicks."""
    steady = (
        (found.rise < STEADY_RISE)
        & (found.rise > 1 / MOST_ERROR_RISE)
        & (found.level_rise < MOST_LEVEL_RISE)
    )
    return _plausible(found, sr) & steady & (found.height > height)


def _joined(spans: Array, widest: float = np.inf) -> Array:
    """Sorted, disjoint spans. Those that overlap are joined, or beyond `widest` made to abut."""
    joined: list[list[int]] = []
    for start, stop in sorted(spans.tolist()):
        if not joined or start > joined[-1][1]:
            joined.append([start, stop])
        elif start - joined[-1][0] < widest:
            joined[-1][1] = max(joined[-1][1], stop)
        else:
            joined.append([start, max(joined[-1][1], stop)])
            joined[-2][1] = start
    return np.array(joined, int).reshape(-1, 2)


def _widened(spans: Array, sr: int, length: int) -> Array:
    """Spans that hold the bursts and their tails."""
    ring = np.minimum(RING_SECONDS[0] * sr + np.diff(spans)[:, 0], RING_SECONDS[1] * sr).astype(int)
    wide = np.c_[spans[:, 0] - max(1, round(LEAD_SECONDS * sr)), spans[:, 1] + ring]
    return _joined(wide.clip(0, length), WIDEST_SECONDS * sr)


def _tallest(spans: Array, found: bursts.Candidates, among: Array | slice = slice(None)) -> Array:
    """For each span, the greatest height of the bursts that touch it, or 0."""
    (starts, stops), heights = found.spans[among].T, found.height[among]
    firsts, lasts = stops.searchsorted(spans[:, 0], "right"), starts.searchsorted(spans[:, 1])
    return np.array([heights[a:b].max(initial=0) for a, b in zip(firsts, lasts, strict=True)])


def _too_energetic(
    removed: Array, spans: Array, first: bursts.Candidates, last: bursts.Candidates, sr: int
) -> Array:
    """Which spans lost far more than a click takes. Among faint clicks, one would undo the gain."""
    evident = _tallest(spans, first, _evident(first, sr, CLEAR_HEIGHT)) > 0
    if evident.sum() < LEAST_CLICKS:
        return np.zeros(len(spans), bool)
    energies = np.array([removed[a:b] @ removed[a:b] for a, b in spans.tolist()])
    sizes = energies / np.maximum(_tallest(spans, last), 1)
    too_energetic = sizes > MOST_ENERGY_RATIO * np.median(sizes[evident])
    return np.asarray(
        too_energetic & (energies[~too_energetic].sum() < HEAVY_DAMAGE_RATIO * len(removed))
    )


def _edges(mended: Array, spans: Array, sr: int) -> Array:
    """Which spans lie at the edge of a note, judged by the sound that was mended there."""
    changes = [notes.is_edge(mended, start, stop, sr) for start, stop in spans.tolist()]
    return np.asarray((bursts.misfits(mended, spans, sr, ORDERS[-1]) > MOST_MISFIT) | changes)


def _played(x: Array, mended: Array, spans: Array, sr: int) -> Array:
    """Which bursts were played. None is, unless most are, as clicks fall on edges by chance."""
    judged = spans[:: -(-len(spans) // JUDGED_BURSTS)]
    if notes.are_steps(x, spans) or notes.are_ticks(x, judged[:, 0], sr):
        return np.ones(len(spans), bool)
    if _edges(mended, judged, sr).mean() > 0.5:
        return _edges(mended, spans, sr)
    return np.zeros(len(spans), bool)


class Clicks(Treatment):
    """Mends each channel where it has a click, and leaves every other sample as it is."""

    @property
    def _sensitivity(self) -> float:
        """A strength over 1 divides the thresholds by this. One under 1 removes only that share."""
        return max(1.0, self.strength) ** 0.5

    def _find(self, x: Array, mended: Array) -> bursts.Candidates:
        threshold, alike = (
            LOOSE_LIMITS if np.mean((x - mended) ** 2) > HEAVY_DAMAGE_RATIO else STRICT_LIMITS
        )
        return bursts.candidates(x, mended, self.sr, threshold / self._sensitivity, alike)

    def _mend(self, x: Array, found: bursts.Candidates, damaged: bool) -> tuple[Array, Array]:
        """One channel without its clicks, and their spans."""
        sr, mended, dense, first = self.sr, x, False, found
        for number, order in enumerate(ORDERS):
            if damaged and (number == 1 or dense):  # the loud clicks hid the faint ones
                found = self._find(x, mended)
            kept = (
                _plausible(found, sr)
                if damaged
                else _evident(found, sr, ISOLATED_HEIGHT / self._sensitivity)
            )
            spans = _widened(found.spans[kept], sr, len(x))
            if not len(spans):
                return x, spans
            mended = bursts.subtract(x, mended, spans, sr, order)
            dense = len(spans) > DENSE_CLICKS_PER_SECOND * len(x) / sr
        spared = np.zeros(len(spans), bool) if self.forced else _played(x, mended, spans, sr)
        if damaged and self.strength <= 1:
            spared |= _too_energetic(x - mended, spans, first, found, sr)
        for start, stop in spans[spared].tolist():
            mended[start:stop] = x[start:stop]
        return mended, spans[~spared]

    def treat(self, x: Array) -> Treated:
        scales = np.sqrt(np.mean(x**2, axis=1, keepdims=True))
        channels = x / np.where(scales > 0, scales, 1)
        found = threads.shared(lambda c: self._find(c, c), list(channels))
        sure = max(
            int(_evident(each, self.sr, CLEAR_HEIGHT / self._sensitivity).sum()) for each in found
        )
        damaged = sure >= max(LEAST_CLICKS, LEAST_CLICKS_PER_SECOND * x.shape[1] / self.sr)
        places = []
        pairs = list(zip(channels, found, strict=True))
        results = threads.shared(lambda p: self._mend(p[0], p[1], damaged or self.forced), pairs)
        for channel, (mended, spans) in zip(channels, results, strict=True):
            channel -= mended  # now the clicks alone
            places.append(spans)
        spans = _joined(np.concatenate(places))
        if not len(spans):
            return Treated(x)
        self.found |= damaged or any(
            _evident(each, self.sr, ISOLATED_HEIGHT).any() for each in found
        )
        channels *= min(1.0, self.strength) * scales
        return Treated(np.subtract(x, channels, out=channels), spans)

    def describe(self, events: int, seconds: float) -> str:
        if events < max(2, seconds):
            return f"Removed {events} click{'s' * (events != 1)}."
        return f"Removed {events:,} clicks, about {events / seconds:.0f} a second."
