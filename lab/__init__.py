"""Stable Lab: heavy-tailed models of sound.

`import lab` loads the mathematics only. `lab.panels` loads the widgets when it is first used.
`lab.stable` has the stable distributions, `lab.experiments` and `lab.plots` what the panels compute
and draw, and `lab.course` what the lessons use.
"""

import lazy_loader

from lab import stable
from lab.audio.corrupt import corrupt
from lab.audio.reading import load
from lab.audio.scenes import load_notes, scene
from lab.audio.sound import Sound
from lab.audio.writing import save
from lab.core import display
from lab.core.budget import set_memory_budget
from lab.core.denoising.sampler import denoise, denoise_steps
from lab.core.denoising.transform import imdct, mdct
from lab.core.gabor import Gabor
from lab.core.informed.notes import Notes
from lab.core.informed.solver import informed_nmf, informed_nmf_steps
from lab.core.informed.templates import pitch_templates
from lab.core.metrics import alpha_dispersion, kl, noise_index, sdr, segmental_snr, si_sdr
from lab.core.nmf.alpha_search import estimate_alpha
from lab.core.nmf.any_alpha import PositiveStable, Stable
from lab.core.nmf.deconvolution import nmf2d, nmf2d_steps
from lab.core.nmf.divergences import Beta, Cauchy, Divergence, Levy
from lab.core.nmf.families import InverseGamma, StudentT
from lab.core.nmf.fit import Fit
from lab.core.nmf.solver import nmf, nmf_steps
from lab.core.noisy.solver import noisy_nmf, noisy_nmf_steps
from lab.core.perceptual import perceptual
from lab.core.resources import VERSION
from lab.core.restoration.holes import find_dropouts
from lab.core.restoration.inpaint import inpaint
from lab.core.restoration.repair import repair, repair_steps
from lab.core.restoration.restore import restore, restore_steps
from lab.core.rpca import rpca, rpca_steps
from lab.core.separation.bss_eval import bss_eval
from lab.core.stft import istft, stft
from lab.core.threads import set_threads
from lab.core.wiener import alpha_wiener


def _renderer() -> display.Renderer:
    from lab.plots.render import html_cards, result_figures, summaries, sweep_figure

    return display.Renderer(
        result_figures.plot, summaries.facts, html_cards.card, sweep_figure.averages
    )


display.render_with(_renderer)
__version__ = VERSION
__all__ = [
    "Beta",
    "Cauchy",
    "Divergence",
    "Fit",
    "Gabor",
    "InverseGamma",
    "Levy",
    "Notes",
    "PositiveStable",
    "Sound",
    "Stable",
    "StableNMF",
    "StudentT",
    "alpha_dispersion",
    "alpha_wiener",
    "bss_eval",
    "compare",
    "corrupt",
    "denoise",
    "denoise_steps",
    "estimate_alpha",
    "explore",
    "find_dropouts",
    "imdct",
    "informed_nmf",
    "informed_nmf_steps",
    "inpaint",
    "istft",
    "kl",
    "load",
    "load_notes",
    "mdct",
    "nmf",
    "nmf2d",
    "nmf2d_steps",
    "nmf_steps",
    "noise_index",
    "noisy_nmf",
    "noisy_nmf_steps",
    "perceptual",
    "pitch_templates",
    "repair",
    "repair_steps",
    "restore",
    "restore_steps",
    "rpca",
    "rpca_steps",
    "save",
    "scene",
    "sdr",
    "segmental_snr",
    "set_memory_budget",
    "set_threads",
    "si_sdr",
    "stable",
    "stft",
]

# These are slow to import, with the widgets, Matplotlib, joblib or scikit-learn behind them.
__getattr__, _, _ON_FIRST_USE = lazy_loader.attach(
    __name__,
    ["course", "experiments", "panels", "plots"],
    {
        "core.nmf.estimator": ["StableNMF"],
        "experiments.sweeps.compare": ["compare"],
        "experiments.sweeps.explore": ["explore"],
    },
)


def __dir__() -> list[str]:
    return sorted({*__all__, *_ON_FIRST_USE, "__version__"})
