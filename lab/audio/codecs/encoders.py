"""The formats that can be written, their limits, and their encoders."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import soundfile

from lab.audio.codecs.decoders import OGG_ORDER
from lab.audio.codecs.stream import BLOCK
from lab.core import checks
from lab.core.checks import Array

Append = Callable[[Array], None]
MOST_CHANNELS = 64  # chosen: the limit of our writer, where WAV, AIFF and Ogg themselves hold more


@dataclass(frozen=True)
class Format:
    """A container and its encoding. Floating point loses nothing and never clips."""

    container: str
    codec: str
    channels: int = MOST_CHANNELS
    rates: range | tuple[int, ...] = range(1, 1 << 31)
    most_samples: float = np.inf
    options: dict[str, str] = field(default_factory=dict)

    @property
    def clips(self) -> bool:
        return not self.codec.startswith("pcm_f")


FORMATS = {
    ".wav": Format("wav", "pcm_f32le", options={"rf64": "auto"}),  # RF64 once it passes 4 GB
    ".aiff": Format("aiff", "pcm_f32be", most_samples=1.07e9, options={"write_id3v2": "1"}),
    ".flac": Format("flac", "flac", 8, range(1, 655_351)),
    ".ogg": Format(
        "ogg", "vorbis", MOST_CHANNELS, range(1, 192_001)
    ),  # libvorbis crashes above this
    ".mp3": Format(
        "mp3",
        "libmp3lame",
        2,
        (8000, 11025, 12000, 16000, 22050, 24000, 32000, 44100, 48000),
        options={"write_xing": "0"},
    ),
}
#: The tags that libsndfile writes, by FFmpeg's names for them.
_OGG_TAGS = {key: key for key in "title artist album date genre comment copyright license".split()}
_OGG_TAGS["track"] = "tracknumber"


def format_for(path: Path, sr: int, channels: int, frames: int = 0) -> Format:
    """The format that `path` names. Raises a ValueError if it cannot hold such a sound."""
    checks.choice("The ending of path", path.suffix.lower(), FORMATS)
    form = FORMATS[path.suffix.lower()]
    start = f"{path.name} cannot be written: {form.container.upper()} holds"
    if channels > MOST_CHANNELS:
        raise ValueError(
            f"{path.name} cannot be written: Stable Lab writes {MOST_CHANNELS} channels at most, "
            f"in any format, and this sound has {channels}. Split it into files of fewer channels."
        )
    if channels > form.channels:
        raise ValueError(f"{start} {form.channels} channels at most, not {channels}. Use .wav.")
    if sr not in form.rates:
        listed = isinstance(form.rates, tuple)
        rates = ", ".join(map(str, form.rates)) if listed else f"up to {form.rates[-1]}"
        raise ValueError(f"{start} sample rates of {rates} Hz, not {sr}. Use .wav, or resample.")
    if frames * channels > form.most_samples:
        raise ValueError(f"{start} 4 GB at most. Use .wav or .flac.")
    return form


@contextmanager
def encoder(
    path: Path, form: Format, sr: int, channels: int, tags: Mapping[str, str], layout: str
) -> Iterator[Append]:
    """Give a function that encodes blocks (channels, n) into `path`. A failure is an OSError."""
    import av

    try:
        if form.container == "ogg":  # not every wheel of PyAV has libvorbis
            opened = _vorbis(path, sr, channels, tags)
        elif form.container == "mp3":  # FFmpeg's encoder does not always keep the length
            opened = _mp3(path, sr, channels, tags)
        else:
            opened = _ffmpeg(path, form, sr, channels, tags, layout)
        with opened as write:

            def append(samples: Array) -> None:
                for start in range(0, samples.shape[1], BLOCK):  # Vorbis fails on huge blocks
                    write(samples[:, start : start + BLOCK])

            yield append
    except (av.FFmpegError, soundfile.SoundFileError) as error:
        reason = getattr(error, "error_string", None) or getattr(error, "strerror", str(error))
        raise OSError(None, reason) from error


@contextmanager
def _vorbis(path: Path, sr: int, channels: int, tags: Mapping[str, str]) -> Iterator[Append]:
    order = np.argsort(OGG_ORDER.get(channels, range(channels)))
    with soundfile.SoundFile(path, "w", sr, channels, "VORBIS", format="OGG") as file:
        for key in _OGG_TAGS.keys() & tags.keys():
            setattr(file, _OGG_TAGS[key], tags[key])
        yield lambda block: file.write(block[order].T)


@contextmanager
def _mp3(path: Path, sr: int, channels: int, tags: Mapping[str, str]) -> Iterator[Append]:
    with soundfile.SoundFile(path, "w", sr, channels, "MPEG_LAYER_III", format="MP3") as file:
        yield lambda block: file.write(block.T)
    if tags:  # libsndfile garbles text beyond Latin-1, so FFmpeg writes a file of tags alone
        sound = path.read_bytes()
        with _ffmpeg(path, FORMATS[".mp3"], sr, channels, tags, ""):
            pass
        with path.open("ab") as tagged:
            tagged.write(sound)


@contextmanager
def _ffmpeg(
    path: Path, form: Format, sr: int, channels: int, tags: Mapping[str, str], layout: str
) -> Iterator[Append]:
    import av

    if channels <= 2 or not layout or av.AudioLayout(layout).nb_channels != channels:
        unnamed = f"{channels}c" if form.codec == "flac" else f"{channels} channels"
        layout = {1: "mono", 2: "stereo"}.get(channels, unnamed)
    options = {"fflags": "+bitexact", **form.options}
    with av.open(f"file:{path}", "w", form.container, container_options=options) as container:
        container.metadata.update(tags)
        track: Any = container.add_stream(form.codec, sr, layout=layout)
        if form.codec == "flac":
            track.codec_context.format = "s32"  # of which FLAC keeps 24 bits
        container.start_encoding()
        written = 0

        def write(block: Array) -> None:
            nonlocal written
            if form.codec == "flac":
                steps = np.clip(np.rint(block * 2.0**23), -(2**23), 2**23 - 1)
                kind, values = "s32", steps.astype(np.int32) << 8
            else:
                kind, values = "flt", block.astype(np.float32)
            frame = av.AudioFrame.from_ndarray(values.T.reshape(1, -1).copy(), kind, layout)
            frame.sample_rate, frame.pts = sr, written
            written += block.shape[1]
            container.mux(track.encode(frame))

        yield write
        container.mux(track.encode(None))
