"""SDR, SIR and SAR as in BSS Eval (Vincent, Gribonval and Févotte 2006)."""

from typing import NamedTuple

import numpy as np
import scipy.fft

from lab.core import budget, checks
from lab.core.checks import Array, Samples
from lab.core.decorators import public
from lab.core.display import Shown
from lab.core.metrics import ratio_db, rms


class _Ratios(NamedTuple):
    sdr: Array
    sir: Array
    sar: Array


class Scores(Shown, _Ratios):  # a NamedTuple itself can take no mixin
    """One value in dB for each source; NaN where its reference or estimate is silent."""

    __slots__ = ()


def _solve(gram: Array, targets: Array) -> Array:
    try:
        return np.linalg.solve(gram, targets)
    except np.linalg.LinAlgError:
        return np.linalg.lstsq(gram, targets)[0]


@public
def bss_eval(references: Samples, estimates: Samples, filter_length: int = 512) -> Scores:
    """Score estimates (J, N) against the references in the same order.

    What a short filter can make of an estimate's own reference is its target; what it can make of
    the other references is interference; the rest is artefacts.

        SDR = 10·log₁₀(‖target‖² / ‖interference + artefacts‖²)
        SIR = 10·log₁₀(‖target‖² / ‖interference‖²)
        SAR = 10·log₁₀(‖target + interference‖² / ‖artefacts‖²)

    Parameters
    ----------
    references : array (J, N) or list of mono Sounds
        The true sources.
    estimates : array (J, N) or list of mono Sounds
        Their estimates, in the same order and at the same rate.
    filter_length : int
        The length of that filter, in samples.

    Returns
    -------
    Scores
        `.sdr`, `.sir` and `.sar`, each with one value in dB for each source.

    References
    ----------
    Vincent, Gribonval and Févotte (2006), Performance measurement in blind audio source separation.

    Examples
    --------
    >>> sources = np.random.default_rng(0).standard_normal((2, 4000))
    >>> bss_eval(sources, sources + 0.1 * sources[::-1], filter_length=8).sir.round()
    array([20., 20.])
    """
    checks.same_rate({"references": references, "estimates": estimates})
    s = np.atleast_2d(checks.samples("references", references)).astype(float)
    e = np.atleast_2d(checks.samples("estimates", estimates)).astype(float)
    if s.shape != e.shape:
        raise ValueError(f"estimates has shape {e.shape}; it must match references, {s.shape}.")
    taps = checks.whole("filter_length", filter_length)
    size = 24 * (len(s) * taps) ** 2 + 64 * s.size
    budget.require(size, "BSS Eval", "Pass shorter signals, with the sources along the first axis")
    scores, (audible,) = np.full((3, len(s)), np.nan), np.nonzero(s.any(axis=1))
    if not len(audible):
        return Scores(*scores)
    length = s.shape[1] + taps - 1
    n_fft = scipy.fft.next_fast_len(length, real=True)
    spectra = scipy.fft.rfft([source / rms(source) for source in s[audible]], n_fft)
    lags = np.subtract.outer(np.arange(taps), np.arange(taps))
    gram = np.block(
        [[scipy.fft.irfft(a.conj() * b, n_fft)[lags] for b in spectra] for a in spectra]
    )

    def filtered(filters: Array, sources: Array) -> Array:
        responses = scipy.fft.rfft(filters.reshape(-1, taps), n_fft)
        return scipy.fft.irfft((responses * sources).sum(axis=0), n_fft)[:length]

    for place, index in enumerate(audible):
        if not e[index].any():
            continue
        estimate = np.pad(e[index] / rms(e[index]), (0, taps - 1))
        products = scipy.fft.irfft(spectra.conj() * scipy.fft.rfft(estimate, n_fft), n_fft)[
            :, :taps
        ]
        own = slice(place * taps, (place + 1) * taps)
        target = filtered(_solve(gram[own, own], products[place]), spectra[place])
        explained = filtered(_solve(gram, products.ravel()), spectra)
        scores[:, index] = (
            ratio_db(target, estimate - target),
            ratio_db(target, explained - target),
            ratio_db(explained, estimate - explained),
        )
    return Scores(*scores)
