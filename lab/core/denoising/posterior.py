"""The denoiser's sampler for the noise, on plain data."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from lab.core import checks
from lab.core.checks import Array, Seed
from lab.core.decorators import public
from lab.core.denoising.noise import StableNoise

LEAST_COUNT = 10  # chosen: fewer values say next to nothing of a tail
LARGEST = 1e12  # derived: times the typical deviation; the squares must fit in float32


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
