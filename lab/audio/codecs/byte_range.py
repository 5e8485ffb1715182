"""A stretch of a file that holds one recording, and the bytes with which recordings begin."""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import BinaryIO

MPEG = rb"\xff[\xe2-\xff]"
ID3 = rb"ID3[\x02-\x04]\x00.[\x00-\x7f]{4}"
#: The frame of an MP3 file that gives its length.
XING = MPEG + rb"..(\x00{9}|\x00{17}|\x00{32})(Xing|Info)"
#: How each container begins, within its first 16 bytes.
OPENINGS = {
    "riff": rb"R(IFF|F64)....WAVE",
    "rifx": rb"RIFX....WAVE",
    "aiff": rb"FORM....AIF[FC]",
    "caf": rb"caff\x00\x01\x00\x00desc",
    "w64": rb"riff\x2e\x91\xcf\x11",
    "au": rb"\.snd\x00\x00.{6}\x00\x00\x00",
    "ogg": rb"OggS\x00",
    "flac": rb"fLaC[\x00\x80]\x00\x00\x22",
    "matroska": rb"\x1aE\xdf\xa3.{1,8}\x42[\x82\x86\xf7]",
    "mp4": rb"\x00\x00..ftyp",
    "asf": rb"0&\xb2u\x8ef\xcf\x11\xa6\xd9",
}
STALE = "The header gives too short a length, as when a recorder stops early. All was read."
_SCAN = 1 << 18


@dataclass
class ByteRange:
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

    def next_opening(self, container: str, position: int) -> int:
        """Where the next recording in this container begins, or else the end."""
        return next(self.find(OPENINGS[container], position), self.size)

    def split(self, starts: list[int]) -> list["ByteRange"]:
        """The parts that begin at 0 and at each of `starts`."""
        edges = pairwise(sorted({0, *starts, self.size}))
        return [ByteRange(self.handle, self.start + a, b - a, self.kind) for a, b in edges]


class Reader:
    """A part as a file with no name, so that no decoder takes the format from an ending."""

    def __init__(self, part: ByteRange) -> None:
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


def container_of(head: bytes) -> str:
    """The key of OPENINGS for a file that starts with `head`, or ""."""
    return next((name for name, start in OPENINGS.items() if re.match(start, head, re.DOTALL)), "")


def tag_length(head: bytes) -> int:
    """The length of the ID3 tag that `head` starts with, or 0."""
    if not re.match(ID3, head, re.DOTALL):
        return 0
    return 10 + sum(byte << 7 * i for i, byte in enumerate(head[9:5:-1])) + 10 * (head[5] >> 4 & 1)
