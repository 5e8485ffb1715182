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
    """`view` with brushes. The mixture shows all strokes, a source its own."""
    used, seconds = applying(strokes, mixture, len(brushes)), mixture.sound.duration
    boxes = [
        (max(start, 0), min(stop, seconds), low, min(high, mixture.top), colours.SERIES[source])
        for source, (start, stop, low, high) in used
    ]

    palette = dict(zip(brushes, colours.SERIES, strict=False))
    by_title = {brush.lower(): colour for brush, colour in palette.items()}

    def painted(plot: Plot) -> Plot:
        colour = by_title.get(plot.title.lower().removeprefix("source "))
        if not isinstance(plot, Picture) or not (colour or plot.title == "Mixture"):
            return plot
        own = [box for box in boxes if colour in (None, box[4])]
        return replace(plot, paintable=True, outlines=own)

    idle = len(strokes) - len(used)
    note = f"Strokes left out, being outside this excerpt or its sources: {idle}."
    return replace(
        view,
        rows=[[painted(plot) for plot in row] for row in view.rows],
        brushes=palette,
    ).noted([note] * bool(idle))
