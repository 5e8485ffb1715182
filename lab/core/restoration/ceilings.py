"""Finds the level at which a channel was clipped, whether its tops are flat or only nearly so.

Each channel and sign has its own ceiling. A flat one is the commonest value of equal neighbours
near the top, widened by any dither. It counts if it holds four times as many samples as the 1%
under it. A wave made of steps must also climb to it, and more often than the attacks of notes
explain, which tells deep clipping from a square wave.

Lossy coding and resampling leave a ripple on the ceiling. It is then a narrow bump at the top of
the histogram, 2.6 times as dense as the band under it. Steady tones, and ripples that are the same
on every top, do not count. Samples within twice the ripple's reach are treated as clipped, and the
result is dropped if the peaks rise no higher than that. If one sign has a ceiling, the other
needs less evidence for one at the same level.
"""

from dataclasses import dataclass

import numpy as np

from lab.core.blocks import run_spans
from lab.core.checks import Array

# Unless its comment says otherwise, each constant below is tuned on the tuning recordings.

#: A ceiling is sought near this quantile of the samples, so that a few clicks or filled dropouts
#: may stand over it. Every STRIDE-th sample is enough for that, and ENOUGH_SAMPLES are taken if
#: there are.
TOP_QUANTILE, STRIDE, ENOUGH_SAMPLES = 0.995, 17, 8000
#: Dither moves a flat top by under this fraction: one 16-bit step, on a ceiling at −36 dB.
DITHER_SHARE = 2e-3
#: A flat ceiling holds PILE_RATIO times as many samples as the band of relative width BAND_SHARE
#: under it. A wave that rounding has flattened, or a soft saturation, comes to under 3.
PILE_RATIO, BAND_SHARE = 4.0, 0.01
#: Samples: a flat top somewhere, and all at the ceiling; a sine ties only two.
FLAT_SAMPLES, LEAST_SAMPLES = 3, 12
#: With more than this share of the sounding samples level with the next, it may be a square wave.
SQUARE_WAVE_SHARE = 0.7
#: So may a wave with this share of its samples on one ceiling, if it has no corners there, or if
#: this share of the samples between its extremes are level too.
DEEP_SHARE = 0.1
#: A square wave jumps to its top. Clipped sound climbs there, on CLIMBING_SHARE of its flanks at
#: least, for CLIMB_SAMPLES samples, at over CEILINGS_PER_SECOND ceilings a second, which is steeper
#: than a fade.
CLIMBING_SHARE, CLIMB_SAMPLES, CEILINGS_PER_SECOND = 0.005, 4, 200.0
#: The attack of a note climbs too, so there must be more climbs than notes. In a second near the
#: ceiling, a deeply clipped drum loop has 15. Where the wave repeats, its flanks are alike, and so
#: REPEATED_CLIMBING_SHARE of them must climb.
NOTES_PER_SECOND, REPEATED_CLIMBING_SHARE = 12.0, 0.4
#: A rippled ceiling is the densest eighth of the samples over this share of the TOP_QUANTILE.
SEARCH_SHARE = 0.8
#: Samples are DENSITY_RATIO times as dense there as just under it; the crest of a sine comes to
#: 2.3. Its median ripple is under MOST_RIPPLE_SHARE of its level.
DENSITY_RATIO, MOST_RIPPLE_SHARE = 2.6, 0.08
#: Samples count as clipped down to RIPPLE_MARGIN times the quantile RIPPLE_QUANTILE of the ripple.
#: To keep a clipped sample costs far more than to redraw a good one.
RIPPLE_MARGIN, RIPPLE_QUANTILE = 2.0, 0.99
UNEVEN_RATIO = 0.6  # the range of the ripple's crests, over their median; noise gives more than 1
#: A ceiling this near to the level of the other sign's needs no more evidence.
SYMMETRY_TOLERANCE = 0.05


@dataclass(frozen=True)
class Ceiling:
    """The indices at which a channel is clipped from above, and the level that they lie at."""

    places: Array
    level: float
    ripple: float = 0.0  # how far coding or resampling has moved them from it


def _climbs(x: Array, places: Array, level: float, sr: int) -> bool:
    """Whether the wave climbs to the ceiling, which a square wave does only as a note begins."""
    entries = places[np.diff(places, prepend=-2) > 1]
    flanks = x[entries[entries >= CLIMB_SAMPLES, None] + np.arange(-CLIMB_SAMPLES, 1)]
    rising = (np.diff(flanks) > CEILINGS_PER_SECOND * level / sr).all(axis=1)
    if np.count_nonzero(rising & (flanks[:, 0] > 0)) <= max(1, CLIMBING_SHARE * len(entries)):
        return False
    widths = np.diff(run_spans(x > level / 2))[:, 0]
    if np.count_nonzero(np.abs(np.diff(widths)) <= 1) > len(widths) / 2:
        return bool(rising.sum() > REPEATED_CLIMBING_SHARE * min(len(widths), len(entries)))
    return bool(rising.sum() > NOTES_PER_SECOND * np.count_nonzero(np.abs(x) > level / 2) / sr)


def _uneven(x: Array, places: Array, level: float) -> bool:
    """Whether the ripple differs from top to top. A tone's own ripple is the same on each."""
    crests = np.maximum.reduceat(x[places], np.flatnonzero(np.diff(places, prepend=-2) > 1))
    low, middle, high = np.quantile(crests[crests >= level] - level, [0.1, 0.5, 0.9])
    return bool(high - low > UNEVEN_RATIO * middle)


def _steady(x: Array, level: float) -> bool:
    """Whether all crests are equally wide, as those of a tone with a flat shape of its own are."""
    narrow, wide = np.quantile(
        np.diff(run_spans(x > level / 2)), [CLIMBING_SHARE, 1 - CLIMBING_SHARE]
    )
    return bool(wide - narrow <= FLAT_SAMPLES)


def _inner_flat_share(x: Array, level: float) -> float:
    """The share of the samples away from zero and the extremes that equal the one before.

    A sum of square waves is flat there too, and clipped sound is not.
    """
    inner = ((np.abs(x) > 0.05 * level) & (0.9 * x.min() < x) & (x < 0.9 * level))[1:]
    return float(np.mean(np.diff(x)[inner] == 0)) if inner.any() else 0.0


def _stepped(x: Array, places: Array, level: float, spread: float) -> bool:
    """Whether the wave has flat stretches that a ceiling at `places` would not explain."""
    flat, sounding = np.abs(np.diff(x)) <= 2 * spread, np.count_nonzero(x)
    if np.count_nonzero(flat & (x[1:] != 0)) > SQUARE_WAVE_SHARE * sounding:
        return True
    if len(places) < DEEP_SHARE * sounding:
        return False
    # A filtered square wave settles on its top, where deep clipping leaves a corner.
    last_steps = level - x[places[1:][np.diff(places) > 1] - 1]
    settles = np.count_nonzero(last_steps < BAND_SHARE * level) > len(last_steps) / 2
    return bool(settles or _inner_flat_share(x, level) > DEEP_SHARE)


def _flat(x: Array, top: float, sr: int, forced: bool) -> Ceiling | None:
    """The commonest value of equal neighbours near the top, if samples pile up there."""
    (high,) = np.nonzero(x > max(0.0, 0.9 * top))
    values = x[high]
    ties = values[1:][(values[1:] == values[:-1]) & (np.diff(high) == 1)]
    if not ties.size:
        return None
    levels, counts = np.unique(ties, return_counts=True)
    level = float(levels[counts.argmax()])
    # Dither spreads a ceiling over a few steps, of which the commonest may be off centre.
    steps = np.abs(np.r_[values[values > level], levels[counts > counts.max() / 4]] - level)
    spread = 2.01 * steps[steps < DITHER_SHARE * level].max()
    places = high[np.abs(values - level) <= spread]
    if np.count_nonzero(values > level + spread) > len(places) / 2:
        return None
    if forced:
        return Ceiling(places, level)
    if (
        len(places) < LEAST_SAMPLES
        or not (places[FLAT_SAMPLES - 1 :] - places[: 1 - FLAT_SAMPLES] == FLAT_SAMPLES - 1).any()
    ):
        return None
    under = x[x < level - spread]
    if len(places) < PILE_RATIO * np.count_nonzero(
        under >= under.max(initial=0) - BAND_SHARE * level
    ):
        return None
    if _stepped(x, places, level, spread) and (
        _inner_flat_share(x, level) > SQUARE_WAVE_SHARE or not _climbs(x, places, level, sr)
    ):
        return None
    return Ceiling(places, level)


def _bump(ordered: Array, lowest: float) -> tuple[float, float]:
    """How far the densest level over `lowest` stands out in sorted samples, and that level."""
    high = ordered[np.searchsorted(ordered, lowest) :]
    count = max(len(high) // 8, LEAST_SAMPLES)
    if len(high) < 2 * count:
        return 0.0, 0.0
    middle = np.argmin(high[count:] - high[:-count]) + count // 2
    level = float(high[middle])
    # Only ripple lies over a ceiling, so that side gives its width.
    width = high[(middle + len(high)) // 2] - level
    edges = np.searchsorted(ordered, level + width * np.array([-6, -3, -1, 1]))
    under, _, at = np.diff(edges)
    # Rounded or exactly periodic samples pile up on a few values, and that is no ripple.
    if (
        width > MOST_RIPPLE_SHARE * level
        or np.count_nonzero(np.diff(ordered[edges[2] : edges[3]])) < LEAST_SAMPLES
    ):
        return 0.0, 0.0
    return (at / 2) / ((under + 2 * np.sqrt(under + 1)) / 3), level  # less what chance would give


def _rippled(x: Array, ordered: Array, top: float, sr: int, forced: bool) -> Ceiling | None:
    """The level at which the histogram has a narrow bump, with next to nothing over it."""
    height, level = _bump(ordered, SEARCH_SHARE * top)
    if top <= 0 or height < (1 if forced else DENSITY_RATIO):
        return None
    reach = float(np.quantile(ordered[ordered >= level], RIPPLE_QUANTILE)) - level
    ripple = min(RIPPLE_MARGIN * reach, level / 2)
    (places,) = np.nonzero(x > level - ripple)
    flat_enough = ripple < BAND_SHARE * level or _uneven(x, places, level)
    if forced or (flat_enough and not _steady(x, level) and _climbs(x, places, level, sr)):
        return Ceiling(places, level, ripple)
    return None


def ceilings(x: Array, sr: int, forced: bool = False) -> dict[int, Ceiling]:
    """The ceiling of `sign * x` for each sign, 1 or −1, on which one channel is clipped."""
    rising = np.sort(x[:: min(STRIDE, len(x) // ENOUGH_SAMPLES | 1)])

    def sought(sign: int, forced: bool) -> Ceiling | None:
        side, ordered = (x, rising) if sign > 0 else (-x, -rising[::-1])
        top = ordered[int(TOP_QUANTILE * len(ordered))]
        return _flat(side, top, sr, forced) or _rippled(side, ordered, top, sr, forced)

    found = {sign: ceiling for sign in (1, -1) if (ceiling := sought(sign, forced))}
    if len(found) == 1:
        ((sign, known),) = found.items()
        other = sought(-sign, True)
        if other and abs(other.level / known.level - 1) < SYMMETRY_TOLERANCE:
            found[-sign] = other
    return found
