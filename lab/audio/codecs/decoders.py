"""Decodes a sound file block by block: with soundfile, or else PyAV. Content decides, not name."""

import io
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import soundfile
import soxr

from lab.audio.codecs import pyav
from lab.audio.codecs.byte_range import ByteRange, Reader
from lab.audio.codecs.interrupts import interrupts_deferred
from lab.audio.codecs.stream import BLOCK, Stream
from lab.audio.codecs.survey import survey
from lab.core.checks import Array

File = str | os.PathLike[str] | bytes | BinaryIO
#: Where Ogg keeps each channel of the usual order, which is WAV's.
OGG_ORDER = {
    3: [0, 2, 1],
    5: [0, 2, 1, 3, 4],
    6: [0, 2, 1, 5, 3, 4],
    7: [0, 2, 1, 6, 5, 3, 4],
    8: [0, 2, 1, 7, 5, 6, 3, 4],
}


@contextmanager
def open_stream(file: File, offset: float = 0.0) -> Iterator[Stream]:
    """Open a path, bytes or a binary file at `offset` seconds, without keeping what is before."""
    with ExitStack() as stack:
        name, handle = _handle(file, stack)
        size = handle.seek(0, os.SEEK_END)
        if size == 0:
            raise ValueError(f"{name} is empty (0 bytes). Save or copy the recording again.")
        parts = survey(handle, size)
        if len(parts) == 1:
            yield _open(name, parts[0], offset, stack)
        else:
            yield _joined(name, parts, offset, stack)


def _handle(file: Any, stack: ExitStack) -> tuple[str, BinaryIO]:
    if isinstance(file, str | os.PathLike):
        path = Path(file).expanduser()
        try:
            if not path.is_file():
                problem = "is a folder" if path.is_dir() else "does not exist"
                raise ValueError(f"{path} {problem}. Give the path of a sound file.")
            return path.name, stack.enter_context(path.open("rb"))
        except OSError as error:
            raise ValueError(f"{path} cannot be opened: {error.strerror}.") from error
    if isinstance(file, bytes | bytearray | memoryview):
        return "The file", io.BytesIO(file)
    if not hasattr(file, "read") or isinstance(file, io.TextIOBase):
        kind = type(file).__name__
        raise ValueError(f"path_or_file must be a path, bytes or a file opened 'rb'; got {kind}.")
    name = getattr(file, "name", None)
    seekable = hasattr(file, "seekable") and file.seekable()
    handle = file if seekable else io.BytesIO(file.read())
    return Path(name).name if isinstance(name, str) else "The file", handle


def _open(name: str, part: ByteRange, offset: float, stack: ExitStack) -> Stream:
    with interrupts_deferred():
        container = pyav.open_container(part, stack)
        # libsndfile stops at its guess of an MP3's length, and at the first damage in the others.
        plain = part.kind not in ("mpeg", "flac") and not part.damaged
        stream = _with_soundfile(name, part, offset, stack) if plain else None
        if stream is None and container is not None and container.streams.audio:
            stream = pyav.decode(name, container, part, offset)
    if stream is not None:
        stream.tags, stream.layout = pyav.describe(container)
        stream.cut_off, stream.notes = part.cut_off, part.notes + stream.notes
        return stream
    if container is not None and container.streams.video and not container.streams.audio:
        raise ValueError(f"{name} has no sound track, only a picture. Choose a file with sound.")
    if part.kind:
        raise ValueError(f"{name} is cut off or damaged. Save or copy the recording again.")
    raise ValueError(
        f"{name} is not audio in any format that can be read here. "
        "Use WAV, FLAC, MP3, Ogg, Opus, M4A, WebM or AIFF."
    )


def _with_soundfile(name: str, part: ByteRange, offset: float, stack: ExitStack) -> Stream | None:
    try:
        file = stack.enter_context(soundfile.SoundFile(Reader(part)))
    except soundfile.SoundFileError:
        return None
    if not 0 < file.frames < 2**62 or file.subtype.startswith("MPEG"):
        return None
    order = OGG_ORDER.get(file.channels) if file.format == "OGG" else None

    def blocks() -> Iterator[Array]:
        position = round(offset * file.samplerate)
        try:
            if 0 < position < file.frames:
                file.seek(position)
            while position < file.frames:
                block = file.read(BLOCK, always_2d=True).T
                if not block.size:
                    break
                position += block.shape[1]
                yield block[order] if order else block
        except soundfile.SoundFileError:
            stream.cut_off = True

    stream = Stream(name, file.samplerate, file.channels, file.frames, blocks())
    return stream


def _joined(name: str, parts: list[ByteRange], offset: float, outer: ExitStack) -> Stream:
    """Recordings end to end, at the highest of their rates and with the most of their channels."""
    heads, unreadable = [], []
    for part in parts:
        with ExitStack() as stack:
            try:
                heads.append((part, _open(name, part, 0, stack)))
            except ValueError as error:
                unreadable.append(error)
    if not heads:
        raise unreadable[0]
    sr, widest = max(h.sr for _, h in heads), max((h for _, h in heads), key=lambda h: h.channels)

    def blocks() -> Iterator[Array]:
        elapsed = 0.0
        for part, head in heads:
            # Of a recording before the offset, only the end is read, to learn its true length.
            claimed = (head.frames or 0) / head.sr
            skip = max(0, min(offset - elapsed, claimed - 1))
            for start in dict.fromkeys([round(skip * head.sr) / head.sr, 0]):
                position = first = round((elapsed + start) * sr)
                stream = _open(name, part, start, stack := outer.enter_context(ExitStack()))
                for block in _conformed(stream, sr, widest.channels):
                    if position + block.shape[1] > offset * sr:
                        yield block[:, max(0, round(offset * sr) - position) :]
                    position += block.shape[1]
                stack.close()
                if position > first:
                    break
            joined.cut_off |= stream.cut_off
            joined.losses += [(elapsed + at, length) for at, length in stream.losses]
            joined.notes += stream.notes
            elapsed = position / sr

    frames = round(sum((h.frames or 0) * sr / h.sr for _, h in heads)) or None
    joined = Stream(name, sr, widest.channels, frames, blocks(), layout=widest.layout)
    joined.tags = heads[0][1].tags
    joined.notes.append(f"The file is {len(parts)} recordings joined. They were read end to end.")
    if unreadable:
        joined.notes.append(f"{len(unreadable)} of them could not be read, being damaged.")
    return joined


def _conformed(stream: Stream, sr: int, channels: int) -> Iterator[Array]:
    """A stream's blocks at another rate. Mono fills all the channels; others gain silent ones."""
    resampler = soxr.ResampleStream(stream.sr, sr, channels, "float64")
    for block in stream.blocks:
        extra = [(0, channels - len(block)), (0, 0)]
        block = np.pad(block, extra, "edge") if len(block) == 1 else np.pad(block, extra)
        yield block if stream.sr == sr else resampler.resample_chunk(block.T.copy()).T
    if stream.sr != sr:
        yield resampler.resample_chunk(np.zeros((0, channels)), last=True).T


def checked_blocks(stream: Stream) -> Iterator[Array]:
    """The stream's blocks, refusing samples that are not finite."""
    while True:
        with interrupts_deferred():
            block = next(stream.blocks, None)
        if block is None:
            return
        if not np.isfinite(block).all():
            raise ValueError(
                f"{stream.name} contains non-finite samples (NaN or infinity). Export it again."
            )
        yield block
