"""Finds the flaws in a sound file's container from its bytes, before a decoder sees it.

A decoder believes the header and stops at the end of the first recording. `survey` splits a file
where recordings were joined, and corrects a length that the recorder never brought up to date.
"""

import os
import re
import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import BinaryIO

_MPEG = rb"\xff[\xe2-\xff]"
_ID3 = rb"ID3[\x02-\x04]\x00.[\x00-\x7f]{4}"
_SCAN = 1 << 18
_MIRRORED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))
_STALE = "The header gives too short a length, as when a recorder stops early. All was read."


@dataclass
class Part:
    """One recording within a file. It reads as a file of its own, with `patches` laid over it."""

    handle: BinaryIO
    start: int
    size: int
    kind: str = ""  # "pcm", "ogg", "flac", "mpeg", "other", or "" if it does not look like sound
    patches: dict[int, bytes] = field(default_factory=dict)
    cut_off: bool = False
    damaged: bool = False  # a checksum is wrong somewhere
    notes: list[str] = field(default_factory=list)

    def at(self, position: int, count: int) -> bytes:
        """Up to `count` bytes from `position`."""
        self.handle.seek(self.start + min(position, self.size))
        data = self.handle.read(max(0, min(count, self.size - position)))
        for where, patch in self.patches.items():
            low, high = max(where, position), min(where + len(patch), position + len(data))
            if low < high:
                new = patch[low - where : high - where]
                data = data[: low - position] + new + data[high - position :]
        return data

    def find(self, pattern: bytes, position: int = 0) -> Iterator[int]:
        """Where a regular expression of at most 64 bytes matches."""
        for base in range(position, self.size, _SCAN):
            matches = re.finditer(pattern, self.at(base, _SCAN + 64), re.DOTALL)
            yield from (base + match.start() for match in matches if match.start() < _SCAN)

    def split(self, starts: list[int]) -> list["Part"]:
        """The parts that begin at 0 and at each of `starts`."""
        edges = pairwise(sorted({0, *starts, self.size}))
        return [Part(self.handle, self.start + a, b - a, self.kind) for a, b in edges]


class Reader:
    """A part as a file with no name, so that no decoder takes the format from an ending."""

    def __init__(self, part: Part) -> None:
        self.part, self.position = part, 0

    def read(self, count: int = -1) -> bytes:
        data = self.part.at(self.position, self.part.size if count < 0 else count)
        self.position += len(data)
        return data

    def tell(self) -> int:
        return self.position

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        position = offset + (0, self.position, self.part.size)[whence]
        if not 0 <= position < 1 << 40:  # a damaged header may point anywhere
            return -1
        self.position = position
        return position


def survey(handle: BinaryIO, size: int) -> list[Part]:
    """The recordings in a file, in order. Most files hold one."""
    whole = Part(handle, 0, size)
    head = whole.at(0, 16)
    if _dialect(head):
        return _chunked(whole)
    if head[:4] == b"OggS":
        return _ogg(whole)
    sound = whole.at(tag := _tag_length(head), 4)
    if sound == b"fLaC":
        whole.kind = "flac"
        return whole.split([at for at in whole.find(rb"fLaC[\x00\x80]\x00\x00\x22") if at > tag])
    if tag or re.match(_MPEG, sound):
        return _mpeg(whole, tag)
    if head[:4] == b"\x1aE\xdf\xa3":
        return _matroska(whole)
    if head[:4] == b".snd" and size > 24:
        start, length = struct.unpack(">II", head[4:12])
        if length != 0xFFFFFFFF:  # which means "to the end", and is always safe
            whole.patches[8], whole.cut_off = b"\xff" * 4, start + length > size
            whole.notes += [_STALE] * (start + length < size)
    whole.kind = "other" if head[4:8] == b"ftyp" else ""
    return [whole]


def _tag_length(head: bytes) -> int:
    """The length of the ID3 tag that `head` starts with, or 0."""
    if not re.match(_ID3, head, re.DOTALL):
        return 0
    return 10 + sum(byte << 7 * i for i, byte in enumerate(head[9:5:-1])) + 10 * (head[5] >> 4 & 1)


def _mpeg(whole: Part, sound: int) -> list[Part]:
    """A joined MP3 or AAC file starts again with a tag, or with the frame that gives its length."""
    whole.kind, starts = "mpeg", []
    for at in whole.find(_ID3, sound):
        after = at + _tag_length(whole.at(at, 10))
        if at > sound and re.match(_MPEG, whole.at(after, 2)):
            starts.append(at)
            sound = after
    parts = []
    for part in whole.split(starts):
        first = _tag_length(part.at(0, 10))
        frames = part.find(_MPEG + rb"..(\x00{9}|\x00{17}|\x00{32})(Xing|Info)", first + 4)
        parts += part.split(list(frames))
    return parts


def _matroska(whole: Part) -> list[Part]:
    whole.kind = "other"
    parts = whole.split(list(whole.find(rb"\x1aE\xdf\xa3.{1,8}\x42\x86\x81")))
    for part in parts:
        _, found, rest = (head := part.at(0, 128)).partition(b"\x18S\x80g")
        if found and len(rest) >= 8 and rest[0]:
            width = 9 - rest[0].bit_length()
            unknown = (1 << 7 * width) - 1  # what a live recording leaves
            length = int.from_bytes(rest[:width]) & unknown
            part.cut_off = length != unknown and len(head) - len(rest) + width + length > part.size
    return parts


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
        end = part.start + part.size
        for position, following, is_page in flaws:
            if part.start <= position < end:
                part.damaged |= following < end
                part.cut_off |= following >= end and is_page
    return parts


def _sound_page(page: bytes) -> bool:
    """Whether an Ogg page has the right checksum, which is zlib's with every bit mirrored."""
    blanked = (page[:22] + bytes(4) + page[26:]).translate(_MIRRORED)
    checksum = zlib.crc32(blanked, 0xFFFFFFFF) ^ 0xFFFFFFFF
    return len(page) > 26 and checksum.to_bytes(4).translate(_MIRRORED) == page[22:26]


@dataclass(frozen=True)
class _Dialect:
    """How a family of chunked files lays out its chunks."""

    first: int  # where the first chunk starts
    header: str  # a chunk's name and length, for `struct`
    align: int
    counted: int = 0  # the bytes of a chunk's header that its length includes


def _dialect(head: bytes) -> _Dialect | None:
    if head[:4] in (b"RIFF", b"RF64") and head[8:12] == b"WAVE":
        return _Dialect(12, "<4sI", 2)
    if head[:4] in (b"RIFX", b"FORM") and head[8:12] in (b"WAVE", b"AIFF", b"AIFC"):
        return _Dialect(12, ">4sI", 2)
    if head[:6] == b"caff\0\1":
        return _Dialect(8, ">4sQ", 1)
    return _Dialect(40, "<4s12xQ", 8, 24) if head[:6] == b"riff\x2e\x91" else None


def _chunks(part: Part, dialect: _Dialect, position: int) -> Iterator[tuple[bytes, int, int]]:
    """The name of each chunk from `position`, and where its content starts and ends."""
    width = struct.calcsize(dialect.header)
    while len(head := part.at(position, width)) == width:
        name, length = struct.unpack(dialect.header, head)
        end = position + width + max(0, length - dialect.counted)
        yield name, position + width, end
        position = end + -end % dialect.align


def _no_sound_from(part: Part, dialect: _Dialect, position: int) -> bool:
    """Whether only chunks, tags, padding or another file follow `position`."""
    width = struct.calcsize(dialect.header)
    for name, start, end in _chunks(part, dialect, position):
        head = part.at(start - width, 16)
        if _dialect(head) or _tag_length(head) or head.startswith(b"APETAGEX"):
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


def _chunked(rest: Part) -> list[Part]:
    """WAV, RF64, AIFF, CAF and Wave64: find where the sound really ends."""
    rest.kind, parts = "pcm", []
    while dialect := _dialect(rest.at(0, 16)):
        following = _mend_length(rest, dialect)
        parts.append(rest)
        rest = Part(rest.handle, rest.start + following, rest.size - following, "pcm")
        parts[-1].size = following
    return parts


def _mend_length(part: Part, dialect: _Dialect) -> int:
    """Patch the length of the sound chunk if it is wrong. Returns where the recording ends."""
    chunks = _chunks(part, dialect, dialect.first)
    _, start, end = next((c for c in chunks if c[0] in (b"data", b"SSND")), (b"", 0, 0))
    if not start:
        part.cut_off = True
        return part.size
    form, where = dialect.header[0] + dialect.header[-1], start
    where -= struct.calcsize(form)
    if part.at(0, 4) == b"RF64" and part.at(12, 4) == b"ds64" and start > 36:
        form, where = "<Q", 28
        end = start + struct.unpack(form, part.at(where, 8))[0]
    if end > part.size + 1:
        # A program that writes to a pipe leaves a huge placeholder for the length.
        part.cut_off = not (0x7F000000 <= end - start < 1 << 32 or end - start >= 1 << 62)
    elif any(_no_sound_from(part, dialect, at) for at in {end, end + -end % dialect.align}):
        joined = (
            at - 8
            for _, at, _ in _chunks(part, dialect, end + -end % dialect.align)
            if _dialect(part.at(at - 8, 16))
        )
        return next(joined, part.size)
    else:
        part.notes.append(_STALE)
    names = rb"LIST|id3 |ID3|cue |bext|iXML|smpl|_PMX|ANNO|NAME|AUTH|MARK|COMT|info|TAG|APET"
    tail = max(start, part.size - (1 << 22))
    trailing = (at for at in part.find(names, tail) if at + 8 < part.size)
    end = next((at for at in trailing if _no_sound_from(part, dialect, at)), part.size)
    largest = (1 << 8 * struct.calcsize(form)) - 1
    part.patches[where] = struct.pack(form, min(end - start + dialect.counted, largest))
    if dialect.first == 12 and where != 28:
        part.patches[4] = struct.pack(form, min(part.size - 8, largest))
    return part.size
