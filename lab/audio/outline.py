"""The outline of a whole file, in memory that does not grow with its length."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from lab.audio.codecs.decoders import checked_blocks, open_stream
from lab.core.checks import Array

#: An outline has at most this many columns.
COLUMNS = 1024


@dataclass(frozen=True, eq=False)
class Outline:
    """The peak of each `column` seconds read so far, in a file that is `seconds` long."""

    peaks: Array
    column: float
    seconds: float  # as the header claims, until the file has been read to its end
    complete: bool


def outlines(path: Path) -> Iterator[Outline]:
    """Yield an Outline after each block. Headers can be wrong, so columns merge as they fill."""
    with open_stream(path) as stream:
        peaks, width, count = np.zeros(COLUMNS), 1, 0

        def so_far(frames: int, complete: bool) -> Outline:
            read = peaks[: -(-count // width)].copy()
            return Outline(read, width / stream.sr, frames / stream.sr, complete)

        for block in checked_blocks(stream):
            start, count = count, count + block.shape[1]
            while count > COLUMNS * width:
                peaks = np.pad(peaks.reshape(-1, 2).max(axis=1), (0, COLUMNS // 2))
                width *= 2
            if count > start:
                edges = np.arange(-(start % width), count - start, width).clip(0)
                found = np.maximum.reduceat(np.abs(block), edges, axis=1).max(axis=0)
                columns = peaks[start // width :][: len(found)]
                np.maximum(columns, found, out=columns)
            yield so_far(max(count, stream.frames or 0), False)
        yield so_far(count, True)
