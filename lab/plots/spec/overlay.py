"""Lays pinned views over the present one."""

from collections.abc import Sequence
from dataclasses import fields, replace

from lab.plots.spec.colours import SERIES
from lab.plots.spec.view import Axis, Chart, Line, Picture, Plot, View

PINNED = "Pinned"
ROOM = 5  # plots in a row; several pinned pictures that would exceed it get a row of their own


def pin_track(index: int) -> str:
    """What the player calls a pinned result."""
    return f"{PINNED} {index + 1}" if index else PINNED


def _title(index: int, pinned: View) -> str:
    return f"{pin_track(index)}: {pinned.name}".removesuffix(": ")


def _plots(view: View) -> list[Plot]:
    return [plot for row in view.rows for plot in row]


def _union(a: Axis, b: Axis) -> Axis:
    return replace(a, low=min(a.low, b.low), high=max(a.high, b.high))


def _curves(chart: Chart) -> list[Line]:
    return [line for line in chart.lines if line.style == "line"]


def _own_colour(view: View) -> str:
    """That of the view's method: the colour of the first curve that has a chart to itself."""
    charts = (_curves(plot) for plot in _plots(view) if isinstance(plot, Chart))
    return next((curves[0].colour for curves in charts if len(curves) == 1), "")


def _colours(view: View, pinned: Sequence[View]) -> list[str]:
    """A colour for each pin: its method's, unless the view or an earlier pin has taken that."""
    charts = [plot for plot in _plots(view) if isinstance(plot, Chart)]
    in_charts = {line.colour for chart in charts for line in chart.lines}
    wanted, taken = [_own_colour(each) for each in pinned], [_own_colour(view)]
    for own in wanted:
        spare = sorted(SERIES, key=lambda colour: (colour in wanted, colour in in_charts))
        taken.append(next(colour for colour in (own, *spare) if colour and colour not in taken))
    return taken[1:]


def _overlay(chart: Chart, pinned: View, index: int, colour: str | None) -> Chart:
    """`colour` tells several pins apart. A lone pin has none, and keeps those of its curves."""
    old = next((plot for plot in _plots(pinned) if plot.title == chart.title), None)
    if not isinstance(old, Chart) or old.measure != chart.measure:
        return chart
    if any(
        (a.label, a.scale, a.names) != (b.label, b.scale, b.names)
        for a, b in [(chart.x, old.x), (chart.y, old.y)]
    ):
        return chart
    kept, alone = _curves(old), colour is None
    labels = [f"pinned {line.label}" if alone and len(kept) < 3 else "" for line in kept]
    if len(kept) == 1 and colour:
        kept, labels = [replace(kept[0], colour=colour)], [f"pin {index + 1}"]
    lines = [
        replace(line, label=label, style="dashed", band=None, detail=None)
        for line, label in zip(kept, labels, strict=True)
    ]
    x, y = _union(chart.x, old.x), _union(chart.y, old.y)
    return replace(chart, x=x, y=y, lines=[*chart.lines, *lines]) if lines else chart


def _main(plots: Sequence[Plot], view: View) -> Picture | None:
    pictures = (plot for plot in plots if isinstance(plot, Picture))
    return next((plot for plot in pictures if view.main and plot.track == view.main), None)


def compared(view: View, *pinned: View) -> View:
    """`view` with the pinned curves dashed, the pinned pictures by its own, and their scores."""
    rows, heights = [list(row) for row in view.rows], list(view.heights)
    kept, scores, tips = [], dict(view.scores), dict(view.tips)
    colours = _colours(view, pinned)
    for index, old in enumerate(pinned):
        colour = colours[index] if len(pinned) > 1 else None
        for row in rows:
            row[:] = [_overlay(p, old, index, colour) if isinstance(p, Chart) else p for p in row]
        title = _title(index, old)
        label, scores[title] = next(iter(old.scores.items()), ("", ""))
        tips[title] = f"“{label}” of a pinned result." if label else "A pinned result has no score."
        if picture := _main(_plots(old), old):
            is_narrow = view.beside and len(pinned) > 2
            title = f"{index + 1}: {old.name}" if is_narrow else title
            plain = Picture(**{each.name: getattr(picture, each.name) for each in fields(Picture)})
            kept.append(replace(plain, title=title, track=pin_track(index), paintable=False))
    kept[:-1] = [replace(picture, bar=False, width=1.0) for picture in kept[:-1]]
    for index, row in enumerate(rows):
        if kept and (own := _main(row, view)):
            if len(kept) > 1 and len(row) + len(kept) > ROOM and not view.beside:
                rows.insert(index + 1, list(kept))
                heights.insert(index + 1, round(0.8 * heights[index]))
            else:
                at = row.index(own)
                row[at : at + 1] = [replace(own, bar=False, width=1.0), *kept]
            break
    return replace(view, rows=rows, heights=heights, scores=scores, tips=tips)
