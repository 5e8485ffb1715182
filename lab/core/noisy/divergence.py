"""The likelihood of sound plus stable noise.

An observation is z = s + n. The sound s is Gaussian, with variance v = (WH)ft. The noise n is SαS,
which makes it Gaussian too, given a hidden variance g that is positive stable at α/2. We allow g a
few values gₖ, with probabilities πₖ. Given k, z is Gaussian with precision tₖ = 1/(v + gₖ).

Everything here is in the noise's own unit, in which Gaussian noise has g = 1, and x stands for |z|.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from lab.core.checks import Array
from lab.core.nmf.divergences import Divergence
from lab.core.stable.mixture import variances

LEVELS = 8  # chosen for speed: the number of values gₖ
#: Derived: x is clipped here, so that its square and its likelihood fit in single precision.
LARGEST = 1e9
COMPLEX, REAL = 1.0, 0.5  # a Gaussian's density is proportional to (t·exp(−x²t)) to this power


@lru_cache(maxsize=256)
def hidden_variances(alpha: float, reach: int) -> tuple[list[float], list[float]]:
    """(gₖ, πₖ): the positive stable distribution at α/2, in cells that end at log g = `reach`.

    The cells are narrowest where the distribution has most of its weight. The last takes the whole
    tail.
    """
    if alpha == 2:
        return [1.0], [1.0]
    log_g, log_weights = variances(alpha, 2 * math.log(LARGEST) + 1)
    weights = np.exp(log_weights)
    weights[-1] += max(0, 1 - weights.sum())
    first = max(np.interp(0.2, np.cumsum(weights), log_g), -3)
    edges = (reach - first) * (np.arange(1, LEVELS) / (LEVELS - 1)) ** 1.5
    cells = np.searchsorted(first + edges - edges[0] / 2, log_g)
    pi = np.bincount(cells, weights)
    g = np.exp(np.bincount(cells, weights * log_g.clip(first - 2, reach)) / pi)
    return g.tolist(), pi.tolist()


@dataclass(frozen=True)
class Noisy(Divergence, built_in=True):
    """The cost −log Σ πₖ·tₖ·exp(−x²·tₖ), less its least possible value, log x² + 1.

    At α = 2 there is a single level, and this is Itakura-Saito NMF above a floor.
    """

    alpha: float
    reach: int  # the logarithm of the largest noise variance to allow for

    robust = True
    power = 2.0
    bound = (1, 1)  # given k, log(v + g) is concave in v, and x²/(v + g) is concave in 1/v
    tex = r"-\log \sum_k \frac{\pi_k}{v + g_k} \exp(-\frac{x^2}{v + g_k})"
    about = (
        "The noise in a bin of size x has one of a few powers g, each with its "
        "probability π, and the model's α sets how likely the huge ones are. A "
        "bin far louder than v allows is therefore put down to noise."
    )

    @classmethod
    def covering(cls, x: Array, alpha: float) -> "Noisy":
        """The model whose noise could explain even the largest of the magnitudes x."""
        return cls(alpha, math.ceil(2 * math.log(max(float(x.max()), 100))))

    def likelihoods(self, x: Any, v: Any, kind: float = COMPLEX) -> tuple[list[Any], list[Any]]:
        """tₖ, and πₖ·(tₖ·exp(−x²·tₖ))^kind for each k.

        The second is divided by the widest level's √π·exp(−x²·t)^kind, so that it cannot underflow.
        """
        g, pi = hidden_variances(self.alpha, self.reach)
        t, power, unit = [1 / (v + level) for level in g], kind * (x * x), math.sqrt(pi[-1])
        narrower = [
            weight / unit * each**kind * np.exp(power * (t[-1] - each))
            for weight, each in zip(pi[:-1], t[:-1], strict=True)
        ]
        return t, [*narrower, unit * t[-1] ** kind]

    def cost(self, x: Any, v: Any) -> Any:
        t, likelihoods = self.likelihoods(x, v)
        unit = math.sqrt(hidden_variances(self.alpha, self.reach)[1][-1])
        return x * x * t[-1] - np.log(x * x * unit * _total(likelihoods)) - 1

    def halves(self, x: Any, v: Any, kind: float = COMPLEX) -> tuple[Any, Any]:
        """N = x²·Σ rₖ·tₖ² and D = Σ rₖ·tₖ, where rₖ is the probability of level k, given x."""
        t, likelihoods = self.likelihoods(x, v, kind)
        evidence = 1 / _total(likelihoods)
        rt = [like * evidence * each for like, each in zip(likelihoods, t, strict=True)]
        return _total([a * (x * x * b) for a, b in zip(rt, t, strict=True)]), _total(rt)

    def wiener_gain(self, x: Any, v: Any, kind: float = COMPLEX) -> Any:
        """E[s | z] / z = v·D: the mean of each level's Wiener gain, v/(v + gₖ).

        It falls again when x is far louder than v allows, as the components of large variance then
        dominate.
        """
        return v * self.halves(x, v, kind)[1]

    def sound_power(self, x: Any, v: Any) -> Any:
        """E[|s|² | z] = v·(1 − v·D) + v²·N: the variance that is left, and the squared mean."""
        N, D = self.halves(x, v)
        return v * (np.maximum(1 - v * D, 0) + v * N)

    def real_density(self, x: Array, v: Array) -> Array:
        """The density of a real observation: Σ πₖ·√(tₖ/2π)·exp(−x²·tₖ/2)."""
        levels = zip(*hidden_variances(self.alpha, self.reach), strict=True)
        terms = [pi / np.sqrt(v + g) * np.exp(-x * x / (v + g) / 2) for g, pi in levels]
        return np.asarray(_total(terms) / math.sqrt(2 * math.pi))


def _total(terms: list[Any]) -> Any:
    return sum(terms[1:], terms[0])
