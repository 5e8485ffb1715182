"""The formulas that several subjects share."""

from lab.core.nmf.divergences import Divergence
from lab.core.nmf.emphasis import entry_cost
from lab.core.nmf.fit import Fit
from lab.core.rpca import Decomposition
from lab.experiments.parameters.model import label
from lab.plots.spec.guide import Formula

RPCA = Formula(
    r"X = L + S, \quad \min \|L\|_* + \lambda \|S\|_1",
    "RPCA splits the spectrogram X into a part L of low rank, which holds "
    "what repeats, and a sparse part S, which holds a few large entries.",
)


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
