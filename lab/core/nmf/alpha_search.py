"""Estimates a stable model's α from the data, by likelihood."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from lab.core import budget, checks
from lab.core.calling import public
from lab.core.checks import Array, Seed
from lab.core.nmf.any_alpha import AnyAlpha, PositiveStable, Stable
from lab.core.nmf.data import matrix, prepare
from lab.core.nmf.fit import Fit
from lab.core.nmf.solver import nmf
from lab.core.shown import Shown

ROUNDS, ITERATIONS, SAMPLE = 6, 40, 6000


class Alpha(Shown, float):
    """An estimate of α. It is a float that also keeps its value after each round of the search."""

    rounds: tuple[float, ...] = ()


def likeliest(family: type[AnyAlpha], ratios: Array) -> float:
    """The α, in hundredths, that best explains x/σ, with their common scale left free."""
    from scipy.optimize import minimize_scalar

    centre = np.median(np.log(ratios))

    def loss(alpha: float) -> float:
        model = family(alpha)

        def at(shift: float) -> float:
            v = model.model(np.exp(centre)) * np.exp(shift)
            return -float(np.maximum(model.log_likelihood(ratios, v), -20).mean())

        return float(minimize_scalar(at, bounds=(-1.5, 1.5), options={"xatol": 0.01}).fun)

    best = 0.5
    for step, reach in [(0.3, 5), (0.1, 2), (0.03, 2), (0.01, 1)]:
        near = np.round(best + step * np.arange(-reach, reach + 1), 2).clip(*family.LIMITS)
        best = min(sorted(set(near.tolist())), key=loss)
    return best


def alpha_steps(
    X: ArrayLike, rank: int, positive: bool = False, mask: ArrayLike | None = None, seed: Seed = 0
) -> Iterator[Fit]:
    """Alternate short fits with updates of α. Yield each fit, restated at the α that it favours."""
    family = PositiveStable if positive else Stable
    X, rng = matrix(X), checks.generator(seed)
    budget.require(48 * X.size, "Estimating α", "Use fewer frames")
    model = family(0.4 if positive else 1.0)
    _, weights = prepare(X, mask, model).whole()
    (seen,) = np.nonzero(weights.ravel())
    if len(seen) < 50:
        raise ValueError("X must have at least 50 observed, positive entries to estimate α from.")
    order = rng.permutation(seen)
    held = order[: min(SAMPLE, len(seen) // 8)]
    fitted = order[len(held) :][:SAMPLE]
    training = weights.copy()
    training.flat[held] = 0
    W = H = None
    for _ in range(ROUNDS):
        fit = nmf(X, rank, model, ITERATIONS, training, W, H, rng, update="accelerated")
        with np.errstate(all="ignore"):
            ratios = (X / fit.estimate).clip(1e-150, 1e150)
            pair = [likeliest(family, ratios.flat[part]) for part in (fitted, held)]
        # Fitted entries look too well explained and held-out ones too badly; the errors cancel.
        model = family(round(0.6 * pair[0] + 0.4 * pair[1], 2))
        change = model.alpha / fit.divergence.power
        W, H = fit.W**change, fit.H**change
        H *= np.median(model.model(fit.estimate.flat[fitted]) / (W @ H).flat[fitted])
        yield Fit(W, H, np.empty(0), model)


@public
def estimate_alpha(
    X: ArrayLike, rank: int, positive: bool = False, mask: ArrayLike | None = None, seed: Seed = 0
) -> Alpha:
    """The α under which a `Stable` model of this rank (or `PositiveStable`) best explains X.

    Parameters
    ----------
    X : array (F, T)
        A non-negative matrix, such as a magnitude spectrogram. NaN is unobserved.
    rank : int
        The number of components.
    positive : bool
        Whether to use `PositiveStable` in place of `Stable`.
    mask : array (F, T), optional
        True where X is observed, or non-negative weights.
    seed : int, Generator or None
        The same seed repeats the result. None gives a new one each time.

    Returns
    -------
    float
        α, in hundredths.

    Examples
    --------
    >>> import lab
    >>> X = np.abs(lab.stable.sample_isotropic(1.2, size=(30, 40), seed=0))
    >>> 1.1 < estimate_alpha(X, rank=1) < 1.3
    True
    """
    rounds = tuple(fit.divergence.power for fit in alpha_steps(X, rank, positive, mask, seed))
    alpha = Alpha(rounds[-1])
    alpha.rounds = rounds
    return alpha
