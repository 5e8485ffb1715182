"""Sound as a page plays it: one robust gain for all tracks, a limiter, and compression."""

import base64
import io

import numpy as np
import soundfile
import soxr
from scipy.ndimage import minimum_filter1d, uniform_filter1d

from lab.audio.codecs.interrupts import interrupts_deferred
from lab.audio.sound import downmix
from lab.core.checks import Array

TARGET = 0.1  # where the 95th percentile of the reference's amplitudes is put
CEILING = 0.5  # −6 dB of full scale
#: The MP3 rates in use, each with the least and the most kbit/s that the format allows there.
RATES = dict.fromkeys((16000, 22050, 24000), (8, 160))
RATES |= dict.fromkeys((32000, 44100, 48000), (32, 320))
SHORTEST = 0.1  # seconds; browsers refuse a file of a single MP3 frame


def playback_gain(reference: Array) -> float:
    """The gain that brings `reference` to a comfortable level, whatever its rare impulses."""
    amplitudes = np.abs(reference).ravel()
    audible = amplitudes[amplitudes > 0]
    return TARGET / float(np.quantile(audible, 0.95)) if audible.size else 1.0


def limit(samples: Array, sr: int) -> Array:
    """Keep samples under the ceiling by ducking for two milliseconds around each peak."""
    peaks = np.abs(np.atleast_2d(samples)).max(axis=0)
    if peaks.max() <= CEILING:
        return samples
    width = 2 * round(0.0005 * sr) + 1
    allowed = CEILING / np.maximum(peaks, CEILING)
    gain = uniform_filter1d(minimum_filter1d(allowed, width), width)
    return np.clip(samples * gain, -CEILING, CEILING)


def audible(samples: Array, sr: int, gain: float | None = None) -> Array:
    """Samples as they are played: one or two channels (C, N), after the gain and the limiter.

    Values that are not finite become silence. Without a `gain`, the samples set their own.
    """
    x = np.atleast_2d(np.nan_to_num(np.asarray(samples, float), posinf=0, neginf=0))
    if gain is None:  # the gain of very faint samples would overflow
        x = x / (np.abs(x).max(initial=0) or 1)
    x = x if len(x) <= 2 else downmix(x)[None]
    return limit(x * (playback_gain(x) if gain is None else gain), sr) if x.size else x


def resampled(samples: Array, sr: int, rate: int) -> Array:
    """`audible` samples at the rate of a page's player.

    Browsers would interpolate linearly, which adds false tones. The limiter acts once more, on the
    peaks that lay between the samples.
    """
    if rate == sr or not samples.size:
        return samples
    return limit(soxr.resample(samples.T.astype(np.float32), sr, rate).T, rate)


def data_url(kind: str, content: bytes) -> str:
    """A file as a data URL."""
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"


def file_bytes(samples: Array, sr: int, **options: object) -> bytes:
    """A file of samples (C, N), long enough for a browser. `options` are soundfile's."""
    padded = np.pad(samples, [(0, 0), (0, max(0, round(SHORTEST * sr) - samples.shape[1]))])
    buffer = io.BytesIO()
    with interrupts_deferred():
        soundfile.write(buffer, padded.T, sr, **options)
    return buffer.getvalue()


def mp3_bytes(samples: Array, sr: int, kbps: int = 64) -> bytes:
    """An MP3 file of `audible` samples at any rate. It takes about 125·kbps bytes a second."""
    x = np.atleast_2d(samples).T
    rate = next((rate for rate in RATES if rate >= sr), max(RATES))
    x = x if rate == sr else soxr.resample(x, sr, rate)
    least, most = RATES[rate]
    level = float(np.clip((most - kbps) / (most - least), 0, 0.99))
    return file_bytes(x.T, rate, format="MP3", compression_level=level, bitrate_mode="CONSTANT")
