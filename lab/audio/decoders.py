"""Decodes a sound file block by block: with soundfile, or else PyAV. Content decides, not name."""

import io
import os
import struct
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import soundfile

from lab.audio.interrupts import interrupts_deferred
from lab.core.checks import Array

File = str | os.PathLike[str] | bytes | BinaryIO
_BLOCK = 1 << 16
_MP3 = (b"ID3", b"\xff\xfb", b"\xff\xf3", b"\xff\xe3")
#: Containers that hold their own sound. Playlists, which would open other files, are left out.
_CONTAINERS = "aac,ac3,aiff,amr,ape,asf,au,avi,caf,flac,matroska,mov,mp3,mpegts,ogg,w64,wav,wv"


@dataclass
class Stream:
    """An open sound file."""

    name: str
    sr: int
    channels: int
    frames: int | None  # None: the file does not say
    blocks: Iterator[Array]  # each (channels, n), from the requested offset on
    cut_off: bool = False  # may turn true only when the blocks run out


@contextmanager
def open_stream(file: File, offset: float = 0.0) -> Iterator[Stream]:
    """Open a path, bytes or a binary file at `offset` seconds, without decoding what is before."""
    with ExitStack() as stack:
        name, handle = _handle(file, stack)
        size = handle.seek(0, os.SEEK_END)
        if size == 0:
            raise ValueError(f"{name} is empty (0 bytes). Save or copy the recording again.")
        cut_off, known = _inspect(handle, size)
        handle.seek(0)
        with interrupts_deferred():
            stream = _with_soundfile(name, handle, offset, stack)
            if stream is None:
                handle.seek(0)
                stream = _with_av(name, handle, offset, stack)
        if stream is None and (cut_off or known):
            raise ValueError(f"{name} is cut off or damaged. Save or copy the recording again.")
        if stream is None:
            raise ValueError(
                f"{name} is not audio in any format that can be read here. "
                "Use WAV, FLAC, MP3, Ogg, Opus, M4A, WebM or AIFF."
            )
        stream.cut_off = cut_off
        yield stream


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


def _inspect(handle: BinaryIO, size: int) -> tuple[bool, bool]:
    """Whether the container is visibly cut off, and whether it begins as a sound file does."""
    handle.seek(0)
    head = handle.read(12)
    if head[:4] == b"OggS":
        handle.seek(max(0, size - 70_000))  # a page is at most 65,307 bytes
        tail = handle.read()
        page = tail[tail.rfind(b"OggS\0") :]
        whole = len(page) > 27 and len(page) >= 27 + page[26] + sum(page[27 : 27 + page[26]])
        return not whole, True
    if head[:4] in (b"RIFF", b"RIFX", b"FORM") and head[8:] in (b"WAVE", b"AIFF", b"AIFC"):
        order, position = "<" if head[:4] == b"RIFF" else ">", 12
        while position + 8 <= size:
            handle.seek(position)
            tag, length = struct.unpack(order + "4sI", handle.read(8))
            if tag in (b"data", b"SSND"):
                # A program that writes to a pipe leaves a huge placeholder for the length.
                return size + 1 < position + 8 + length < 0x7F000000, True
            position += 8 + length + length % 2
        return True, True
    marks = (b"fLaC", b"RF64", b"\x1aE\xdf\xa3", *_MP3)
    return False, head.startswith(marks) or head[4:8] == b"ftyp"


def _with_soundfile(name: str, handle: BinaryIO, offset: float, stack: ExitStack) -> Stream | None:
    # libsndfile guesses the length of an MP3 without a header, and stops at its guess.
    if handle.read(3).startswith(_MP3):
        return None
    handle.seek(0)
    try:
        # Without a name, soundfile cannot take a ".raw" ending as the format.
        file = stack.enter_context(soundfile.SoundFile(_Nameless(handle)))
    except soundfile.SoundFileError:
        return None
    if not 0 < file.frames < 2**62 or file.format == "MP3":
        return None

    def blocks() -> Iterator[Array]:
        position = round(offset * file.samplerate)
        try:
            if 0 < position < file.frames:
                file.seek(position)
            while position < file.frames:
                block = file.read(_BLOCK, always_2d=True)
                if not len(block):
                    break
                position += len(block)
                yield block.T
        except soundfile.SoundFileError:
            stream.cut_off = True

    stream = Stream(name, file.samplerate, file.channels, file.frames, blocks())
    return stream


class _Nameless:
    def __init__(self, handle: BinaryIO) -> None:
        self.read, self.tell, self._seek = handle.read, handle.tell, handle.seek

    def seek(self, offset: int, whence: int = 0) -> int:
        try:
            return self._seek(offset, whence)
        except (OSError, ValueError):  # a damaged header may point before the start
            return -1


def _with_av(name: str, handle: BinaryIO, offset: float, stack: ExitStack) -> Stream | None:
    import av

    source: Any = _Nameless(handle)
    try:
        options: dict[str, Any] = {"container_options": {"format_whitelist": _CONTAINERS}}
        # Before version 19, PyAV refuses a file whose tags are not UTF-8 unless it is told not to.
        if int(av.__version__.partition(".")[0]) < 19:
            options["metadata_errors"] = "ignore"
        container = av.open(source, "r", **options)
        stack.enter_context(container)
    except (av.FFmpegError, OSError):
        return None
    if not container.streams.audio or not container.streams.audio[0].codec_context:
        return None
    track = container.streams.audio[0]
    sr, channels, tick = track.rate, track.channels, track.time_base
    if not (sr and channels and tick):
        return None
    origin = float((track.start_time or 0) * tick)
    seconds = track.duration * tick if track.duration else (container.duration or 0) / av.time_base
    handle_position = handle.tell()
    handle.seek(0)
    head = handle.read(1 << 18)
    handle.seek(handle_position)
    guessed = container.format.name in ("aac", "wav", "ac3", "amr") or (
        container.format.name == "mp3" and b"Xing" not in head and b"Info" not in head
    )

    def blocks() -> Iterator[Array]:
        # Timestamps may be rounded to the millisecond, so a near offset is counted from the start.
        start, position = round(offset * sr), None if offset > 20 else 0
        converter = av.AudioResampler("dbl", track.layout, sr)
        try:
            if position is None:  # a second early, so that the decoder has settled
                container.seek(int((origin + offset - 1) / tick), stream=track)
            for frame in container.decode(track):
                if position is None:
                    position = round(((frame.time or 0) - origin) * sr)
                frame.pts = None
                for piece in converter.resample(frame):
                    block = piece.to_ndarray().reshape(-1, channels).T
                    if position + block.shape[1] > start:
                        yield block[:, max(0, start - position) :]
                    position += block.shape[1]
        except (av.FFmpegError, ValueError):
            # A tag or stray bytes after the last frame are no loss.
            stream.cut_off |= not seconds or (position or 0) < (seconds - 0.25) * sr
        if position and not guessed and position < (seconds - 0.25) * sr:
            stream.cut_off = True

    stream = Stream(name, sr, channels, round(seconds * sr) or None, blocks())
    return stream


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
