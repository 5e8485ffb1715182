"""Spectrograms, factors and cost curves as plots."""

import math
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from lab.audio.sound import Sound
from lab.core.checks import Array
from lab.core.nmf.fit import Fit
from lab.plots.spec.detail import resampled, resampler
from lab.plots.spec.view import Axis, Chart, Detail, Line, Picture, Span, around_log

ROWS, COLUMNS = 224, 400  # the most that a picture holds
RANGE = 70  # dB


@lru_cache(maxsize=32)
def _averager(size: int, count: int, warp: int) -> csr_array:
    """The (count, size) matrix of means over bands, which widen upwards if `warp` is 2."""
    edges = np.linspace(0, 1, count + 1) ** warp * (size - warp + 1) + (warp - 1) / 2
    starts = edges[:-1].astype(int)
    widths = np.maximum(np.diff(edges.astype(int)), 1)  # a narrow band takes the row it lies in
    bands = np.repeat(np.arange(count), widths)
    members = np.concatenate(
        [start + np.arange(n) for start, n in zip(starts, widths, strict=True)]
    )
    return csr_array((1 / widths[bands], (bands, members)), (count, size))


def shrink_rows(values: Array) -> Array:
    """Average frequency bins into a picture's rows, on a square-root scale."""
    return _averager(len(values), ROWS, 2) @ values


def shrink_columns(values: Array) -> Array:
    """Average frames into at most a picture's columns."""
    columns = values.shape[1]
    return values if columns <= COLUMNS else (_averager(columns, COLUMNS, 1) @ values.T).T


class Shrunk(NamedTuple):
    """Magnitudes that already have a picture's size, and a way to get a part of them in detail."""

    values: Array
    part: Callable[[Span, Span], Array] | None = None


def sketch(fit: Fit) -> Shrunk:
    """A fit's estimate from its shrunken factors, which is quick at any length of sound."""

    def part(across: Span, up: Span) -> Array:
        H = (resampler(fit.H.shape[1], across) @ fit.H.T).T
        return fit.divergence.estimate(resampler(len(fit.W), up, 2) @ fit.W @ H)

    return Shrunk(fit.divergence.estimate(shrink_rows(fit.W) @ shrink_columns(fit.H)), part)


def levels(values: Array, colours: Axis) -> Array:
    """Quantise to the 256 colours of a linear scale."""
    scaled = (values - colours.low) * (255 / (colours.high - colours.low)) + 0.5
    return np.fmin(np.fmax(scaled, 0), 255).astype(np.uint8)


def db_levels(amplitudes: Array, span: float = RANGE, peak: float = 1.0) -> Array:
    """Quantise amplitudes from `span` dB under `peak` up to it."""
    ratios = (amplitudes * (1 / (peak or 1))).clip(10 ** (-span / 20), 1).astype(np.float32)
    return (np.log(ratios) * (255 * 20 / math.log(10) / span) + 255.5).astype(np.uint8)


def seconds(sound: Sound) -> Axis:
    """The time axis of a sound."""
    return Axis(0, sound.duration, "Time (s)")


def hertz(sound: Sound) -> Axis:
    """The frequency axis of a sound. The square root leaves room for the low notes."""
    return Axis(0, sound.sr / 2, "Frequency (Hz)", "sqrt")


def spectrogram(
    title: str, magnitudes: Array | Shrunk, peak: float, sound: Sound, **more: Any
) -> Picture:
    """Magnitudes in dB under `peak`. Pictures that share a peak share their colours."""
    if not isinstance(magnitudes, Shrunk):
        small = shrink_columns(shrink_rows(magnitudes))
        magnitudes = Shrunk(small, partial(resampled, magnitudes, warp=2))
    image = db_levels(magnitudes.values, peak=peak)
    if part := magnitudes.part:
        more["detail"] = Detail(image, lambda *spans: db_levels(part(*spans), peak=peak))
    more.setdefault("track", title)
    return Picture(title, seconds(sound), hertz(sound), image, Axis(-RANGE, 0, "dB"), **more)


def thinned(count: int, most: int = 400) -> Array:
    """Indices into a long curve: all of its start, then an odd stride that shows oscillation."""
    stride = count // most * 2 + 1
    return np.unique(np.r_[: min(count, 50), 0:count:stride, max(count - 1, 0) : count])


def iterations(total: int) -> Axis:
    """An axis for a whole run, fixed from its first frame."""
    return Axis(0, total, "Iteration", whole=True)


def cost_chart(costs: Array, total: int, label: str, colour: str, model: str = "") -> Chart:
    """The cost relative to its first value.

    Costs say nothing of which model is better, so only curves of one `model` ever share the axis.
    By default the label names it.
    """
    shown = thinned(len(costs))
    relative = costs[shown] / (np.abs(costs[:1]).sum() or 1)
    axis = around_log([relative], "Cost / initial cost", step=0.025)
    line = Line(label, shown + 1, relative, colour)
    about = (
        "What the fit minimises, at each iteration. A flat end means that it has "
        "settled, but not that the result is good."
    )
    return Chart("Cost", iterations(total), axis, [line], measure=model or label, about=about)
