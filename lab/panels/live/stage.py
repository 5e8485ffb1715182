"""The widget that draws a view and plays its sound, and the form in which a view travels to it."""

import threading
from dataclasses import asdict, replace
from functools import cache, lru_cache
from typing import Any

import anywidget
import numpy as np
import traitlets

from lab.audio.preview import data_url
from lab.core import checks, perceptual
from lab.panels.assets import static
from lab.plots.spec.colours import colormap
from lab.plots.spec.guide import GLOSSARY, Formula, Guide
from lab.plots.spec.view import (
    Axis,
    Chart,
    Drawing,
    Factorisation,
    Line,
    Mixer,
    Picture,
    Plot,
    TextTable,
    View,
)
from lab.plots.spec.zoom import TIME, Windows, links, zoomed

_WITHOUT_HEARING = (
    "Hearing model",
    "is left out, because it is not installed. Where there is a build for your computer, "
    f"this command adds it: {perceptual.HOW_TO_GET}",
)
#: Each plot has a trait of its own, so that only the plots that changed are sent.
SLOTS = 20
#: The closest zoom: in seconds where a plot can show samples, and otherwise as a share of the axis.
FINEST_SECONDS, FINEST_TIME, FINEST = 5e-4, 1 / 512, 1 / 32
_STALE = TextTable("", (), ())  # stands for a plot that must be sent again
#: The files in static/ that make up a stage.
SCRIPTS = (
    "modules/help.js",
    "modules/connection.js",
    "modules/audio_session.js",
    "modules/folding.js",
    "modules/retry.js",
    "modules/theme.js",
    "modules/toolbar.js",
    "modules/prominence.js",
    "modules/solo_mute.js",
    "modules/factor_view.js",
    "modules/touch.js",
    "modules/busy.js",
    "dom.js",
    "mixer.js",
    "brushes.js",
    "readout.js",
    "lens.js",
    "closer.js",
    "plots.js",
    "player.js",
    "blind.js",
    "hearing.js",
    "still.js",
    "sweep.js",
    "stage.js",
)
STYLES = (
    "lab.css",
    "closer.css",
    "blind.css",
    "brushes.css",
    "sweep.css",
    "figure.css",
    "help.css",
    "connection.css",
    "folding.css",
    "factors.css",
    "handout.css",
    "function.css",
)


def encode_guide(guide: Guide) -> dict[str, Any]:
    """A subject's guide with the whole glossary, from which the page picks the words on show."""
    absent = [] if perceptual.available() else [_WITHOUT_HEARING]
    return asdict(guide) | {"glossary": list(GLOSSARY.items()), "absent": absent}


@lru_cache(maxsize=64)
def encode_formula(formula: Formula) -> dict[str, str]:
    """A formula as MathML, which browsers draw by themselves."""
    from latex2mathml.converter import convert  # slow to import, and needed only by an open drawer

    # Its parts are separate, so that a narrow page can break the line between them.
    parts = formula.tex.split(r"\quad")
    mathml = "".join(convert(rf"\displaystyle {part}") for part in parts)
    return {"mathml": mathml, "about": formula.about}


@cache
def _palette(cmap: str | tuple[str, ...]) -> bytes:
    return colormap(cmap)(np.linspace(0, 1, 256), bytes=True).tobytes()


@lru_cache(maxsize=256)
def _axis(axis: Axis) -> dict[str, Any]:
    ends = {"low": float(axis.low), "high": float(axis.high)}
    kind = {"names": axis.names, "whole": axis.whole, "labels": axis.labels, "capped": axis.capped}
    return ends | kind | {"label": axis.label, "scale": axis.scale, "ticks": axis.ticks}


def _line(line: Line, x: Axis, y: Axis) -> dict[str, Any]:
    series = [x.place(line.x), *map(y.place, [line.y, *(line.band or ())])]
    points = np.clip(series, -10, 10).astype("<f4").tobytes()
    look = {"label": line.label, "colour": line.colour, "style": line.style}
    return look | {"count": len(series[0]), "points": points}


def _factors(plot: Factorisation) -> dict[str, Any]:
    components = [
        {"index": each.column, "name": each.name, "colour": each.colour}
        | {"solo": each.solo, "mute": each.mute, "gain": each.gain}
        for each in plot.components
    ]
    stages = [
        {"iteration": iteration, "spectra": W.tobytes(), "activations": H.tobytes()}
        for iteration, W, H in plot.stages
    ]
    scale = {"power": plot.power, "span": plot.SPAN, "headroom": plot.HEADROOM}
    scale |= {"length": plot.length, "stride": plot.stride, "roll": plot.is_roll}
    return scale | {"components": components, "stages": stages, "passing": plot.passing}


def _reached(chart: Chart) -> float | None:
    """If a chart is a timeline, the place of the iteration on show."""
    if not (chart.draggable and chart.x.whole):
        return None
    known = np.asarray(chart.lines[0].x) if chart.lines else np.zeros(0)
    iteration = chart.shaded[0] if chart.shaded else known.max(initial=chart.x.low)
    return float(chart.x.place([iteration])[0])


def encode(plot: Plot) -> dict[str, Any]:
    """A plot as JSON and bytes, with its points placed in the unit square."""
    if isinstance(plot, TextTable):
        return {"kind": "table"} | asdict(plot)
    if isinstance(plot, Drawing):
        return {"kind": "drawing", "title": plot.title, "url": data_url("image/png", plot.png)}
    if isinstance(plot, Mixer):
        outlines = {"spectra": plot.spectra.tobytes(), "activations": plot.activations.tobytes()}
        return {"kind": "mixer"} | vars(plot) | outlines
    common = {"title": plot.title, "x": _axis(plot.x), "y": _axis(plot.y), "timed": plot.timed}
    common["about"] = plot.about
    common["marks"] = [[*box, each.colour] for each in plot.marks for box in each.boxes(plot.x)]
    if isinstance(plot, Factorisation):
        common["factors"] = _factors(plot)
    if isinstance(plot, Picture):
        return common | {
            "kind": "picture",
            "shape": plot.levels.shape,
            "levels": plot.levels[::-1].tobytes(),
            "palette": _palette(plot.cmap),
            "bar": _axis(plot.colours) if plot.bar else None,
            "colours": _axis(plot.colours),
            "track": plot.track,
            "paintable": plot.paintable,
            "outlines": [
                [*plot.x.place(b[:2]), *plot.y.place(b[2:4]), *b[4:]] for b in plot.outlines
            ],
        }
    return common | {
        "kind": "chart",
        "draggable": plot.draggable,
        "reached": _reached(plot),
        "keyed_by_table": plot.keyed_by_table,
        "lines": [_line(line, plot.x, plot.y) for line in plot.lines],
        "shaded": plot.shaded and plot.x.place(plot.shaded).tolist(),
    }


def _framed(whole: Plot, windows: Windows, large: bool) -> dict[str, Any]:
    """A plot as it is zoomed, with what the page needs to zoom it further."""
    encoded = encode(zoomed(whole, windows, large))
    if isinstance(whole, Picture | Chart):
        for side, axis, link in zip("xy", (whole.x, whole.y), links(whole), strict=True):
            finest = FINEST_TIME if link == TIME else FINEST
            if (
                link == TIME
                and isinstance(whole, Chart)
                and any(line.detail for line in whole.lines)
            ):
                finest = FINEST_SECONDS / (axis.high - axis.low)
            extent = [float(axis.low), float(axis.high)]
            encoded[side] = encoded[side] | {"link": link, "extent": extent, "finest": finest}
    return encoded


def _slots() -> dict[str, Any]:
    return {f"plot{index}": traitlets.Dict().tag(sync=True) for index in range(SLOTS)}


_Slotted: Any = type("_Slotted", (anywidget.AnyWidget,), _slots())


class Stage(_Slotted):
    """Everything to the right of the controls. `static/stage.js` is its other half."""

    _esm = static(*SCRIPTS)
    _css = static(*STYLES)
    scene = traitlets.Dict().tag(sync=True)  # the layout, scores and caption
    sweep = traitlets.Dict().tag(sync=True)  # its picture and its progress
    sweep_form = traitlets.Dict().tag(sync=True)  # what can be swept; empty without a score
    status = traitlets.Dict().tag(sync=True)
    audio = traitlets.Dict().tag(sync=True)  # the tracks on offer; the page asks for their samples
    hearing = traitlets.Dict().tag(sync=True)  # the score by the model of hearing
    error = traitlets.Unicode().tag(sync=True)
    title = traitlets.Unicode().tag(sync=True)  # a teacher's, in place of the guide's purpose
    toolbar: Any = traitlets.Any(None).tag(sync=True)  # the names of its buttons; None for all
    caution = traitlets.Unicode().tag(sync=True)  # a warning that does not depend on the result
    hint = traitlets.Unicode().tag(sync=True)
    slow = traitlets.Bool().tag(sync=True)
    guide = traitlets.Dict().tag(sync=True)  # the subject's purpose, idea, sources and glossary
    explaining = traitlets.Bool().tag(sync=True)  # whether the page has opened the help
    formulas: Any = traitlets.List().tag(sync=True)  # the view's, kept up only while it is open

    def __init__(self, **traits: Any) -> None:
        super().__init__(**traits)
        self._drawn: dict[int, Plot] = {}
        self._whole: View | None = None
        self._windows: Windows = {}
        self._filled = self._request = ""  # a plot's title, and the page's mark on its last request
        self._typesetting = threading.Lock()  # the page's thread opens the help while a run draws
        self.observe(lambda _: self._typeset(), "explaining")

    def _typeset(self) -> None:
        with self._typesetting:
            if self.explaining and self._whole:
                self.formulas = [encode_formula(formula) for formula in self._whole.formulas]

    def look(self, windows: dict[str, Any], filled: str | None = None, request: str = "") -> None:
        """Zoom each link to (low, high), or out for None. `filled` names a plot to enlarge."""
        self._move(windows)
        self._filled = self._filled if filled is None else filled
        self._request = request or self._request
        if self._whole:
            with self.hold_sync():
                self.draw(self._whole)

    def _move(self, windows: dict[str, Any]) -> None:
        moved = {**self._windows, **windows}
        for window in filter(None, moved.values()):
            low, high = (checks.number("An end of the zoom", end, -1e300, 1e300) for end in window)
            if low >= high:
                raise ValueError(f"A zoom must end after it starts; got {low:g} to {high:g}.")
        self._windows = {link: tuple(window) for link, window in moved.items() if window}
        self._drawn = dict.fromkeys(self._drawn, _STALE)

    def seen(self, view: View) -> View:
        """A view with the zoom that is on show."""
        return replace(view, rows=[[zoomed(p, self._windows) for p in row] for row in view.rows])

    def draw(self, view: View) -> None:
        """Show a view."""
        if view.zoom != (self._whole and self._whole.zoom):
            self._move({TIME: view.zoom})
        self._whole = view
        self._typeset()
        plots = [plot for row in view.rows for plot in row]
        for index in range(SLOTS):
            plot = plots[index] if index < len(plots) else None
            if plot is not self._drawn.get(index):
                shown = plot and _framed(plot, self._windows, plot.title == self._filled != "")
                setattr(self, f"plot{index}", shown or {})
        self._drawn = dict(enumerate(plots))
        self.scene = {
            "rows": [[plot.width for plot in row] for row in view.rows],
            "heights": list(view.heights),
            "beside": view.beside,
            "focus": view.focus,
            "scores": list(view.scores.items()),
            "actions": list(view.actions),
            "tips": view.tips,
            "brushes": view.brushes,
            "zoomed": list(self._windows),
            "filled": self._filled,
            "request": self._request,
            "name": view.name,
            "caption": view.caption,
            "notes": " ".join(view.notes),
        }
