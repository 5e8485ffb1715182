"""`lab.nmf` as a scikit-learn transformer.

`nmf` looks at all of X to choose its level, its precision and what counts as silence. Here none
of these depends on X.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from itertools import islice
from typing import Any, Self

import numpy as np
import scipy.linalg
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils import check_array, check_random_state
from sklearn.utils.validation import check_is_fitted, validate_data

from lab.core import budget, checks
from lab.core.checks import Array, unpack
from lab.core.decorators import public
from lab.core.nmf.backend import gradient_for
from lab.core.nmf.data import Data, prepare
from lab.core.nmf.descent import Descent
from lab.core.nmf.divergences import NAMED, Divergence, resolve, usual_name
from lab.core.nmf.emphasis import entry_cost, weighted
from lab.core.nmf.fit import Fit
from lab.core.nmf.penalties import Penalty
from lab.core.nmf.robust_kl import RobustKL, robust_start
from lab.core.nmf.solver import nmf
from lab.core.noisy import table
from lab.core.noisy.entries import Entries
from lab.core.noisy.solver import noisy_nmf

BATCH = 1 << 20  # chosen: entries solved at a time
#: The precisions that results keep. Any other input becomes the first.
_PRECISIONS = [np.float64, np.float32]
#: What this class calls the solvers' arguments.
_ARGUMENTS = {"rank": "n_components", "n_iter": "max_iter"}


def project(
    X: Array,
    W: Array,
    divergence: Divergence,
    n_iter: int,
    sparsity: float,
    level: float | None,
    emphasis: float,
) -> Array:
    """H (K, T) for X (F, T) and W (F, K). A column with nothing positive in it gets zeros.

    `sparsity` applies to X / `level`; with None, to each column over its own median.
    Only `emphasis` looks at the columns beside one.
    """
    n_iter, rank = checks.whole("max_iter", n_iter, 1, 10**8), W.shape[1]
    size = 16 * X.size + 96 * rank * sum(X.shape)
    budget.require(size, f"Transforming X {X.shape[::-1]}", "Pass fewer samples at a time")
    step = max(1, BATCH // len(X))
    batches = (X[:, start : start + step] for start in range(0, X.shape[1], step))
    return np.hstack(
        [_solve(part, W, divergence, n_iter, sparsity, level, emphasis) for part in batches]
    )


def _solve(
    X: Array,
    W: Array,
    divergence: Divergence,
    n_iter: int,
    sparsity: float,
    level: float | None,
    emphasis: float,
) -> Array:
    rank = W.shape[1]
    result = np.zeros((rank, X.shape[1]))
    reached = W.any(axis=1)  # no activation can explain the other rows
    active = (X[reached] > 0).any(axis=0)
    if not active.any():
        return result
    X, W = X[np.ix_(reached, active)], W[reached]
    medians = np.nanmedian(np.where(X > 0, X, np.nan), axis=0)
    levels = medians if level is None else level
    X /= levels
    counted = X >= 0 if divergence.allows_zero else X > 0
    silent = np.zeros(len(X), bool), np.zeros(X.shape[1], bool)
    extremes = float(X[X > 0].min()), float(np.nanmax(X))
    data = weighted(Data(X, counted, None, 1.0, extremes, silent), emphasis)
    means = W.mean(axis=0)[:, None]
    units = np.where(means > 0, means, 1.0)
    start = units * divergence.model(medians / levels) / np.median(W.sum(axis=1))
    cost, held = entry_cost(divergence, emphasis), (np.arange(rank), np.arange(0))
    make = partial(gradient_for, data, cost, rank)
    descent = Descent(make(np.float64), make, cost, cost.updates[0], Penalty(sparsity), held)
    H = next(islice(descent.points(W.T / units, start), n_iter, None)).H
    result[:, active] = H * (means > 0) * levels**divergence.power / units
    return result


@contextmanager
def _own_argument_names() -> Iterator[None]:
    """Make a solver's refusal name the arguments that the caller knows."""
    try:
        yield
    except ValueError as error:
        message = str(error)
        for theirs, ours in _ARGUMENTS.items():
            message = re.sub(rf"\b{theirs}\b", ours, message)
        error.args = (message,)
        raise


def _unmasked(X: ArrayLike) -> Array:
    """X as a dense array, with NaN where it is masked or NA."""
    array, hidden = unpack("X", X)
    return array if hidden is None else np.where(hidden, np.nan, array)


@public
class StableNMF(ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator):
    """NMF of X (samples, features) that resists outliers, or under any divergence of `lab.nmf`.

    X may be sparse or a pandas frame. NaN, NA and masked entries count as unobserved, except with
    `update="hals"`, which refuses them. Single precision in gives single precision out.

    `transform(X) @ components_` approximates X to the power of the model's α: X itself for the
    default, Cauchy and the β-divergences, √X for Lévy. `inverse_transform` is always on the scale
    of X.

    Parameters
    ----------
    n_components : int, optional
        The rank; the number of features by default.
    divergence : str or Divergence
        "robust-kl" is KL in which an entry counts for at most twice its model plus the median of
        the positive entries. It fits clean data as KL does, and takes zeros as data. The others are
        "levy", "cauchy", "kl", "is", "euclidean", or an object such as `Beta(0.5)`. "KL", "Lévy"
        and scikit-learn's names are understood too. "noisy" is `lab.noisy_nmf` for tables. It takes
        negative entries, sets `alpha_`, and has no use for `update`, `tol`, `sparsity` or `init`.
    update : str, optional
        The update rule, as in `lab.nmf`.
    max_iter : int
        The largest number of iterations.
    tol : float, optional
        Stop once an iteration changes the cost by less than this fraction.
    sparsity : float
        The weight of an L1 penalty on the activations.
    random_state : int, RandomState or None
        The seed of the random start.
    init : str, optional
        "random", "nndsvd" or "coarse", as in `lab.nmf`. "coarse" pools neighbouring samples. By
        default "robust-kl" starts from the better of two short fits from NNDSVD, one of them with
        the largest entries clipped. The other models start at random.
    emphasis : float
        As in `lab.nmf`, for a spectrogram whose consecutive frames are the samples.

    Attributes
    ----------
    components_ : array (n_components_, features)
        The dictionary.
    n_components_, n_iter_ : int
        The numbers of components and of iterations made.
    reconstruction_err_ : float
        The Frobenius norm of X less its fit, over the observed entries, whatever the divergence.
    costs_ : array
        The cost after each iteration.

    References
    ----------
    Those of `lab.nmf` and `lab.noisy_nmf`, which it calls on the transpose of X.

    Examples
    --------
    >>> X = np.outer([1.0, 2.0, 3.0], [4.0, 5.0])
    >>> model = StableNMF(1, random_state=0)
    >>> bool(np.allclose(model.fit_transform(X) @ model.components_, X))
    True
    """

    def __init__(
        self,
        n_components: int | None = None,
        *,
        divergence: str | Divergence = "robust-kl",
        update: str | None = None,
        max_iter: int = 200,
        tol: float | None = None,
        sparsity: float = 0.0,
        random_state: Any = None,
        init: str | None = None,
        emphasis: float = 0.0,
    ) -> None:
        self.n_components, self.divergence, self.update = n_components, divergence, update
        self.max_iter, self.tol, self.sparsity = max_iter, tol, sparsity
        self.random_state = random_state
        self.init, self.emphasis = init, emphasis

    def _checked(self, X: ArrayLike, reset: bool) -> Array:
        # scikit-learn would drop a mask. It reads the features' names from X as it was given.
        finite = "allow-nan" if self._allows_nan else True
        values = check_array(
            _unmasked(X), dtype=_PRECISIONS, ensure_all_finite=finite, estimator=self
        )
        validate_data(self, X, reset=reset, skip_check_array=True)
        if not self._is_noisy and (values < 0).any():
            raise ValueError(
                'Negative values in data passed to StableNMF. Use divergence="noisy" for them.'
            )
        return np.asarray(values)

    @property
    def _is_noisy(self) -> bool:
        return isinstance(self.divergence, str) and self.divergence == "noisy"

    @property
    def _allows_nan(self) -> bool:
        return self._is_noisy or self.update != "hals"

    @property
    def _model(self) -> Divergence:
        if isinstance(self.divergence, str):
            checks.choice("divergence", usual_name(self.divergence), ("robust-kl", "noisy", *NAMED))
        return RobustKL() if self.divergence == "robust-kl" else resolve(self.divergence)

    @property
    def _unit(self) -> float:
        return float(self._model.gain**self._model.power)

    @property
    def _n_features_out(self) -> int:
        return len(self.components_)

    def fit(self, X: ArrayLike, y: Any = None) -> Self:
        """Learn `components_`, (n_components, features)."""
        X = self._checked(X, reset=True)
        rank = X.shape[1] if self.n_components is None else self.n_components
        seed = int(check_random_state(self.random_state).randint(2**31 - 1))
        for name in ("alpha_", "_scales", "_resolution", "_level", "_sparsity_unit"):
            self.__dict__.pop(name, None)  # of an earlier fit
        solve = self._fit_noisy if self._is_noisy else self._fit_nmf
        with _own_argument_names():
            fit = solve(np.asarray(X, float), rank, seed)
        unit = 1.0 if self._is_noisy else self._unit
        self.components_ = (unit * fit.W.T).astype(X.dtype)
        self.n_components_, self.costs_, self.n_iter_ = len(fit.H), fit.costs, fit.n_iter
        errors = (X - fit.estimate.T)[~np.isnan(X)]
        self.reconstruction_err_ = float(scipy.linalg.norm(errors, check_finite=False))
        return self

    def _fit_nmf(self, X: Array, rank: int, seed: int) -> Fit:
        options: dict[str, Any] = {
            "update": self.update,
            "init": "random" if self.init is None else self.init,
            "tol": self.tol,
            "sparsity": self.sparsity,
            "emphasis": self.emphasis,
        }
        if self.init is None and self.divergence == "robust-kl" and (X > 0).any():
            options["W"], options["H"] = robust_start(X.T, rank, seed)
        fit = nmf(X.T, rank, self._model, self.max_iter, seed=seed, **options)
        data = prepare(X.T, None, fit.divergence)
        self._level = data.level
        if self.sparsity:
            cost = entry_cost(fit.divergence, fit.emphasis)
            self._sparsity_unit = Penalty(1).scaled(weighted(data, fit.emphasis), cost).sparsity
        return fit

    def _fit_noisy(self, X: Array, rank: int, seed: int) -> Fit:
        fit = noisy_nmf(X.T, rank, seed=seed, n_iter=self.max_iter)
        self.alpha_ = fit.alpha
        self._scales = np.median(fit.scale, axis=1, keepdims=True)
        self._resolution = Entries.of(X).resolution
        return fit

    def transform(self, X: ArrayLike) -> Array:
        """The activations, (samples, n_components), with the components held fixed.

        Without emphasis, each sample's result is the same whichever others come with it.
        """
        check_is_fitted(self)
        X = self._checked(X, reset=False)
        solve = self._project_noisy if self._is_noisy else self._project
        with _own_argument_names():
            H = solve(np.asarray(X.T, float), np.asarray(self.components_, float).T)
        return H.T.astype(X.dtype, copy=False)

    def _project(self, X: Array, W: Array) -> Array:
        # Components that were set by hand come with neither.
        level, unit = getattr(self, "_level", None), getattr(self, "_sparsity_unit", 1.0)
        options = unit * self.sparsity, level, self.emphasis
        return project(X, W / self._unit, self._model, self.max_iter, *options)

    def _project_noisy(self, X: Array, W: Array) -> Array:
        # Components that were set by hand come with no noise. Unit Cauchy noise is assumed.
        scales, alpha = getattr(self, "_scales", np.ones((len(W), 1))), getattr(self, "alpha_", 1)
        resolution = getattr(self, "_resolution", 1e-6 * W.mean())
        return table.project(X, W, scales, alpha, resolution, self.max_iter)

    def inverse_transform(self, X: ArrayLike) -> Array:
        """The data that activations stand for."""
        check_is_fitted(self)
        H = check_array(_unmasked(X), dtype=_PRECISIONS)
        V = np.asarray(H @ self.components_)
        estimate = V if self._is_noisy else self._model.estimate(V / self._unit)
        return estimate.astype(H.dtype, copy=False)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.positive_only = not self._is_noisy
        tags.input_tags.allow_nan = self._allows_nan
        tags.input_tags.sparse = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags
