"""Follows the strongest harmonic line through a spectrogram."""

from itertools import pairwise

import numpy as np

from lab.core.checks import Array

# Each constant below is tuned on voices mixed with music.

STEPS_PER_OCTAVE = 96
PITCHES = 80 * 2 ** (np.arange(335) / STEPS_PER_OCTAVE)  # Hz, up to 900
TOP_HZ = 3000  # Hz; higher partials say little about pitch
PARTIAL_DECAY = 0.82  # the weight of each partial over that of the one before
DETUNING = 0.003  # of a partial's frequency, by which it may miss its place
GAP_WEIGHT = 0.5  # of the energy between the partials, against that on them
SCORE_FLOOR = 0.05  # is added to a salience, so that one silent frame does not break a path
#: A pitch over so many octaves from the singer's register costs this much for each further one.
REGISTER_OCTAVES, REGISTER_COST = 0.4, 2


def salience(X: Array, hertz: Array) -> Array:
    """How well each pitch (P, T) explains X: its partials count for it, the gaps against it."""
    X, spacing, hertz = X[hertz < TOP_HZ], hertz[1], hertz[hertz < TOP_HZ]
    ratios = hertz / PITCHES[:, None]
    numbers = np.round(ratios)
    weights = (numbers >= 1) * PARTIAL_DECAY**numbers
    misses = (ratios - numbers) * PITCHES[:, None] / (spacing + DETUNING * hertz)
    teeth, gaps = weights * np.exp(-0.5 * misses**2), weights * (np.abs(ratios - numbers) > 0.25)
    combs = teeth - GAP_WEIGHT * gaps * (teeth.sum(axis=1) / gaps.sum(axis=1))[:, None]
    scores = np.maximum(combs / np.sqrt(np.linalg.norm(combs, axis=1, keepdims=True)) @ X, 0)
    return scores / (np.quantile(scores.max(axis=0), 0.9) or scores.max() or 1)


def best_path(gains: Array, slope: float, leap: float = 4.0) -> Array:
    """Viterbi's path through gains (P, T). A move costs `slope` a step, but at most `leap`."""
    ramp, totals = slope * np.arange(len(gains)), gains.T.copy()
    for before, now in pairwise(totals):
        rising = np.maximum.accumulate(before + ramp) - ramp
        falling = np.maximum.accumulate((before - ramp)[::-1])[::-1] + ramp
        now += np.maximum(np.maximum(rising, falling), before.max() - leap)
    path = [np.argmax(totals[-1])]
    for before in totals[-2::-1]:
        path.append(np.argmax(before - np.minimum(np.abs(ramp - ramp[path[-1]]), leap)))
    return np.array(path[::-1])


def track(X: Array, hertz: Array, slope: float) -> tuple[Array, Array]:
    """The pitch in Hz and its strength (about 1 when clear) in each frame."""
    scores = salience(X, hertz)
    gains, frames = np.log(scores + SCORE_FLOOR), np.arange(X.shape[1])
    # A singer stays in one register: find it, then track again with a pull towards it.
    path = best_path(gains, slope)
    weights = scores[path, frames] ** 2 + 1e-12
    register = np.quantile(path, 0.5, weights=weights, method="inverted_cdf")
    octaves = np.abs(np.arange(len(PITCHES)) - register) / STEPS_PER_OCTAVE
    path = best_path(
        gains - REGISTER_COST * np.maximum(octaves - REGISTER_OCTAVES, 0)[:, None], slope
    )
    return PITCHES[path], scores[path, frames]
