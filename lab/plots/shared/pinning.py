"""Lays a pinned view over the present one."""

from dataclasses import replace

from lab.plots.shared.view import Axis, Chart, Picture, Plot, View

PINNED = "Pinned"


def _union(a: Axis, b: Axis) -> Axis:
    return replace(a, low=min(a.low, b.low), high=max(a.high, b.high))


def _overlay(chart: Chart, old: Plot | None) -> Chart:
    if not isinstance(old, Chart) or any(
        (a.label, a.scale, a.names) != (b.label, b.scale, b.names)
        for a, b in [(chart.x, old.x), (chart.y, old.y)]
    ):
        return chart
    kept = [line for line in old.lines if line.style == "line"]
    lines = [
        replace(
            line, label=f"pinned {line.label}" if len(kept) < 3 else "", style="dashed", band=None
        )
        for line in kept
    ]
    x, y = _union(chart.x, old.x), _union(chart.y, old.y)
    return replace(chart, x=x, y=y, lines=[*chart.lines, *lines]) if lines else chart


def compared(view: View, pinned: View) -> View:
    """`view` with the pinned curves dashed, the pinned picture beside its own, and its score."""
    old = {plot.title: plot for row in pinned.rows for plot in row}
    pictures = [plot for plot in old.values() if isinstance(plot, Picture)]
    kept = [plot for plot in pictures if pinned.main and plot.track == pinned.main][:1]
    rows = []
    for row in view.rows:
        plots: list[Plot] = []
        for plot in row:
            if isinstance(plot, Chart):
                plots.append(_overlay(plot, old.get(plot.title)))
            elif isinstance(plot, Picture) and kept and plot.track == view.main:
                title = f"{PINNED}: {pinned.name}"
                plots.append(replace(plot, bar=False, width=1.0))
                plots.append(replace(kept.pop(), title=title, track=PINNED, paintable=False))
            else:
                plots.append(plot)
        rows.append(plots)
    scores = {f"{PINNED}: {label}": value for label, value in list(pinned.scores.items())[:1]}
    return replace(view, rows=rows, scores=view.scores | scores)
