"""Finds the flaws in a sound file's container from its bytes, before a decoder sees it.

A decoder believes the header and stops at the end of the first recording. `survey` splits a file
where recordings were joined, and corrects a length that the recorder never brought up to date.
"""

import re
import struct
import zlib
from collections.abc import Iterator
from typing import BinaryIO

from lab.audio.codecs import riff
from lab.audio.codecs.byte_range import (
    ID3,
    MPEG,
    OPENINGS,
    XING,
    ByteRange,
    container_of,
    tag_length,
)

#: The index of the whole file, or of a fragment, with the first box inside it.
_INDEX = rb"moo(v\x00\x00\x00.mvhd|f\x00\x00\x00\x10mfhd)"
_BROKEN = "The file's structure is damaged. All the sound that could be found was read."
_MIRRORED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))
_CLUSTER = b"\x1fC\xb6u"


def _boxes(part: ByteRange, position: int) -> Iterator[tuple[bytes, int, int]]:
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


def _last_box(part: ByteRange, position: int) -> tuple[bytes, int, int, bool]:
    """The box at which a walk from `position` stops, and whether a recording surely ends there."""
    name, start, end = [(b"", position, position), *_boxes(part, position)][-1]
    ends = end == part.size or bool(container_of(part.at(end, 16)))
    return name, start, end, bool(name) and ends and any(part.at(start, 4))


def mend(part: ByteRange) -> int:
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


def survey(handle: BinaryIO, size: int) -> list[ByteRange]:
    """The recordings in a file, in order. Most files hold one."""
    parts: list[ByteRange] = []
    start = 0
    while start < size:
        rest, tags = ByteRange(handle, start, size - start), 0
        while length := tag_length(rest.at(tags, 10)):
            tags += length
        container = container_of(rest.at(tags, 16))
        if container not in ("", "flac"):  # only MP3, AAC and FLAC decoders expect a tag in front
            rest = ByteRange(handle, start + tags, rest.size - tags)
        if container not in (*riff.DIALECTS, "mp4"):
            return parts + _split(rest, container, tags)
        length = mend(rest) if container == "mp4" else riff.mend(rest, container)
        parts.append(rest)
        start = rest.start + length
    return parts


def _split(whole: ByteRange, container: str, tags: int) -> list[ByteRange]:
    """The recordings in a container whose length is not told by its start."""
    if container == "ogg":
        return _ogg(whole)
    if container:
        whole.kind, first = ("flac", tags) if container == "flac" else ("other", 0)
        parts = whole.split(list(whole.find(OPENINGS[container], first + 1)))
        for part in parts:
            part.cut_off = container == "matroska" and _matroska_is_cut(part)
        return parts
    return _mpeg(whole, tags) if tags or re.match(MPEG, whole.at(0, 2)) else [whole]


def _mpeg(whole: ByteRange, sound: int) -> list[ByteRange]:
    """A joined MP3 or AAC file starts again with a tag, or with the frame that gives its length."""
    whole.kind, starts, firsts = "mpeg", [], [sound]
    for at in whole.find(ID3, sound):
        after = at + tag_length(whole.at(at, 10))
        if at > firsts[-1] and re.match(MPEG, whole.at(after, 2)):
            starts.append(at)
            firsts.append(after)
    parts = []
    for part, first in zip(whole.split(starts), firsts, strict=True):
        parts += part.split(list(part.find(XING, whole.start + first - part.start + 4)))
    return parts


def _element_end(part: ByteRange, position: int) -> int:
    """The end of the Matroska element at `position`, or of its header if its length is unknown."""
    head = part.at(position, 12).ljust(12, b"\0")
    name = 9 - head[0].bit_length()
    width = 9 - head[name].bit_length()
    unknown = (1 << 7 * width) - 1  # what a live recording leaves
    length = int.from_bytes(head[name : name + width]) & unknown
    return position + name + width + length * (length != unknown)


def _matroska_is_cut(part: ByteRange) -> bool:
    """Whether the file ends within its segment or, as a live recording may, within a block."""
    if _element_end(part, _element_end(part, 0)) > part.size:
        return True
    tail = max(0, part.size - (1 << 22))
    position = max(part.find(_CLUSTER, tail), default=part.size)
    while re.match(_CLUSTER + rb"|[\xa0\xa3\xe7]", part.at(position, 4)):  # blocks, or the clock
        position = _element_end(part, position)
    return position > part.size


def _ogg(whole: ByteRange) -> list[ByteRange]:
    """Walk the pages. A chained recording starts with a first page that follows other pages."""
    whole.kind, starts, flaws = "ogg", [], []
    position, opening = 0, True
    while position < whole.size:
        head = whole.at(position, 27 + 255)
        count = head[26] if len(head) > 26 else 0
        page = whole.at(position, 27 + count + sum(head[27 : 27 + count]))
        if _sound_page(page):
            starts += [position] * (bool(page[5] & 2) and not opening)
            position, opening = position + len(page), bool(page[5] & 2)
        else:
            following = next(whole.find(b"OggS\0", position + 1), whole.size)
            flaws.append((position, following, page[:4] == b"OggS"))
            position = following
    parts = whole.split(starts)
    for part in parts:
        end = (start := part.start - whole.start) + part.size
        for position, following, is_page in flaws:
            if start <= position < end:
                part.damaged |= following < end
                part.cut_off |= following >= end and is_page
    return parts


def _sound_page(page: bytes) -> bool:
    """Whether an Ogg page has the right checksum, which is zlib's with every bit mirrored."""
    blanked = (page[:22] + bytes(4) + page[26:]).translate(_MIRRORED)
    checksum = zlib.crc32(blanked, 0xFFFFFFFF) ^ 0xFFFFFFFF
    return len(page) > 26 and checksum.to_bytes(4).translate(_MIRRORED) == page[22:26]
