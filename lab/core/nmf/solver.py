"""`nmf` and `nmf_steps`: check the arguments, choose a start, and report each iteration."""

from collections import deque
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from lab.core import budget, checks
from lab.core.cautions import warn_user
from lab.core.checks import Array, Seed
from lab.core.decorators import public, share_arguments
from lab.core.nmf import coarse, starts
from lab.core.nmf.backend import choose_dtype, descent_for, gradient_for
from lab.core.nmf.data import Data, matrix, prepare, zeros_note
from lab.core.nmf.descent import Point
from lab.core.nmf.divergences import Divergence, resolve
from lab.core.nmf.fit import Fit
from lab.core.nmf.penalties import Penalty

#: The values of `init`, and the bytes that a fit then needs for each entry of X.
STARTS = {"random": 24, "nndsvd": 64, "coarse": 40}


def _solve(
    X: ArrayLike,
    rank: int,
    divergence: str | Divergence,
    n_iter: int,
    mask: ArrayLike | None,
    W: ArrayLike | None,
    H: ArrayLike | None,
    seed: Seed,
    update: str | None,
    init: str,
    freeze_W: starts.Frozen,
    freeze_H: starts.Frozen,
    tol: float | None,
    sparsity: float,
    smoothness: float,
    dtype: DTypeLike | None,
    last_only: bool = False,
) -> Iterator[Callable[[], Fit]]:
    """Check the arguments; then yield, for each iteration, a function that makes its Fit."""
    X, divergence = matrix(X), resolve(divergence)
    rank, n_iter = checks.whole("rank", rank), checks.whole("n_iter", n_iter, 1, 10**8)
    update = divergence.updates[0] if update is None else update
    checks.choice(f"update for {divergence}", update, divergence.updates)
    checks.choice("init", init, STARTS)
    tol = 0.0 if tol is None else checks.number("tol", tol, 0)
    penalty = Penalty(sparsity, smoothness)
    size = STARTS[init] * X.size + 96 * rank * sum(X.shape)
    budget.require(size, f"NMF of X {X.shape} at rank {rank}", "Use fewer frames or a lower rank")
    given = (
        None if W is None else starts.dictionary(W, X.shape[0], rank).T,
        None if H is None else starts.given("H", H, (rank, X.shape[1])),
    )
    frozen = (
        starts.frozen("W", freeze_W, rank, 0 if given[0] is None else len(given[0])),
        starts.frozen("H", freeze_H, rank, 0 if H is None else rank),
    )
    data = prepare(X, mask, divergence)
    warn_user(lambda: zeros_note(X, divergence, mask))
    factors, units = _start(data, divergence, rank, init, given, frozen, checks.generator(seed))
    dtype = choose_dtype(data, divergence, dtype)
    if init == "coarse" and (W is None or H is None):
        factors = coarse.start(data, divergence, *factors, (W is not None, H is not None), dtype)
    make_gradient = partial(gradient_for, data, divergence, rank)
    gradient = make_gradient(dtype)
    held = np.flatnonzero(frozen[0]), np.flatnonzero(frozen[1])
    descent = descent_for(data, gradient, bool(penalty or held[0].size or held[1].size))
    unseen = n_iter - 1 if last_only and not tol else 0
    points = descent(gradient, make_gradient, divergence, update, penalty, held).points(
        *factors, unseen
    )
    kept = [0 if start is None else start[which] for start, which in zip(given, held, strict=True)]
    cost_unit = data.level**divergence.degree

    def restore(side: int, factor: Array) -> Array:
        values = factor * units[side]
        values[:, data.silent[side]] = 0
        values[held[side]] = kept[side]
        return values

    def fit(point: Point, costs: Array) -> Fit:
        costs.flags.writeable = False  # every Fit of this run shares the buffer
        return Fit(restore(0, point.W).T, restore(1, point.H), costs, divergence)

    def fits() -> Iterator[Callable[[], Fit]]:
        costs, previous = np.empty(n_iter), next(points).cost
        for index, point in enumerate(islice(points, n_iter)):
            costs[index] = point.cost * cost_unit
            yield partial(fit, point, costs[: index + 1])
            if tol and abs(previous - point.cost) <= tol * abs(previous):
                return
            previous = point.cost

    return fits()


def _start(
    data: Data,
    divergence: Divergence,
    rank: int,
    init: str,
    given: tuple[Array | None, Array | None],
    frozen: tuple[Array, Array],
    rng: np.random.Generator,
) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
    """The normalised start (Wᵀ, H), and for each the (K, 1) units that undo the normalisation."""
    count = 0 if given[0] is None else len(given[0])
    if count < rank or given[1] is None:
        W, H = (starts.nndsvd if init == "nndsvd" else starts.shaped)(data, divergence, rank, rng)
        W = W.T
    unit = data.level**divergence.power
    unit_W = np.ones((rank, 1))
    if given[1] is not None:
        H = starts.lift(given[1], frozen[1])
        unit_W *= unit / (rank * H.mean() or 1.0)
    if given[0] is not None:
        spectra = starts.lift(given[0], frozen[0][:count])
        means = spectra.mean(axis=1, keepdims=True)
        # A partial dictionary starts as loud as the random spectra that follow it.
        rest = W[count:] if count < rank else spectra[:0]
        unit_W[:count] = np.where(means > 0, means, 1.0) / (rest.mean() if count < rank else 1)
        W = np.vstack([spectra / unit_W[:count], rest])
    unit_H = unit / unit_W
    return (W, H if given[1] is None else H / unit_H), (unit_W, unit_H)


@public
def nmf(
    X: ArrayLike,
    rank: int,
    divergence: str | Divergence = "levy",
    n_iter: int = 200,
    mask: ArrayLike | None = None,
    W: ArrayLike | None = None,
    H: ArrayLike | None = None,
    seed: Seed = 0,
    *,
    update: str | None = None,
    init: str = "random",
    freeze_W: starts.Frozen = None,
    freeze_H: starts.Frozen = None,
    tol: float | None = None,
    sparsity: float = 0.0,
    smoothness: float = 0.0,
    dtype: DTypeLike | None = None,
) -> Fit:
    """Factorise a non-negative matrix X (F, T) into W (F, rank) and H (rank, T).

    Parameters
    ----------
    X : array (F, T)
        A non-negative matrix, such as a magnitude spectrogram. NaN is unobserved.
    rank : int
        The number of components.
    divergence : str or Divergence
        "levy", "cauchy", "kl", "is", "euclidean", or an object such as `Beta(0.5)`. "KL", "Lévy"
        and scikit-learn's names are understood too.
    n_iter : int
        The largest number of iterations.
    mask : array (F, T), optional
        True where X is observed, or non-negative weights. An exact zero is unobserved where the
        divergence has no finite cost for it (Lévy, Cauchy, β ≤ 0). Unless such zeros are digital
        silence, a warning says so; `mask=X > 0` leaves them out without one.
    W, H : array, optional
        Starting values. Zeros in them are raised slightly, so that they can move. W may be a
        dictionary with fewer columns than the rank. They come first, and the rest start at random.
    seed : int, Generator or None
        The same seed repeats the result. None gives a new one each time.
    update : str, optional
        "mm", "me", "naive" or "accelerated", where the divergence has it. All but "naive" never
        raise the cost. The default is "mm", or "me" for Cauchy.
    init : str
        "random", "nndsvd" or "coarse", for the factors that are not given. "coarse" starts from a
        quick fit to pooled frames, whose iterations are not counted in `n_iter` or `.costs`.
    freeze_W, freeze_H : list of int or True, optional
        The numbers of the components to hold at their given values, or True for all that
        are given.
    tol : float, optional
        Stop once an iteration changes the cost by less than this fraction.
    sparsity, smoothness : float
        The weights of an L1 penalty on H and of one on its squared steps in time. They apply to X
        divided by its median, so a weight means the same at any volume.
    dtype : float32 or float64, optional
        The precision of the arithmetic. By default it is chosen to suit the data.

    Returns
    -------
    Fit
        With `.W`, `.H`, `.costs`, `.estimate` and `.scale`.

    Examples
    --------
    >>> X = np.outer([1.0, 2.0, 3.0], [4.0, 5.0])
    >>> bool(np.allclose(nmf(X, rank=1).estimate, X))
    True
    """
    options = (update, init, freeze_W, freeze_H, tol, sparsity, smoothness, dtype)
    fits = _solve(X, rank, divergence, n_iter, mask, W, H, seed, *options, last_only=True)
    return deque(fits, 1)[0]()


@public
def nmf_steps(
    X: ArrayLike,
    rank: int,
    divergence: str | Divergence = "levy",
    n_iter: int = 200,
    mask: ArrayLike | None = None,
    W: ArrayLike | None = None,
    H: ArrayLike | None = None,
    seed: Seed = 0,
    *,
    update: str | None = None,
    init: str = "random",
    freeze_W: starts.Frozen = None,
    freeze_H: starts.Frozen = None,
    tol: float | None = None,
    sparsity: float = 0.0,
    smoothness: float = 0.0,
    dtype: DTypeLike | None = None,
) -> Iterator[Fit]:
    """Yield a `Fit` after each iteration. The arguments are those of `nmf`, checked at once.

    Examples
    --------
    >>> [fit.n_iter for fit in nmf_steps(np.ones((4, 5)), rank=1, n_iter=3)]
    [1, 2, 3]
    """
    options = (update, init, freeze_W, freeze_H, tol, sparsity, smoothness, dtype)
    return (fit() for fit in _solve(X, rank, divergence, n_iter, mask, W, H, seed, *options))


share_arguments(nmf, nmf_steps)
