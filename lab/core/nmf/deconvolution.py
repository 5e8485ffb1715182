"""NMF2D with missing data (Schmidt and Mørup 2006; Le Roux et al. 2008).

    V[f, t] = Σ W[f − φ, k, τ]·H[k, φ, t − τ]   over factors k, time shifts τ and pitch shifts φ.

Stacking the shifted copies of W and of H makes this one matrix product, so the iteration is that
of plain NMF: only the gradient is folded back over the shifts.
"""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike
from scipy.ndimage import gaussian_filter

from lab.core import budget, checks
from lab.core.cautions import warn_user
from lab.core.checks import Array, Seed
from lab.core.decorators import public, share_arguments
from lab.core.nmf import constraint, onsets, starts
from lab.core.nmf.backend import choose_dtype, gradient_for
from lab.core.nmf.constraint import Constrain, Constraint, Factors
from lab.core.nmf.data import Data, matrix, prepare, zeros_note
from lab.core.nmf.descent import Descent
from lab.core.nmf.divergences import Divergence, resolve
from lab.core.nmf.emphasis import entry_cost, weighted
from lab.core.nmf.fit import Fit
from lab.core.nmf.gradient_numpy import Gradient, PlainGradient
from lab.core.nmf.penalties import Penalty


def _shifted(A: Array, count: int) -> Array:
    """(..., n) → (count, ..., n): copies moved 0, 1, … places along the last axis."""
    copies = np.zeros((count, *A.shape), A.dtype)
    for shift in range(count):
        copies[shift, ..., shift:] = A[..., : A.shape[-1] - shift]
    return copies


def _folded(copies: Array) -> Array:
    """The adjoint of `_shifted`."""
    total = copies[0].copy()
    for shift in range(1, len(copies)):
        total[..., :-shift] += copies[shift, ..., shift:]
    return total


def _stacks(W: Array, H: Array) -> tuple[Array, Array]:
    """W (K, τ, F) and H (K, φ, T) as matrices whose rows run over (φ, K, τ)."""
    A, B = _shifted(W, H.shape[1]), _shifted(H, W.shape[1]).transpose(2, 1, 0, 3)
    return A.reshape(-1, A.shape[-1]), B.reshape(-1, B.shape[-1])


class Fit2D(Fit):
    """Patterns W (F, K, time shifts), and activations H (K, pitch shifts, T).

    Each pattern has unit norm, unless it is frozen or a constraint has scaled it.
    """

    def _product(self, which: slice) -> Array:
        A, B = _stacks(self.W.transpose(1, 2, 0)[which], self.H[which])
        return A.T @ B

    @property
    def V(self) -> Array:
        return self._product(slice(None))

    def components(self) -> Array:
        parts = [self._product(slice(k, k + 1)) for k in range(len(self.H))]
        return self.divergence.estimate(np.array(parts))


class FilledGradient(PlainGradient):
    """NMF's gradient where the model stands in for the missing data, as in the paper."""

    def halves(self, side: int, W: Array, H: Array) -> tuple[Array, Array, float]:
        V = W.T @ H
        V[V == 0] = 1  # zeros in the factors cannot reach these entries, so they have no weight
        # Where the data are the model, the two halves are equal.
        level = self.divergence.halves(self.divergence.estimate(V), V)[1]
        level = level * (self.weights.max() - self.weights)
        N, D = (self.weights * half + level for half in self.divergence.halves(self.X, V))
        if side == 1:
            return W @ N, W @ D, 0.0
        return H @ N.T, H @ D.T, float((self.weights * self.divergence.cost(self.X, V)).sum())


class ShiftedGradient:
    """The gradient for flattened factors, (K, τ·F) and (K, φ·T), from NMF's for their stacks."""

    def __init__(self, stacked: Gradient, shape: tuple[int, ...]) -> None:
        self.stacked, self.shape, self.dtype = stacked, shape, stacked.dtype

    def halves(self, side: int, W: Array, H: Array) -> tuple[Array, Array, float]:
        rank, (F, T) = len(W), self.shape
        W, H = W.reshape(rank, -1, F), H.reshape(rank, -1, T)
        N, D, cost = self.stacked.halves(side, *_stacks(W, H))

        def folded(half: Array) -> Array:
            copies = np.broadcast_to(half, N.shape).reshape(H.shape[1], rank, W.shape[1], -1)
            return _folded(copies.transpose(2, 1, 0, 3) if side else copies).reshape(rank, -1)

        return folded(N), folded(D), cost


@dataclass(frozen=True)
class Priors(Penalty):
    """Sparsity as in NMF, and Gamma chains along time in W and H (Le Roux et al., section 3.3).

    With a chain's hidden variables at their mode, neighbours a and b cost log((a + b)² / 4ab).
    """

    chains: tuple[float, float] = (0.0, 0.0)
    shape: tuple[int, int] = (1, 1)

    def __bool__(self) -> bool:
        return bool(self.sparsity or any(self.chains))

    def _along_time(self, side: int, factor: Array) -> Array:
        """A view of a flattened factor with time as its last axis."""
        cube = factor.reshape(len(factor), -1, self.shape[side])
        return cube if side else cube.swapaxes(1, 2)

    def cost(self, W: Array, H: Array) -> float:
        total = super().cost(W, H)
        for side, weight in enumerate(self.chains):
            if weight:
                chain = self._along_time(side, (W, H)[side])
                ratio = chain[..., 1:] / chain[..., :-1]
                total += weight * float(np.log((ratio + 2 + 1 / ratio) / 4).sum())
        return total

    def halves(self, side: int, W: Array, H: Array) -> tuple[Array, Array]:
        factor = (W, H)[side]
        N, D = (np.zeros_like(factor) + half for half in super().halves(side, W, H))
        chain, chain_N, chain_D = (self._along_time(side, A) for A in (factor, N, D))
        if weight := self.chains[side]:
            between = 2 * weight / (chain[..., 1:] + chain[..., :-1])
            for end in (np.s_[..., 1:], np.s_[..., :-1]):
                chain_N[end] += weight / chain[end]
                chain_D[end] += between
        return N, D


def _start(
    data: Data, divergence: Divergence, rank: int, shifts: tuple[int, int], rng: np.random.Generator
) -> list[Array]:
    """W (K, τ, F) and H (K, φ, T): NMF's start, spread over the shifts and brought to level."""
    rows, columns = starts.shaped(data, divergence, rank, rng)
    first = [rows.T[:, None], columns[:, None]]
    if shifts == (1, 1):
        return first
    X, weights = data.whole()
    if data.observed is not None and divergence.power == 1:
        # From a random start, parts of a pattern that meet only hidden entries grow unchecked. A
        # short, sparse fit with the gaps blurred over finds the patterns first.
        seen = weights > 0
        blurred = gaussian_filter(X * seen, 2) / np.maximum(gaussian_filter(1.0 * seen, 2), 1e-3)
        guess, trust = divergence.model(np.where(seen, X, blurred)), np.where(seen, 1, 0.3)
        how: dict[str, Any] = {"update": "accelerated", "init": "random", "dtype": np.float64}
        fit = nmf2d(guess, rank, *shifts, "kl", trust, 1.0, 30, rng, **how)
        return [A + 1e-3 * A.mean() for A in (fit.W.transpose(1, 2, 0), fit.H)]
    for side, count in enumerate(shifts):
        first[side] = first[side] * rng.uniform(0.2, 1.8, (rank, count, data.X.shape[side]))
    A, B = _stacks(*first)
    gain = (weights * divergence.model(X)).sum() / ((weights * (A.T @ B)).sum() or 1)
    return [first[0], first[1] * (gain or 1)]


def _dictionary(values: ArrayLike, bins: int, rank: int, taus: int) -> Array:
    """Check a user's W, which may have fewer patterns than the rank, and return a copy of it."""
    W = checks.nonnegative("W", values).astype(float)
    if W.ndim != 3 or W.shape[::2] != (bins, taus) or not 1 <= W.shape[1] <= rank:
        raise ValueError(
            f"W has shape {W.shape}; X, rank and time_shifts call for {(bins, rank, taus)}, "
            "or fewer patterns on the middle axis."
        )
    if not W.any():
        raise ValueError("W holds only zeros, which stay zero. Give it positive values.")
    return W


@public
def nmf2d_steps(
    X: ArrayLike,
    rank: int,
    time_shifts: int,
    pitch_shifts: int,
    divergence: str | Divergence = "kl",
    mask: ArrayLike | None = None,
    sparsity: float = 0.0,
    n_iter: int = 100,
    seed: Seed = 0,
    *,
    emphasis: float = 0.0,
    missing: str = "weights",
    smoothness: float = 0.0,
    pattern_smoothness: float = 0.0,
    update: str | None = None,
    W: ArrayLike | None = None,
    H: ArrayLike | None = None,
    freeze_W: starts.Frozen = None,
    init: str = "onsets",
    dtype: DTypeLike | None = None,
    constrain: Constrain | None = None,
) -> Iterator[Fit2D]:
    """Yield a fit after each iteration. The arguments are those of `nmf2d`, checked at once.

    Examples
    --------
    >>> [fit.n_iter for fit in nmf2d_steps(np.eye(12), 1, 3, 2, n_iter=3)]
    [1, 2, 3]
    """
    X, divergence, rng = matrix(X), resolve(divergence), checks.generator(seed)
    (F, T), rank, n_iter = X.shape, checks.whole("rank", rank), checks.whole("n_iter", n_iter)
    taus = checks.whole("time_shifts", time_shifts, 1, T)
    phis = checks.whole("pitch_shifts", pitch_shifts, 1, F)
    emphasis = checks.number("emphasis", emphasis, 0, 1)
    cost = entry_cost(divergence, emphasis)
    rules = [rule for rule in cost.updates if rule != "hals"]  # it knows no shifts
    update = rules[0] if update is None else update
    checks.choice(f"update for {divergence}", update, rules)
    checks.choice("missing", missing, ("weights", "fill"))
    checks.choice("init", init, ("onsets", "random"))
    constrain = constraint.checked(constrain)
    chains = (
        checks.number("pattern_smoothness", pattern_smoothness, 0),
        checks.number("smoothness", smoothness, 0),
    )
    priors = Priors(sparsity, 0.0, chains, (F, T))
    size = 96 * X.size + 40 * rank * taus * phis * (F + T)
    budget.require(size, "This NMF2D", "Use fewer frames, factors or shifts")
    data = prepare(X, mask, divergence)
    warn_user(lambda: zeros_note(X, divergence, mask))
    unit = data.level**divergence.power

    given_W = np.empty((0, taus * F))
    if W is not None:
        given_W = _dictionary(W, F, rank, taus).transpose(1, 2, 0).reshape(-1, taus * F)
    given_H = None if H is None else starts.given("H", H, (rank, phis, T)).reshape(rank, -1)
    frozen = starts.frozen("W", freeze_W, rank, len(given_W))
    held = np.flatnonzero(frozen), np.empty(0, int)
    is_nmfd = phis == 1 and taus > 1
    is_whole = mask is None and not np.isnan(X).any()
    first = None
    if init == "onsets" and is_nmfd and is_whole and W is None and H is None:
        first = onsets.start(data, divergence, rank, taus, rng)
    first = first or _start(data, divergence, rank, (taus, phis), rng)
    data, flat = weighted(data, emphasis), [A.reshape(rank, -1) for A in first]
    # Given patterns start as loud as the random ones that they replace. `units` undoes that.
    units, count = np.ones((rank, 1)), len(given_W)
    means = given_W.mean(axis=1, keepdims=True)
    units[:count] = np.where(means > 0, means, 1) / flat[0].mean()
    flat[0][:count] = given_W / units[:count]
    if given_H is not None:
        flat[1] = given_H * units / unit
    is_silent = data.silent[0].all()  # then any start gives zeros
    zeros = (None, None) if is_silent else (starts.zeros(flat[0]), starts.zeros(flat[1]))
    if zeros[0] is not None or zeros[1] is not None:
        if any(chains):
            raise ValueError("smoothness cannot work with zeros in W or H. Raise them slightly.")
        support = [(A > 0).astype(np.float32) for A in flat]
        A, B = _stacks(support[0].reshape(rank, taus, F), support[1].reshape(rank, phis, T))
        data = data.within(A.T @ B > 0)

    def shaped(W: Array, H: Array) -> Factors:
        return W.reshape(rank, taus, F).transpose(2, 0, 1), H.reshape(rank, phis, T)

    def to_user(W: Array, H: Array) -> Factors:
        norms = np.linalg.norm(W.astype(float), axis=1, keepdims=True)
        norms = np.where(frozen[:, None], 1 / units, norms)
        W = W / np.where(norms > 0, norms, 1)
        W[held[0]] = given_W[held[0]]
        return shaped(W, H * norms * unit * (not is_silent))

    def to_solver(W: Array, H: Array) -> Factors:
        return W.transpose(1, 2, 0).reshape(rank, -1) / units, H.reshape(rank, -1) * units / unit

    def make_gradient(dtype: DTypeLike) -> ShiftedGradient:
        if missing == "fill":
            return ShiftedGradient(FilledGradient(data, cost, dtype), X.shape)
        if is_nmfd:  # with pitch shifts the stacks are large, and BLAS is the faster
            return ShiftedGradient(gradient_for(data, cost, rank * taus, dtype), X.shape)
        return ShiftedGradient(PlainGradient(data, cost, dtype), X.shape)

    applied = None
    if constrain is not None:
        fixed = shaped(starts.fixed(flat[0], frozen), flat[1] == 0)
        applied = Constraint(constrain, to_user, to_solver, fixed)
    if dtype is None and (applied or any(chains) or not is_nmfd):
        dtype = np.float64
    gradient = make_gradient(choose_dtype(data, divergence, dtype))
    descent = Descent(gradient, make_gradient, cost, update, priors, held, zeros, applied)

    def fits() -> Iterator[Fit2D]:
        costs = []
        for point in islice(descent.points(flat[0], flat[1]), 1, n_iter + 1):
            costs.append(point.cost * data.level**divergence.degree)
            factors = applied.factors if applied else to_user(point.W, point.H)
            yield Fit2D(*factors, np.array(costs), divergence, emphasis=emphasis)

    return fits()


@public
def nmf2d(
    X: ArrayLike,
    rank: int,
    time_shifts: int,
    pitch_shifts: int,
    divergence: str | Divergence = "kl",
    mask: ArrayLike | None = None,
    sparsity: float = 0.0,
    n_iter: int = 100,
    seed: Seed = 0,
    *,
    emphasis: float = 0.0,
    missing: str = "weights",
    smoothness: float = 0.0,
    pattern_smoothness: float = 0.0,
    update: str | None = None,
    W: ArrayLike | None = None,
    H: ArrayLike | None = None,
    freeze_W: starts.Frozen = None,
    init: str = "onsets",
    dtype: DTypeLike | None = None,
    constrain: Constrain | None = None,
) -> Fit2D:
    """Explain X (F, T) by `rank` patterns that recur shifted in time and upwards in pitch.

    One pitch shift gives NMFD, and one of each gives `nmf`.

        V[f, t] = Σ W[f − φ, k, τ]·H[k, φ, t − τ]

    over the factors k, the time shifts τ and the pitch shifts φ.

    Parameters
    ----------
    X : array (F, T)
        Magnitudes on a logarithmic frequency axis, such as `Gabor` gives. NaN is unobserved.
    rank : int
        The number of patterns.
    time_shifts : int
        The length of a pattern, in frames.
    pitch_shifts : int
        The number of pitches, one row apart, at which a pattern can sound.
    divergence : str or Divergence
        "levy", "cauchy", "kl", "is", "euclidean", or an object such as `Beta(0.5)`. "KL", "Lévy"
        and scikit-learn's names are understood too.
    mask : array (F, T), optional
        True where X is observed, or non-negative weights.
    sparsity : float
        The weight of an L1 penalty on H, with each pattern at unit norm. With gaps, a little (0.1
        to 1) keeps the estimate in them from running away.
    n_iter : int
        The number of iterations.
    seed : int, Generator or None
        The same seed repeats the result. None gives a new one each time.
    emphasis : float
        How much more a loud bin counts, from 0 to 1, as in `nmf`.
    missing : str
        "weights" leaves unobserved entries out; "fill" fills them with the model before each
        update, as the paper does. Both have the same stationary points.
    smoothness, pattern_smoothness : float
        The weights of Gamma chains along time in H and in W.
    update : str, optional
        The update rule, as in `nmf`.
    W, H : array, optional
        Starting values, (F, rank, time_shifts) and (rank, pitch_shifts, T). Their zeros stay
        zero. W may have fewer patterns than the rank. They come first, and the rest start at
        random.
    freeze_W : list of int or True, optional
        The numbers of the patterns to hold at their given values, or True for all that are given.
    init : str
        "onsets" or "random". With "onsets", NMFD (one pitch shift) starts from an NMF of what each
        stroke adds to the sound: the best by cost of four short fits, which `n_iter` does not
        count. With pitch shifts, a mask, NaN, a given factor or fewer strokes than patterns, the
        start is random.
    dtype : float32 or float64, optional
        The precision of the arithmetic. By default it is chosen to suit the data and the model.
    constrain : function, optional
        A function (W, H) -> (W, H) that is applied after each iteration, as in `nmf`.

    Returns
    -------
    Fit
        With `.W` and `.H` in those shapes, `.costs` and `.estimate`.

    References
    ----------
    Le Roux, Kameoka, Ono, de Cheveigné and Sagayama (2008), Computational auditory induction by
    missing-data non-negative matrix factorization, eqs. 2 to 4 for the model, and 5 to 7 for
    missing data.

    Examples
    --------
    >>> fit = nmf2d(np.eye(12), rank=1, time_shifts=3, pitch_shifts=2, n_iter=5)
    >>> fit.W.shape, fit.H.shape
    ((12, 1, 3), (1, 2, 12))
    """
    arguments = (X, rank, time_shifts, pitch_shifts, divergence, mask, sparsity, n_iter, seed)
    fits = nmf2d_steps(
        *arguments,
        emphasis=emphasis,
        missing=missing,
        smoothness=smoothness,
        pattern_smoothness=pattern_smoothness,
        update=update,
        W=W,
        H=H,
        freeze_W=freeze_W,
        init=init,
        dtype=dtype,
        constrain=constrain,
    )
    return deque(fits, 1)[0]


share_arguments(nmf2d, nmf2d_steps)
