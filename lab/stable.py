"""Stable distributions, in Nolan's S1 parameterisation (SciPy's default)."""

from lab.core.denoising.noise import sample_posterior
from lab.core.stable.density import cdf, isf, logpdf, pdf, ppf, sf
from lab.core.stable.fitting import fit
from lab.core.stable.sampling import sample, sample_isotropic, sample_positive

__all__ = [
    "cdf",
    "fit",
    "isf",
    "logpdf",
    "pdf",
    "ppf",
    "sample",
    "sample_isotropic",
    "sample_positive",
    "sample_posterior",
    "sf",
]
