"""The start of NMFD: one spectrum for each drum, found in what each stroke adds to the sound.

From a random start, the first iterations of NMFD act as NMF does. The attack of a kick and its ring
have different spectra, so they often take a pattern each, and two other drums then share one. Here
a whole stroke is one column, so attack and ring cannot part. The method is ours, and its constants
are tuned on the scene "drums" and on a recording of a TR-808.
"""

import numpy as np
from scipy.ndimage import maximum_filter1d

from lab.core.checks import Array
from lab.core.nmf.data import OUTLIER_RATIO, Data
from lab.core.nmf.divergences import Divergence
from lab.core.nmf.emphasis import loudness
from lab.core.nmf.solver import nmf

PEAK_FRAMES = 7  # chosen: an onset is the steepest rise among this many frames
LEAD_FRAMES = 2  # chosen: a rise is measured from half a window earlier, at the usual hop
TRIES, N_ITER = 4, 40  # chosen: the fits to the strokes, of which the lowest cost is kept
#: Tuned: each spectrum is multiplied by its share of each bin to this power.
SHARPNESS = 2
#: Tuned, also on guitar, sax, speech and a breakbeat: this share of its mean is added to each
#: spectrum and activation, so that every entry can grow.
FLOOR = 0.1
DECAY = 2  # tuned: a pattern starts as a spectrum that falls to exp(−DECAY) over its length


def strokes(X: Array) -> Array:
    """For each onset, the most that each bin rises before the next one, (F, onsets)."""
    rise = np.maximum(np.diff(X, prepend=0), 0).sum(axis=0)
    onsets = np.flatnonzero((rise == maximum_filter1d(rise, PEAK_FRAMES)) & (rise > rise.mean()))
    before = X[:, np.maximum(onsets - LEAD_FRAMES, 0)] * (onsets >= LEAD_FRAMES)
    return np.asarray(np.maximum(np.maximum.reduceat(X, onsets, axis=1) - before, 0))


def _lifted(rows: Array) -> Array:
    return np.asarray(rows + FLOOR * rows.mean(axis=1, keepdims=True))


def start(
    data: Data, divergence: Divergence, rank: int, taus: int, rng: np.random.Generator
) -> list[Array] | None:
    """W (K, τ, F) and H (K, 1, T), or None if there are fewer strokes than patterns."""
    X = np.maximum(data.block(np.s_[:, :], float), 0)
    if divergence.robust:  # an outlier would pass for a stroke
        X = np.minimum(X, OUTLIER_RATIO * loudness(data))
    rises = strokes(X)
    if rises.shape[1] < rank or not rises.any():
        return None
    fits = (nmf(rises, rank, n_iter=N_ITER, seed=rng, update="accelerated") for _ in range(TRIES))
    spectra = _lifted(min(fits, key=lambda fit: fit.costs[-1]).W.T)
    spectra /= spectra.sum(axis=1, keepdims=True)
    # A kick that never sounds without the hi-hat may hold any part of it, at the same cost. So each
    # bin goes mostly to the spectrum in which it is strongest.
    spectra = _lifted(spectra * (spectra / spectra.sum(axis=0)) ** SHARPNESS)
    spectra /= spectra.sum(axis=1, keepdims=True)
    H = _lifted(spectra / spectra.sum(axis=0) @ X)  # one KL update from equal activations
    decay = np.exp(-DECAY * np.arange(taus) / taus)
    W = len(X) * divergence.model(spectra)[:, None] * (decay / decay.sum())[:, None]
    return [W, divergence.model(H)[:, None] / len(X)]
