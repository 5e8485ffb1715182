"""Walks the boxes of an M4A, MP4 or MOV file, and bridges those whose length is wrong."""

import re
import struct
from collections.abc import Iterator

from lab.audio.codecs.byte_range import Part, container_of

#: The index of the whole file, or of a fragment, with the first box inside it.
_INDEX = rb"moo(v\x00\x00\x00.mvhd|f\x00\x00\x00\x10mfhd)"
_BROKEN = "The file's structure is damaged. All the sound that could be found was read."


def _boxes(part: Part, position: int) -> Iterator[tuple[bytes, int, int]]:
    """Each box's name, start and end, up to the next file or to bytes that are no box."""
    while len(head := part.at(position, 16)) >= 8 and not (position and container_of(head)):
        length, name = struct.unpack(">I4s", head[:8])
        if length == 1:
            length = int.from_bytes(head[8:])
        elif length == 0:  # "to the end"
            length = part.size - position
        fits = position + length <= part.size or name in (b"mdat", b"moov", b"moof")
        if length < 8 or not fits or not re.fullmatch(rb"[\w ]{4}", name):
            return
        yield name, position, position + length
        position += length


def _last_box(part: Part, position: int) -> tuple[bytes, int, int, bool]:
    """The box at which a walk from `position` stops, and whether a recording surely ends there."""
    name, start, end = [(b"", position, position), *_boxes(part, position)][-1]
    ends = end == part.size or bool(container_of(part.at(end, 16)))
    return name, start, end, bool(name) and ends and any(part.at(start, 4))


def mend(part: Part) -> int:
    """Shorten `part` to its first recording, and lead the decoder to every index in it.

    Returns where the next recording begins.
    """
    part.kind = "other"
    name, start, end, sure = _last_box(part, 0)
    if not sure:
        starts = (at - 4 for at in part.find(b"ftyp", start + 8))
        end = next((at for at in starts if container_of(part.at(at, 16))), part.size)
    part.size, position = end, 0
    while not sure:
        name, start, end, sure = _last_box(part, position)
        found = None if sure else next(part.find(_INDEX, start + 12), None)
        if found is None:
            part.cut_off = end > part.size
            break
        position = found - 4
        # The decoder passes over an mdat box, so one is laid over the damage.
        first = end if name not in (b"moof", b"mdat") and end + 8 <= position else start
        length = position - first
        wide = struct.pack(">I4sQ", 1, b"mdat", length)
        part.patches[first] = wide if length >> 32 else struct.pack(">I4s", length, b"mdat")
        part.notes.append(_BROKEN)
    return part.size
