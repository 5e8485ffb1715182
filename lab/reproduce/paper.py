"""The papers' figures and tables, each drawn alone, to be read at the width of a column."""

import io
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter
from matplotlib.transforms import Bbox
from numpy.typing import ArrayLike

from lab.core.checks import Array
from lab.plots.builders.sweep import series_colours
from lab.plots.figure import drawing
from lab.plots.render.sweep_figure import MARKERS
from lab.plots.spec.view import TextTable

WIDTH = 3.5  # inches: a column of a two-column paper
DPI = 300
RANGE_DB = 60  # of a spectrogram
_STYLE: Any = {"font.size": 8, "axes.titlesize": 8, "legend.fontsize": 7, "legend.frameon": False}
_STYLE |= {"axes.spines.top": False, "axes.spines.right": False, "lines.linewidth": 1.1}
_STYLE |= {"pdf.fonttype": 42, "text.parse_math": True}  # publishers refuse Type 3 fonts
_DASHES = ("-", "--", "-.", ":")
Draw = Callable[[Axes], None]


@dataclass(frozen=True)
class PaperFigure:
    """Plots one above another, or in `columns`. The caption is for the Markdown file."""

    plots: Sequence[Draw]
    caption: str
    height: float = 2.3  # inches, of each row
    columns: int = 1
    table: TextTable | None = None

    def file(self, form: str) -> bytes:
        """The figure as "png", "pdf" or "svg"."""
        rows, buffer = -(-len(self.plots) // self.columns), io.BytesIO()
        with drawing, matplotlib.rc_context(_STYLE):
            figure = Figure((WIDTH, rows * self.height), layout="constrained")
            for index, draw in enumerate(self.plots, 1):
                draw(figure.add_subplot(rows, self.columns, index))
            figure.savefig(buffer, format=form, dpi=DPI)
        return buffer.getvalue()


def curves(
    x: ArrayLike,
    series: Mapping[str, ArrayLike],
    best: Callable[[Any], Any] | None = None,
    **look: Any,
) -> Draw:
    """A curve for each label. `best` picks the point to circle, and `look` goes to `Axes.set`."""
    places = np.asarray(x)

    def draw(ax: Axes) -> None:
        for index, (label, colour) in enumerate(
            zip(series, series_colours(list(series)), strict=True)
        ):
            y, dashes = np.asarray(series[label], float), _DASHES[index % len(_DASHES)]
            marker = MARKERS[index] if len(places) <= 12 else ""
            width = 0.5 if len(places) >= 400 else None
            dashes = "-" if width else dashes
            ax.plot(places, y, marker + dashes, color=colour, label=label, ms=3, lw=width)
            if best:
                ax.plot(places[best(y)], y[best(y)], "o", mec=colour, mfc="none", ms=8)
        ax.set(**look)
        if ax.get_yscale() == "log":  # a narrow range would label every minor tick
            ax.yaxis.set_minor_formatter(NullFormatter())
            low, high = ax.get_ylim()
            if high < 100 * low:  # the powers of ten would be too few to read it by
                ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
                ax.yaxis.set_major_formatter("{x:g}")
        ax.grid(alpha=0.25)
        if any(series):
            ax.legend(
                ncols=3, loc="lower left", bbox_to_anchor=(0, 1), borderaxespad=0, columnspacing=1
            )

    return draw


def box_plot(scores: Mapping[str, Sequence[float]], label: str) -> Draw:
    """For each method the median, the quartiles, and whiskers to the least and the greatest."""

    def draw(ax: Axes) -> None:
        look: dict[str, Any] = {
            "whis": (0, 100),
            "patch_artist": True,
            "medianprops": {"color": "k"},
        }
        parts = ax.boxplot(list(scores.values()), tick_labels=list(scores), **look)
        for box, colour in zip(parts["boxes"], series_colours(list(scores)), strict=True):
            box.set(facecolor=(colour, 0.6))
        for place, each in enumerate(scores.values(), 1):
            if len(each) < 5:  # too few for quartiles
                ax.plot([place] * len(each), each, "ko", ms=3)
        ax.set(xlabel="Method", ylabel=label)
        ax.grid(axis="y", alpha=0.25)

    return draw


def picture(title: str, values: Array, key: str, limits: tuple[float, float], **look: Any) -> Draw:
    """An image with its colour bar. `look` may have `extent`, `cmap`, and what `Axes.set` takes."""
    extent, cmap = look.pop("extent", None), look.pop("cmap", "magma")

    def draw(ax: Axes) -> None:
        drawn = ax.imshow(values, cmap, origin="lower", aspect="auto", extent=extent, clim=limits)
        ax.set(**look)
        ax.set_title(title, loc="left")
        if key:
            ax.figure.colorbar(drawn, ax=ax, label=key, aspect=10, pad=0.02)

    return draw


def spectrogram(title: str, magnitudes: Array, peak: float, **look: Any) -> Draw:
    """Magnitudes in dB under `peak`."""
    levels = 20 * np.log10(np.maximum(magnitudes / peak, 1e-9))
    return picture(title, levels, "dB", (-RANGE_DB, 0), xlabel="Time (s)", **look)


def of_table(table: TextTable, caption: str) -> PaperFigure:
    """A table with a rule above, under its heading, and below."""
    cells = [[text.replace("$", r"\$") for text in row] for row in [table.header, *table.rows]]

    def draw(ax: Axes) -> None:
        widths = np.array([max(map(len, column)) + 2.0 for column in zip(*cells, strict=True)])
        shares = list(widths / widths.sum())
        drawn = ax.table(cells, colWidths=shares, bbox=Bbox.unit(), edges="open")
        drawn.auto_set_font_size(False)
        for row in range(len(cells)):
            drawn[row, 0].get_text().set_horizontalalignment("left")
            drawn[row, 0].PAD = 0.02
        ax.hlines([0, 1 - 1 / len(cells), 1], 0, 1, "k", lw=0.7, clip_on=False)
        ax.set(xlim=(0, 1), ylim=(0, 1))
        ax.set_axis_off()

    return PaperFigure([draw], caption, 0.2 * len(cells) + 0.1, table=table)
