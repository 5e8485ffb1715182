"""Spectrograms, factors and cost curves as plots."""

from typing import Any

import numpy as np

from lab.audio.sound import Sound
from lab.core.checks import Array
from lab.core.nmf.fit import Fit
from lab.plots.view import Axis, Chart, Line, Picture, around_log

ROWS, COLUMNS = 224, 400  # the most that a picture holds
RANGE = 70  # dB


def _average(values: Array, edges: Array) -> Array:
    """Means of the rows between `edges`. An empty interval takes the row at its edge."""
    starts, counts = edges[:-1], np.maximum(np.diff(edges), 1)
    total = values[starts].astype(np.float32)
    for offset in range(1, counts.max()):
        (longer,) = np.nonzero(counts > offset)
        total[longer] += values[starts[longer] + offset]
    return total / counts[:, None].astype(np.float32)


def shrink(values: Array, by_frequency: bool = True) -> Array:
    """Average a matrix down to a picture's size, its rows on a square-root scale if asked."""
    rows, columns = values.shape
    with np.errstate(over="ignore"):
        if by_frequency:
            edges = np.linspace(0, 1, ROWS + 1) ** 2 * (rows - 1) + 0.5
            values = _average(values, edges.astype(int))
        if columns > COLUMNS:
            values = _average(values.T, np.linspace(0, columns, COLUMNS + 1).astype(int)).T
    return values


def levels(values: Array, colours: Axis) -> Array:
    """Quantise to the 256 colours of a linear scale."""
    scaled = (values - colours.low) * (255 / (colours.high - colours.low)) + 0.5
    return np.fmin(np.fmax(scaled, 0), 255).astype(np.uint8)


def db_levels(ratios: Array, span: float = RANGE) -> Array:
    """Quantise amplitudes from `span` dB under 1 up to 1."""
    return levels(20 * np.log10(np.maximum(ratios, 1e-12)), Axis(-span, 0))


def seconds(sound: Sound) -> Axis:
    """The time axis of a sound."""
    return Axis(0, sound.duration, "Time (s)")


def hertz(sound: Sound) -> Axis:
    """The frequency axis of a sound. The square root leaves room for the low notes."""
    return Axis(0, sound.sr / 2, "Frequency (Hz)", "sqrt")


def spectrogram(title: str, magnitudes: Array, peak: float, sound: Sound, **more: Any) -> Picture:
    """Magnitudes in dB under `peak`. Pictures that share a peak share their colours."""
    image = db_levels(shrink(magnitudes / (peak or 1)))
    more.setdefault("track", title)
    return Picture(title, seconds(sound), hertz(sound), image, Axis(-RANGE, 0, "dB"), **more)


def factors(fit: Fit, sound: Sound) -> list[Picture]:
    """W with each spectrum at full height, and H with the loudness that this leaves over."""
    peaks = np.maximum(fit.W.max(axis=0), 1e-300)
    H = fit.H * peaks[:, None]
    W, H = (fit.divergence.scale(A) for A in (fit.W / peaks, H / (H.max() or 1)))
    numbers, colours = Axis(0.5, len(H) + 0.5, "Component", whole=True), Axis(-50, 0, "dB")
    W, H = db_levels(shrink(W), 50), db_levels(shrink(H, by_frequency=False), 50)
    return [
        Picture("Spectra W", numbers, hertz(sound), W, colours, "viridis", bar=False, timed=False),
        Picture("Activations H", seconds(sound), numbers, H, colours, "viridis", width=1.15),
    ]


def thinned(count: int, most: int = 400) -> Array:
    """Indices into a long curve: all of its start, then an odd stride that shows oscillation."""
    stride = count // most * 2 + 1
    return np.unique(np.r_[: min(count, 50), 0:count:stride, count - 1])


def iterations(total: int) -> Axis:
    """An axis for a whole run, fixed from its first frame."""
    return Axis(0, total, "Iteration", whole=True)


def cost_chart(costs: Array, total: int, label: str, colour: str) -> Chart:
    """The cost relative to its first value, so that divergences can share the axis."""
    shown = thinned(len(costs))
    relative = costs[shown] / (abs(costs[0]) or 1)
    axis = around_log([relative], "Cost / first cost")
    return Chart("Cost", iterations(total), axis, [Line(label, shown + 1, relative, colour)])
