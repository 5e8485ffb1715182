"""Scores. Every function takes (reference, estimate) of one shape.

Ratios are in dB. A silent reference has no score: the result is NaN, which panels show as "n/a".
An entry that is masked or NA on either side is left out. The SDRs scale integer samples (up to
eight channels) by their type; in a larger matrix, integers are counts.
"""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import kl_div

from lab.core import checks
from lab.core.checks import Array, Samples
from lab.core.decorators import public, share_arguments


def _pair(reference: Samples, estimate: Samples, sound: bool = False) -> tuple[Array, Array]:
    """The entries that both have, flat. With `sound`, integer samples are scaled by their type."""
    checks.same_rate({"reference": reference, "estimate": estimate})
    (s, gaps), (e, more) = (
        checks.masked("reference", reference),
        checks.masked("estimate", estimate),
    )
    if s.shape != e.shape:
        if s.shape == e.shape[::-1]:
            checks.channels_first("reference", s.shape)
            checks.channels_first("estimate", e.shape)
        raise ValueError(f"estimate has shape {e.shape}; it must match reference, {s.shape}.")
    if sound and (s.ndim == 1 or (s.ndim == 2 and min(s.shape) <= 8)):
        s, e = checks.full_scale(s), checks.full_scale(e)
    if masks := [mask for mask in (gaps, more) if mask is not None]:
        seen = ~np.any(masks, axis=0)
        if not seen.any():
            raise ValueError("Nothing is observed: every entry is masked in reference or estimate.")
        s, e = s[seen], e[seen]
    s, e = checks.finite("reference", s), checks.finite("estimate", e)
    return s.astype(float, copy=False).ravel(), e.astype(float, copy=False).ravel()


def rms(values: Array) -> float:
    """Root mean square, safe from overflow and underflow."""
    if values.dtype == float and values.size:
        flat = values.ravel("K")
        if 1e-200 < (energy := float(np.einsum("i,i", flat, flat))) < 1e200:
            return math.sqrt(energy / flat.size)
    peak = float(np.abs(values).max())
    return peak * math.sqrt(np.mean(np.square(values / peak))) if peak else 0.0


def ratio_db(signal: Array, error: Array) -> float:
    """10·log₁₀(‖signal‖² / ‖error‖²)."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return float(20 * (np.log10(rms(signal)) - np.log10(rms(error))))


@public
def sdr(reference: Samples, estimate: Samples) -> float:
    """Plain signal-to-distortion ratio, 10·log₁₀(‖s‖² / ‖s − ŝ‖²).

    Parameters
    ----------
    reference : Sound or array
        The clean signal.
    estimate : Sound or array
        The signal to score, in the same shape and at the same rate.

    Returns
    -------
    float
        The ratio in dB, or NaN for a silent reference.

    References
    ----------
    Le Roux, Wisdom, Erdogan and Hershey (2019), SDR: half-baked or well done?, who call it SNR.

    Examples
    --------
    >>> round(sdr([1.0, -1.0], [0.9, -0.9]), 1)
    20.0
    """
    s, e = _pair(reference, estimate, sound=True)
    return ratio_db(s, s - e) if s.any() else math.nan


@public
def si_sdr(reference: Samples, estimate: Samples) -> float:
    """Scale-invariant SDR: the reference is first scaled to fit the estimate best.

    That is 10·log₁₀(‖as‖² / ‖as − ŝ‖²), with a = ⟨ŝ, s⟩ / ‖s‖².

    Returns
    -------
    float
        The ratio in dB, or NaN if either is silent.

    References
    ----------
    Le Roux, Wisdom, Erdogan and Hershey (2019), SDR: half-baked or well done?

    Examples
    --------
    >>> round(si_sdr([1.0, 0.0], [5.0, 0.5]), 1)
    20.0
    """
    s, e = _pair(reference, estimate, sound=True)
    if not (s.any() and e.any()):
        return math.nan
    unit = s / rms(s)
    target = unit * np.mean(unit * e)
    return ratio_db(target, e - target)


@public
def kl(reference: ArrayLike, estimate: ArrayLike) -> float:
    """Generalised Kullback-Leibler divergence, Σ s·log(s/ŝ) − s + ŝ.

    Parameters
    ----------
    reference : array
        The true magnitudes.
    estimate : array
        The magnitudes to score, in the same shape.

    Returns
    -------
    float
        The sum over all entries; 0 for a perfect estimate.

    References
    ----------
    Liutkus, FitzGerald and Badeau (2015), Cauchy nonnegative matrix factorization, section IV-B.

    Examples
    --------
    >>> round(kl([1.0, 2.0], [1.0, 1.0]), 3)
    0.386
    """
    s, e = _pair(reference, estimate)
    return float(
        kl_div(checks.nonnegative("reference", s), checks.nonnegative("estimate", e)).sum()
    )


@public
def alpha_dispersion(reference: ArrayLike, estimate: ArrayLike, alpha: float) -> float:
    """Σ |σ − σ̂|^(1/α), the error between true scales σ and estimated ones.

    Parameters
    ----------
    alpha : float
        The α of the model, above 0 and at most 2.

    References
    ----------
    Liutkus, FitzGerald and Badeau (2015), Cauchy nonnegative matrix factorization, eq. 16.

    Examples
    --------
    >>> alpha_dispersion([1.0, 5.0], [1.0, 1.0], alpha=2)
    2.0
    """
    alpha = checks.number("alpha", alpha, 0, 2, above=True)
    s, e = _pair(reference, estimate)
    with np.errstate(over="ignore"):
        return float((np.abs(s - e) ** (1 / alpha)).sum())


def log_spectral_distance(reference: ArrayLike, estimate: ArrayLike) -> float:
    """The RMS difference in dB between magnitudes, floored 60 dB under the reference's peak."""
    s, e = _pair(reference, estimate)
    floor = 1e-3 * s.max()
    return rms(20 * np.log10(np.maximum(s, floor) / np.maximum(e, floor))) if floor else math.nan


@public
def segmental_snr(reference: Samples, estimate: Samples, frame_length: int | None = None) -> float:
    """The median over frames of 10·log₁₀(‖s‖² / ‖s − ŝ‖²). Silent frames are left out.

    Parameters
    ----------
    reference : array (F, T), or Sound or array (N,)
        The true magnitude spectrogram, or the clean samples.
    estimate : array or Sound
        What is to be scored, in the same shape.
    frame_length : int, optional
        For samples, how many make a frame: 256 by default. A spectrogram's frames are its columns.

    Returns
    -------
    float
        The ratio in dB, or NaN for a silent reference.

    References
    ----------
    Le Roux, Kameoka, Ono, de Cheveigné and Sagayama (2008), section 4.2.2.

    Examples
    --------
    >>> round(segmental_snr([[1.0, 1.0, 1.0]], [[0.9, 0.9, 5.0]]), 1)
    20.0
    """
    shape = checks.numeric("reference", reference).shape
    s, e = _pair(reference, estimate, sound=len(shape) == 1)
    if len(shape) == 1:
        size = checks.whole("frame_length", 256 if frame_length is None else frame_length)
        S, E = (np.pad(x, (0, -len(x) % size)).reshape(-1, size) for x in (s, e))
    elif len(shape) == 2 and frame_length is None:
        S, E = (x.reshape(len(x) // shape[1], shape[1]).T for x in (s, e))
    else:
        raise ValueError("Give samples (N,), or a spectrogram (F, T) with no frame_length.")
    ratios = [ratio_db(a, a - b) for a, b in zip(S, E, strict=True) if a.any()]
    return float(np.median(ratios)) if ratios else math.nan


@public
def noise_index(noisy: Samples, estimate: Samples) -> float:
    """The denoising paper's score, 20·log₁₀(‖x‖ / ‖x − ŷ‖), for which lower is taken as better.

    It needs no clean sound, and measures only how much was removed: silence scores 0, the best.

    Parameters
    ----------
    noisy : Sound or array
        The noisy sound x.
    estimate : Sound or array
        The denoised sound ŷ, in the same shape and at the same rate.

    References
    ----------
    Bassiou, Kotropoulos and Koliopoulou (2013), eq. 28.

    Examples
    --------
    >>> round(noise_index([1.0, -1.0], [0.9, -0.9]), 1)
    20.0
    """
    return sdr(noisy, estimate)


share_arguments(sdr, si_sdr)
share_arguments(kl, alpha_dispersion)
