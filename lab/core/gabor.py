"""A Gabor wavelet transform on a logarithmic frequency axis (Le Roux et al. 2008, section 4.2.1).

Each channel is a Gaussian in log frequency, applied to the FFT of the whole sound and sampled just
densely enough to lose nothing. With two more channels for the ends of the spectrum, it inverts.
"""

import math
from collections.abc import Sequence

import numpy as np
import scipy.fft

from lab.core import budget, checks
from lab.core.checks import Array, HasSamples, Samples, has_samples
from lab.core.decorators import public

LOWEST_HZ, HIGHEST_HZ, CHANNELS = 50.0, 8000.0, 200  # cited from the paper; 44 cents apart
WIDTH = math.log(2) * 60 / 1200  # chosen: a channel's standard deviation: 60 cents
HOP_SECONDS = 0.016  # cited from the paper


@public
class Gabor:
    """The transform for sounds of `length` samples at rate `sr`.

    `frequencies` are the channels' centres, up to 8 kHz or half the rate. Frame t covers the
    samples from t·`hop` to the next frame.

    Channel c multiplies the sound's spectrum by a Gaussian in log frequency, exp(−(log(f /
    centre))² / 2w²), with a width w of 60 cents.

    Parameters
    ----------
    length : int or Sound
        The number of samples, or a Sound to take the length and the rate from.
    sr : int, optional
        The sample rate in Hz. It is needed unless `length` is a Sound.

    References
    ----------
    Le Roux, Kameoka, Ono, de Cheveigné and Sagayama (2008), Computational auditory induction by
    missing-data non-negative matrix factorization, section 4.2.1.

    Examples
    --------
    >>> x = np.random.default_rng(0).standard_normal(8000)
    >>> gabor = Gabor(len(x), 16000)
    >>> gabor.magnitudes(x).shape, bool(np.allclose(gabor.inverse(gabor.forward(x)), x))
    ((200, 32), True)
    """

    def __init__(self, length: int | HasSamples, sr: int | None = None) -> None:
        self.sr = sr = checks.rate({"the sound": length}, sr, 1000)
        count = checks.numeric("length", length).shape[-1] if has_samples(length) else length
        self.length = length = checks.whole("length", count)
        budget.require(400 * length, "This Gabor transform", "Use a shorter sound")
        self.hop = round(HOP_SECONDS * sr)
        self.frames = -(-length // self.hop)
        self._frames = scipy.fft.next_fast_len(self.frames + 24)  # room against wrapping around
        hertz = np.fft.rfftfreq(self._frames * self.hop, 1 / sr)
        centres = np.geomspace(LOWEST_HZ, HIGHEST_HZ, CHANNELS)
        self.frequencies = centres[centres <= sr / 2 + 1e-6]
        logs = np.log(np.maximum(hertz, 1e-9))
        self._bands: list[tuple[slice, Array]] = []
        for centre in np.log(self.frequencies):
            band = slice(*np.searchsorted(logs, [centre - 4 * WIDTH, centre + 4 * WIDTH]))
            self._bands.append((band, np.exp(-0.5 * ((logs[band] - centre) / WIDTH) ** 2)))
        low, high = np.log(self.frequencies[[0, -1]])
        for beyond in (low - logs, logs - high):
            (inside,) = np.nonzero(beyond > -2 * WIDTH)
            band = slice(inside[0], inside[-1] + 1)
            self._bands.append((band, np.minimum(beyond[band] / (2 * WIDTH) + 1, 1)))
        self._coverage = np.zeros(len(hertz))
        for band, window in self._bands:
            self._coverage[band] += window**2

    @public
    def forward(self, samples: Samples) -> list[Array]:
        """The complex coefficients of each channel, (padded frames, samples in a frame)."""
        x = checks.samples("samples", samples, (1,))
        checks.same_rate({"samples": samples}, self.sr)
        if len(x) != self.length:
            raise ValueError(f"samples has length {len(x)}; this transform is for {self.length}.")
        spectrum = scipy.fft.rfft(x, self._frames * self.hop, norm="forward")
        channels = []
        for band, window in self._bands:
            size = self._frames * scipy.fft.next_fast_len(max(2, -(-len(window) // self._frames)))
            channel = scipy.fft.ifft(2 * window * spectrum[band], size, norm="forward")
            channels.append(channel.reshape(self._frames, -1))
        return channels

    @public
    def inverse(self, channels: Sequence[Array]) -> Array:
        """The samples whose coefficients are nearest to `channels`."""
        spectrum = np.zeros(len(self._coverage), complex)
        for (band, window), channel in zip(self._bands, channels, strict=True):
            values = checks.numeric("channels", channel, allow_complex=True).ravel()
            spectrum[band] += window * scipy.fft.fft(values, norm="forward")[: len(window)]
        size = self._frames * self.hop
        return scipy.fft.irfft(spectrum / (2 * self._coverage), size, norm="forward")[: self.length]

    @public
    def pooled(self, channels: Sequence[Array]) -> Array:
        """The RMS of each channel in each frame, (F, T)."""
        return np.sqrt([(np.abs(each[: self.frames]) ** 2).mean(axis=1) for each in channels[:-2]])

    @public
    def magnitudes(self, samples: Samples) -> Array:
        """The magnitude spectrogram (F, T). A tone at a channel's centre gives its amplitude."""
        return self.pooled(self.forward(samples))

    @public
    def scaled(self, channels: Sequence[Array], gains: Array) -> list[Array]:
        """Apply gains (F, T), interpolated in time. The end channels follow their neighbours."""
        gains = checks.numeric("gains", gains, allow_complex=True)
        centres, result = np.arange(self.frames) + 0.5, []
        for channel, gain in zip(channels, [*gains, gains[0], gains[-1]], strict=True):
            times = np.arange(channel.size).reshape(channel.shape) / channel.shape[1]
            result.append(channel * np.interp(times, centres, gain))
        return result
