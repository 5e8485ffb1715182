"""Symmetric stable distributions as Gaussians of random variance: X = √A·G, A positive stable."""

from functools import lru_cache

import numpy as np

from lab.core.checks import Array
from lab.core.stable.integral import standard_logs
from lab.core.stable.sampling import kanter_scale


def kanter_log_density(log_a: Array, alpha: float) -> Array:
    """The log-density of log A, where E[exp(−s·A)] = exp(−s^α) and α < 1."""
    log_x = log_a - np.log(kanter_scale(alpha))
    return standard_logs(np.exp(log_x), alpha, 1.0)[0] + log_x


@lru_cache(maxsize=256)
def variances(alpha: float, reach: float) -> tuple[Array, Array]:
    """A quadrature rule (log A, log weight) for Kanter's A at α/2 < 1, up to log A = `reach`.

    The nodes crowd around A = 1, where the distribution becomes a spike as α nears 2.
    """
    width = 1 - alpha / 2
    start = -10 * width / alpha - 1e-3

    def count(log_a: Array) -> Array:
        return log_a / 0.5 + 14 * np.arcsinh((log_a - width * np.log(width)) / width)

    low, high = np.arcsinh(np.array([start - 1, reach]) / width)
    fine = width * np.sinh(np.linspace(low, high, 20_000))
    log_a = np.interp(np.arange(*count(fine[[0, -1]])), count(fine), fine)
    spacing = 2e-7 / (count(log_a + 1e-7) - count(log_a - 1e-7))
    log_weights = kanter_log_density(log_a, alpha / 2) + np.log(spacing)
    kept = log_weights > -300
    return log_a[kept], log_weights[kept]
