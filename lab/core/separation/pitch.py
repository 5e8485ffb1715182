"""Follows the strongest harmonic line through a spectrogram."""

from itertools import pairwise

import numpy as np

from lab.core.checks import Array

STEPS = 96  # in an octave
PITCHES = 80 * 2 ** (np.arange(335) / STEPS)  # Hz, up to 900
TOP = 3000  # Hz; higher partials say little about pitch


def salience(X: Array, hertz: Array) -> Array:
    """How well each pitch (P, T) explains X: its partials count for it, the gaps against it."""
    X, spacing, hertz = X[hertz < TOP], hertz[1], hertz[hertz < TOP]
    ratios = hertz / PITCHES[:, None]
    numbers = np.round(ratios)
    weights = (numbers >= 1) * 0.82**numbers
    misses = (ratios - numbers) * PITCHES[:, None] / (spacing + 0.003 * hertz)
    teeth, gaps = weights * np.exp(-0.5 * misses**2), weights * (np.abs(ratios - numbers) > 0.25)
    combs = teeth - 0.5 * gaps * (teeth.sum(axis=1) / gaps.sum(axis=1))[:, None]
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
    gains, frames = np.log(scores + 0.05), np.arange(X.shape[1])
    # A singer stays in one register: find it, then track again with a pull towards it.
    path = best_path(gains, slope)
    weights = scores[path, frames] ** 2 + 1e-12
    register = np.quantile(path, 0.5, weights=weights, method="inverted_cdf")
    octaves = np.abs(np.arange(len(PITCHES)) - register) / STEPS
    path = best_path(gains - 2 * np.maximum(octaves - 0.4, 0)[:, None], slope)
    return PITCHES[path], scores[path, frames]
