"""The words with which a panel explains itself. Each subject writes its own, in `plots/NAME.py`."""

from dataclasses import dataclass
from typing import NamedTuple

LEVY_PAPER = "Magron, Badeau and Liutkus, “Lévy NMF for robust nonnegative source separation”, 2017"
CAUCHY_PAPER = "Liutkus, FitzGerald and Badeau, “Cauchy nonnegative matrix factorization”, 2015"
WIENER_PAPER = (
    "Liutkus and Badeau, “Generalized Wiener filtering with fractional power spectrograms”, 2015"
)
MISSING_DATA_PAPER = "Le Roux and others, on auditory induction by missing-data NMF2D, 2008"
DENOISING_PAPER = (
    "Bassiou, Kotropoulos and Koliopoulou, “Symmetric α-stable sparse linear "
    "regression for musical audio denoising”, 2013"
)


@dataclass(frozen=True, kw_only=True)
class Guide:
    """What holds for a subject whatever its settings are."""

    purpose: str  # one line
    idea: str  # one paragraph
    papers: tuple[str, ...]
    lessons: tuple[str, ...]  # the names of their notebooks, without the suffix


class Formula(NamedTuple):
    """A formula in LaTeX, and plain sentences that read it aloud."""

    tex: str
    about: str


class Score(NamedTuple):
    """A headline figure as text, and a sentence on what it measures."""

    label: str
    text: str
    about: str
