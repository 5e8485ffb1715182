"""Draws sweeps and comparisons with Matplotlib."""

import textwrap
from collections.abc import Callable, Sequence
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle

from lab.core import checks
from lab.experiments.sweeps.comparison import Comparison
from lab.experiments.sweeps.explore import Exploration
from lab.experiments.sweeps.parallel import Row
from lab.plots.builders.sweep import (
    NOTHING,
    Landscape,
    axis_labels,
    caption,
    landscape,
    series_colours,
)
from lab.plots.figure import CellFigure, _png, _ticks, drawing
from lab.plots.spec.colours import GREY

MOST_LABELLED = 13  # columns or rows of a map whose cells still have room for text
MARKERS = "osD^vP*X"  # so that curves differ in print too
DODGE = 0.4  # the width, in categories, over which the dots of one category are spread
_LABELS = {"alpha": "Noise α", "level": "Noise level (dB)", "n_fft": "Window (samples)"}
#: A column's label, and the labels of its values.
Labels = dict[str, tuple[str, dict[Any, str]]]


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


def _plain(text: Any) -> str:
    """Text that Matplotlib takes neither for mathematics nor for a hidden label."""
    text = f"{text:g}" if isinstance(text, float) else str(getattr(text, "__name__", text))
    return text.replace("$", r"\$").lstrip("_") or " "


def _distinct(rows: Sequence[Row], key: str) -> list[Any]:
    return list(dict.fromkeys(row[key] for row in rows))


def _is_numeric(rows: Sequence[Row], key: str, labels: Labels) -> bool:
    return not labels[key][1] and all(isinstance(row[key], Real) for row in rows)


def _chosen(rows: Sequence[Row], labels: Labels, x: Any, curves: Any) -> tuple[str, str | None]:
    """The columns that were asked for. Otherwise numbers go across, and sounds are averaged."""
    for name, given in (("x", x), ("curves", curves)):
        if given is not None:
            checks.choice(name, given, labels)
    varied = [key for key in labels if key != "seed" and len(_distinct(rows, key)) > 1]
    varied.sort(key=lambda key: (key in ("sound", "stems"), not _is_numeric(rows, key, labels)))
    x = x or next((key for key in varied if key != curves), None) or curves or next(iter(labels))
    others = [key for key in varied if key != x and key not in ("sound", "stems")]
    curves = curves or next(reversed(others), None)
    return x, None if curves == x else curves


def _statistics(rows: Sequence[Row]) -> Row:
    """The mean and the standard deviation of an experiment's finite scores."""
    scores, baselines = (
        [row[key] for row in rows if np.isfinite(row[key])] or [np.nan]
        for key in ("score", "baseline")
    )
    return {
        "mean": np.mean(scores),
        "sd": np.std(scores, ddof=len(scores) > 1),
        "baseline": np.mean(baselines),
        "runs": len(rows),
        "failed": sum("error" in row for row in rows),
    }


def _mark_failures(ax: Axes, x: float, point: Row, colour: str, curve: int) -> None:
    """Say how many of a point's runs failed: beside it, or at the bottom if it has no mean."""
    text = f"{point['failed']} of {point['runs']} failed"
    look: dict[str, Any] = {"textcoords": "offset points", "color": colour, "fontsize": 7}
    look["bbox"] = {"fc": "w", "ec": "none", "alpha": 0.8, "pad": 0.5}
    ax.set_xmargin(0.09)  # room for the text at either end
    if np.isfinite(point["mean"]):
        ax.plot(x, point["mean"], "o", mec=colour, mfc="none", ms=11)
        ax.annotate(text, (x, point["mean"]), (0, 8), ha="center", **look)
    else:
        ax.update_datalim([(x, 0)], updatey=False)
        bottom = ax.get_xaxis_transform()
        ax.annotate(text, (x, 0), (0, 3 + 9 * curve), xycoords=bottom, ha="center", **look)


def _draw(
    ax: Axes,
    rows: Sequence[Row],
    labels: Labels,
    x: str,
    curves: str | None,
    statistics: Callable[[Sequence[Row]], Row],
) -> None:
    is_numeric, values = _is_numeric(rows, x, labels), _distinct(rows, x)
    values = sorted(values) if is_numeric else values
    places = np.array(values if is_numeric else range(len(values)), float)
    keys = _distinct(rows, curves) if curves else [None]
    names = [_plain(labels[curves][1].get(key, key)) if curves else "Mean" for key in keys]
    groups = [[row for row in rows if not curves or row[curves] == key] for key in keys]
    cells = [[[row for row in group if row[x] == value] for value in values] for group in groups]
    points = [[statistics(cell) if cell else _statistics([]) for cell in each] for each in cells]
    nothing = [[point["baseline"] for point in curve] for curve in points]
    is_shared = all(np.allclose(each, nothing[0], equal_nan=True) for each in nothing)
    for index, (name, colour) in enumerate(zip(names, series_colours(names), strict=True)):
        shift = 0 if is_numeric else DODGE * ((index + 0.5) / len(keys) - 0.5)
        style = MARKERS[index % len(MARKERS)] + "-" * is_numeric
        mean, spread = np.array([[point["mean"], point["sd"]] for point in points[index]]).T
        mean, spread = np.where(np.isfinite(mean), mean, np.nan), np.nan_to_num(spread)
        ax.errorbar(
            places + shift, mean, spread, fmt=style, color=colour, ms=4, capsize=2, label=name
        )
        for place, point in zip(places + shift, points[index], strict=True):
            if point["failed"]:
                _mark_failures(ax, place, point, colour, index)
        if not (is_shared and index) and np.isfinite(nothing[index]).any():
            label = NOTHING if is_shared else f"{NOTHING}, {name}"
            look: dict[str, Any] = {"color": GREY if is_shared else colour, "label": label}
            ax.plot(places, nothing[index], "x--" if is_numeric else "x", **look)
    if not is_numeric:
        texts = [_plain(labels[x][1].get(value, value)) for value in values]
        is_crowded = sum(map(len, texts)) > 40
        ax.set_xticks(
            places, texts, rotation=30 * is_crowded, ha="right" if is_crowded else "center"
        )
        ax.set_xlim(-0.5, len(values) - 0.5)
    ax.set_xlabel(labels[x][0])
    is_titled = curves not in (None, "method")
    ax.legend(title=labels[str(curves)][0] if is_titled else None, frameon=False, fontsize="small")
    ax.grid(alpha=0.25)


def averages(
    result: Exploration | Comparison, x: Any, curves: Any, ax: Any, measure: str = "score"
) -> Any:
    """The figure that holds the axes."""
    if ax is not None and not isinstance(ax, Axes):
        raise ValueError(f"ax must be one Matplotlib axes; got {type(ax).__name__}.")
    if not (rows := result.rows):
        raise ValueError("No run is done yet, so there is nothing to draw.")
    statistics: Callable[[Sequence[Row]], Row] = _statistics
    if isinstance(result, Exploration):
        labels, score = axis_labels(result), result.score_label
    else:
        names = ["method", *result.axes, "sound"]
        labels = {
            name: (_LABELS.get(name, name.capitalize() if name[1:] else name), {}) for name in names
        }
        score = "SDR (dB)" if measure == "score" else _plain(measure)
        statistics = partial(result.statistics, measure=measure)
    labels["seed"] = "Seed", {}
    chosen = _chosen(rows, labels, x, curves)
    if ax is None:
        ax = CellFigure(figsize=(6, 3.8), layout="constrained").add_subplot()
        ax.spines[["top", "right"]].set_visible(False)
    _draw(ax, rows, labels, *chosen, statistics)
    ax.set_ylabel(f"{score}, mean ± SD")
    return ax.figure
