"""Brushes, and the strokes that they leave on a separation's spectrograms."""

from collections.abc import Sequence
from dataclasses import replace

from lab.experiments.results.separation import Mixture
from lab.experiments.results.strokes import Stroke, applying
from lab.plots.spec import colours
from lab.plots.spec.view import Picture, Plot, View


def paintable(
    view: View, mixture: Mixture, brushes: Sequence[str], strokes: Sequence[Stroke]
) -> View:
    """`view` with brushes for its first row. The mixture shows all strokes, a source its own."""
    used, seconds = applying(strokes, mixture, len(brushes)), mixture.sound.duration
    boxes = [
        (max(start, 0), min(stop, seconds), low, min(high, mixture.top), colours.SERIES[source])
        for source, (start, stop, low, high) in used
    ]

    def painted(index: int, plot: Plot) -> Plot:
        if not isinstance(plot, Picture):
            return plot
        own = [box for box in boxes if not index or box[4] == colours.SERIES[index - 1]]
        return replace(plot, paintable=True, outlines=own)

    idle = len(strokes) - len(used)
    note = f"Strokes left out, being outside this excerpt or its sources: {idle}."
    return replace(
        view,
        rows=[[painted(*each) for each in enumerate(view.rows[0])], *view.rows[1:]],
        brushes=dict(zip(brushes, colours.SERIES, strict=False)),
    ).noted([note] * bool(idle))
