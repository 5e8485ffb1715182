"""Stable laws, in Nolan's S1 parameterisation (SciPy's default)."""

from lab.core.stable.sampling import sample, sample_isotropic, sample_positive

__all__ = ["sample", "sample_isotropic", "sample_positive"]
