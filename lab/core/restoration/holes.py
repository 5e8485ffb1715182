"""Finds dropouts, which are gaps in time, and holes that take out only a band of frequencies.

`restore` must do no harm, so it also leaves a rest, after which the sound is much louder, and a
noise gate, which closes only where the sound is at its quietest. It leaves the rests between abrupt
notes too: a dropout hides a sound that goes on, whereas after a rest a new note begins. A caller of
`find_dropouts` asks for the dropouts, and gets all of those too.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy.fft

from lab.core import checks
from lab.core.blocks import run_spans
from lab.core.checks import Array, Samples
from lab.core.decorators import public
from lab.core.metrics import rms
from lab.core.restoration import notes

# Unless its comment says otherwise, each constant below is tuned on the tuning recordings.

#: A dropout lasts from SHORTEST_SECONDS to LONGEST_SECONDS seconds, and LEAST_ZEROS samples or
#: more. Fewer zeros in a row occur by chance in 16-bit sound.
SHORTEST_SECONDS, LONGEST_SECONDS, LEAST_ZEROS = 0.0002, 0.2505, 4
#: Seconds on either side of a silence, whose levels are compared; a period of 100 Hz.
EDGE_SECONDS = 0.01
#: A dropout cuts in: the RMS of the CUT_SECONDS seconds next to it is over ABRUPT_RATIO times that
#: of the edge, which a fade's is not. That RMS, and one of the two samples that touch it, are over
#: QUANTISATION_STEPS times the smallest sample, which rounding's are not.
CUT_SECONDS, ABRUPT_RATIO, QUANTISATION_STEPS = 0.0005, 0.1, 4.0
#: On one side at least, the median size is over this share of the RMS. Otherwise the zeros are a
#: silence between two clicks.
LEAST_MEDIAN_SHARE = 0.1
#: A silence is a rest if the sound after it is this many times louder than before: a new stroke.
ONSET_RATIO = 5.0
#: A gate closes only where the sound is at its quietest, and a dropout falls anywhere. A silence's
#: rank is the share of the sound that is no louder than its quieter edge, give or take
#: LEVEL_TOLERANCE. If three ranks in four are under GATE_RANK, only silences of a rank over
#: LOUD_RANK are dropouts.
LEVEL_TOLERANCE, GATE_RANK, LOUD_RANK = 1.2, 0.3, 0.6
#: So FEW_SILENCES silences are weak evidence of a gate: they are filled if that adds under
#: SLIGHT_ENERGY_SHARE (−37 dB) of the energy.
FEW_SILENCES, SLIGHT_ENERGY_SHARE = 2, 2e-4
#: When short silences take up more than this share of a channel, they are its rhythm.
RHYTHM_SHARE = 0.25
RAMP_SECONDS = 0.004  # chosen: long enough to make no click


def _are_rests(x: Array, starts: Array, stops: Array, sr: int) -> bool:
    """Whether the silences lie between notes."""
    broken = (notes.breaks_tone(x, a, b, sr) for a, b in zip(starts, stops, strict=True))
    if len(stops) < notes.LEAST_NOTES:  # of so few, most may break a tone by chance
        return all(broken)
    return notes.begin_alike(x, stops, sr) or sum(broken) > len(stops) / 2


def dropouts(
    x: Array, sr: int, forced: bool = False, longest: float = LONGEST_SECONDS
) -> list[tuple[int, int]]:
    """The starts and stops of the dropouts in one channel. Forced, rests and gates count too."""
    least, edge, cut = (
        max(LEAST_ZEROS, SHORTEST_SECONDS * sr),
        round(EDGE_SECONDS * sr),
        max(LEAST_ZEROS, round(CUT_SECONDS * sr)),
    )
    spans = run_spans(x == 0)
    lengths = spans[:, 1] - spans[:, 0]
    inside = (spans[:, 0] > 0) & (spans[:, 1] < len(x))
    spans = spans[inside & (least <= lengths) & (lengths <= longest * sr)]
    if not spans.size:
        return []
    sound = x[x != 0]
    step, found = np.abs(sound).min(), []
    for start, stop in spans.tolist():
        sides = x[max(0, start - edge) : start][::-1], x[stop : stop + edge]
        before, after = levels = [rms(side) for side in sides]
        nearest = np.array([rms(side[:cut]) for side in sides])
        lasting = any(np.median(np.abs(side)) > LEAST_MEDIAN_SHARE * rms(side) for side in sides)
        if lasting and max(abs(x[start - 1]), abs(x[stop])) > QUANTISATION_STEPS * step:
            abrupt = (
                nearest > np.maximum(ABRUPT_RATIO * np.array(levels), QUANTISATION_STEPS * step)
            ).all()
            found.append(
                (start, stop, min(levels), abrupt and (forced or after < ONSET_RATIO * before))
            )
    if not found or len(sound) < edge:
        return []
    starts, stops, quieter, chosen = map(np.array, zip(*found, strict=True))
    if not forced:
        blocks = np.sqrt(np.mean(sound[: len(sound) // edge * edge].reshape(-1, edge) ** 2, axis=1))
        ranks = np.searchsorted(np.sort(blocks), LEVEL_TOLERANCE * quieter) / len(blocks)
        slight = len(ranks) <= FEW_SILENCES and (
            stops - starts
        ) @ quieter**2 < SLIGHT_ENERGY_SHARE * (sound @ sound)
        chosen &= (ranks > LOUD_RANK) | (np.quantile(ranks, 0.75) >= GATE_RANK) | slight
        chosen &= (stops - starts).sum() <= RHYTHM_SHARE * len(x)
        if chosen.any() and _are_rests(x, starts, stops, sr):
            return []
    return list(zip(starts[chosen].tolist(), stops[chosen].tolist(), strict=True))


class Hole(NamedTuple):
    """The samples from `start` to `stop`, between `low` and `high` Hz."""

    start: int
    stop: int
    low: float
    high: float


def ramps(length: int, sr: int) -> Array:
    """Ones that rise from zero and return to it."""
    distance = np.minimum(np.arange(length), np.arange(length)[::-1]) + 0.5
    return np.sin(np.pi / 2 * np.minimum(distance / (RAMP_SECONDS * sr), 1)) ** 2


def patched(samples: Array, patch: Array, holes: Sequence[Hole], sr: int) -> Array:
    """`samples` with the content of each hole taken from `patch`. Zeros cut the holes out."""
    result = samples.copy()
    for start, stop, low, high in holes:
        near = slice(max(0, start - sr // 10), stop + sr // 10)
        change = patch[near] - result[near]
        size = scipy.fft.next_fast_len(len(change) + sr // 10, real=True)
        hertz = np.fft.rfftfreq(size, 1 / sr)
        band = (np.minimum(hertz - low, high - hertz) / 20 + 1).clip(0, 1)
        change = scipy.fft.irfft(scipy.fft.rfft(change, size) * band, size)
        result[start:stop] += ramps(stop - start, sr) * change[start - near.start :][: stop - start]
    return result


@public
def find_dropouts(samples: Samples, sr: int | None = None) -> Array:
    """True in each run of digital silence, of 0.2 ms to 1 s, that interrupts sound on both sides.

    It is also True wherever a channel is masked or NA.

    Parameters
    ----------
    samples : Sound or array (N,) or (channels, N)
        The sound. Integers are scaled by their type.
    sr : int, optional
        The sample rate in Hz. An array needs it. A Sound has its own, and the two must agree.

    Returns
    -------
    array (N,)
        True for each lost sample, as `inpaint` takes it.

    Examples
    --------
    >>> tone = np.sin(np.arange(8000) / 3)
    >>> tone[4000:4100] = 0
    >>> int(find_dropouts(tone, 8000).sum())
    100
    """
    x, hidden = checks.gapped_samples("samples", samples)
    x = np.atleast_2d(checks.finite("samples", np.where(hidden, 0, x), (1, 2)))
    sr, missing = checks.rate({"samples": samples}, sr), np.array(np.atleast_2d(hidden).any(axis=0))
    for start, stop in dropouts(np.abs(x).max(axis=0), sr, forced=True, longest=1.0):
        missing[start:stop] = True
    return missing
