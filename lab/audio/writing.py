"""Writing sound files, whole or not at all."""

import io
import os
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import soundfile
from numpy.typing import ArrayLike

from lab.audio.interrupts import interrupts_deferred
from lab.audio.sound import Sound
from lab.core import checks
from lab.core.checks import Array

#: Ending → container and encoding. Floating point loses nothing and never clips.
FORMATS = {
    ".wav": ("WAV", "FLOAT"),
    ".aiff": ("AIFF", "FLOAT"),
    ".flac": ("FLAC", "PCM_24"),
    ".ogg": ("OGG", "VORBIS"),
    ".mp3": ("MP3", "MPEG_LAYER_III"),
}


def refuse_existing(path: Path, overwrite: bool) -> None:
    """Raise a ValueError if writing `path` would replace something unasked."""
    if os.path.lexists(path) and not overwrite:
        raise ValueError(f"{path} already exists. Choose another name, or ask to overwrite it.")


@contextmanager
def writer(
    path: str | os.PathLike[str], sr: int, channels: int, overwrite: bool = False
) -> Iterator[Callable[[Array], None]]:
    """Give a function that appends samples. The file appears only if the block ends normally."""
    path = Path(path).expanduser()
    checks.choice("The ending of path", path.suffix.lower(), FORMATS)
    container, encoding = FORMATS[path.suffix.lower()]
    refuse_existing(path, overwrite)
    if not path.parent.is_dir():
        raise ValueError(f"The folder {path.parent} does not exist. Create it first.")
    partial = path.with_name(f".{uuid.uuid4().hex}.part")

    def append(samples: Array) -> None:
        peak = np.abs(samples).max(initial=0)
        if peak > (float(np.finfo(np.float32).max) if encoding == "FLOAT" else 1):
            raise ValueError(
                f"The samples reach {peak:.3g} and would clip in {path.name}. "
                "Scale them down, or save as .wav."
            )
        for start in range(0, samples.shape[-1], 1 << 16):  # Vorbis fails on huge blocks
            file.write(samples[..., start : start + (1 << 16)].T)

    try:
        with soundfile.SoundFile(partial, "w", sr, channels, encoding, format=container) as file:
            yield append
        refuse_existing(path, overwrite)
        partial.replace(path)
    except (soundfile.SoundFileError, OSError) as error:
        reason = getattr(error, "error_string", None) or getattr(error, "strerror", error)
        raise ValueError(f"{path} cannot be written: {reason} Try another place.") from error
    finally:
        partial.unlink(missing_ok=True)


def save(
    path: str | os.PathLike[str],
    samples: ArrayLike | Sound,
    sr: int | None = None,
    *,
    overwrite: bool = False,
) -> None:
    """Write a Sound, or samples (N,) or (channels, N) at rate `sr`.

    The ending chooses the format: .wav and .aiff (32-bit float), .flac (24-bit), .ogg or .mp3.
    """
    if isinstance(samples, Sound):
        sound = samples if sr is None else samples.resampled(sr)
        samples, sr = sound.samples, sound.sr
    x = np.atleast_2d(checks.finite("samples", samples, (1, 2)))
    if len(x) > 64:
        raise ValueError(f"samples has shape {x.shape}; put the channels first, (channels, N).")
    with writer(path, checks.whole("sr", sr), len(x), overwrite) as append:
        append(x)


def wav_bytes(samples: Array, sr: int, encoding: str = "FLOAT") -> bytes:
    """A WAV file in memory."""
    buffer = io.BytesIO()
    with interrupts_deferred():
        soundfile.write(buffer, samples.T, sr, encoding, format="WAV")
    return buffer.getvalue()
