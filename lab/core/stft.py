"""A short-time Fourier transform with an exact inverse."""

from collections.abc import Callable
from typing import Literal

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from lab.core import budget, checks, threads
from lab.core.cautions import warn_user
from lab.core.checks import Array, Samples
from lab.core.decorators import public

#: Tuned. A filtered STFT is nearer than this to the STFT of a sound, relative to its own size.
MISFIT = 0.4


def hann(length: int) -> Array:
    """The periodic Hann window."""
    return np.sin(np.pi * np.arange(length) / length) ** 2


def _sizes(n_fft: int, hop_length: int | None) -> tuple[int, int]:
    n_fft = checks.whole("n_fft", n_fft, 4)
    hop = n_fft // 4 if hop_length is None else hop_length
    return n_fft, checks.whole("hop_length", hop, 1, n_fft // 2)


@public
def stft(samples: Samples, n_fft: int = 1000, hop_length: int | None = None) -> Array:
    """Hann-windowed STFT, (..., N) → (..., n_fft // 2 + 1, 1 + ceil(N / hop_length)).

    Frame t is centred on sample t·hop_length. Single-precision samples give a single-precision
    STFT.

        Z[f, t] = Σₙ w[n] · x[n + t·hop_length − n_fft/2] · exp(−2πi·fn / n_fft)

    Parameters
    ----------
    samples : Sound or array (N,) or (channels, N)
        The sound. Integers are scaled by their type.
    n_fft : int
        The length of the window, in samples.
    hop_length : int, optional
        The samples between frames: a quarter of a window by default, and at most half of one.

    Returns
    -------
    complex array (F, T) or (channels, F, T)
        The spectrum of each frame.

    References
    ----------
    Griffin and Lim (1984), Signal estimation from modified short-time Fourier transform.

    Examples
    --------
    >>> stft(np.ones(4000), n_fft=1000).shape
    (501, 17)
    """
    x = checks.samples("samples", samples)
    n_fft, hop = _sizes(n_fft, hop_length)
    length = x.shape[-1]
    if length < n_fft:
        raise ValueError(
            f"The sound is shorter than one window ({length} samples against n_fft = {n_fft}). "
            "Use a longer sound or a shorter window."
        )
    budget.require(2 * x.nbytes * n_fft / hop, "This STFT", "Use fewer samples or a longer hop")
    after = -length % hop + n_fft - n_fft // 2
    padded = np.pad(x, [(0, 0)] * (x.ndim - 1) + [(n_fft // 2, after)])
    frames = sliding_window_view(padded, n_fft, axis=-1)[..., ::hop, :]
    window, count = hann(n_fft).astype(x.dtype), frames.shape[-2]
    Z = np.empty((*frames.shape[:-1], n_fft // 2 + 1), np.result_type(x, np.complex64))

    def transform(cut: slice) -> None:
        Z[..., cut, :] = scipy.fft.rfft(frames[..., cut, :] * window)

    threads.in_blocks(transform, count, n_fft)
    return Z.swapaxes(-1, -2)


def frame_spectra(x: Array, window: Array, hop: int, n_fft: int | None = None) -> Array:
    """The spectra (..., T, F) of whole frames of x, with no padding but that up to `n_fft`."""
    frames = sliding_window_view(x, len(window), axis=-1)[..., ::hop, :]
    return np.asarray(scipy.fft.rfft(frames * window, n_fft, overwrite_x=True))


def overlap_add(frames: Array, hop: int) -> Array:
    """Sum frames (..., T, size) that start `hop` apart."""
    *lead, count, size = frames.shape
    pieces = -(-size // hop)
    total = np.zeros((*lead, count + pieces - 1, hop), frames.dtype)
    for index in range(pieces):
        piece = frames[..., index * hop : (index + 1) * hop]
        total[..., index : index + count, : piece.shape[-1]] += piece
    return total.reshape(*lead, -1)


def _not_invertible(Z: Array, length: int, hop: int) -> str:
    """A warning if Z (..., F, T) holds magnitudes, or was made with a shorter hop; or else ""."""
    if Z.dtype.kind != "c" and Z.min() >= 0 < Z.max():
        return (
            "spectrum is real and not negative, as magnitudes are. Without their phase they do not "
            "give the sound. Multiply them by np.exp(1j * np.angle(Z)), for the complex STFT Z."
        )
    count = Z.shape[-1]
    if count <= length / hop + 3:
        return ""
    # Too many frames may only mean that a part is wanted. Then the hop still fits the frames.
    first = Z.reshape(-1, *Z.shape[-2:])[0]
    part = first[:, max(0, int(np.argmax(np.abs(first).sum(axis=0))) - 16) :][:, :32]
    if np.linalg.norm(part - consistent(part, hop)) <= MISFIT * np.linalg.norm(part):
        return ""
    return (
        f"spectrum has {count} frames for {length} samples, and they do not fit a hop of {hop}. "
        f"If the STFT was made with a hop of about {round(length / (count - 1))}, pass it as "
        "hop_length."
    )


@public
def istft(
    spectrum: ArrayLike, length: int, n_fft: int | None = None, hop_length: int | None = None
) -> Array:
    """Least-squares inverse of `stft`, (..., F, T) → (..., length).

    With yₜ the inverse FFT of frame t, and wₜ the window in its place, x = Σₜ wₜ·yₜ / Σₜ wₜ².

    Parameters
    ----------
    spectrum : complex array (..., F, T)
        An STFT, or a stack of them.
    length : int
        The number of samples to return.
    n_fft : int, optional
        The length of the window that `stft` used; 2(F − 1) by default.
    hop_length : int, optional
        The hop that `stft` used; a quarter of a window by default.

    Returns
    -------
    array (..., length)
        The samples.

    References
    ----------
    Griffin and Lim (1984), Signal estimation from modified short-time Fourier transform, eq. 6.

    Examples
    --------
    >>> x = np.sin(np.arange(4000))
    >>> bool(np.allclose(istft(stft(x), len(x)), x))
    True
    """
    Z = checks.finite("spectrum", spectrum, (2, 3, 4), allow_complex=True)
    bins, count = Z.shape[-2:]
    n_fft, hop = _sizes(2 * (bins - 1) if n_fft is None else n_fft, hop_length)
    if bins != n_fft // 2 + 1:
        raise ValueError(f"spectrum has {bins} bins, but n_fft = {n_fft} gives {n_fft // 2 + 1}.")
    length = checks.whole("length", length)
    if length > count * hop:
        raise ValueError(
            f"length is {length}, but {count} frames with a hop of {hop} hold at most "
            f"{count * hop} samples. If the STFT was made with another hop, pass it as hop_length."
        )
    warn_user(lambda: _not_invertible(Z, length, hop))
    window = hann(n_fft)

    def transform(cut: slice) -> tuple[int, Array]:
        frames = scipy.fft.irfft(Z[..., cut].swapaxes(-1, -2), n_fft)
        frames *= window.astype(frames.dtype)
        return cut.start * hop, overlap_add(frames, hop)

    pieces = threads.in_blocks(transform, count, n_fft)
    dtype = pieces[0][1].dtype
    # The windows' summed squares repeat every hop, except near the ends.
    reach = -(-n_fft // hop)
    few = min(count, 2 * reach)
    weight = overlap_add(np.broadcast_to(window.astype(dtype) ** 2, (few, n_fft)), hop)
    weight = np.where(weight > 0, weight, 1).reshape(-1, hop)
    hops = np.zeros((*Z.shape[:-2], count + reach - 1, hop), dtype)
    total = hops.reshape(*Z.shape[:-2], -1)
    for start, piece in pieces:
        total[..., start : start + piece.shape[-1]] += piece
    first, last = few // 2, few // 2 + count - few
    hops[..., :first, :] /= weight[:first]
    hops[..., first:last, :] /= weight[first]
    hops[..., last:, :] /= weight[first:]
    return np.ascontiguousarray(total[..., n_fft // 2 : n_fft // 2 + length])


def consistent(spectrum: Array, hop: int) -> Array:
    """The nearest array to `spectrum` (F, T) that is the STFT of a sound (Griffin and Lim 1984).

    The sound reaches as far as the outer frames do, so any padding of the ends is allowed for.
    """
    n_fft = 2 * len(spectrum) - 2
    window = hann(n_fft).astype(spectrum.real.dtype)
    frames = scipy.fft.irfft(spectrum.T, n_fft) * window
    weight = overlap_add(np.broadcast_to(window**2, frames.shape), hop)
    samples = overlap_add(frames, hop) / np.where(weight > 0, weight, 1)
    return frame_spectra(samples, window, hop)[: len(frames)].T


def framewise(
    function: Callable[..., Array], *spectra: Array, order: Literal["K", "C"] = "K"
) -> Array:
    """An entrywise function of arrays (..., F, T), computed a few frames at a time, in cache."""
    first = spectra[0]
    result = np.empty_like(first, function(*(each[..., :1] for each in spectra)).dtype, order)

    def fill(cut: slice) -> None:
        result[..., cut] = function(*(each[..., cut] for each in spectra))

    threads.in_blocks(fill, first.shape[-1], 4 * first[..., :1].size)
    return result


def phase(spectrum: Array) -> Array:
    """The unit phasors of `spectrum`; 0 where it is 0, so that silence stays silent."""
    return framewise(_phase, spectrum)


def _phase(spectrum: Array) -> Array:
    magnitude = np.abs(spectrum)
    audible = magnitude > np.finfo(magnitude.dtype).tiny
    return spectrum * (1 / np.where(audible, magnitude, np.inf))
