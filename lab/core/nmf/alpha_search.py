"""Estimates a stable model's α from the data, by likelihood."""

from collections.abc import Iterator
from functools import cache, lru_cache

import numpy as np
from numpy.typing import ArrayLike

from lab.core import budget, checks
from lab.core.cautions import warn_user
from lab.core.checks import Array, Seed
from lab.core.decorators import public
from lab.core.display import Shown
from lab.core.nmf.any_alpha import AnyAlpha, PositiveStable, Stable
from lab.core.nmf.data import matrix, prepare, zeros_note
from lab.core.nmf.fit import Fit
from lab.core.nmf.solver import nmf

ROUNDS, ITERATIONS, SAMPLED_ENTRIES = 6, 40, 6000  # chosen for speed: fits, and the steps of each
#: Chosen, in α·log(x / estimate): the grid's half-width, past which every loss is capped, and how
#: far the scale may move.
REACH, SHIFT = 26.0, 1.5


class Alpha(Shown, float):
    """An estimate of α. It is a float that also keeps its value after each round of the search."""

    rounds: tuple[float, ...] = ()


@lru_cache(maxsize=512)
def _losses(model: AnyAlpha) -> tuple[Array, float]:
    """The capped negative log-likelihood over a grid of α·log(x / estimate), and the spacing."""
    spacing = 0.025 / max(1, model.bound[0] / 5)  # the positive distribution narrows as α nears 1
    count = round(REACH / spacing) + round(SHIFT / spacing) + 2
    v = model.model(1.0) * np.exp(-spacing * np.arange(-count, count + 1))
    with np.errstate(all="ignore"):
        losses = -np.fmax(model.log_likelihood(np.ones(1), v), -20)
    # Sharing an entry between two nodes blurs the curve, so it is sharpened by as much.
    return losses[1:-1] - np.diff(losses, 2) / 12, spacing


def _least_loss(model: AnyAlpha, logs: Array) -> float:
    """The mean loss of sorted log-ratios at their best scale. A histogram tries all at once."""
    losses, spacing = _losses(model)
    reach, shifts = round(REACH / spacing), round(SHIFT / spacing)
    places = np.minimum(np.maximum(logs * (model.alpha / spacing) + reach, 0), 2 * reach)
    first = int(places[0])
    cells = places.astype(np.intp)
    shares = places - cells
    cells -= first
    moved = np.bincount(cells, shares, cells[-1] + 2)
    counts = np.bincount(cells, minlength=len(moved)) - moved
    counts[1:] += moved[:-1]
    sums = np.correlate(losses[first + 1 : first + 1 + len(counts) + 2 * shifts], counts)
    best = int(sums.argmin())
    least = sums[best]
    if 0 < best < len(sums) - 1:  # the bottom of a parabola through the three lowest
        left, right = sums[best - 1] - least, sums[best + 1] - least
        least -= (left - right) ** 2 / (8 * (left + right))
    return float(least / len(logs))


def likeliest(family: type[AnyAlpha], ratios: Array) -> float:
    """The α, in hundredths, that best explains x/σ, with their common scale left free."""
    logs = np.sort(np.nan_to_num(np.log(ratios)), axis=None)
    logs -= (logs[len(logs) // 2] + logs[(len(logs) - 1) // 2]) / 2
    loss = cache(lambda alpha: _least_loss(family(alpha), logs))
    low, high = family.LIMITS
    best = 0.5
    for step, reach in [(0.3, 5), (0.1, 2), (0.03, 2), (0.01, 1)]:
        near = {min(max(round(best + step * n, 2), low), high) for n in range(-reach, reach + 1)}
        best = min(sorted(near), key=loss)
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
    warn_user(lambda: zeros_note(X, model, mask))
    (seen,) = np.nonzero(weights.ravel())
    if len(seen) < 50:
        raise ValueError("X must have at least 50 observed, positive entries to estimate α from.")
    order = rng.permutation(seen)
    held = order[: min(SAMPLED_ENTRIES, len(seen) // 8)]
    fitted = order[len(held) :][:SAMPLED_ENTRIES]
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

    It alternates between fitting σ^α = WH and maximising Σ log p(x | σ, α) over α. The method is
    ours.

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

    References
    ----------
    Liutkus and Badeau (2015), Generalized Wiener filtering with fractional power spectrograms, eq.
    6, for how stable scales add.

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
