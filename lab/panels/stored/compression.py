"""A result's sounds, pictures and other bytes, in formats that every browser decodes by itself."""

import io
import zlib
from collections.abc import Sequence

import numpy as np
import soundfile
import soxr
from PIL import Image

from lab.audio.preview import file_bytes
from lab.core.checks import Array

MP3_RATES = (8000, 11025, 12000, 16000, 22050, 24000, 32000, 44100, 48000)
#: Chosen: libsndfile's levels of compression for MP3 at a variable bit rate, to try in turn. A
#: component has no score beside it, and there are many. A true sound is shared by many results.
USUAL, COMPONENT, TRUTH = (0.7, 0.35, 0.0), (0.9,), (0.0,)
#: Derived: compression may change the energy of a track's error by this share, which is 0.8 dB at
#: most. Near the highest SDR, half of the share is left for compressing the reference.
ERROR_CHANGE = 0.17
HIGHEST_SDR = 20  # dB, up to which that holds
#: Chosen: a sound that MP3 cannot keep is stored as FLAC, with its rounding error so many dB down.
FLAC_SNR = 45
#: Chosen: WebP's quality for a finished spectrogram, and for one along the way. A pixel is
#: then off by about 0.5 and 1.3 dB on average.
FINISHED, PASSING = 85, 40


def deflated(content: bytes) -> bytes:
    """Any bytes, without loss."""
    return zlib.compress(content, 9)


def webp(levels: Array, quality: int) -> bytes:
    """A picture's levels as a grey image."""
    buffer = io.BytesIO()
    Image.fromarray(levels).save(buffer, "webp", quality=quality, method=2)
    return buffer.getvalue()


def _keeps_sdr(samples: Array, decoded: Array, reference: Array) -> bool:
    before, after = (float(np.sum((each - reference) ** 2)) for each in (samples, decoded))
    least = float(np.sum(reference**2)) * 10 ** (-HIGHEST_SDR / 10)
    return abs(after - before) <= ERROR_CHANGE * (max(before, least) - least / 2)


def sound_file(
    samples: Array, sr: int, references: Sequence[Array], levels: Sequence[float] = USUAL
) -> bytes:
    """A small file of `audible` samples, whose SDR against each reference is as it was."""
    rate = next((rate for rate in MP3_RATES if rate >= sr), MP3_RATES[-1])
    if rate != sr:
        samples, *references = (soxr.resample(x.T, sr, rate).T for x in (samples, *references))
    for level in levels:
        mp3 = file_bytes(
            samples, rate, format="MP3", compression_level=level, bitrate_mode="VARIABLE"
        )
        if not references:
            return mp3
        decoded = soundfile.read(io.BytesIO(mp3), always_2d=True)[0].T[:, : samples.shape[1]]
        if all(_keeps_sdr(samples, decoded, reference) for reference in references):
            return mp3
    # Rounding to a step q adds an error of power q² / 12, and FLAC stores no bits that stay zero.
    power = min(float(np.mean(each**2)) for each in (samples, *references))
    step = 2 ** int(np.log2(max(1, 2**15 * (12 * power) ** 0.5 * 10 ** (-FLAC_SNR / 20))))
    whole = (np.round(samples * 2**15 / step) * step).astype(np.int16)
    return file_bytes(whole, rate, format="FLAC")
