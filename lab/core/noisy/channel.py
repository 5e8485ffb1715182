"""Analyses one channel of a sound: removes its outliers, and measures the noise that is left."""

from dataclasses import dataclass

import numpy as np

from lab.core import silence
from lab.core.checks import Array
from lab.core.clamp import lasting, without_clumps
from lab.core.noisy import bins, floor, noise, samples, tail
from lab.core.noisy.divergence import LARGEST
from lab.core.noisy.noise import Noise
from lab.core.noisy.tail import ALLOWED_ALPHA, IMPULSIVE_ALPHA, Tail
from lab.core.stft import hann, istft, stft

WINDOW_SECONDS = 0.125  # cited: the window of the papers on NMF
UNDER_TAIL_DB = -13.0  # tuned: a louder white floor, once the outliers are gone, may be the sound
CLUMPS_OUTWEIGH = 4.0  # tuned: in a clean sound, the removed energy is under this times the kept
#: The least `tail.log_excess` of the clumps in the loudest quarter of the frames. Measured:
#: over 0.35 for stable noise after an inverse STFT, and under 0.05 for a synthesizer's notes.
LEAST_EXCESS = 0.2
BASS = 0.02  # tuned: clumps that are mostly in this lowest share of the bins are notes
NEGLIGIBLE = 1e-4  # tuned: outliers that hold less than this share of the energy are left alone
ROUNDING = 1e-10  # derived: a share of the energy that rounding in float32 does not reach


def window_size(sr: int) -> int:
    """The length in samples of the window with which a sound is analysed."""
    return 4 * max(2, round(WINDOW_SECONDS * sr / 4))


@dataclass(frozen=True, eq=False)
class Channel:
    """A channel without its outliers. Its arrays are in multiples of `unit`."""

    unit: float
    Z: Array  # (F, T)
    noise: Noise  # the Gaussian noise that is still in Z
    alpha: float  # as it was given, or else as it was measured
    measured_alpha: float
    domain: str
    scale: float | Array  # the scale γ of the noise as it was given, in its domain
    had_outliers: bool
    samples: Array | None = None  # of Z, in the data's own units, if they need no filter


def _allowed(given: float | None, measured: Tail) -> float:
    """The α with which outliers are looked for."""
    return given or min(measured.alpha, ALLOWED_ALPHA)


def _normalised(values: Array, unit: float) -> Array:
    """values/unit, with magnitudes cut at LARGEST so that their squares fit single precision."""
    return np.asarray(values / np.maximum(unit, np.abs(values) / LARGEST))


def _scale_in_bins(measured: Tail, alpha: float, left: Noise) -> float | Array:
    """γ, from E|n|² = 4γ²·g. Coloured noise takes the spectrum of `left`, rescaled."""
    logs = 2 * np.log(measured.unit(alpha))
    if left.is_white or not left.found:
        return float(np.exp(floor.weighted_quantile(logs, left.floor.occupied, 0.25)[0] / 2) / 2)
    removed = np.median(logs - np.log(floor.band_means(left.floor_power)))
    spectrum = np.pad(left.spectrum[1:-1], 1, "edge")  # the outer bins of a sound's STFT are real
    return np.asarray(np.sqrt(spectrum * np.exp(removed)) / 2)


def _are_notes(clumps: Array) -> bool:
    """Whether magnitudes (F, T) are too alike in size, or too low in pitch, to be outliers."""
    sizes, places = clumps.max(axis=0), clumps.argmax(axis=0)
    if tail.log_excess(sizes, len(sizes) // 4) < LEAST_EXCESS:
        return True
    return bool(np.median(places[sizes > 0]) < BASS * len(clumps))


def _without_clumps(Z: Array, measured: Tail) -> Array:
    """In the STFT of a sound an outlier covers several bins and frames, just as a short note does.

    Both go. So Z is changed only if most of its floor shows a heavy tail, if the clumps do too, and
    if either they far outweigh the rest or plain steady noise is then left, as of stable noise.
    """
    if measured.common_alpha == 2:
        return Z
    X = np.abs(Z)
    kept = without_clumps(X)
    if _are_notes(X - kept):
        return Z
    if _energy(X - kept) > CLUMPS_OUTWEIGH * _energy(kept) or (
        measured.common_alpha < ALLOWED_ALPHA and noise.measure(kept).decibels > noise.CERTAIN_DB
    ):
        return np.asarray(Z * (kept / np.maximum(X, 1e-30)))
    return Z


def _left(Z: Array, colour: str, had_tail: bool) -> Noise:
    """The noise left in Z. Clearly impulsive noise leaves a white residual."""
    left = noise.measure(np.abs(Z), colour)
    if had_tail and colour == "auto":
        white = noise.measure(np.abs(Z), "white")
        if left.decibels < white.decibels < UNDER_TAIL_DB:
            return white
    return noise.unless_absent(left, Z) if colour == "auto" else left


def _energy(values: Array) -> float:
    return float(np.square(np.abs(values)).sum(dtype=float))


def _differs(before: Array, after: Array) -> bool:
    return _energy(before - after) > NEGLIGIBLE * _energy(after)


def of_stft(given: Array, alpha: float | None, colour: str) -> Channel:
    """The analysis of an STFT (F, T). Its noise is taken to lie in the bins."""
    X = np.abs(given)
    unit = float(np.quantile(lasting(X), 0.99) or X.max() or 1)
    Z = _normalised(given, unit).astype(np.complex64)
    measured = tail.in_bins(np.abs(Z))
    allowed = _allowed(alpha, measured)
    cleaned = bins.by_prediction(Z, allowed, measured.is_dense)
    if cleaned is None:
        white = np.quantile(measured.unit(measured.alpha), 0.1)
        cleaned = bins.by_neighbours(
            Z, allowed, white * noise.in_every_frame(measured.level / 2, Z), measured.is_dense
        )
    elif cleaned is Z and allowed < 2:
        cleaned = _without_clumps(Z, measured)
    had_outliers, alpha = _differs(Z, cleaned), alpha or measured.alpha
    left = _left(cleaned, colour, had_outliers and measured.common_alpha < ALLOWED_ALPHA)
    scale = unit * _scale_in_bins(measured, alpha, left)
    return Channel(unit, cleaned, left, alpha, measured.alpha, "bins", scale, had_outliers)


def _tails(y: Array, Z: Array) -> tuple[Tail, Tail, float]:
    """The noise's tail in the bins and in the samples, and the edge of the band."""
    X = np.abs(Z)
    edge = samples.band_edge(np.square(X).sum(axis=1, dtype=float))
    return tail.in_bins(X), tail.in_samples(samples.within_band(y, edge)), edge


def _is_in_bins(in_bins: Tail, in_samples: Tail) -> bool:
    """An impulse of one domain is spread out in the other, where it looks nearly Gaussian."""
    return in_bins.common_alpha < in_samples.alpha


def likelier_domain(Z: Array, y: Array, hop: int) -> str:
    """Where the noise lies, given an STFT Z with this hop and its inverse, the samples y.

    If Z is not the STFT of y, something was added to its bins, and the samples have spread it over
    whole frames. Otherwise the choice is the one that `of_samples` makes.
    """
    if _energy(Z - stft(y, 2 * len(Z) - 2, hop)) > ROUNDING * _energy(Z):
        return "bins"
    unit = _unit(y)
    Z = _normalised(Z, unit)
    in_bins, in_samples, _ = _tails(_normalised(y, unit), Z)
    has_clumps = _is_in_bins(in_bins, in_samples) and _without_clumps(Z, in_bins) is not Z
    return "bins" if has_clumps else "samples"


def _unit(y: Array) -> float:
    """The typical size of samples (N,), which outliers do not move."""
    return float(silence.loud_level(y[None]) or np.abs(y).max() or 1)


def of_samples(given: Array, sr: int, alpha: float | None, domain: str, colour: str) -> Channel:
    """The analysis of samples (N,). The `domain` "auto" is the one with the heavier tail."""
    unit, n_fft = _unit(given), window_size(sr)
    y = _normalised(given.astype(float), unit)
    Z = stft(y.astype(np.float32), n_fft)
    in_bins, in_samples, edge = _tails(y, Z)
    cleaned = y
    if domain == "bins" or (domain == "auto" and _is_in_bins(in_bins, in_samples)):
        cleared = Z if alpha == 2 else _without_clumps(Z, in_bins)
        if cleared is not Z:
            domain, cleaned = "bins", istft(cleared, len(y))
    domain, measured = ("bins", in_bins) if domain == "bins" else ("samples", in_samples)
    if domain == "samples" and alpha != 2:
        cleaned = samples.without_outliers(
            y, sr, _allowed(alpha, measured), edge, measured.is_dense
        )
    had_outliers, alpha = _differs(y, cleaned), alpha or measured.alpha
    if had_outliers:
        Z = stft(cleaned.astype(np.float32), n_fft)
    left = _left(Z, colour, had_outliers and (domain == "bins" or measured.alpha < IMPULSIVE_ALPHA))
    if domain == "bins":
        scale = _scale_in_bins(measured, alpha, left)
    elif had_outliers:  # E[e²] = 2γ²·g
        scale = float(measured.unit(alpha)[0]) / 2**0.5
    else:
        scales = np.sqrt(left.spectrum / np.sum(hann(n_fft) ** 2) / 2)
        scale = float(np.average(scales, weights=left.spectrum)) if left.is_white else scales
    plain = (
        None
        if left.found
        else unit * cleaned.astype(float)
        if had_outliers
        else given.astype(float)
    )
    return Channel(unit, Z, left, alpha, measured.alpha, domain, unit * scale, had_outliers, plain)
