"""The formulas that several subjects share."""

from lab.core.nmf.divergences import Divergence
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


def nmf(divergence: Divergence) -> list[Formula]:
    """What an NMF minimises, and its cost."""
    about = (
        "NMF seeks the W and H, with no negative entry, that make the total cost "
        "least. Each entry x of the data is compared with the same entry v of WH."
    )
    if divergence.power != 1:
        about += f" Here v models x to the power {divergence.power:g}."
    total = Formula(r"V = W H, \quad \min_{W, H \ge 0} \sum d(x, v)", about)
    return [total, cost(divergence)]


def of_fit(fit: Fit | Decomposition) -> list[Formula]:
    """The formulas of an NMF or an RPCA."""
    return nmf(fit.divergence) if isinstance(fit, Fit) else [RPCA]


def alpha_wiener(alpha: float) -> Formula:
    """The mask that gives each source its share."""
    return Formula(
        r"\hat{s}_j = \frac{m_j^\alpha}{\sum_k m_k^\alpha} \, z",
        "The α-Wiener filter gives source j a share of each bin z, by the "
        f"sources' magnitudes m raised to the filter's α, now {alpha:g}. The "
        "higher α is, the more the loudest source takes.",
    )
