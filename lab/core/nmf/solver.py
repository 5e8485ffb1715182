"""`nmf` and `nmf_steps`: check the arguments, choose a start, and report each iteration."""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import KW_ONLY, dataclass
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from lab.core import budget, checks
from lab.core.cautions import warn_user
from lab.core.checks import Array, Seed
from lab.core.decorators import public, share_arguments
from lab.core.nmf import coarse, constraint, hals, starts
from lab.core.nmf.backend import choose_dtype, descent_for, gradient_for
from lab.core.nmf.constraint import Constrain, Constraint, Factors
from lab.core.nmf.data import matrix, prepare, zeros_note
from lab.core.nmf.descent import Point
from lab.core.nmf.divergences import Beta, Divergence, resolve
from lab.core.nmf.emphasis import entry_cost, weighted
from lab.core.nmf.fit import Fit
from lab.core.nmf.penalties import Penalty

#: The values of `init`, and the measured bytes that a fit then needs for each entry of X.
STARTS = {"random": 24, "nndsvd": 64, "coarse": 40}
#: Measured: the further bytes for each entry with emphasis or a penalty, which need its loudness.
LOUDNESS_BYTES = 40


@dataclass(frozen=True)
class _Request:
    """The arguments of `nmf` that say how to fit."""

    rank: int
    divergence: str | Divergence
    n_iter: int
    W: ArrayLike | None
    H: ArrayLike | None
    seed: Seed
    _: KW_ONLY
    update: str | None
    init: str
    freeze: tuple[starts.Frozen, starts.Frozen]
    tol: float | None
    penalty: Penalty
    emphasis: float
    dtype: DTypeLike | None
    constrain: Constrain | None = None


def _update(update: str | None, divergence: Divergence) -> str:
    """The update rule that was asked for, or the default."""
    if update == "hals" and update not in divergence.updates:
        raise ValueError(
            f'update="hals" is for the Euclidean distance alone, and not for {divergence}. '
            f'Use update="{divergence.updates[-1]}".'
        )
    update = divergence.updates[0] if update is None else update
    checks.choice(f"update for {divergence}", update, divergence.updates)
    return update


def _solve(
    X: ArrayLike, mask: ArrayLike | None, request: _Request, last_only: bool = False
) -> Iterator[Callable[[], Fit]]:
    """Check the arguments; then yield, for each iteration, a function that makes its Fit."""
    X, divergence, penalty = matrix(X), resolve(request.divergence), request.penalty
    rank = checks.whole("rank", request.rank)
    n_iter = checks.whole("n_iter", request.n_iter, 1, 10**8)
    emphasis = checks.number("emphasis", request.emphasis, 0, 1)
    cost = entry_cost(divergence, emphasis)
    update, init, W, H = _update(request.update, cost), request.init, request.W, request.H
    checks.choice("init", init, STARTS)
    tol = 0.0 if request.tol is None else checks.number("tol", request.tol, 0)
    constrain = constraint.checked(request.constrain)
    size = (
        STARTS[init] + (LOUDNESS_BYTES if emphasis or penalty else 0)
    ) * X.size + 96 * rank * sum(X.shape)
    budget.require(size, f"NMF of X {X.shape} at rank {rank}", "Use fewer frames or a lower rank")
    given = (
        None if W is None else starts.dictionary(W, X.shape[0], rank).T,
        None if H is None else starts.given("H", H, (rank, X.shape[1])),
    )
    frozen = (
        starts.frozen("W", request.freeze[0], rank, 0 if given[0] is None else len(given[0])),
        starts.frozen("H", request.freeze[1], rank, 0 if H is None else rank),
    )
    data, rng = prepare(X, mask, divergence), checks.generator(request.seed)
    warn_user(lambda: zeros_note(X, divergence, mask))
    data = weighted(data, emphasis)
    draw = starts.nndsvd if init == "nndsvd" else starts.shaped
    if update == "hals":
        if emphasis:
            raise ValueError('update="hals" cannot work with emphasis. Use update="accelerated".')
        hals.require_plain(data, penalty)
        draw = starts.randomised_nndsvd if init == "nndsvd" else draw
    drawn = partial(draw, data, divergence, rank, rng)
    factors, units = _start(data.level**divergence.power, rank, drawn, given)
    penalty = penalty.scaled(data, cost)
    is_silent = data.silent[0].all()  # then any start gives zeros
    zeros = (None, None) if is_silent else (starts.zeros(factors[0]), starts.zeros(factors[1]))
    has_zeros = zeros[0] is not None or zeros[1] is not None
    if has_zeros:
        if given[0] is not None and not given[0].any():
            raise ValueError("W holds only zeros, which stay zero. Give it positive values.")
        support = [(factor > 0).astype(np.float32) for factor in factors]
        reached = data.within(support[0].T @ support[1] > 0)
        data = data if divergence == Beta(2) else reached  # its cost is finite everywhere
    # A constraint may scale the factors at will, which needs the range of double precision.
    wanted = np.float64 if constrain is not None and request.dtype is None else request.dtype
    dtype = choose_dtype(data, divergence, wanted)
    if init == "coarse" and (W is None or H is None):
        factors = coarse.start(data, cost, *factors, (W is not None, H is not None), dtype)
    held = np.flatnonzero(frozen[0]), np.flatnonzero(frozen[1])
    kept = [0 if start is None else start[which] for start, which in zip(given, held, strict=True)]
    cost_unit = data.level**divergence.degree

    def restore(side: int, factor: Array) -> Array:
        values = factor * units[side]
        values[:, data.silent[side]] = 0
        values[held[side]] = kept[side]
        return values

    def to_user(W: Array, H: Array) -> Factors:
        return restore(0, W).T, restore(1, H)

    def to_solver(W: Array, H: Array) -> Factors:
        return W.T / units[0], H / units[1]

    applied = None
    if constrain is not None:
        fixed = [starts.fixed(*each) for each in zip(factors, frozen, strict=True)]
        applied = Constraint(constrain, to_user, to_solver, (fixed[0].T, fixed[1]))
    if update == "hals":
        points = hals.Hals(data, dtype, frozen, zeros).points(*factors, applied)
    else:
        make_gradient = partial(gradient_for, data, cost, rank)
        gradient = make_gradient(dtype)
        constrained = bool(penalty or has_zeros or held[0].size or held[1].size or applied)
        descent = descent_for(data, gradient, constrained)
        unseen = n_iter - 1 if last_only and not tol else 0
        points = descent(
            gradient, make_gradient, cost, update, penalty, held, zeros, applied
        ).points(*factors, unseen)

    def fit(point: Point, shown: Factors | None, costs: Array) -> Fit:
        costs.flags.writeable = False  # every Fit of this run shares the buffer
        return Fit(*(shown or to_user(point.W, point.H)), costs, divergence, emphasis=emphasis)

    def fits() -> Iterator[Callable[[], Fit]]:
        costs, previous = np.empty(n_iter), next(points).cost
        for index, point in enumerate(islice(points, n_iter)):
            costs[index] = point.cost * cost_unit
            yield partial(fit, point, applied.factors if applied else None, costs[: index + 1])
            if tol and abs(previous - point.cost) <= tol * abs(previous):
                return
            previous = point.cost

    return fits()


def _start(
    unit: float,
    rank: int,
    draw: Callable[[], tuple[Array, Array]],
    given: tuple[Array | None, Array | None],
) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
    """The normalised start (Wᵀ, H), and for each the (K, 1) units that undo the normalisation."""
    count = 0 if given[0] is None else len(given[0])
    if count < rank or given[1] is None:
        W, H = draw()
        W = W.T
    unit_W = np.ones((rank, 1))
    if given[1] is not None:
        H = given[1]
        unit_W *= unit / (rank * H.mean() or 1.0)
    if given[0] is not None:
        spectra = given[0]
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
    divergence: str | Divergence = "kl",
    n_iter: int = 200,
    mask: ArrayLike | None = None,
    W: ArrayLike | None = None,
    H: ArrayLike | None = None,
    seed: Seed = 0,
    *,
    emphasis: float = 0.0,
    update: str | None = None,
    init: str = "random",
    freeze_W: starts.Frozen = None,
    freeze_H: starts.Frozen = None,
    tol: float | None = None,
    sparsity: float = 0.0,
    smoothness: float = 0.0,
    dtype: DTypeLike | None = None,
    constrain: Constrain | None = None,
) -> Fit:
    """Factorise a non-negative matrix X (F, T) into W (F, rank) and H (rank, T).

    It minimises Σ d(X | WH) over the observed entries. With the gradient ∂d/∂v split into D − N,
    the default update is

        W ← W · ((N Hᵀ) / (D Hᵀ))ᵉ,    H ← H · ((Wᵀ N) / (Wᵀ D))ᵉ,

    entry by entry, where the exponent e comes from the divergence's bound.

    Parameters
    ----------
    X : array (F, T)
        A non-negative matrix, such as a magnitude spectrogram. NaN is unobserved.
    rank : int
        The number of components.
    divergence : str or Divergence
        "kl", "euclidean", "is", "cauchy", "levy", or an object such as `Beta(0.5)`. "KL", "Lévy"
        and scikit-learn's names are understood too. Cauchy and Lévy ignore outliers; on a
        spectrogram, give them `emphasis=1`.
    n_iter : int
        The largest number of iterations.
    mask : array (F, T), optional
        True where X is observed, or non-negative weights. An exact zero is unobserved where the
        divergence has no finite cost for it (Lévy, Cauchy, β ≤ 0). Unless such zeros are digital
        silence, a warning says so; `mask=X > 0` leaves them out without one.
    W, H : array, optional
        Starting values. Their zeros stay zero, and entries of X that the model then cannot reach
        are left out. W may be a dictionary with fewer columns than the rank. They come first, and
        the rest start at random.
    seed : int, Generator or None
        The same seed repeats the result. None gives a new one each time.
    emphasis : float
        How much more a loud bin of a spectrogram counts, from 0, which is the paper's cost, to 1.
        Each bin is weighted by the loudness of its neighbours to this power, and held under a
        ceiling that they set. `lab.core.nmf.emphasis` gives the cost.
    update : str, optional
        "mm", "me", "naive" or "accelerated", where the divergence has it. All but "naive" never
        raise the cost. The default is "mm", or "me" for Cauchy. The Euclidean distance also has
        "hals", coordinate descent, which is the fastest but takes no mask and no penalty.
    init : str
        "random", "nndsvd" or "coarse", for the factors that are not given. "coarse" starts from a
        quick fit to pooled frames, whose iterations are not counted in `n_iter` or `.costs`.
    freeze_W, freeze_H : list of int or True, optional
        The numbers of the components to hold at their given values, or True for all that
        are given.
    tol : float, optional
        Stop once an iteration changes the cost by less than this fraction.
    sparsity, smoothness : float
        The weights of an L1 penalty on H and of one on its squared steps in time. They are
        relative to the cost's curvature, so a weight means about the same at any volume and under
        any divergence. A sparsity of 5 and a smoothness of 1 are strong.
    dtype : float32 or float64, optional
        The precision of the arithmetic. By default it is chosen to suit the data.
    constrain : function, optional
        A function (W, H) -> (W, H), such as a projection, that is called once after each
        iteration. It gets copies of the factors as a `Fit` has them, and that iteration's fit and
        cost are of what it returns, so the cost may rise. It cannot change frozen components or
        the zeros of a start. In the next update and in the cost, a zero that it makes counts as
        2e-16 of the factor's largest entry.

    Returns
    -------
    Fit
        With `.W`, `.H`, `.costs`, `.estimate` and `.scale`.

    References
    ----------
    Magron, Badeau and Liutkus (2017), Lévy NMF for robust nonnegative source separation, eqs. 3 and
    12. Liutkus, FitzGerald and Badeau (2015), Cauchy nonnegative matrix factorization, Tables I and
    II. Févotte and Idier (2011), Algorithms for nonnegative matrix factorization with the
    β-divergence.

    Examples
    --------
    >>> X = np.outer([1.0, 2.0, 3.0], [4.0, 5.0])
    >>> bool(np.allclose(nmf(X, rank=1).estimate, X))
    True
    """
    how: dict[str, Any] = {"update": update, "init": init, "tol": tol, "dtype": dtype}
    how |= {"freeze": (freeze_W, freeze_H), "penalty": Penalty(sparsity, smoothness)}
    how |= {"constrain": constrain}
    request = _Request(rank, divergence, n_iter, W, H, seed, emphasis=emphasis, **how)
    return deque(_solve(X, mask, request, last_only=True), 1)[0]()


@public
def nmf_steps(
    X: ArrayLike,
    rank: int,
    divergence: str | Divergence = "kl",
    n_iter: int = 200,
    mask: ArrayLike | None = None,
    W: ArrayLike | None = None,
    H: ArrayLike | None = None,
    seed: Seed = 0,
    *,
    emphasis: float = 0.0,
    update: str | None = None,
    init: str = "random",
    freeze_W: starts.Frozen = None,
    freeze_H: starts.Frozen = None,
    tol: float | None = None,
    sparsity: float = 0.0,
    smoothness: float = 0.0,
    dtype: DTypeLike | None = None,
    constrain: Constrain | None = None,
) -> Iterator[Fit]:
    """Yield a `Fit` after each iteration. The arguments are those of `nmf`, checked at once.

    Examples
    --------
    >>> [fit.n_iter for fit in nmf_steps(np.ones((4, 5)), rank=1, n_iter=3)]
    [1, 2, 3]
    """
    how: dict[str, Any] = {"update": update, "init": init, "tol": tol, "dtype": dtype}
    how |= {"freeze": (freeze_W, freeze_H), "penalty": Penalty(sparsity, smoothness)}
    how |= {"constrain": constrain}
    request = _Request(rank, divergence, n_iter, W, H, seed, emphasis=emphasis, **how)
    return (fit() for fit in _solve(X, mask, request))


share_arguments(nmf, nmf_steps)
