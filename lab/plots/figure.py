"""Draws a view as a Matplotlib figure, without pyplot's global state."""

import io
import textwrap
import threading
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec
from matplotlib.image import imread
from matplotlib.patches import Rectangle

from lab.core.checks import Array
from lab.plots.spec.colours import GREY, colormap
from lab.plots.spec.view import Axis, Chart, Drawing, Factorisation, Mixer, Picture, TextTable, View

SHOWN_DB = 60  # of the model, under its peak
PATTERN_DB, ROLL_DB = 50, 26  # of a pattern and of a piano roll, as in factor_paint.js
MOST_NAMED = 30  # components
__all__ = ["figure", "png"]
drawing = threading.RLock()  # Matplotlib's caches are not safe across threads


def _magnitudes(levels: Array, top: float = 0) -> Array:
    return np.where(levels > 0, 10 ** (((levels / 255 - 1) * Factorisation.SPAN + top) / 20), 0)


def _outline(magnitudes: Array) -> Array:
    """From 0 to 1. The root lets the faint partials and the ends of notes show."""
    return np.asarray(np.sqrt(magnitudes / (magnitudes.max() or 1)))


def _coloured(plot: Factorisation, W: Array, H: Array) -> Array:
    """An RGB image. Each pixel mixes the colours by the squares of the components' parts."""
    colours = np.zeros((len(H), 3))
    for each in plot.components:
        colours[each.column] = to_rgb(each.colour)
    colours = colours.repeat(plot.length, axis=0)
    delays = [round(frame * plot.stride) for frame in range(plot.length)]
    H = np.array([np.pad(row, (delay, 0))[: len(row)] for row in H for delay in delays])
    W, H = W**plot.power, H**plot.power
    decibels = 20 / plot.power * np.log10(W.T @ H + 1e-300)
    mixed = np.stack([(W.T**2 * part) @ H**2 for part in colours.T], axis=-1)
    brightness = (1.25 * (1 + decibels / SHOWN_DB)).clip(0, 1) / (W.T**2 @ H**2 + 1e-300)
    return np.asarray(mixed * brightness[..., None]).clip(0, 1)


def _tinted(axes: Axes, strengths: Array, colour: str, extent: tuple[float, ...]) -> None:
    """An image in one colour on black."""
    pixels: Any = strengths.clip(0, 1)[..., None] * to_rgb(colour)
    box: Any = extent
    axes.imshow(pixels, origin="lower", extent=box, aspect="auto", interpolation="nearest")


def draw(axes: Axes, plot: Factorisation) -> Axes:
    """Fill `axes` with W, H and the model. Return the model's axes, which span the unit square."""
    axes.set_axis_off()
    stage, count = plot.stages[-1], len(plot.components)
    W, H = _magnitudes(stage.spectra), _magnitudes(stage.activations, Factorisation.HEADROOM)
    height = 0.39 if plot.is_roll else 0.62
    model = axes.inset_axes((0.27, 0, 0.73, height), facecolor="k")
    left = axes.inset_axes((0, 0, 0.19, height), facecolor="k")
    above = axes.inset_axes((0.27, height + 0.01, 0.73, 0.99 - height), facecolor="k")
    (x0, x1), (y0, y1) = plot.x.place([0, plot.extent[0]]), plot.y.place([0, plot.extent[1]])
    model.imshow(_coloured(plot, W, H), origin="lower", extent=(x0, x1, y0, y1), aspect="auto")
    across, up = np.linspace(x0, x1, H.shape[1]), np.linspace(y0, y1, W.shape[1])
    for place, each in enumerate(plot.components):
        look: dict[str, Any] = {"color": each.colour, "lw": 0.3 * (count <= MOST_NAMED)}
        frames, row = W[each.column * plot.length :][: plot.length], H[each.column]
        if plot.length == 1:
            left.fill_betweenx(up, place, place + 0.9 * _outline(frames[0]), **look)
        else:
            levels = 1 + 20 * np.log10(frames.T + 1e-300) / PATTERN_DB
            _tinted(left, levels, each.colour, (place, place + 0.9, y0, y1))
        if plot.is_roll:
            top = np.sqrt(H.max() * row.max()) or 1  # a soft note is raised half way, in decibels
            levels = 1 + 20 * np.log10(row[None] / top + 1e-300) / ROLL_DB
            _tinted(above, levels, each.colour, (x0, x1, place, place + 0.9))
        else:
            above.fill_between(across, place, place + 0.9 * _outline(row), **look)
    left.set(xlim=(0, count), ylim=(0, 1), xticks=[], yticks=[])
    left.set_xlabel("Spectra W" if plot.length == 1 else "Patterns W", fontsize=9)
    above.set(xlim=(0, 1), ylim=(0, count), xticks=[])
    above.set_ylabel("Activations H", fontsize=9)
    named = list(enumerate(plot.components))[: count * (count <= MOST_NAMED * (1 + plot.is_roll))]
    names = [each.name or str(each.column + 1) for _, each in named]
    above.set_yticks(
        [place + 0.4 for place, _ in named], names, fontsize=min(8, 300 * (0.99 - height) / count)
    )
    return model


class CellFigure(Figure):
    """A figure that shows as a cell's value. A plain one does so only once pyplot has been used."""

    def savefig(self, *arguments: Any, **keywords: Any) -> None:
        """Save the figure, with TrueType fonts, since publishers refuse Matplotlib's Type 3."""
        with drawing, rc_context({"pdf.fonttype": 42, "ps.fonttype": 42}):
            super().savefig(*arguments, **keywords)

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        # Drawn finer than it is shown, so that it is sharp on a dense screen.
        return _png(self, 150), {"width": round(90 * self.get_figwidth())}


def _png(drawn: Figure, dpi: int) -> bytes:
    buffer = io.BytesIO()
    with drawing:
        drawn.savefig(buffer, format="png", dpi=dpi)
    return buffer.getvalue()


def _ticks(target: Any, axis: Axis) -> None:
    """Everything is drawn in the unit square, so one `Axis` gives the same ticks as on screen."""
    target.set_ticks([place for place, _ in axis.ticks], [label for _, label in axis.ticks])
    target.set_label_text(axis.label, fontsize=9)
    target.set_tick_params(labelsize=8)


def _picture(axes: Axes, plot: Picture) -> None:
    values = plot.levels / 255
    image = axes.imshow(
        values,
        colormap(plot.cmap),
        vmin=0,
        vmax=1,
        origin="lower",
        extent=(0, 1, 0, 1),
        aspect="auto",
        interpolation="nearest" if min(values.shape) < 64 else None,  # components stay apart
    )
    for box in plot.outlines:
        (x0, x1), (y0, y1) = plot.x.place(box[:2]), plot.y.place(box[2:4])
        colour, width = (box[4], 1.2) if box[4:] else ("w", 0.5)
        axes.add_patch(Rectangle((x0, y0), x1 - x0, y1 - y0, fill=False, color=colour, lw=width))
    if plot.bar:
        _ticks(axes.figure.colorbar(image, ax=axes).ax.yaxis, plot.colours)


def _chart(axes: Axes, plot: Chart) -> None:
    if plot.shaded:
        axes.axvspan(*plot.x.place(plot.shaded), color=GREY, alpha=0.15, lw=0)
    for line in plot.lines:
        x, y = plot.x.place(line.x), plot.y.place(line.y).clip(-10, 10)
        look: dict[str, Any] = {"color": line.colour, "label": line.label or None}
        if line.band is not None:
            low, high = (plot.y.place(edge).clip(-10, 10) for edge in line.band)
            strength = 0.9 if line.style == "wave" else 0.2
            if line.style == "boxes":
                axes.vlines(x, low, high, line.colour, lw=8, alpha=0.4)
            else:
                axes.fill_between(x, low, high, color=line.colour, alpha=strength, lw=0)
        if line.style == "bars":
            axes.bar(x, np.maximum(y, 0), np.diff(x).min(initial=0.1), alpha=0.5, **look)
        else:
            pattern = {"line": "-", "wave": "-", "samples": ".-", "dashed": "--"}.get(
                line.style, "o"
            )
            axes.plot(x, y, pattern, ms=4, lw=0.3 if line.style == "wave" else 1.5, **look)
    axes.grid(alpha=0.25)
    axes.spines[["top", "right"]].set_visible(False)
    if any(line.label for line in plot.lines) and not plot.keyed_by_table:
        axes.legend(fontsize=7, frameon=False)


def _prose(axes: Axes, plot: TextTable) -> None:
    down = 0
    for (name, sentence), colour in zip(plot.rows, plot.colours, strict=True):
        lines = textwrap.wrap(f"{name}: {sentence}", 44)
        place: dict[str, Any] = {"textcoords": "offset points", "va": "top", "fontsize": 8}
        axes.annotate("●", (0, 1), (0, -down), color=colour, **place)
        axes.annotate("\n".join(lines), (0, 1), (10, -down), parse_math=False, **place)
        down += 10 * len(lines) + 4


def _table(axes: Axes, plot: TextTable) -> None:
    axes.set_axis_off()
    if plot.prose:
        _prose(axes, plot)
        return
    cells = [[text.replace("$", r"\$") for text in row] for row in [plot.header, *plot.rows] if row]
    if not cells:
        return
    table = axes.table(cells, loc="upper center", edges="horizontal")
    for row, colour in enumerate(plot.colours, 1):
        table[row, 0].get_text().set(color=colour, weight="bold")
    table.auto_set_font_size(False)
    table.set_fontsize(8)
    table.auto_set_column_width(list(range(len(cells[0]))))


def _mixer(axes: Axes, plot: Mixer) -> None:
    axes.set_axis_off()
    for row, group in enumerate(plot.groups):
        for span, outline in [((0, 0.38), plot.spectra[row]), ((0.4, 1), plot.activations[row])]:
            x = np.linspace(span[0], span[1], len(outline))
            axes.fill_between(x, -row, outline / 280 - row, color=plot.colours[group], lw=0)
    for row, name in enumerate(plot.names):
        axes.text(0.38, 0.9 - row, name, fontsize=8, ha="right", va="top", parse_math=False)


def _cells(drawn: Figure, view: View) -> list[list[SubplotSpec]]:
    """A place for each plot of each row."""
    if not view.rows:
        return []
    grid = drawn.add_gridspec(len(_heights(view)), height_ratios=_heights(view))
    places, rows = [], view.rows
    if view.beside:
        top = grid[0].subgridspec(1, 2, width_ratios=[2.6, 1])
        across = 1 + (len(rows[1]) > 3)
        column = top[1].subgridspec(-(-len(rows[1]) // across), across)
        places, rows = [[top[0]], [column[at] for at in range(len(rows[1]))]], rows[2:]
    for index, row in enumerate(rows, view.beside):
        cells = grid[index].subgridspec(1, len(row), width_ratios=[plot.width for plot in row])
        places.append([cells[at] for at in range(len(row))])
    return places


def _heights(view: View) -> list[int]:
    return [height for index, height in enumerate(view.heights) if index != 1 or not view.beside]


def figure(view: View, width: float = 13) -> Figure:
    """The figure of a view, `width` inches wide."""
    result = CellFigure(figsize=(width, 0.5 + sum(_heights(view)) / 75), layout="constrained")
    scores = "    ".join(f"{label}: {value}" for label, value in view.scores.items())
    caption = textwrap.fill(view.caption, 160)  # Matplotlib's wrapping takes "$" for mathematics
    result.suptitle(f"{caption}\n{scores}".strip(), fontsize=10, parse_math=False, wrap=False)
    for row, cells in zip(view.rows, _cells(result, view), strict=True):
        for plot, cell in zip(row, cells, strict=True):
            axes = result.add_subplot(cell)
            title = (
                textwrap.fill(plot.title, 20) if view.beside and row is view.rows[1] else plot.title
            )
            axes.set_title(title, fontsize=10, loc="left", parse_math=False)
            if isinstance(plot, Drawing):
                axes.imshow(imread(io.BytesIO(plot.png)))
                axes.set_axis_off()
                continue
            if isinstance(plot, Mixer):
                _mixer(axes, plot)
                continue
            if isinstance(plot, TextTable):
                _table(axes, plot)
                continue
            if isinstance(plot, Factorisation):
                axes = draw(axes, plot)
            elif isinstance(plot, Picture):
                _picture(axes, plot)
            else:
                _chart(axes, plot)
            for marks in plot.marks:
                spans = [(x0, x1 - x0) for x0, x1, _, _ in marks.boxes(plot.x)]
                height = (marks.low, marks.high - marks.low)
                axes.broken_barh(spans, height, color=marks.colour, lw=0.6)
            _ticks(axes.xaxis, plot.x)
            _ticks(axes.yaxis, plot.y)
            axes.set(xlim=(0, 1), ylim=(0, 1))
    return result


def png(view: View) -> bytes:
    """The figure of a view as a PNG file."""
    return saved(view, "png")


def saved(view: View, form: str) -> bytes:
    """The figure of a view as a file in any of Matplotlib's formats."""
    buffer = io.BytesIO()
    with drawing:
        figure(view).savefig(buffer, format=form, dpi=130)
    return buffer.getvalue()
