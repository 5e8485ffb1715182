"""Tells the edges of abrupt notes from damage.

The rest between two synthetic notes is as silent as a dropout, and an attack as sudden as a click.
But damage lies on a sound that goes on, whereas at the edge of a note the sound itself changes.
Damage also falls on such an edge now and then, so the callers ask what most of their events do.
"""

import numpy as np

from lab.core.checks import Array
from lab.core.metrics import rms

# Each constant below is tuned on the tuning recordings and on clean synthesizers.

#: Seconds: the sound that is compared, the longest period that is sought (33 Hz), and the fade
#: that a note may have at either end.
COMPARED_SECONDS, PERIOD_SECONDS, FADE_SECONDS = 0.01, 0.03, 0.005
#: A tone repeats itself with a relative error under TONE_ERROR. It is broken where the error is
#: over that, and BREAK_RATIO times what it was before.
TONE_ERROR, BREAK_RATIO = 0.1, 10.0
#: Notes begin alike if the first samples of three in four differ by under this share of their RMS.
#: After LEAST_NOTES dropouts or more, that seldom happens by chance.
ALIKE_SHARE, LEAST_NOTES = 0.1, 4
#: A tick is so many seconds long. The RMS of as many before it is under SILENT_SHARE of its peak.
TICK_SECONDS, SILENT_SHARE = 0.002, 0.01
#: A click in six looks like a step, so it takes LEAST_STEPS to tell. To save time, all are
#: counted only if a third of SAMPLED_STEPS are steps.
LEAST_STEPS, SAMPLED_STEPS = 10, 25
STEP_MARGIN = 3  # samples on either side of a jump that a band-limited one takes
COPY_ERROR = 0.01  # the relative error within which two ticks are the same


def _errors(part: Array, x: Array) -> Array:
    """‖a − b‖² / (‖a‖² + ‖b‖²), between `part` and each stretch of x that is as long."""
    energies = part @ part + np.correlate(x**2, np.ones(len(part)))
    return np.asarray(1 - 2 * np.correlate(x, part) / np.where(energies, energies, 1))


def breaks_tone(x: Array, start: int, stop: int, sr: int) -> bool:
    """Whether a steady tone comes before a span of one channel, and is not in phase after it.

    The sound on both sides is compared with earlier sound, at every lag over one longest period.
    """
    size, lags, fade = (round(t * sr) for t in (COMPARED_SECONDS, PERIOD_SECONDS, FADE_SECONDS))
    firsts = start - fade - size, stop + fade
    longest = firsts[1] - firsts[0] + lags  # the shortest lag just clears the span
    if firsts[0] < longest or firsts[1] + size > len(x):
        return False
    before, after = (_errors(x[at : at + size], x[at - longest :][: lags + size]) for at in firsts)
    return bool(
        before.min() < TONE_ERROR
        and np.maximum(before, after).min() > max(TONE_ERROR, BREAK_RATIO * before.min())
    )


def is_edge(x: Array, start: int, stop: int, sr: int) -> bool:
    """Whether a steady tone ends or begins at a span."""
    return breaks_tone(x, start, stop, sr) or breaks_tone(
        x[::-1], len(x) - stop, len(x) - start, sr
    )


def _is_step(x: Array, start: int, stop: int) -> bool:
    """Whether the wave jumps in a span and stays there, as a saw does. A click comes back."""
    slopes = np.diff(x[max(0, start - STEP_MARGIN) : stop + STEP_MARGIN])
    at = np.abs(slopes - np.median(slopes)).argmax()
    # Means of two slopes pass over the ripple of a band-limited wave.
    slopes = slopes - np.median(slopes[1:] + slopes[:-1]) / 2
    shifts = np.cumsum(slopes)[at + STEP_MARGIN :] * np.sign(slopes[at])
    stays = (shifts > abs(slopes[at]) / 2) & (shifts < 2 * abs(slopes[at]))
    return bool(stays.sum() > len(stays) / 2)


def are_steps(x: Array, spans: Array) -> bool:
    """Whether most bursts are the steps of saws or the corners of triangles, as in a chord."""
    if len(spans) < LEAST_STEPS:
        return False

    def share(wave: Array, among: Array) -> float:
        return float(np.mean([_is_step(wave, start, stop) for start, stop in among.tolist()]))

    few = spans[:: max(1, len(spans) // SAMPLED_STEPS)]
    return any(share(wave, few) > 1 / 3 and share(wave, spans) > 0.5 for wave in (x, np.diff(x)))


def begin_alike(x: Array, starts: Array, sr: int) -> bool:
    """Whether the sound starts at one phase, or fades in, at each of these places."""
    size = round(COMPARED_SECONDS * sr)
    levels = np.array([rms(x[start : start + size]) for start in starts])
    # Notes may differ in loudness, or be so low that their levels over `size` only seem to.
    return any(
        np.quantile(np.abs(firsts - np.median(firsts)), 0.75) < ALIKE_SHARE
        for firsts in (x[starts] / levels, x[starts] / np.median(levels))
    )


def are_ticks(x: Array, starts: Array, sr: int) -> bool:
    """Whether bursts are a metronome's: most rise out of silence, and they are played again."""
    size = round(TICK_SECONDS * sr)
    starts = starts[(size <= starts) & (starts <= len(x) - size)]
    alone = [
        at for at in starts if rms(x[at - size : at]) < SILENT_SHARE * abs(x[at : at + size]).max()
    ]
    if len(alone) <= len(starts) / 2:
        return False
    at = alone[len(alone) // 2]
    errors = _errors(x[at : at + size], x)
    errors[at - size : at + size] = 1
    return bool(errors.min() < COPY_ERROR)
