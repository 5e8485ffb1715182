"""The noise: SαS as a scale mixture, eᵢ ~ N(δ, ρᵢγ²) (section III of the paper), or Gaussian."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import logsumexp

from lab.core import checks
from lab.core.caches import recent
from lab.core.checks import Array, Seed
from lab.core.decorators import public
from lab.core.denoising import draws
from lab.core.stable.mixture import variances

# The constants below are chosen, for range, precision and speed; none is tuned.

#: α is uniform on the hundredths in this range; γ has Jeffreys' prior above LEAST_SCALE.
LEAST_ALPHA, LEAST_SCALE = 0.4, 1e-5
#: The tables' rows, in u = log(|e|/γ), and columns, in the logit of a quantile.
ROWS, LOGITS = np.linspace(-9, 16, 313), np.linspace(-12, 12, 193)
_PIECE = 1 << 15  # samples that stay in cache
_BINS = 64  # to a unit of log|e|, in the histogram on which α and γ are judged
LEAST_COUNT = 10  # chosen: fewer values say next to nothing of a tail
LARGEST = 1e12  # derived: times the typical deviation; the squares must fit in float32


def _joint(log_a: Array, log_weights: Array) -> Array:
    """log p(e, ρ) for γ = 1 and ρ = 2A, as (ROWS, nodes)."""
    squares = np.exp(np.minimum(2 * ROWS[:, None] - log_a, 600))
    return log_weights - 0.5 * (log_a + math.log(4 * math.pi)) - squares / 4


@recent(256)
def _log_densities(alpha: float) -> Array:
    return np.asarray(logsumexp(_joint(*variances(alpha, 48.0)), axis=1))


def log_density(u: Array, alpha: float) -> Array:
    """log p(e) at u = log|e|, for γ = 1. Beyond the table it follows the tail's power law."""
    if alpha == 2:
        return -np.exp(np.minimum(2 * u, 600)) / 4 - 0.5 * math.log(4 * math.pi)
    return np.interp(u, ROWS, _log_densities(alpha)) - (1 + alpha) * np.maximum(u - ROWS[-1], 0)


@recent(64)
def _quantiles(alpha: float) -> Array:
    """log ρ given e, as (ROWS, LOGITS)."""
    nodes = variances(alpha, 48.0)
    count = len(nodes[0])
    log_a, log_weights = (
        np.interp(np.arange(4 * count - 3) / 4, np.arange(count), A) for A in nodes
    )
    joint = _joint(log_a, log_weights)
    masses = np.exp(np.maximum(joint - joint.max(axis=1, keepdims=True), -60))
    below, above = np.cumsum(masses, axis=1), np.cumsum(masses[:, ::-1], axis=1)[:, ::-1]
    logits = np.log((below - masses / 2) / (above - masses / 2))
    return np.array([np.interp(LOGITS, row, log_a + math.log(2)) for row in logits], np.float32)


def draw_rho(u: Array, alpha: float, rng: np.random.Generator) -> Array:
    """Draw log ρ given u = log(|e|/γ) (eq. 13), at the same cost for every residual."""
    if alpha == 2:
        return np.full_like(u, math.log(2))
    table, (low, high) = _quantiles(alpha).ravel(), ROWS[[0, -1]].tolist()
    # Rounding at random between two rows interpolates between their distributions.
    row = (u.clip(low, high - 1e-3) - low) * float(1 / (ROWS[1] - ROWS[0]))
    row = np.floor(row + draws.uniform(u.shape, rng))
    column = (draws.logistic(u.shape, rng) - float(LOGITS[0])) * float(1 / (LOGITS[1] - LOGITS[0]))
    column = column.clip(0, len(LOGITS) - 1.001)
    whole = np.floor(column)
    cell = (row * len(LOGITS) + whole).astype(np.intp)
    left = table.take(cell)
    # Far out, ρ is proportional to e².
    return left + (column - whole) * (table[1:].take(cell) - left) + 2 * np.maximum(u - high, 0)


def _share(least: float, log_rho: Array) -> Array:
    """τ/dᵢ, the white part of each variance."""
    return 0.999 * np.exp((least - log_rho).clip(-80, 0))


class GaussianNoise:
    """White noise of variance 2γ², which is the stable distribution at α = 2."""

    def __init__(self, counted: Array, with_offset: bool) -> None:
        self.counted = counted  # all but digital silence
        self.with_offset = with_offset
        self.alpha, self.scale, self.offset = 2.0, 1.0, 0.0
        self._root_rho = math.sqrt(2)

    @property
    def deviation(self) -> float:
        """The mean of √ρᵢ·γ over the samples."""
        return self._root_rho * self.scale

    def _draw_offset(self, residual: Array, precisions: Array, rng: np.random.Generator) -> None:
        """Eq. 10, under a flat prior."""
        total = float(precisions.sum(dtype=float))
        self.offset = (
            float((residual * precisions).sum(dtype=float)) / total + rng.normal() / total**0.5
        )

    def whitened(
        self, residual: Array, floor: float, rng: np.random.Generator
    ) -> tuple[Array, float]:
        """Draw the noise's parameters. Return the white part of the residual, and its variance.

        In burn-in, a `floor` above 0 overstates the variance, so that the layers let go of noise.
        """
        energy = np.square((residual - self.offset)[self.counted], dtype=float)
        variance = float(energy.sum() / 2 / rng.standard_gamma(max(len(energy), 1) / 2))
        variance = max(variance, 2 * LEAST_SCALE**2)
        self.scale = math.sqrt(variance / 2)
        if self.with_offset:
            self._draw_offset(residual, np.full(len(residual), 1 / variance), rng)
        return residual - self.offset, variance * (1 + 6 * floor**2)

    def moved(self, change: Array) -> None:
        """Take note that the sound has changed by `change` since `whitened`."""


class StableNoise(GaussianNoise):
    """With a different variance dᵢ = ρᵢγ² at each sample, MDCT coefficients are not independent.

    So the noise is split into white noise of variance τ = min dᵢ and a remainder of variance
    dᵢ − τ. Once the remainder is drawn and subtracted, the Gaussian sampler is exact.
    """

    def __init__(self, counted: Array, with_offset: bool, alpha: float | None = None) -> None:
        """`alpha` is held, if it is given."""
        super().__init__(counted, with_offset)
        self.alpha, self._is_alpha_held, self._begun = alpha or 1.2, alpha is not None, False
        self._pieces = [slice(start, start + _PIECE) for start in range(0, len(counted), _PIECE)]
        self._innovation = np.zeros(len(counted), np.float32)
        self._leverage = self._innovation.copy()  # how it changes with the sound

    def _draw_alpha_and_scale(self, logs: Array, rng: np.random.Generator) -> None:
        """Metropolis steps on α and γ, with ρ integrated out (eq. 12)."""
        counts = np.zeros(80 * _BINS, np.intp)
        for piece in self._pieces:
            cells = (logs[piece][self.counted[piece]] + 40) * _BINS
            counts += np.bincount(cells.astype(np.intp), minlength=len(counts))
        (used,), total = np.nonzero(counts), max(counts.sum(), 1)
        centres, counts = (used + 0.5) / _BINS - 40, counts[used]

        def likelihood(alpha: float, log_scale: float) -> float:
            if not (LEAST_ALPHA <= alpha <= 2 and math.log(LEAST_SCALE) <= log_scale < 40):
                return -math.inf
            return float(counts @ log_density(centres - log_scale, alpha)) - total * log_scale

        if not self._begun and len(used):
            self.scale, self._begun = max(math.exp(counts @ centres / total), 2 * LEAST_SCALE), True
        state = self.alpha, math.log(self.scale)
        height = likelihood(*state)
        for reach in (1, 1, 4, 1, 30, 1):  # mostly the posterior's width, and now and then a leap
            width = reach * 1.5 / math.sqrt(total)
            steps = (round(rng.normal(0, min(0.02 + width, 0.1)), 2), 0), (0, rng.normal(0, width))
            for step in steps[1:] if self._is_alpha_held else steps:
                proposal = round(state[0] + step[0], 2) if step[0] else state[0], state[1] + step[1]
                if (new := likelihood(*proposal)) - height > -rng.standard_exponential():
                    state, height = proposal, new
        self.alpha, self.scale = state[0], math.exp(state[1])

    def whitened(
        self, residual: Array, floor: float, rng: np.random.Generator
    ) -> tuple[Array, float]:
        """Here `floor` raises dᵢ to that quantile, which is inexact but shortens the burn-in."""
        logs, white = np.empty_like(residual), np.empty_like(residual)
        for piece in self._pieces:
            logs[piece] = np.log(np.abs(residual[piece] - self.offset).clip(1e-17))
        self._draw_alpha_and_scale(logs, rng)
        log_rho = logs  # written over them
        self._root_rho = 0.0
        for piece in self._pieces:
            log_rho[piece] = draw_rho(logs[piece] - math.log(self.scale), self.alpha, rng)
            self._root_rho += float(np.exp(log_rho[piece] / 2).sum()) / len(log_rho)
        least = np.quantile(log_rho[:: len(log_rho) // 4096 + 1], floor) if floor else log_rho.min()
        variance = 0.999 * math.exp(least) * self.scale**2
        if self.with_offset:
            self._draw_offset(residual, _share(float(least), log_rho) / variance, rng)
        for piece in self._pieces:
            share = _share(float(least), log_rho[piece])
            innovation = self._innovation[piece] = draws.overrelaxed(self._innovation[piece], rng)
            deviation = np.sqrt(variance * (1 - share))
            self._leverage[piece] = deviation / variance
            white[piece] = share * (residual[piece] - self.offset) + deviation * innovation
        return white, variance

    def moved(self, change: Array) -> None:
        self._innovation -= self._leverage * change


@dataclass(frozen=True, eq=False)
class Posterior:
    """The posterior means, and in `traces` each parameter's value in every sweep."""

    alpha: float
    scale: float
    loc: float
    burn_in: int
    traces: dict[str, Array] = field(repr=False)


@public
def sample_posterior(
    x: ArrayLike, n_iter: int = 1000, burn_in: int | None = None, seed: Seed = 0
) -> Posterior:
    """Sample α, the scale γ and the location δ of symmetric stable data, by MCMC.

    The model is xᵢ ~ N(δ, ρᵢγ²), with each ρᵢ positive stable of index α/2. The prior of α is
    uniform from 0.4 to 2, that of γ is Jeffreys', and that of δ is flat. α and γ take Metropolis
    steps with ρ integrated out; ρ and δ take Gibbs steps.

    Parameters
    ----------
    x : array
        Independent values.
    n_iter : int
        The number of sweeps.
    burn_in : int, optional
        The sweeps that are left out of the means; a fifth of `n_iter` by default.
    seed : int, Generator or None
        The same seed repeats the result. None gives a new one each time.

    Returns
    -------
    Posterior
        With `.alpha`, `.scale`, `.loc`, `.burn_in` and `.traces`.

    References
    ----------
    Bassiou, Kotropoulos and Koliopoulou (2013), section III, eqs. 10 to 13.

    Examples
    --------
    >>> import lab
    >>> x = lab.stable.sample(1.5, size=5000, seed=0)
    >>> round(sample_posterior(x, n_iter=200).alpha, 1)
    1.5
    """
    values = checks.finite("x", x).astype(float).ravel()
    n_iter, rng = checks.whole("n_iter", n_iter, 1, 10**6), checks.generator(seed)
    burn_in = checks.whole("burn_in", n_iter // 5 if burn_in is None else burn_in, 0, n_iter - 1)
    centre = float(np.median(values))
    if len(values) < LEAST_COUNT or not (unit := float(np.median(np.abs(values - centre)))):
        raise ValueError(f"x needs at least {LEAST_COUNT} values, most of which differ.")
    scaled = ((values - centre) / unit).clip(-LARGEST, LARGEST).astype(np.float32)
    noise, draws = StableNoise(np.ones(len(values), bool), True), np.empty((3, n_iter))
    for index in range(n_iter):
        noise.whitened(scaled, 0, rng)
        draws[:, index] = noise.alpha, unit * noise.scale, centre + unit * noise.offset
    alpha, scale, loc = draws[:, burn_in:].mean(axis=1).tolist()
    traces = dict(zip(("alpha", "scale", "loc"), draws, strict=True))
    return Posterior(alpha, scale, loc, burn_in, traces)
