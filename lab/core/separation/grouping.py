"""Assigns a fit's components to sources. Each function returns a source number for each."""

import numpy as np
import scipy.fft

from lab.core.checks import Array
from lab.core.nmf.fit import Fit

# The features of blind grouping, after mel-frequency cepstra. The values are round numbers, with no
# derivation and no recorded tuning behind them, so take them as reasonable guesses.
FLOOR = 1e-4  # is added to factors of peak 1, so that what lies 80 dB down counts as silence
BANDS = 20  # triangles, evenly spaced in √frequency, which stands in for the mel scale
COMPRESSION = 100  # in log(1 + c·level), which is logarithmic down to about 40 dB under the peak
CEPSTRUM = slice(1, 6)  # the broad shape of a spectrum, without its level (0) or its fine detail
ABRUPTNESS = 3  # the power of a step in H, so that one sudden rise outweighs many small ones
# These only keep divisions and logarithms finite.
TINY, SMALL = 1e-300, 1e-9


def by_oracle(fit: Fit, mixture: Array, sources: Array) -> Array:
    """The true source (J, C, F, T) that each component of the mixture (C, F, T) is most like."""
    agreement = (sources * mixture.conj()).real.sum(axis=1) / np.maximum(fit.V, TINY)
    return np.argmax([((fit.W.T @ each) * fit.H).sum(axis=1) for each in agreement], axis=0)


def _features(fit: Fit) -> Array:
    """Each component's timbre (cepstrum, noisiness) and manner (how brief and abrupt it is)."""
    W, H = (fit.divergence.scale(A / np.maximum(A.max(axis=0), TINY)) for A in (fit.W, fit.H.T))
    W, H = W + FLOOR, H + FLOOR
    centres = np.linspace(0, 1, BANDS)[:, None]
    distances = np.abs(np.sqrt(np.linspace(0, 1, len(W))) - centres)
    bands = np.maximum(1 - (BANDS - 1) * distances, SMALL)
    levels = np.log1p(COMPRESSION * np.sqrt(bands @ W**2))
    cepstrum = scipy.fft.dct(levels, axis=0, norm="ortho")[CEPSTRUM]
    steps = np.diff(H, axis=0)
    others = np.log(
        [
            W.sum(axis=0) ** 2 / (W**2).sum(axis=0),
            (np.abs(steps).sum(axis=0) + SMALL) / H.sum(axis=0),
            (np.maximum(steps, SMALL) ** ABRUPTNESS).sum(axis=0)
            / (np.maximum(-steps, SMALL) ** ABRUPTNESS).sum(axis=0),
        ]
    )
    spreads = np.maximum(others.std(axis=1, keepdims=True), SMALL)
    return np.vstack(
        [cepstrum / max(np.linalg.norm(cepstrum.std(axis=1)), SMALL), others / spreads]
    ).T


def by_timbre(fit: Fit, count: int) -> Array:
    """Blind: cluster the components into at most `count` sources, the loudest first."""
    from scipy.cluster.hierarchy import fcluster, linkage

    rank = len(fit.H)
    if rank == 1:
        return np.zeros(1, int)
    labels = fcluster(linkage(_features(fit), "ward"), count, "maxclust") - 1
    loudness = np.bincount(labels, fit.W.sum(axis=0) * fit.H.sum(axis=1))
    return np.argsort(np.argsort(-loudness))[labels]
