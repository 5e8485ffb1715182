"""One layer of the sound: sparse coefficients in an MDCT basis (section IV of the paper).

An indicator g switches each coefficient on, and then it is N(0, v), with v inverse Gamma of shape 1
and scale gain·profile. The indicators form Markov chains: along time for tones, along frequency for
transients.
"""

import math

import numpy as np

from lab.core.checks import Array
from lab.core.denoising import draws
from lab.core.mdct import imdct, mdct

#: Cited from the paper: Beta priors of P₀₀ and P₁₁, and of π₂.
STAY_PRIOR, FIRST_PRIOR = (50, 1), (1, 5000)
#: Chosen, shape and rate: as weak as the paper's Jeffreys prior, but proper.
GAIN_PRIOR = (0.5, 10.0)


class Layer:
    """The state of one layer. Arrays are (frames, size)."""

    def __init__(
        self, start: Array, size: int, order: int, tonal: bool, bands: int, used: float
    ) -> None:
        self.size, self.tonal = size, tonal
        self.profile = (1 / (1 + (np.arange(size) / (size / 3)) ** order)).astype(np.float32)
        self.band = np.floor(bands * np.sqrt(np.arange(size) / size)).astype(int)
        self.s = mdct(start, size)
        self.g = np.abs(self.s) > np.quantile(np.abs(self.s), 1 - used)
        self.s *= self.g
        self.samples = imdct(self.s)
        self.v = self.s**2 + np.float32(1e-3)
        self.gains = np.full(bands, 0.1)
        self.stay, self.first = (0.95, 0.9), 0.01  # (P₀₀, P₁₁), and P(g = 1) where a chain begins

    def _chains(self, A: Array) -> Array:
        """A view whose first axis runs along the Markov chains."""
        return A if self.tonal else A.T

    def draw_indicators(self, evidence: Array, rng: np.random.Generator) -> None:
        """Gibbs-sample g from each coefficient's log Bayes factor (eqs. 21 to 23).

        Given its two neighbours a link is independent of the rest, so the even links are drawn
        together, and then the odd.
        """
        (p00, p11), g = self.stay, self._chains(self.g)
        entering, leaving = math.log((1 - p00) / p00), math.log((1 - p11) / p00)
        bond = np.float32(math.log(p11 / (1 - p11)) - entering)
        score = self._chains(evidence + draws.logistic(evidence.shape, rng))
        score[0] += math.log(self.first / (1 - self.first))
        score[1:] += entering
        score[:-1] += leaving
        for parity in (0, 1):
            on = np.zeros_like(g, np.uint8)
            on[1:] = g[:-1]
            on[:-1] += g[1:]
            g[parity::2] = score[parity::2] + bond * on[parity::2] > 0

    def draw_coefficients(self, target: Array, noise: float, rng: np.random.Generator) -> None:
        """Draw g and s to explain `target` under white noise of variance `noise` (eqs. 23, 24)."""
        c, was_on = mdct(target, self.size), self.g.copy()
        rest = noise / (self.v + noise)
        self.draw_indicators(0.5 * (np.log(rest) + c * c * (1 - rest) / noise), rng)
        on = np.flatnonzero(self.g)
        v = self.v.take(on)
        share = v / (v + noise)
        mean, deviation = share * c.take(on), np.sqrt(share * noise)
        previous = (self.s.take(on) - mean) / deviation
        new = np.flatnonzero(~was_on.take(on))
        previous[new] = draws.normal(len(new), rng)
        self.s = np.zeros_like(c)
        self.s.ravel()[on] = mean + deviation * draws.overrelaxed(previous, rng)
        self.samples = imdct(self.s)

    def draw_variances(self, rng: np.random.Generator) -> None:
        """Draw v and the gains (eqs. 25 and 27).

        The gains are drawn with the unused v integrated out; with them, a gain would hardly move.
        """
        on = np.flatnonzero(self.g)
        bins, count = on & (self.size - 1), len(self.gains)
        scales = (self.gains[self.band] * self.profile).astype(np.float32)
        gamma = draws.exponential(on.shape, rng) + draws.normal(len(on), rng) ** 2 / 2  # shape 3/2
        active = (self.s.take(on) ** 2 / 2 + scales.take(bins)) / gamma
        used, precision = (np.bincount(bins, each, self.size) for each in (None, 1 / active))
        shape = GAIN_PRIOR[0] + np.bincount(self.band, used, count)
        rate = GAIN_PRIOR[1] + np.bincount(self.band, self.profile * precision, count)
        self.gains = np.maximum(rng.standard_gamma(shape) / rate, 1e-14)
        scales = (self.gains[self.band] * self.profile).astype(np.float32)
        self.v = scales / draws.exponential(self.s.shape, rng)
        self.v.ravel()[on] = active

    def draw_transitions(self, rng: np.random.Generator) -> None:
        """Draw P₀₀, P₁₁ and π₂. Tonal chains begin at equilibrium, hence a Metropolis step."""
        g = self._chains(self.g)
        from_on, to_on, kept = (np.count_nonzero(A) for A in (g[:-1], g[1:], g[:-1] & g[1:]))
        counts = [(g[1:].size - from_on - to_on + kept, to_on - kept), (kept, from_on - kept)]
        p00, p11 = (min(rng.beta(*np.add(STAY_PRIOR, pair)), 1 - 1e-9) for pair in counts)
        begun = np.count_nonzero(g[0])
        idle = g.shape[1] - begun
        if not self.tonal:
            self.stay = p00, p11
            self.first = max(rng.beta(*np.add(FIRST_PRIOR, (begun, idle))), 1e-12)
            return
        first = (1 - p00) / (2 - p00 - p11)
        change = begun * math.log(first / self.first)
        change += idle * math.log((1 - first) / (1 - self.first))
        if -rng.standard_exponential() < change:
            self.stay, self.first = (p00, p11), first
