"""The Denoise panel."""

from typing import Any

from lab.experiments.denoise import Settings, steps
from lab.panels.panel import Panel
from lab.plots.denoise import view

HINT = "Hear Noisy, Denoised and Gaussian model. Then set the noise α to 2, where both agree."


def denoise(**presets: Any) -> Panel:
    """Watch the Bayesian denoiser learn the noise, beside its Gaussian twin.

    The keywords are the fields of `lab.experiments.denoise.Settings` and the options of `Panel`.
    """
    return Panel("denoise", Settings, steps, view, HINT, **presets)
