"""Draws the mean score of a sweep or a comparison along one of its axes, with error bars."""

from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from lab.core import checks
from lab.experiments.sweeps.compare import Comparison
from lab.experiments.sweeps.explore import Exploration
from lab.experiments.sweeps.parallel import Row
from lab.plots.builders.sweep import NOTHING, axis_labels, series_colours
from lab.plots.figure import CellFigure
from lab.plots.spec.colours import GREY

MARKERS = "osD^vP*X"  # so that curves differ in print too
DODGE = 0.4  # the width, in categories, over which the dots of one category are spread
_LABELS = {"alpha": "Noise α", "level": "Noise level (dB)", "n_fft": "Window (samples)"}
#: A column's label, and the labels of its values.
Labels = dict[str, tuple[str, dict[Any, str]]]


def _plain(text: Any) -> str:
    """Text that Matplotlib takes neither for mathematics nor for a hidden label."""
    text = f"{text:g}" if isinstance(text, float) else str(text)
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


def _means(rows: Sequence[Row], x: str, values: list[Any], measure: str) -> np.ndarray:
    """The mean and the standard deviation at each value, as (2, n). NaN where none is known."""
    groups = [[row[measure] for row in rows if row[x] == value] for value in values]
    known = [[score for score in scores if np.isfinite(score)] for scores in groups]
    pairs = [
        (np.mean(each), np.std(each, ddof=len(each) > 1)) if each else (np.nan, 0) for each in known
    ]
    return np.transpose(pairs)


def _draw(ax: Axes, rows: Sequence[Row], labels: Labels, x: str, curves: str | None) -> None:
    is_numeric, values = _is_numeric(rows, x, labels), _distinct(rows, x)
    values = sorted(values) if is_numeric else values
    places = np.array(values if is_numeric else range(len(values)), float)
    keys = _distinct(rows, curves) if curves else [None]
    names = [_plain(labels[curves][1].get(key, key)) if curves else "Mean" for key in keys]
    groups = [[row for row in rows if not curves or row[curves] == key] for key in keys]
    nothing = [_means(group, x, values, "baseline")[0] for group in groups]
    is_shared = all(np.allclose(each, nothing[0], equal_nan=True) for each in nothing)
    for index, (name, colour) in enumerate(zip(names, series_colours(names), strict=True)):
        shift = 0 if is_numeric else DODGE * ((index + 0.5) / len(keys) - 0.5)
        style = MARKERS[index % len(MARKERS)] + "-" * is_numeric
        mean, spread = _means(groups[index], x, values, "score")
        ax.errorbar(
            places + shift, mean, spread, fmt=style, color=colour, ms=4, capsize=2, label=name
        )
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


def figure(result: Exploration | Comparison, x: Any, curves: Any, ax: Any) -> Any:
    """The figure that holds the axes."""
    if ax is not None and not isinstance(ax, Axes):
        raise ValueError(f"ax must be one Matplotlib axes; got {type(ax).__name__}.")
    if not (rows := result.rows):
        raise ValueError("No run is done yet, so there is nothing to draw.")
    if isinstance(result, Exploration):
        labels, score = axis_labels(result), result.score_label
    else:
        names = ["method", *result.axes, "sound"]
        labels = {name: (_LABELS.get(name, name.capitalize()), {}) for name in names}
        score = "SDR (dB)"
    labels["seed"] = "Seed", {}
    chosen = _chosen(rows, labels, x, curves)
    if ax is None:
        ax = CellFigure(figsize=(6, 3.8), layout="constrained").add_subplot()
        ax.spines[["top", "right"]].set_visible(False)
    _draw(ax, rows, labels, *chosen)
    ax.set_ylabel(f"{score}, mean ± SD")
    return ax.figure
