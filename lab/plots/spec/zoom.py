"""Shows a part of a plot. Axes that measure the same thing share one window.

Plots with `timed=True` share the player's time, and other axes share a window by their label. The
kernel redraws a zoomed plot, and calls these hooks only then:

- `Picture.detail` draws a part from the full data. `spectrogram` sets it; for another
  picture, use `detail.finer`. Without it, the pixels are enlarged.
- `Line.detail` takes the zoomed x axis and returns a finer line, as `detail.wave` does.
- `marks` are coloured spans of the x axis, which are placed again at each zoom.

`View.zoom` acts only when it changes, so that the user can move on from there. A "zoom" in what a
panel's edit returns acts each time.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from lab.plots.spec.detail import resampled
from lab.plots.spec.view import Axis, Chart, Picture, Plot, Span

TIME = "time"
#: The pixels (across, up) of a zoomed picture, and of one that fills the panel.
USUAL, LARGE = (400, 256), (1000, 448)
#: The range on show, for each link that is zoomed.
Windows = Mapping[str, tuple[float, float]]


def links(plot: Picture | Chart) -> tuple[str, str]:
    """The names of the windows that the two axes follow."""
    across = TIME if plot.timed else plot.x.label or f"{plot.title}, across"
    shared = isinstance(plot, Picture) and plot.y.label not in ("", across)
    return across, plot.y.label if shared else f"{plot.title}, up"


def _part(axis: Axis, window: tuple[float, float] | None) -> Axis:
    """The axis over a window. One that overhangs an end is slid back in."""
    if window is None or axis.names or window[1] - window[0] >= axis.high - axis.low:
        return axis
    slide = max(0, axis.low - window[0]) + min(0, axis.high - window[1])
    return replace(axis, low=max(axis.low, window[0] + slide), high=window[1] + slide)


def _span(whole: Axis, part: Axis, pixels: int, sharp: bool) -> Span:
    low, high = whole.place([part.low, part.high]).tolist()
    return Span(low, high, pixels, sharp or whole.whole or bool(whole.names))


def zoomed(plot: Plot, windows: Windows, large: bool = False) -> Plot:
    """The part of a plot that the windows show, in as much detail as the plot can supply."""
    if not isinstance(plot, Picture | Chart) or not (windows or large):
        return plot
    across, up = links(plot)
    x, y = _part(plot.x, windows.get(across)), _part(plot.y, windows.get(up))
    if x is plot.x and y is plot.y and not large:
        return plot
    if isinstance(plot, Chart):
        lines = [line.detail(x) if line.detail else line for line in plot.lines]
        return replace(plot, x=x, y=y, lines=lines)
    # A picture that was given other levels by `replace` still carries the detail of the old ones.
    detail = plot.detail if plot.detail and plot.detail.of is plot.levels else None
    columns, rows = LARGE if large else USUAL
    spans = _span(plot.x, x, columns, not detail), _span(plot.y, y, rows, not detail)
    if detail:
        levels = detail.levels(*spans)
    elif isinstance(plot.cmap, str):
        levels = np.rint(resampled(plot.levels, *spans)).astype(np.uint8)
    else:  # categories have no mean
        levels = plot.levels[np.ix_(*map(_nearest, plot.levels.shape, spans[::-1]))]
    return replace(plot, x=x, y=y, levels=levels, bar=plot.bar or large)


def _nearest(size: int, span: Span) -> list[int]:
    centres = np.linspace(span.low, span.high, 2 * span.pixels + 1)[1::2]
    return [min(size - 1, int(centre * size)) for centre in centres]
