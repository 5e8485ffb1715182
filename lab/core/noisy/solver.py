"""`noisy_nmf` and `noisy_nmf_steps`: check the arguments, and tell a sound from a table."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import nullcontext
from dataclasses import fields, is_dataclass, replace
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from lab.core import budget, checks
from lab.core.cautions import warn_user
from lab.core.checks import Array, Samples, Seed, has_samples
from lab.core.decorators import public, share_arguments
from lab.core.display import fraction_bar
from lab.core.nmf import starts
from lab.core.noisy import channel, sound, table
from lab.core.noisy.channel import Channel
from lab.core.noisy.fit import NoisyFit, caution
from lab.core.noisy.noise import COLOURS
from lab.core.noisy.tail import LEAST_ALPHA

DOMAINS = ("auto", "bins", "samples")
LEAST_SIDE = 4  # of an STFT in which noise can be measured
#: Measured: the bytes that a fit needs for each bin of every channel, and for each bin of one.
KEPT_BYTES, WORKING_BYTES = 16, 36
#: Chosen: a table with at most so many rows and at least so many columns is shaped like a sound.
MOST_CHANNELS, LEAST_SAMPLES = 8, 2000


def _as_samples(template: Any, is_mono: bool, estimate: Array) -> Any:
    """Samples (C, N) in the shape of the data, and as a Sound if there is a `template`."""
    y = estimate[0] if is_mono else estimate
    return y if template is None else replace(template, samples=y, stems={})


def _as_stft(shape: tuple[int, ...], dtype: DTypeLike, estimate: Array) -> Array:
    return estimate.reshape(shape).astype(dtype, copy=False)


def _is_sound(data: Any) -> bool:
    return is_dataclass(data) and {"samples", "stems"} <= {each.name for each in fields(data)}


def _mistaken_for_table(X: Array, options: dict[str, str]) -> str:
    """A warning if a real matrix seems to be meant as a sound, or else ""."""
    if given := [name for name, value in options.items() if value != "auto"]:
        return (
            f"data is a real matrix, so it is fitted as a table, which has no {given[0]}. For a "
            "sound, pass the complex STFT and not its magnitudes, or the samples with sr."
        )
    is_long = min(X.shape) <= MOST_CHANNELS and max(X.shape) >= LEAST_SAMPLES
    if is_long and 3 * np.sum(X < 0) > np.sum(X > 0):
        return (
            f"data has shape {X.shape} and no sr, so it is fitted as a table, whose model has no "
            "negative entries. If these are the channels of a sound, pass sr."
        )
    return ""


def _sound_steps(
    analyses: Sequence[Callable[[], Channel]],
    fits: Callable[[list[Channel]], Iterator[NoisyFit]],
    moved: Callable[[float], None],
) -> Iterator[NoisyFit]:
    channels: list[Channel] = []
    for analyse in analyses:
        channels.append(analyse())
        moved(len(channels) / len(analyses) / 2)
    warn_user(lambda: caution(channels))
    yield from fits(channels)


def _with_warning(fits: Iterator[NoisyFit]) -> Iterator[NoisyFit]:
    """The fits to a table, of which the last may have a finding to warn of."""
    for fit in fits:
        warn_user(partial(str, fit.finding))
        yield fit


def _with_bar(
    start: Callable[[Callable[[float], None]], Iterator[NoisyFit]], n_iter: int, shown: bool
) -> Iterator[NoisyFit]:
    """The fits of `start`, which is told how to move the bar through its first half."""
    with fraction_bar("Noisy NMF") if shown else nullcontext(lambda done: None) as moved:
        for fit in islice(start(moved), n_iter):
            moved((1 + fit.n_iter / n_iter) / 2)
            yield fit


def _table(values: Array, hidden: Array | None) -> Array:
    """A real matrix in double precision, with NaN where it is missing."""
    X = np.array(values, float, order="C")
    if hidden is not None:
        X[hidden] = np.nan
    if np.isinf(X).any():
        raise ValueError("data contains infinity; set those entries to NaN to leave them out.")
    if np.isnan(X).all():
        raise ValueError(f"data has no observed entry (shape {X.shape}); pass at least one number.")
    return X


@public
def noisy_nmf_steps(
    data: Samples,
    rank: int,
    alpha: float | None = None,
    sr: int | None = None,
    seed: Seed = 0,
    *,
    n_iter: int = 80,
    domain: str = "auto",
    colour: str = "auto",
    W: ArrayLike | None = None,
    freeze_W: starts.Frozen = None,
    progress: bool = False,
) -> Iterator[NoisyFit]:
    """Yield a fit after each iteration, from a random start.

    The arguments are those of `noisy_nmf`, checked at once.

    Examples
    --------
    >>> import lab
    >>> Z = lab.corrupt(lab.scene("guitar", 8000), "stft").stft
    >>> [fit.n_iter for fit in noisy_nmf_steps(Z, rank=2, n_iter=3)]
    [1, 2, 3]
    """
    rank, n_iter = checks.whole("rank", rank), checks.whole("n_iter", n_iter, 1, 10**6)
    alpha = None if alpha is None else checks.number("alpha", alpha, LEAST_ALPHA, 2)
    checks.choice("domain", domain, DOMAINS)
    checks.choice("colour", colour, COLOURS)
    rng, (values, hidden) = checks.generator(seed), checks.masked("data", data, allow_complex=True)

    def make_room(size: int, sides: int) -> None:
        job = f"Noisy NMF of data {values.shape} at rank {rank}"
        budget.require(size + 96 * rank * sides, job, "Use a shorter sound or a lower rank")

    if values.dtype.kind != "c" and values.ndim == 2 and sr is None and not has_samples(data):
        if W is not None or freeze_W is not None:
            raise ValueError(
                "W and freeze_W are for sounds, but data is a real matrix, which is a table. Pass "
                "the complex STFT or the samples with sr, or use lab.nmf for a table."
            )
        make_room(table.BYTES_PER_ENTRY * values.size, sum(values.shape))
        X = _table(values, hidden)
        warn_user(lambda: _mistaken_for_table(X, {"domain": domain, "colour": colour}))
        steps = _with_warning(table.steps(X, rank, alpha, rng, n_iter))
        return _with_bar(lambda moved: steps, n_iter, progress)

    values = checks.numeric("data", data, allow_complex=True)  # a sound may have nothing missing
    if values.dtype.kind == "c":
        make_room(100 * values.size, sum(values.shape))
        Z = checks.finite("data", values, (2, 3), allow_complex=True)
        bins, length = Z.shape[-2], None
        if min(Z.shape[-2:]) < LEAST_SIDE:
            raise ValueError(
                f"data has shape {Z.shape}, which is too small to measure noise in. "
                f"Give an STFT of at least {LEAST_SIDE} bins and {LEAST_SIDE} frames."
            )
        if domain == "samples":
            raise ValueError('domain="samples" needs the samples, but data is an STFT. Pass them.')
        parts = np.array(Z).reshape(-1, *Z.shape[-2:])
        analyses = [partial(channel.of_stft, part, alpha, colour) for part in parts]
        finish = partial(_as_stft, Z.shape, Z.dtype)
    else:
        sr = checks.rate({"data": data}, sr, 1000, 768_000)
        n_fft, length = channel.window_size(sr), max(values.shape, default=1)
        # The STFT has two bins for each sample.
        make_room(
            2 * (KEPT_BYTES * values.size + WORKING_BYTES * length), n_fft + 4 * length // n_fft
        )
        y = checks.samples("data", values)
        bins, length = n_fft // 2 + 1, y.shape[-1]
        if length < n_fft:
            raise ValueError(
                f"data has {length} samples, which is less than one window of "
                f"{1000 * channel.WINDOW_SECONDS:g} ms ({n_fft}). Use a longer sound."
            )
        parts = np.array(y, ndmin=2)
        analyses = [partial(channel.of_samples, part, sr, alpha, domain, colour) for part in parts]
        finish = partial(_as_samples, data if _is_sound(data) else None, y.ndim == 1)
    W = None if W is None else starts.dictionary(W, bins, rank)
    starts.frozen("W", freeze_W, rank, 0 if W is None else W.shape[1])
    options: dict[str, Any] = {"n_iter": n_iter, "seed": rng, "W": W, "freeze_W": freeze_W}
    sr = sr if length else None  # an STFT does not tell its hop
    fits = partial(sound.steps, length=length, finish=finish, sr=sr, rank=rank, **options)
    return _with_bar(partial(_sound_steps, analyses, fits), n_iter, progress)


@public
def noisy_nmf(
    data: Samples,
    rank: int,
    alpha: float | None = None,
    sr: int | None = None,
    seed: Seed = 0,
    *,
    n_iter: int = 80,
    domain: str = "auto",
    colour: str = "auto",
    W: ArrayLike | None = None,
    freeze_W: starts.Frozen = None,
    progress: bool = False,
) -> NoisyFit:
    """Split data into a sound with a low-rank spectrogram and α-stable noise, and keep the sound.

    The model is ours. The sound is Gaussian with variance WH in each bin of the STFT. The noise has
    a spectrum, a level that may change slowly, and a heavy tail. Outliers are first replaced by
    what the rest of the sound predicts. The noise that remains is measured, WH is fitted to the
    power above it, and the estimate is a Wiener filter. A `DataWarning` says if no noise was found,
    if the noise cannot be told from the sound, or if most of a table's row or column is rejected.

        z = s + n,    s ~ N(0, WH),    ŝ = z · v / (v + the noise's power),

    where v is WH, refined by each bin's neighbours. docs/methods.md gives the steps.

    Parameters
    ----------
    data : Sound, array (N,) or (channels, N), complex array ([channels,] F, T) or real array (F, T)
        A sound, its STFT, or a table. A table is WH plus noise, with a scale for each row times one
        for each column, and may hold zeros, negative entries and NaN.
    rank : int
        The number of components in the model of the sound.
    alpha : float, optional
        The noise's α, from 0.1 to 2, which is Gaussian. By default it is estimated.
    sr : int, optional
        The sample rate in Hz, which an array of samples needs.
    seed : int, Generator or None
        The same seed repeats the result. None gives a new one each time.
    n_iter : int
        The number of iterations.
    domain : str
        Where the noise is independent: in the "bins" of the STFT, or in the "samples", as clicks
        are. "auto" takes the one in which it has the heavier tail. An STFT has only bins.
    colour : str
        "auto" removes the steady noise for which there is evidence. "white" removes the loudest
        white noise that fits under the sound, and "coloured" the spectrum of the pauses, sound or
        not.
    W : array (F, K), optional
        A dictionary of K ≤ rank power spectra, such as the `.W` of a fit to a clean sound at the
        same rate. They are the first components, and any others start at random.
    freeze_W : list of int or True, optional
        The numbers of the components to hold at their given values, or True for all K of them.
    progress : bool
        Whether to show a progress bar.

    Returns
    -------
    NoisyFit
        With `.estimate`, of the same kind and shape as the data, and `.W`, `.H`, `.costs`,
        `.alpha`, `.scale` and `.domain`. For a sound, `.finding` says what noise was found, and
        the cost never rises.

    References
    ----------
    Liutkus and Badeau (2015), Generalized Wiener filtering with fractional power spectrograms, for
    stable models of a spectrogram. Bassiou, Kotropoulos and Koliopoulou (2013), Symmetric α-stable
    sparse linear regression for musical audio denoising, eqs. 3 and 4, for stable noise as a
    Gaussian of random variance.

    Examples
    --------
    >>> import lab
    >>> guitar = lab.scene("guitar", 8000)
    >>> clicks = lab.corrupt(guitar, "waveform", alpha=1.2, level=-25).samples
    >>> fit = noisy_nmf(clicks, rank=20, sr=8000)
    >>> fit.domain, lab.sdr(guitar, clicks) < 0, lab.sdr(guitar, fit.estimate) > 18
    ('samples', True, True)
    """
    options: dict[str, Any] = {"n_iter": n_iter, "domain": domain, "colour": colour}
    options |= {"W": W, "freeze_W": freeze_W, "progress": progress}
    return deque(noisy_nmf_steps(data, rank, alpha, sr, seed, **options), 1)[0]


share_arguments(noisy_nmf, noisy_nmf_steps)
