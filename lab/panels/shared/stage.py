"""The widget that draws a view and plays its sound, and the form in which a view travels to it."""

from dataclasses import asdict
from functools import cache, lru_cache
from typing import Any

import anywidget
import numpy as np
import traitlets

from lab.panels.shared.assets import static
from lab.plots.shared.colours import colormap
from lab.plots.shared.view import Axis, Line, Mixer, Picture, Plot, Table, View

#: Each plot has a trait of its own, so that only the plots that changed are sent.
SLOTS = 16


@cache
def _palette(cmap: str | tuple[str, ...]) -> bytes:
    return colormap(cmap)(np.linspace(0, 1, 256), bytes=True).tobytes()


@lru_cache(maxsize=256)
def _axis(axis: Axis) -> dict[str, Any]:
    ends = {"low": float(axis.low), "high": float(axis.high)}
    return ends | {"label": axis.label, "scale": axis.scale, "ticks": axis.ticks}


def _line(line: Line, x: Axis, y: Axis) -> dict[str, Any]:
    series = [x.place(line.x), *map(y.place, [line.y, *(line.band or ())])]
    points = np.clip(series, -10, 10).astype("<f4").tobytes()
    look = {"label": line.label, "colour": line.colour, "style": line.style}
    return look | {"count": len(series[0]), "points": points}


def encode(plot: Plot) -> dict[str, Any]:
    """A plot as JSON and bytes, with its points placed in the unit square."""
    if isinstance(plot, Table):
        return {"kind": "table"} | asdict(plot)
    if isinstance(plot, Mixer):
        outlines = {"spectra": plot.spectra.tobytes(), "activations": plot.activations.tobytes()}
        return {"kind": "mixer"} | vars(plot) | outlines
    common = {"title": plot.title, "x": _axis(plot.x), "y": _axis(plot.y), "timed": plot.timed}
    if isinstance(plot, Picture):
        return common | {
            "kind": "picture",
            "shape": plot.levels.shape,
            "levels": plot.levels[::-1].tobytes(),
            "palette": _palette(plot.cmap),
            "bar": _axis(plot.colours) if plot.bar else None,
            "track": plot.track,
            "paintable": plot.paintable,
            "outlines": [[*plot.x.place(b[:2]), *plot.y.place(b[2:])] for b in plot.outlines],
        }
    return common | {
        "kind": "chart",
        "lines": [_line(line, plot.x, plot.y) for line in plot.lines],
        "shaded": plot.shaded and plot.x.place(plot.shaded).tolist(),
    }


def _slots() -> dict[str, Any]:
    return {f"plot{index}": traitlets.Dict().tag(sync=True) for index in range(SLOTS)}


_Slotted: Any = type("_Slotted", (anywidget.AnyWidget,), _slots())


class Stage(_Slotted):
    """Everything to the right of the controls. `static/stage.js` is its other half."""

    _esm = static("dom.js", "mixer.js", "plots.js", "player.js", "still.js", "stage.js")
    _css = static("lab.css")
    scene = traitlets.Dict().tag(sync=True)  # the layout, scores and caption
    status = traitlets.Dict().tag(sync=True)
    audio = traitlets.Dict().tag(sync=True)  # the tracks on offer; the page asks for their samples
    error = traitlets.Unicode().tag(sync=True)
    hint = traitlets.Unicode().tag(sync=True)
    slow = traitlets.Bool().tag(sync=True)

    def __init__(self, **traits: Any) -> None:
        super().__init__(**traits)
        self._drawn: dict[int, Plot] = {}

    def draw(self, view: View) -> None:
        """Show a view."""
        plots = [plot for row in view.rows for plot in row]
        for index in range(SLOTS):
            plot = plots[index] if index < len(plots) else None
            if plot is not self._drawn.get(index):
                setattr(self, f"plot{index}", {} if plot is None else encode(plot))
        self._drawn = dict(enumerate(plots))
        self.scene = {
            "rows": [[plot.width for plot in row] for row in view.rows],
            "heights": list(view.heights),
            "scores": list(view.scores.items()),
            "actions": list(view.actions),
            "caption": view.caption,
            "notes": " ".join(view.notes),
        }
