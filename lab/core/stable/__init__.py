"""Stable distributions, in Nolan's S1 parameterisation (SciPy's default)."""
