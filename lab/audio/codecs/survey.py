"""Finds the flaws in a sound file's container from its bytes, before a decoder sees it.

A decoder believes the header and stops at the end of the first recording. `survey` splits a file
where recordings were joined, and corrects a length that the recorder never brought up to date.
"""

import re
import zlib
from typing import BinaryIO

from lab.audio.codecs import mp4, riff
from lab.audio.codecs.byte_range import ID3, MPEG, OPENINGS, XING, Part, container_of, tag_length

_MIRRORED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))
_CLUSTER = b"\x1fC\xb6u"


def survey(handle: BinaryIO, size: int) -> list[Part]:
    """The recordings in a file, in order. Most files hold one."""
    parts: list[Part] = []
    start = 0
    while start < size:
        rest, tags = Part(handle, start, size - start), 0
        while length := tag_length(rest.at(tags, 10)):
            tags += length
        container = container_of(rest.at(tags, 16))
        if container not in ("", "flac"):  # only MP3, AAC and FLAC decoders expect a tag in front
            rest = Part(handle, start + tags, rest.size - tags)
        if container not in (*riff.DIALECTS, "mp4"):
            return parts + _split(rest, container, tags)
        length = mp4.mend(rest) if container == "mp4" else riff.mend(rest, container)
        parts.append(rest)
        start = rest.start + length
    return parts


def _split(whole: Part, container: str, tags: int) -> list[Part]:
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


def _mpeg(whole: Part, sound: int) -> list[Part]:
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


def _element_end(part: Part, position: int) -> int:
    """The end of the Matroska element at `position`, or of its header if its length is unknown."""
    head = part.at(position, 12).ljust(12, b"\0")
    name = 9 - head[0].bit_length()
    width = 9 - head[name].bit_length()
    unknown = (1 << 7 * width) - 1  # what a live recording leaves
    length = int.from_bytes(head[name : name + width]) & unknown
    return position + name + width + length * (length != unknown)


def _matroska_is_cut(part: Part) -> bool:
    """Whether the file ends within its segment or, as a live recording may, within a block."""
    if _element_end(part, _element_end(part, 0)) > part.size:
        return True
    tail = max(0, part.size - (1 << 22))
    position = max(part.find(_CLUSTER, tail), default=part.size)
    while re.match(_CLUSTER + rb"|[\xa0\xa3\xe7]", part.at(position, 4)):  # blocks, or the clock
        position = _element_end(part, position)
    return position > part.size


def _ogg(whole: Part) -> list[Part]:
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
