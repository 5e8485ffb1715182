"""Assigns a fit's components to sources. Each function returns a source number for each."""

import numpy as np
import scipy.fft

from lab.core.checks import Array
from lab.core.nmf.fit import Fit


def by_oracle(fit: Fit, mixture: Array, sources: Array) -> Array:
    """The true source (J, C, F, T) that each component of the mixture (C, F, T) is most like."""
    agreement = (sources * mixture.conj()).real.sum(axis=1) / np.maximum(fit.V, 1e-300)
    return np.argmax([((fit.W.T @ each) * fit.H).sum(axis=1) for each in agreement], axis=0)


def _features(fit: Fit) -> Array:
    """Each component's timbre (cepstrum, noisiness) and manner (how brief and abrupt it is)."""
    W, H = (fit.divergence.scale(A / np.maximum(A.max(axis=0), 1e-300)) for A in (fit.W, fit.H.T))
    W, H = W + 1e-4, H + 1e-4
    centres = np.linspace(0, 1, 20)[:, None]
    bands = np.maximum(1 - 19 * np.abs(np.sqrt(np.linspace(0, 1, len(W))) - centres), 1e-9)
    cepstrum = scipy.fft.dct(np.log1p(100 * np.sqrt(bands @ W**2)), axis=0, norm="ortho")[1:6]
    steps = np.diff(H, axis=0)
    others = np.log(
        [
            W.sum(axis=0) ** 2 / (W**2).sum(axis=0),
            (np.abs(steps).sum(axis=0) + 1e-9) / H.sum(axis=0),
            (np.maximum(steps, 1e-9) ** 3).sum(axis=0)
            / (np.maximum(-steps, 1e-9) ** 3).sum(axis=0),
        ]
    )
    spreads = np.maximum(others.std(axis=1, keepdims=True), 1e-9)
    return np.vstack(
        [cepstrum / max(np.linalg.norm(cepstrum.std(axis=1)), 1e-9), others / spreads]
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
