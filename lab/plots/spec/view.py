"""A description of plots that does not depend on who draws it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lab.core.checks import Array
from lab.plots.spec.guide import Formula, Score

UNKNOWN = "n/a"  # a score that has no reference
UNDO, CLEAR = "Undo", "Clear"  # the actions that take the last mark away, and all of them


def _round_ticks(low: float, high: float, about: int) -> list[float]:
    rough = (high - low) / about
    unit = 10.0 ** math.floor(math.log10(rough))
    step = unit * next(m for m in (1, 2, 5, 10) if unit * m >= 0.8 * rough)
    first, final = math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9)
    return [index * step for index in range(first, final + 1)]


def tick_label(value: float) -> str:
    """A number in few characters."""
    if value and not 1e-3 <= abs(value) < 1e6:
        digits, _, exponent = f"{value:.2e}".partition("e")
        power = str(int(exponent)).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))
        return ("" if float(digits) == 1 else f"{float(digits):g}·") + "10" + power
    text = f"{value / 1000:.6g}k" if abs(value) >= 1000 else f"{value:.6g}"
    return text.replace("-", "−")


@dataclass(frozen=True)
class Axis:
    """A range on a "linear", "log" or "sqrt" scale."""

    low: float
    high: float
    label: str = ""
    scale: str = "linear"
    names: tuple[str, ...] = ()  # for categories, which stand at 0, 1, …
    whole: bool = False  # ticks only at whole numbers
    labels: tuple[str, ...] = ()  # what a readout calls the places 1, 2, …
    capped: bool = False  # the top colour stands for every higher value too

    def place(self, values: ArrayLike) -> Array:
        """Where values lie, from 0 at `low` to 1 at `high`."""
        warp: Any = {"linear": np.asarray, "log": np.log, "sqrt": np.sqrt}[self.scale]
        with np.errstate(all="ignore"):
            ends, inner = warp(np.array([self.low, self.high])), warp(np.asarray(values, float))
            return (inner - ends[0]) / (ends[1] - ends[0])

    @cached_property
    def ticks(self) -> list[tuple[float, str]]:
        """(place, label) of each tick."""
        if self.names:
            return [(float(self.place(index)), name) for index, name in enumerate(self.names)]
        values = _round_ticks(self.low, self.high, 5)
        if self.scale == "sqrt" and self.high > max(8 * self.low, 250):
            rungs = [100, 250, 500, 1000, 2000, 4000, 8000, 16000, 32000]
            values = [0, *(value for value in rungs if value > self.high / 45)]
        elif self.scale == "log" and self.high > 6 * self.low:
            first, final = math.floor(math.log10(self.low)), math.floor(math.log10(self.high))
            stride, digits = (final - first) // 6 + 1, (1, 2, 5) if final - first < 4 else (1,)
            values = [
                d * 10.0**e for e in range(first, final + 1) if e % stride == 0 for d in digits
            ]
        values = [value for value in values if not self.whole or value == round(value)]
        places = zip(self.place(values).tolist(), map(tick_label, values), strict=True)
        return [tick for tick in places if -1e-9 <= tick[0] <= 1 + 1e-9]


def around(series: Sequence[ArrayLike], label: str = "", step: float | None = None) -> Axis:
    """A linear axis over all finite values. Its ends are round, so it seldom moves."""
    values = np.concatenate([np.empty(0), *map(np.ravel, series)]).astype(float)
    values = values[np.isfinite(values)]
    low, high = (float(values.min()), float(values.max())) if values.size else (0.0, 1.0)
    span = max(high - low, 1e-3 * abs(high)) or 1.0
    step = step or 10.0 ** math.floor(math.log10(span / 2))
    return Axis(step * math.floor(low / step - 0.01), step * math.ceil(high / step + 0.01), label)


def around_log(series: Sequence[ArrayLike], label: str = "", step: float = 0.1) -> Axis:
    """A logarithmic axis over all positive values. Its ends are multiples of `step` decades."""
    values = np.concatenate([np.empty(0), *map(np.ravel, series)]).astype(float)
    logs = around([np.log10(values[values > 0]).clip(-300, 300)], step=step)
    return Axis(10**logs.low, 10**logs.high, label, "log")


class Span(NamedTuple):
    """A part of an axis, as places from 0 to 1, and the number of pixels that show it."""

    low: float
    high: float
    pixels: int
    sharp: bool = False  # the cells are separate things, which must not be blended


class Detail(NamedTuple):
    """`levels(across, up)` draws a part of the image `of` again, from the data behind it."""

    of: Array
    levels: Callable[[Span, Span], Array]


@dataclass(frozen=True, eq=False)
class Line:
    """A series: a "line", "dashed", "dots", "bars", "boxes" (dots on bars), "wave" or "samples"."""

    label: str
    x: ArrayLike
    y: ArrayLike
    colour: str
    style: str = "line"
    band: tuple[ArrayLike, ArrayLike] | None = None  # the spread: lower and upper edge
    detail: Callable[[Axis], "Line"] | None = None  # the line over a part of the x axis


class Bands(NamedTuple):
    """Spans (k, 2) of the x axis, in order, painted from place `low` to `high` of the height."""

    colour: str
    spans: Array
    low: float
    high: float

    def boxes(self, x: Axis, finest: float = 1 / 400) -> list[list[float]]:
        """[x0, x1, y0, y1] as places, for the spans on show. Those that nearly touch are joined."""
        places = x.place(self.spans)
        starts, stops = places[(places[:, 1] > 0) & (places[:, 0] < 1)].clip(0, 1).T
        (firsts,) = np.nonzero(starts - np.r_[-1, stops[:-1]] > finest)
        ends = zip(
            starts[firsts].tolist(), np.maximum.reduceat(stops, firsts).tolist(), strict=True
        )
        return [[start, stop, self.low, self.high] for start, stop in ends]


@dataclass(frozen=True, eq=False)
class Chart:
    """Curves on shared axes."""

    title: str
    x: Axis
    y: Axis
    lines: Sequence[Line]
    shaded: tuple[float, float] | None = None  # a span of x
    timed: bool = False  # x is the player's time
    width: float = 1.0
    marks: Sequence[Bands] = ()
    draggable: bool = False  # a drag gives its x to the panel's edit
    measure: str = ""  # a pinned chart is laid over this one only if this is the same
    about: str = ""  # a sentence on what it shows
    keyed_by_table: bool = False  # a table holds the legend, unless the page is too narrow for both


@dataclass(frozen=True, eq=False)
class Picture:
    """An image of `levels` (uint8, first row at the bottom) that span `colours`."""

    title: str
    x: Axis
    y: Axis
    levels: Array
    colours: Axis
    cmap: str | tuple[str, ...] = "magma"  # a Matplotlib name, or the colours of categories
    bar: bool = True
    timed: bool = True
    track: str = ""  # the track that it shows
    paintable: bool = False
    outlines: Sequence[tuple[Any, ...]] = ()  # boxes (x0, x1, y0, y1), and perhaps a colour
    width: float = 1.0
    detail: Detail | None = None
    marks: Sequence[Bands] = ()
    about: str = ""  # a sentence on what it shows


class Component(NamedTuple):
    """One of a factorisation's components, as it is drawn."""

    column: int  # of W
    name: str  # that of its note, if it clearly has one
    colour: str
    solo: bool
    mute: bool
    gain: float = 0.0  # in dB, in the track Mix


class Factors(NamedTuple):
    """The factors at an iteration, as magnitudes in dB that are quantised to uint8."""

    iteration: int
    spectra: Array  # (K·length, rows): the frames of each component, under its own peak
    activations: Array  # (K, columns): under the sound's peak, raised by the headroom


@dataclass(frozen=True, eq=False, kw_only=True)
class Factorisation(Picture):
    """A model's spectrogram, with W beside it and H above it, in one colour for each component."""

    SPAN: ClassVar[int] = 90  # dB that the factors' levels cover
    HEADROOM: ClassVar[int] = 10  # dB by which an activation can exceed the sound's peak

    components: Sequence[Component]  # in the order in which they are drawn, from low to high
    stages: Sequence[Factors]  # the last is the present one; a page may replay those before it
    power: float  # the components' magnitudes add up at this power
    passing: bool = False  # a running fit will replace it at once
    extent: tuple[float, float] = (0, 0)  # the seconds and hertz that the factors cover
    length: int = 1  # the frames in a component's pattern; above 1 the model is NMFD
    stride: float = 1.0  # the columns of the activations from one such frame to the next
    is_roll: bool = False  # every component is a note, and H is drawn as a piano roll


@dataclass(frozen=True, eq=False)
class TextTable:
    """Text in rows. A row's colour, if it has one, is its method's."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    colours: Sequence[str] = ()
    width: float = 1.0
    prose: bool = False  # each row is a name and a sentence, which wraps
    about: str = ""  # a sentence on what it shows


@dataclass(frozen=True, eq=False)
class Mixer:
    """A strip for each component, with outlines (K, n) in uint8 and the colour of its group."""

    title: str
    spectra: Array
    activations: Array
    groups: Sequence[int]
    solo: Sequence[bool]
    mute: Sequence[bool]
    colours: Sequence[str]
    width: float = 1.0
    about: str = ""  # a sentence on what it shows
    gains: Sequence[float] = ()  # in dB, in the track Mix
    names: Sequence[str] = ()  # if the strips are the parts of a score, which cannot be regrouped


@dataclass(frozen=True, eq=False)
class Drawing:
    """A picture that was drawn elsewhere, as a PNG file."""

    title: str
    png: bytes
    width: float = 1.0


Plot = Picture | Chart | TextTable | Mixer | Drawing


@dataclass(frozen=True, eq=False)
class View:
    """Rows of plots, the headline scores (the first matters most) and a caption."""

    rows: Sequence[Sequence[Plot]]
    heights: Sequence[int]
    scores: dict[str, str] = field(default_factory=dict)
    caption: str = ""
    appendix: Sequence[TextTable] = ()  # for written reports only
    actions: Sequence[str] = ()  # buttons of the panel's own
    name: str = ""  # what to call this result once it is pinned
    main: str = ""  # the track, and with it the picture, that pinning keeps
    notes: tuple[str, ...] = ()  # the caption's last sentences, which a page makes stand out
    zoom: tuple[float, float] | None = None  # seconds to zoom to, whenever this changes
    tips: dict[str, str] = field(default_factory=dict)  # what each action does or score means
    brushes: dict[str, str] = field(default_factory=dict)  # what can be painted, with its colour
    hint: str = ""  # what to try with this result, in place of the panel's usual sentence
    formulas: Sequence[Formula] = ()  # of the model that made this result
    focus: str = ""  # the title of the plot that a phone keeps in view, if not the main one
    beside: bool = False  # where there is room, the second row is a column beside the first

    def __post_init__(self) -> None:
        if not all(self.rows):  # a page has left plots out
            kept = [index for index, row in enumerate(self.rows) if row]
            object.__setattr__(self, "beside", self.beside and kept[:2] == [0, 1])
            object.__setattr__(self, "heights", [self.heights[index] for index in kept])
            object.__setattr__(self, "rows", [self.rows[index] for index in kept])

    def scored(self, *scores: Score, unknown: str = "") -> "View":
        """This view with its headline scores. The note `unknown` stands for any that are n/a."""
        shown = [score for score in scores if not (unknown and score.text == UNKNOWN)]
        return replace(
            self,
            scores={score.label: score.text for score in shown},
            tips=self.tips | {score.label: score.about for score in shown},
        ).noted([unknown] if len(shown) < len(scores) else [])

    def noted(self, notes: Sequence[str]) -> "View":
        """This view with a sound's notes at the end of its caption."""
        new = [note for note in dict.fromkeys(notes) if note not in self.notes]
        return replace(self, caption=" ".join([self.caption, *new]), notes=(*self.notes, *new))


def decibels(value: float, unit: str = " dB", most: int = 150) -> str:
    """A score as text."""
    if math.isnan(value):
        return UNKNOWN
    text = f"> {most}" if value > most else "< -999" if value < -999 else f"{value:.1f}"
    return text.replace("-", "−") + unit
