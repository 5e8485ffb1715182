"""Processes a long sound in overlapping segments, in bounded memory and without seams."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from lab.core.checks import Array


def run_spans(flags: Array) -> Array:
    """The start and stop of each run of True, as (k, 2)."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)


def segments(blocks: Iterable[Array], size: int, overlap: int) -> Iterator[tuple[Array, bool]]:
    """Recut blocks (C, n) into segments that share `overlap` samples; flag the last.

    The last is up to half as long again as `size`, so that it is never a scrap.
    """
    waiting: list[Array] = []
    for block in blocks:
        waiting.append(np.ascontiguousarray(block))  # decoders interleave, which slows the work
        while sum(part.shape[1] for part in waiting) > size + size // 2:
            joined = np.concatenate(waiting, axis=1)
            yield joined[:, :size], False
            waiting = [joined[:, size - overlap :]]
    if waiting:
        yield np.concatenate(waiting, axis=1), True


def stitched(
    process: Callable[[Array], Array], blocks: Iterable[Array], size: int, overlap: int
) -> Iterator[Array]:
    """Apply `process`, (C, n) → (..., C, n), to each segment and cross-fade the results."""
    fade, tail = np.sin(np.pi / 2 * (np.arange(overlap) + 0.5) / overlap) ** 2, None
    for segment, is_last in segments(blocks, size, overlap):
        result = np.array(process(segment))
        if tail is not None:
            result[..., :overlap] = tail + fade * (result[..., :overlap] - tail)  # exact if equal
        tail = result[..., -overlap:]
        yield result if is_last else result[..., :-overlap]
