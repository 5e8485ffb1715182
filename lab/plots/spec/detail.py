"""Finer detail, which a plot computes only when someone zooms in on it."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy.sparse import csr_array

from lab.core.checks import Array
from lab.plots.spec.view import Axis, Detail, Line, Span

WAVE_POINTS = 400


@lru_cache(maxsize=32)
def resampler(size: int, span: Span, warp: int = 1) -> csr_array:
    """The (span.pixels, size) matrix that takes `size` cells to the pixels of a span.

    A pixel is the mean of the cells that it covers. One narrower than a cell is interpolated,
    unless the span is sharp. With `warp` 2, the cells are frequency bins on a square-root axis.
    """
    places = np.linspace(span.low, span.high, span.pixels + 1)
    edges = places**warp * (size - warp + 1) + (warp - 1) / 2
    centres = (edges[:-1] + edges[1:])[:, None] / 2
    halves = np.maximum(np.diff(edges), 1e-9 if span.sharp else 1)[:, None] / 2
    cells = np.floor(centres - halves).astype(int) + np.arange(int(2 * halves.max()) + 2)
    shares = (np.minimum(cells + 1, centres + halves) - np.maximum(cells, centres - halves)).clip(0)
    pixels, used = np.nonzero(shares)
    weights = (shares / shares.sum(axis=1, keepdims=True))[pixels, used]
    return csr_array(
        (weights, (pixels, cells[pixels, used].clip(0, size - 1))), (span.pixels, size)
    )


def resampled(values: Array, across: Span, up: Span, warp: int = 1) -> Array:
    """The part of a matrix that two spans show. Only that part is read."""
    columns = resampler(values.shape[1], across)
    part = slice(columns.indices.min(), columns.indices.max() + 1)
    return (columns[:, part] @ (resampler(len(values), up, warp) @ values[:, part]).T).T


def finer(image: Array, values: Array, quantise: Callable[[Array], Array], warp: int = 1) -> Detail:
    """The detail of `image`, which is `values` shrunk and then quantised."""
    return Detail(image, lambda across, up: quantise(resampled(values, across, up, warp)))


def wave(label: str, samples: Array, sr: int, colour: str) -> Line:
    """A waveform against seconds: its envelope, or each sample when zoomed in."""

    def between(first: int, stop: int) -> Line:
        part = samples[first:stop]
        if len(part) <= WAVE_POINTS:
            return Line(label, np.arange(first, stop) / sr, part, colour, "samples")
        starts = np.linspace(0, len(part), WAVE_POINTS, endpoint=False).astype(int)
        low, high = np.minimum.reduceat(part, starts), np.maximum.reduceat(part, starts)
        return Line(label, (first + starts) / sr, (low + high) / 2, colour, "wave", (low, high))

    def within(x: Axis) -> Line:
        first, stop = np.clip([int(x.low * sr), int(x.high * sr) + 2], 0, len(samples))
        return between(first, stop)

    return replace(between(0, len(samples)), detail=within)
