"""The formulas that several subjects share, and the plot of the cost of one bin."""

from collections.abc import Sequence

import numpy as np

from lab.core.checks import Array
from lab.core.nmf.divergences import Beta, Cauchy, Divergence
from lab.core.nmf.emphasis import entry_cost
from lab.core.nmf.fit import Fit
from lab.core.noisy import bins, tail
from lab.core.rpca import Decomposition
from lab.experiments.parameters.model import NOISY, label
from lab.plots.spec import colours
from lab.plots.spec.guide import Formula
from lab.plots.spec.view import Axis, Chart, Line

RPCA = Formula(
    r"X = L + S, \quad \min \|L\|_* + \lambda \|S\|_1",
    "RPCA splits the spectrogram X into a part L of low rank, which holds "
    "what repeats, and a sparse part S, which holds a few large entries.",
)
TITLE = "Cost of one bin"
WIDTH = 1.5  # tuned: the title and a legend of four share a line in a window of 1280 pixels
LOW_DB, HIGH_DB, MOST_COST = -20, 60, 40
DECIBELS = np.linspace(LOW_DB, HIGH_DB, 161)
RATIOS = 10 ** (DECIBELS / 20)
LOUDER_DB = 12  # chosen: how much louder the sound is at the bin whose cost shows the emphasis


def cost(divergence: Divergence) -> Formula:
    """A divergence's cost. A user's subclass may have changed any formula that it inherits."""
    if not (divergence._built_in and divergence.tex):
        return Formula(
            r"d(x, v) = \text{cost}(x, v)",
            f"{label(divergence)} is a divergence of your own, so d is whatever its "
            "method “cost” computes.",
        )
    return Formula(f"d(x, v) = {divergence.tex}", f"{label(divergence)}: {divergence.about}")


def emphasised(divergence: Divergence, emphasis: float) -> Formula:
    """What emphasis makes of the cost."""
    about = (
        f"The emphasis p, now {emphasis:g}, puts this total in the place of the first. It weights "
        "each bin by the loudness m of its neighbours, so that an outlier cannot raise its own "
        "weight, and holds x under a ceiling of several times their level. Emphasis is ours; the "
        "papers have p = 0."
    )
    if entry_cost(divergence, emphasis) is divergence:
        return Formula(r"\sum m^p \, d(x, v)", about)
    return Formula(
        r"\sum m^p \, (d(x, v) + \frac{p}{2} h), \quad h = \frac{\max(r - 1, 0)^2}{r}",
        f"{about} The term h charges for a model that is r times too high, which keeps loud notes "
        "out of quiet bins.",
    )


def nmf(divergence: Divergence, emphasis: float = 0.0) -> list[Formula]:
    """What an NMF minimises, and its cost."""
    about = (
        "NMF seeks the W and H, with no negative entry, that make the total cost "
        "least. Each entry x of the data is compared with the same entry v of WH."
    )
    if divergence.power != 1:
        about += f" Here v models x to the power {divergence.power:g}."
    total = Formula(r"V = W H, \quad \min_{W, H \ge 0} \sum d(x, v)", about)
    return [total, cost(divergence), *([emphasised(divergence, emphasis)] if emphasis else [])]


def of_fit(fit: Fit | Decomposition) -> list[Formula]:
    """The formulas of an NMF or an RPCA."""
    return nmf(fit.divergence, fit.emphasis) if isinstance(fit, Fit) else [RPCA]


def alpha_wiener(alpha: float) -> Formula:
    """The mask that gives each source its share."""
    return Formula(
        r"\hat{s}_j = \frac{m_j^\alpha}{\sum_k m_k^\alpha} \, z",
        "The α-Wiener filter gives source j a share of each bin z, by the "
        f"sources' magnitudes m raised to the filter's α, now {alpha:g}. The "
        "higher α is, the more the loudest source takes.",
    )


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
