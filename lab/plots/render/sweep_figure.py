"""Draws a sweep with Matplotlib."""

import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle

from lab.experiments.sweeps.explore import Exploration
from lab.plots.builders.sweep import Landscape, caption, landscape
from lab.plots.figure import CellFigure, _png, _ticks, drawing

MOST_LABELLED = 13  # columns or rows of a map whose cells still have room for text


def _curves(axes: Axes, drawn: Landscape) -> None:
    for line in drawn.lines:
        (x, y, low, high), colour = np.transpose(line["dots"]), line["colour"]
        pattern = ("--" if line["dashed"] else "o-") if line["joined"] else "o"
        axes.plot(x, y, pattern, color=colour, ms=4)
        if line["joined"]:
            axes.fill_between(x, low, high, color=colour, alpha=0.2, lw=0)
        else:
            axes.vlines(x, low, high, colour, lw=8, alpha=0.3)
    axes.grid(alpha=0.25)


def _map(axes: Axes, drawn: Landscape) -> None:
    counts = len(drawn.x.names), len(drawn.y.names)
    width, height = 1 / counts[0], 1 / counts[1]
    for spot in (spot for spot in drawn.spots if "colour" in spot):
        x, y = spot["x"], spot["y"]
        box = (x - width / 2, y - height / 2), width, height
        hatch = "///" if spot.get("futile") else None
        axes.add_patch(Rectangle(*box, fc=(spot["colour"], spot["strength"]), ec="w", hatch=hatch))
        if spot.get("best"):
            axes.add_patch(Rectangle(*box, fill=False, ec="k", lw=1.5, zorder=2))
        if "text" in spot and max(counts) <= MOST_LABELLED:
            text = f"{spot.get('name', '')[:11]}\n{spot['text']}".strip()
            ink = spot.get("ink", "k")
            axes.text(x, y, text, ha="center", va="center", size=8, color=ink, parse_math=False)
    if drawn.bar:
        _ticks(axes.figure.colorbar(ScalarMappable(cmap="viridis"), ax=axes).ax.yaxis, drawn.bar)


def figure(exploration: Exploration) -> Figure:
    """The figure of a sweep."""
    drawn, done, size = landscape(exploration), len(exploration.outcomes), exploration.grid.size
    result = CellFigure(figsize=(9, 5.2), layout="constrained")
    axes = result.add_subplot()
    (_map if drawn.y.names else _curves)(axes, drawn)
    _ticks(axes.xaxis, drawn.x)
    _ticks(axes.yaxis, drawn.y)
    axes.set(xlim=(0, 1), ylim=(0, 1))
    axes.spines[["top", "right"]].set_visible(False)
    axes.set_title(drawn.title, fontsize=11, loc="left", parse_math=False)
    if len(drawn.legend) > 1:
        keys = [Patch(color=hue, label=label.replace("$", r"\$")) for label, hue in drawn.legend]
        axes.legend(handles=keys, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    notes = [drawn.key, f"{done} of {size} runs are done." * (done < size), caption(exploration)]
    result.supxlabel(textwrap.fill(" ".join(notes), 150), fontsize=8, parse_math=False)
    return result


def png(exploration: Exploration) -> bytes:
    """The figure of a sweep as a PNG file."""
    with drawing:
        return _png(figure(exploration), 150)
