"""Draws a factorisation with Matplotlib, as static/modules/factor_paint.js does on the page."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb

from lab.core.checks import Array
from lab.plots.spec.view import Factorisation

SHOWN_DB = 60  # of the model, under its peak
MOST_NAMED = 30  # components


def _magnitudes(levels: Array, top: float = 0) -> Array:
    return np.where(levels > 0, 10 ** (((levels / 255 - 1) * Factorisation.SPAN + top) / 20), 0)


def _outline(magnitudes: Array) -> Array:
    """From 0 to 1. The root lets the faint partials and the ends of notes show."""
    return np.asarray(np.sqrt(magnitudes / (magnitudes.max() or 1)))


def _coloured(plot: Factorisation, W: Array, H: Array) -> Array:
    """An RGB image. Each pixel mixes the colours by the squares of the components' parts."""
    colours = np.zeros((len(W), 3))
    for each in plot.components:
        colours[each.column] = to_rgb(each.colour)
    W, H = W**plot.power, H**plot.power
    decibels = 20 / plot.power * np.log10(W.T @ H + 1e-300)
    mixed = np.stack([(W.T**2 * part) @ H**2 for part in colours.T], axis=-1)
    brightness = (1.25 * (1 + decibels / SHOWN_DB)).clip(0, 1) / (W.T**2 @ H**2 + 1e-300)
    return np.asarray(mixed * brightness[..., None]).clip(0, 1)


def draw(axes: Axes, plot: Factorisation) -> Axes:
    """Fill `axes` with W, H and the model. Return the model's axes, which span the unit square."""
    axes.set_axis_off()
    stage, count = plot.stages[-1], len(plot.components)
    W, H = _magnitudes(stage.spectra), _magnitudes(stage.activations, Factorisation.HEADROOM)
    model = axes.inset_axes((0.27, 0, 0.73, 0.62), facecolor="k")
    left = axes.inset_axes((0, 0, 0.19, 0.62), facecolor="k")
    above = axes.inset_axes((0.27, 0.63, 0.73, 0.37), facecolor="k")
    (x0, x1), (y0, y1) = plot.x.place([0, plot.extent[0]]), plot.y.place([0, plot.extent[1]])
    model.imshow(_coloured(plot, W, H), origin="lower", extent=(x0, x1, y0, y1), aspect="auto")
    across, up = np.linspace(x0, x1, H.shape[1]), np.linspace(y0, y1, W.shape[1])
    for place, each in enumerate(plot.components):
        look: dict[str, Any] = {"color": each.colour, "lw": 0.3 * (count <= MOST_NAMED)}
        left.fill_betweenx(up, place, place + 0.9 * _outline(W[each.column]), **look)
        above.fill_between(across, place, place + 0.9 * _outline(H[each.column]), **look)
    left.set(xlim=(0, count), ylim=(0, 1), xticks=[], yticks=[])
    left.set_xlabel("Spectra W", fontsize=9)
    above.set(xlim=(0, 1), ylim=(0, count), xticks=[])
    above.set_ylabel("Activations H", fontsize=9)
    named = list(enumerate(plot.components))[: count * (count <= MOST_NAMED)]
    names = [each.name or str(each.column + 1) for _, each in named]
    above.set_yticks([place + 0.4 for place, _ in named], names, fontsize=min(8, 110 / count))
    return model
