"""`noisy_nmf` and `noisy_nmf_steps`: check the arguments, and find where the noise lives."""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import fields, is_dataclass, replace
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from lab.core import budget, checks
from lab.core.checks import Array, Samples, Seed
from lab.core.coerce import has_samples
from lab.core.decorators import public, share_arguments
from lab.core.noisy import bins, noise, samples, table
from lab.core.noisy.fit import NoisyFit
from lab.core.stft import istft, stft

DOMAINS, COLOURS = ("auto", "bins", "samples"), ("auto", "white", "coloured")
LEAST_SIDE = 4  # of an STFT in which noise can be measured


def likelier_domain(Z: Array, y: Array) -> str:
    """Where the noise of the samples y, whose STFT is Z, has the heavier tail.

    An impulse of one domain is spread out in the other, where it looks Gaussian from close by.
    """
    in_bins = noise.in_bins(np.abs(Z), colour="white").alpha
    return "bins" if in_bins < noise.in_samples(y).alpha else "samples"


def _converted(fits: Iterator[NoisyFit], convert: Callable[[Array], Any]) -> Iterator[NoisyFit]:
    """The same fits, with `convert` applied to each estimate that is asked for."""
    for fit in fits:
        yield replace(fit, denoise=partial(lambda old: convert(old.estimate), fit))


def _like(data: Any, y: Array) -> Any:
    """Samples as a Sound, if `data` is one. Its stems do not sum to them."""
    is_sound = is_dataclass(data) and {"samples", "stems"} <= {each.name for each in fields(data)}
    return replace(data, samples=y, stems={}) if is_sound else y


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
) -> Iterator[NoisyFit]:
    """Yield a fit after each iteration, or for noise in the samples after every ten.

    The arguments are those of `noisy_nmf`, checked at once.

    Examples
    --------
    >>> Z = np.random.default_rng(0).standard_normal((40, 30)) * 1j
    >>> [fit.n_iter for fit in noisy_nmf_steps(Z, rank=2, n_iter=3)]
    [1, 2, 3]
    """
    rank, n_iter = checks.whole("rank", rank), checks.whole("n_iter", n_iter, 1, 10**6)
    alpha = None if alpha is None else checks.number("alpha", alpha, noise.LEAST_ALPHA, 2)
    checks.choice("domain", domain, DOMAINS)
    checks.choice("colour", colour, COLOURS)
    rng, (values, hidden) = checks.generator(seed), checks.masked("data", data, allow_complex=True)

    def in_bins(Z: Array) -> Iterator[NoisyFit]:
        return islice(bins.steps(Z, noise.in_bins(np.abs(Z), alpha, colour), rank, rng), n_iter)

    def make_room(count: int, sides: int) -> None:
        job = f"Noisy NMF of data {values.shape} at rank {rank}"
        budget.require(100 * count + 96 * rank * sides, job, "Use a shorter sound or a lower rank")

    if values.dtype.kind != "c" and values.ndim == 2 and sr is None and not has_samples(data):
        make_room(values.size, sum(values.shape))
        return islice(table.steps(_table(values, hidden), rank, alpha, rng), n_iter)

    values = checks.numeric("data", data, allow_complex=True)  # a sound may have nothing missing
    if values.dtype.kind == "c":
        make_room(values.size, sum(values.shape))
        Z = checks.finite("data", values, (2,), allow_complex=True)
        if min(Z.shape) < LEAST_SIDE:
            raise ValueError(
                f"data has shape {Z.shape}, which is too small to measure noise in. "
                f"Give an STFT of at least {LEAST_SIDE} bins and {LEAST_SIDE} frames."
            )
        if domain == "samples":
            raise ValueError('domain="samples" needs the samples, but data is an STFT. Pass them.')
        return in_bins(Z)

    sr = checks.rate({"data": data}, sr, 1000, 768_000)
    long, short = samples.window_sizes(sr)
    make_room(4 * values.size, long + 8 * values.size // short)
    y = checks.samples("data", values, (1,)).astype(float)
    if len(y) < long:
        raise ValueError(
            f"data has {len(y)} samples, which is less than one window of "
            f"{1000 * samples.WINDOWS[0]:g} ms ({long}). Use a longer sound."
        )
    if domain == "bins" or (domain == "auto" and likelier_domain(stft(y, long), y) == "bins"):
        return _converted(in_bins(stft(y, long)), lambda S: _like(data, istft(S, len(y))))
    fits = samples.steps(y, sr, noise.in_samples(y, alpha), rank, n_iter, colour, rng)
    return _converted(fits, partial(_like, data))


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
) -> NoisyFit:
    """Split data into a sound with a low-rank spectrogram and α-stable noise, and keep the sound.

    The model is ours. The sound is Gaussian with variance WH in each bin, the noise is a Gaussian
    of random variance, and the estimate is a Wiener filter whose gain falls again for an outlier.

    Parameters
    ----------
    data : complex array (F, T), Sound, array (N,) or real array (F, T)
        An STFT, a sound in one channel, or a table. A table is WH plus noise, with a scale for each
        row times one for each column, and may hold zeros, negative entries and NaN.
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
        are. "auto" takes the one in which it has the heavier tail. An STFT has only bins, and
        a table takes no notice of this or of `colour`.
    colour : str
        "white", or "coloured" for a scale at each frequency, which is measured in the quietest
        frames. "auto" takes it to be coloured only if those frames hold steady noise alone.

    Returns
    -------
    NoisyFit
        With `.estimate`, of the same kind and shape as the data, and `.W`, `.H`, `.costs`,
        `.alpha`, `.scale` and `.domain`. For noise in the bins, the cost never rises.

    Examples
    --------
    >>> import lab
    >>> guitar = lab.scene("guitar", 8000)
    >>> clicks = lab.corrupt(guitar, "waveform", alpha=1.2, level=-25).samples
    >>> fit = noisy_nmf(clicks, rank=20, sr=8000)
    >>> fit.domain, lab.sdr(guitar, clicks) < 0, lab.sdr(guitar, fit.estimate) > 18
    ('samples', True, True)
    """
    fits = noisy_nmf_steps(data, rank, alpha, sr, seed, n_iter=n_iter, domain=domain, colour=colour)
    return deque(fits, 1)[0]


share_arguments(noisy_nmf, noisy_nmf_steps)
