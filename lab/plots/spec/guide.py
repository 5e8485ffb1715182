"""The words with which a panel explains itself: each subject's guide, and the lab's terms."""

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
GLOSSARY = {
    "α": (
        "How heavy the tails of a stable distribution are. At 2 the distribution is Gaussian; the "
        "lower α is, the more often a huge value comes. The noise, the model and "
        "the filter each have their own α."
    ),
    "α-dispersion": "The sum of the errors' sizes, each raised to a power set by α.",
    "Activation": "How strongly a component is present at each moment.",
    "Bin": "One cell of a spectrogram: one frequency at one moment.",
    "Blind": "Made from the damaged or mixed sound alone, as it must be in real use.",
    "BSS Eval": "The usual scores of a separation: SDR, SIR and SAR. They ignore volume.",
    "Burn-in": "A sampler's first sweeps, which are left out because it has not yet settled.",
    "Cauchy": "The symmetric stable distribution with α = 1, and the NMF that assumes it.",
    "Component": "One building block of a fit: a column of W with its row of H, often one note.",
    "dB": "Decibels, a ratio on a logarithmic scale: 20 dB is ten times the amplitude.",
    "Divergence": "The cost that a fit pays for each difference between the data and the model.",
    "Emphasis": (
        "How much more a loud bin counts in the cost than a quiet one: no more at 0, as in the "
        "papers, and in proportion to its loudness at 1."
    ),
    "Gaussian": "The bell-shaped distribution of ordinary noise, with almost no huge values.",
    "H": "The activations: each row says when one component is present, and how strongly.",
    "Heavy-tailed": "Said of a distribution that now and then gives a huge value.",
    "HPSS": "Harmonic/percussive source separation, which parts steady sound from brief sound.",
    "IS": "Itakura-Saito, a divergence that weighs quiet and loud entries alike.",
    "KL": "Kullback-Leibler, the usual divergence for the NMF of a spectrogram.",
    "Lévy": "The positive stable distribution with α = ½, and the NMF that assumes it.",
    "Mask": "For each bin, the share from 0 to 1 that a source is given.",
    "ME": "Majorise-equalise, an update with longer steps than MM that never raises the cost.",
    "MM": "Majorise-minimise, an update that never raises the cost.",
    "Naive": "The simplest update. It is often quick, but it can raise the cost.",
    "NMF": (
        "Non-negative matrix factorisation, which approximates a spectrogram or a "
        "table by the product WH of two small matrices with no negative entry."
    ),
    "NMF2D": "An NMF whose components are short patterns that can move in time and in pitch.",
    "Oracle": "Made with the help of the true answer, so it shows a limit and not a usable method.",
    "Outlier": "A value that lies far from what the rest of the data would predict.",
    "Rank": "The number of components in a fit.",
    "REPET-SIM": "A method that takes whatever recurs in a song for the accompaniment.",
    "Residual": "What is left of the input once the estimate is taken away.",
    "RMS": "Root mean square, the average level of a sound.",
    "RPCA": "Robust principal component analysis, which splits off a few large entries.",
    "SAR": "Signal-to-artefact ratio: how free a source is of sounds that the method made up.",
    "SDR": (
        "Signal-to-distortion ratio: the true signal's energy over that of the "
        "error, in dB. Higher is better, and silence scores 0."
    ),
    "SI-SDR": "Scale-invariant SDR, which ignores a wrong volume.",
    "SIR": "Signal-to-interference ratio: how free a source is of the other sources.",
    "SNR": "Signal-to-noise ratio: the true signal's energy over that of the error, in dB.",
    "Stable": "Said of a distribution that keeps its shape when its draws are added.",
    "Stem": "The recording of one instrument or voice alone.",
    "STFT": "Short-time Fourier transform: the complex numbers whose sizes a spectrogram shows.",
    "SαS": "Symmetric α-stable: noise like the Gaussian, but with rare huge values if α < 2.",
    "W": "The components' shapes: each column is one spectrum, or one pattern in a table.",
    "Wiener": "A filter that shares each bin among the sources in proportion to their strength.",
    "σ": "The scale of a stable distribution: how wide it is.",
}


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
