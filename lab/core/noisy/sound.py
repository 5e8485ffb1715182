"""Factorises the power of a sound whose noise is known, and filters the sound with the result."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from lab.core import threads
from lab.core.checks import Array
from lab.core.nmf.divergences import Beta
from lab.core.nmf.fit import Fit
from lab.core.nmf.solver import nmf_steps
from lab.core.noisy import variance
from lab.core.noisy.channel import Channel
from lab.core.noisy.divergence import LARGEST, Noisy
from lab.core.noisy.fit import NoisyFit, finding, noisiest
from lab.core.noisy.noise import SILENT
from lab.core.stft import istft, stft

#: Kullback-Leibler. The likelihood, β = 0, penalises too large a variance only by its logarithm, so
#: that its WH may be far louder than the sound.
DIVERGENCE = Beta(1)
SHORTER = 3  # tuned: the second filter has a window so many times as short
REACH = int(2 * np.log(LARGEST)) + 1


def _powers(channel: Channel) -> tuple[Array, Array]:
    """The noise's power in each bin (F, T), and the channel's power as a multiple of it."""
    steady = channel.noise.power(channel.Z.shape)
    return steady, np.square(np.abs(channel.Z)) / steady


def _sound_power(channel: Channel) -> Array:
    """What the factorisation is fitted to: the channel's power (F, T) without that of the noise."""
    if not channel.noise.found:
        return np.asarray(np.square(np.abs(channel.Z)) + SILENT)
    steady, power = _powers(channel)
    return np.asarray(steady * variance.local(power))


def _filtered(channel: Channel, V: Array) -> Array:
    """The STFT (F, T) of a channel's sound, if its variance is near V. Both are in its unit."""
    steady, power = _powers(channel)
    return np.asarray(channel.Z * variance.gain(variance.refined(V / steady, power)))


def _in_samples(channel: Channel, S: Array, length: int) -> Array:
    """The samples of S, averaged with those of a filter that S guides in a shorter window.

    The long window resolves the partials, and the short one keeps the attacks sharp.
    """
    long = 2 * len(S) - 2
    short, first = max(4, long // SHORTER // 4 * 4), istft(S, length)
    Z = stft(istft(channel.Z, length), short)
    v = np.square(np.abs(stft(first, short))) / channel.noise.power(Z.shape) * (long / short)
    Z *= variance.gain(v)
    return np.asarray(first + istft(Z, length)) / 2


def _mean_power(channels: Sequence[Channel], unit: float) -> Array:
    """The mean of the channels' sound powers (F, T), in a unit that they share."""
    power = np.zeros(channels[0].Z.shape, np.float32)
    for channel in channels:
        power += _sound_power(channel) * ((channel.unit / unit) ** 2 / len(channels))
    return power


def _estimate(
    channels: Sequence[Channel], W: Array, H: Array, length: int | None, finish: Callable[..., Any]
) -> Any:
    """Each channel's STFT, or if a `length` is given its samples, in the form of the data."""
    unit, peaks = max(each.unit for each in channels), np.where(W.any(axis=0), W.max(axis=0), 1)
    with threads.serial_blas():
        V = (W / peaks).astype(np.float32) @ (H * (peaks / unit**2)[:, None]).astype(np.float32)
    if len(channels) > 1:  # each channel gets its share of WH, by its power around each bin
        V /= variance.around(_mean_power(channels, unit))

    def one(channel: Channel) -> Array:
        if channel.samples is not None:
            return channel.samples
        S = channel.Z
        if channel.noise.found:
            own = V * variance.around(_sound_power(channel)) if len(channels) > 1 else V
            S = _filtered(channel, own)
        return (S if length is None else _in_samples(channel, S, length)) * np.float64(channel.unit)

    return finish(np.array([one(channel) for channel in channels]))


def steps(
    channels: Sequence[Channel],
    length: int | None,
    finish: Callable[..., Any],
    sr: int | None = None,
    solve: Callable[..., Iterator[Fit]] = nmf_steps,
    **options: Any,
) -> Iterator[NoisyFit]:
    """A fit after each iteration. The channels share W and H, which describe their mean power.

    `options` go to `solve`, and `finish` gives the estimate (C, ...) the form of the data.
    """
    unit, main = max(channel.unit for channel in channels), noisiest(channels)
    power = _mean_power(channels, unit)
    model, said = Noisy(main.alpha, REACH), finding(channels)
    for fit in solve(power, divergence=DIVERGENCE, update="accelerated", **options):
        W, H = fit.W, fit.H * unit**2
        denoise = partial(_estimate, channels, W, H, length, finish)
        yield NoisyFit(W, H, fit.costs, model, main.domain, main.scale, denoise, said, sr=sr)
