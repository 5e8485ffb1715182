"""Finds where uncompressed sound really ends: in WAV, RF64, AIFF, CAF, Wave64 and AU."""

import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import takewhile

from lab.audio.codecs.byte_range import MPEG, STALE, ByteRange, container_of, tag_length

#: The chunks and tags that may follow the sound.
_TRAILING = rb"LIST|id3 |ID3|cue |bext|iXML|smpl|_PMX|ANNO|NAME|AUTH|MARK|COMT|info|pakt|TAG|APET"


@dataclass(frozen=True)
class _Dialect:
    """How a family of chunked files lays out its chunks."""

    first: int  # where the first chunk starts
    header: str  # a chunk's name and length, for `struct`
    align: int
    counted: int = 0  # the bytes of a chunk's header that its length includes


DIALECTS = {
    "riff": _Dialect(12, "<4sI", 2),
    "rifx": _Dialect(12, ">4sI", 2),
    "aiff": _Dialect(12, ">4sI", 2),
    "caf": _Dialect(8, ">4sQ", 1),
    "w64": _Dialect(40, "<4s12xQ", 8, 24),
    "au": _Dialect(0, ">4sI", 1),  # no chunks of its own, but tags may follow it
}


def _chunks(part: ByteRange, dialect: _Dialect, position: int) -> Iterator[tuple[bytes, int, int]]:
    """The name of each chunk from `position`, and where its content starts and ends."""
    width = struct.calcsize(dialect.header)
    while len(head := part.at(position, width)) == width:
        name, length = struct.unpack(dialect.header, head)
        end = position + width + max(0, length - dialect.counted)
        yield name, position + width, end
        position = end + -end % dialect.align


def _opens(part: ByteRange, position: int) -> bool:
    """Whether another file begins at `position`."""
    head = part.at(position, 16)
    after = part.at(position + tag_length(head), 16)
    return bool(container_of(after) or (tag_length(head) and re.match(MPEG, after)))


def _no_sound_from(part: ByteRange, dialect: _Dialect, position: int) -> bool:
    """Whether only chunks, tags, padding or another file follow `position`."""
    width = struct.calcsize(dialect.header)
    for name, start, end in _chunks(part, dialect, position):
        head = part.at(start - width, 16)
        if container_of(head) or tag_length(head) or head.startswith(b"APETAGEX"):
            return True
        rest = part.size - start + width
        if name[:3] == b"TAG" and rest == 128:
            return True
        if rest <= 4096 and not any(part.at(start - width, rest)):
            return True
        if not re.fullmatch(rb"[A-Za-z_][\w ]{3}", name):
            return False
        if end > part.size + 1:  # a tag may itself be cut off
            return name in (b"LIST", b"id3 ", b"ID3 ")
    return True


def _length_field(part: ByteRange, container: str) -> tuple[int, int, str, int] | None:
    """Where the sound starts and is said to end, and the format and place of that claim."""
    if container == "au":
        start, length = struct.unpack(">II", part.at(4, 8))
        return max(24, start), max(24, start) + length, ">I", 8
    dialect = DIALECTS[container]
    for name, start, end in _chunks(part, dialect, dialect.first):
        if name not in (b"data", b"SSND"):
            continue
        if part.at(0, 4) == b"RF64" and part.at(12, 4) == b"ds64" and start > 36:
            return start, start + struct.unpack("<Q", part.at(28, 8))[0], "<Q", 28
        form = dialect.header[0] + dialect.header[-1]
        return start, end, form, start - struct.calcsize(form)
    return None


def _after_sound(part: ByteRange, dialect: _Dialect, end: int) -> int | None:
    """Where the recording ends if its sound ends at `end`, or None if that is not credible."""
    width, padded = struct.calcsize(dialect.header), end + -end % dialect.align
    for at in (padded, end) if end <= part.size + 1 else ():
        named = re.fullmatch(_TRAILING, part.at(at, 4))
        if named or _no_sound_from(part, dialect, at):
            later = takewhile(lambda chunk: any(chunk[0]), _chunks(part, dialect, at))  # to padding
            places = [end, *(start - width for _, start, _ in later)]
            return next((place for place in places if _opens(part, place)), part.size)
    return None


def mend(part: ByteRange, container: str) -> int:
    """Shorten `part` to its first recording, and patch the length of its sound if that is wrong.

    Returns where the next recording begins.
    """
    part.kind, dialect = "pcm", DIALECTS[container]
    claim = _length_field(part, container)
    if claim is None:
        part.size, part.cut_off = part.next_opening(container, 1), True
        return part.size
    start, end, form, where = claim
    following = _after_sound(part, dialect, end)
    if following is None:
        part.size = part.next_opening(container, start)
        following = _after_sound(part, dialect, end)
    if following is not None:
        part.size = following
    else:
        if end <= part.size:
            part.notes.append(STALE)
        else:  # a program that writes to a pipe leaves a huge placeholder for the length
            part.cut_off = not (0x7F000000 <= end - start < 1 << 32 or end - start >= 1 << 62)
        tail = max(start, part.size - (1 << 22))
        trailing = (at for at in part.find(_TRAILING, tail) if at + 8 < part.size)
        end = next((at for at in trailing if _no_sound_from(part, dialect, at)), part.size)
        largest = (1 << 8 * struct.calcsize(form)) - 1
        part.patches[where] = struct.pack(form, min(max(0, end - start) + dialect.counted, largest))
        if dialect.first == 12 and form[1] == "I":
            part.patches[4] = struct.pack(form, min(part.size - 8, largest))
    following = part.size
    if container in ("w64", "au"):  # libsndfile reads these to the end of the file
        part.size = min(end, part.size)
    return following
