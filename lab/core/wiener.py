"""α-Wiener filtering (Liutkus and Badeau 2015, eq. 3)."""

import numpy as np
from numpy.typing import ArrayLike

from lab.core import budget, checks
from lab.core.checks import Array
from lab.core.decorators import public
from lab.core.nmf.fit import Fit


def alpha_masks(magnitudes: ArrayLike, alpha: float) -> Array:
    """pⱼ^α / Σ pⱼ^α for magnitudes (J, F, T). Where all are silent, they share equally."""
    p = checks.nonnegative("magnitudes", magnitudes, (3, 4))
    alpha = checks.number("alpha", alpha, 0, above=True)
    # Relative to the loudest source, no power can overflow and the sum is at least 1.
    loudest = p.max(axis=0)
    masks = np.divide(p, loudest, out=np.ones_like(p), where=loudest > 0)
    masks **= alpha
    masks /= masks.sum(axis=0)
    return masks


@public
def alpha_wiener(mixture_stft: ArrayLike, magnitudes: ArrayLike | Fit, alpha: float) -> Array:
    """Split a mixture (F, T) into J STFTs (J, F, T) that sum to it.

        ŝⱼ = x · pⱼ^α / Σₖ pₖ^α,

    where pⱼ is the magnitude of source j. α = 2 gives Wiener's filter.

    Parameters
    ----------
    mixture_stft : complex array (F, T) or (channels, F, T)
        The STFT of the mixture.
    magnitudes : array (J, F, T) or Fit
        Each source's magnitudes, or a fit, whose components are then the sources.
    alpha : float
        The power to which the magnitudes are raised. 2 gives the classical Wiener filter.

    Returns
    -------
    complex array (J, F, T) or (J, channels, F, T)
        The STFT of each source.

    References
    ----------
    Liutkus and Badeau (2015), Generalized Wiener filtering with fractional power spectrograms, eq.
    3.

    Examples
    --------
    >>> alpha_wiener([[6j]], [[[1.0]], [[2.0]]], alpha=1).imag.ravel()
    array([2., 4.])
    """
    mixture = checks.finite("mixture_stft", mixture_stft, (2, 3), allow_complex=True)
    if isinstance(magnitudes, Fit):
        magnitudes = magnitudes.components()
    p = checks.numeric("magnitudes", magnitudes)
    if p.ndim < 3 or p.shape[1:] not in (mixture.shape, mixture.shape[-2:]):
        raise ValueError(
            f"magnitudes has shape {p.shape}; stack one {mixture.shape[-2:]} matrix for each "
            "source, to match mixture_stft."
        )
    budget.require(24 * len(p) * mixture.size, "This filter", "Use fewer sources or frames")
    masks = alpha_masks(p, alpha)
    return (masks if masks.ndim > mixture.ndim else masks[:, None]) * mixture


def widen(mask: Array, bins: int) -> Array:
    """Extend a mask (F, T) to `bins` rows with the mean of its top octave."""
    top = np.broadcast_to(mask[len(mask) // 2 :].mean(axis=0), (bins - len(mask), mask.shape[1]))
    return np.vstack([mask, top])


def component_mask(fit: Fit, members: ArrayLike, alpha: float) -> Array:
    """The summed α-Wiener masks (F, T) of some components, without building all K of them.

    A component's magnitude is (WₖHₖ)^(1/p), where WH models the p-th power of the data, so its
    α-power is again an outer product. At α = p this is WₖHₖ / WH (Magron et al. 2017, eq. 14).
    """
    exponent = checks.number("alpha", alpha, 0, above=True) / fit.divergence.power
    # Moving each row's and column's peak out of the factors cancels in the ratio.
    tiny = np.finfo(float).tiny
    peaks = np.maximum(fit.W.max(axis=0), tiny)
    W, H = (fit.W / peaks).T, fit.H * peaks[:, None]
    W, H = (np.maximum((A / np.maximum(A.max(0), tiny)) ** exponent, 1e-150) for A in (W, H))
    chosen = np.asarray(members, int)
    return (W[chosen].T @ H[chosen]) / (W.T @ H)
