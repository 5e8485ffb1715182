"""The cost of one bin, over where the bins of a sound fall on it."""

from collections.abc import Sequence

import numpy as np

from lab.core.checks import Array
from lab.core.nmf.divergences import Beta, Cauchy, Divergence
from lab.core.nmf.emphasis import entry_cost
from lab.core.noisy import bins, tail
from lab.experiments.parameters.model import NOISY, label
from lab.plots.spec import colours
from lab.plots.spec.view import Axis, Chart, Line

TITLE = "Cost of one bin"
WIDTH = 1.5  # tuned: the title and a legend of four share a line in a window of 1280 pixels
LOW_DB, HIGH_DB, MOST_COST = -20, 60, 40
DECIBELS = np.linspace(LOW_DB, HIGH_DB, 161)
RATIOS = 10 ** (DECIBELS / 20)
LOUDER_DB = 12  # chosen: how much louder the sound is at the bin whose cost shows the emphasis


def _histogram(ratios: Array) -> Line:
    """Bars whose heights are the logarithms of the counts, so that a few outliers show."""
    with np.errstate(all="ignore"):
        levels = 20 * np.log10(ratios[ratios > 0])
    counts, edges = np.histogram(np.minimum(levels, HIGH_DB), 40, (LOW_DB, HIGH_DB))
    heights = 0.9 * MOST_COST * np.log1p(counts) / np.log1p(max(counts.max(), 1))
    return Line("bins", (edges[1:] + edges[:-1]) / 2, heights, colours.GREY, "bars")


def _chart(across: str, ratios: Array, curves: Sequence[Line], about: str) -> Chart:
    x, y = Axis(LOW_DB, HIGH_DB, f"{across} (dB)"), Axis(0, MOST_COST, "Cost")
    return Chart(TITLE, x, y, [_histogram(ratios), *curves], width=WIDTH, about=about)


def _curve(divergence: Divergence, style: str = "line", emphasis: float = 0.0) -> Line:
    """The cost of a bin where the model expects 1."""
    model = divergence.model(np.ones_like(RATIOS))
    with np.errstate(all="ignore"):
        cost = np.asarray(entry_cost(divergence, emphasis).cost(RATIOS, model), float)
    return Line(label(divergence), DECIBELS, cost, colours.of(label(divergence)), style)


def of_divergence(divergence: Divergence, ratios: Array, emphasis: float = 0.0) -> Chart:
    """For the `ratios` of some bins to the model. KL, or Cauchy, is dashed beside it."""
    other = Beta(1) if divergence.robust else Cauchy()
    about = (
        "What the fit pays for a bin that is so much louder than the model. The bars show where "
        "this sound's bins fall, on a logarithmic scale. A cost that climbs steeply, as KL's does, "
        "makes the fit chase an outlier; one that flattens lets it go."
    )
    curves = [_curve(divergence, emphasis=emphasis), _curve(other, "dashed")]
    if emphasis:
        weight, usual = 10 ** (emphasis * LOUDER_DB / 20), curves[0]
        curves.insert(
            1, Line("loud", DECIBELS, np.multiply(weight, usual.y), usual.colour, "dashed")
        )
        about += (
            f" The curve “loud” is for a place where the sound is {LOUDER_DB} dB louder. With this "
            f"emphasis it costs {weight:.1f} times as much, and at 0 it would cost the same."
        )
    return _chart("Bin / model", ratios, curves, about)


def of_errors(alpha: float, errors: Array) -> Chart:
    """For sound plus noise, given the sizes of some errors. The Gaussian cost is dashed."""
    with np.errstate(all="ignore"):
        ratios = errors / np.exp(np.log(errors[errors > 0]).mean()) if errors.any() else errors
    costs = [tail.cost(RATIOS**2, bins.USUAL, each) for each in (alpha, 2)]
    curves = [
        Line(f"α = {alpha:g}", DECIBELS, costs[0], colours.of(NOISY)),
        Line("α = 2", DECIBELS, costs[1], colours.of("Gaussian"), "dashed"),
    ]
    about = (
        "What the model pays for an error that is so much larger than the usual one. The bars show "
        "where this sound's errors fall. Below α = 2 the cost flattens, so an outlier is let go "
        "and replaced; at α = 2 it must be explained as sound."
    )
    return _chart("Error / usual error", ratios, curves[: 1 + (alpha < 2)], about)
