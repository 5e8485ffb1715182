"""`lab.nmf` as a scikit-learn transformer."""

from __future__ import annotations

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils import check_array, check_random_state
from sklearn.utils.validation import check_is_fitted, validate_data

from lab.core.checks import Array
from lab.core.coerce import unpack
from lab.core.decorators import public
from lab.core.nmf.data import prepare
from lab.core.nmf.divergences import Divergence, resolve
from lab.core.nmf.projection import project
from lab.core.nmf.solver import nmf
from lab.core.noisy import table
from lab.core.noisy.entries import Entries
from lab.core.noisy.solver import noisy_nmf


def _unmasked(X: ArrayLike) -> Array:
    """X as a dense array, with NaN where it is masked or NA."""
    array, hidden = unpack("X", X)
    return array if hidden is None else np.where(hidden, np.nan, array)


@public
class StableNMF(ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator):
    """NMF of X (samples, features) under any divergence of `lab.nmf`.

    X may be sparse or a pandas frame. NaN, NA and masked entries count as unobserved.

    `transform(X) @ components_` approximates X to the power of the model's α: X itself for Cauchy
    and the β-divergences, √X for Lévy. `inverse_transform` is always on the scale of X.

    Parameters
    ----------
    n_components : int, optional
        The rank; the number of features by default.
    divergence : str or Divergence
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
    init : str
        "random", "nndsvd" or "coarse", as in `lab.nmf`. "coarse" pools neighbouring samples.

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

    init = "random"  # for a model pickled by the first release

    def __init__(
        self,
        n_components: int | None = None,
        *,
        divergence: str | Divergence = "cauchy",
        update: str | None = None,
        max_iter: int = 200,
        tol: float | None = None,
        sparsity: float = 0.0,
        random_state: Any = None,
        init: str = "random",
    ) -> None:
        self.n_components, self.divergence, self.update = n_components, divergence, update
        self.max_iter, self.tol, self.sparsity = max_iter, tol, sparsity
        self.random_state = random_state
        self.init = init

    def _checked(self, X: ArrayLike, reset: bool) -> Array:
        # scikit-learn would drop a mask. It reads the features' names from X as it was given.
        plain = _unmasked(X)
        values = check_array(plain, dtype=float, ensure_all_finite="allow-nan", estimator=self)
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
    def _unit(self) -> float:
        model = resolve(self.divergence)
        return model.gain**model.power

    @property
    def _n_features_out(self) -> int:
        return len(self.components_)

    def fit(self, X: ArrayLike, y: Any = None) -> Self:
        """Learn `components_`, (n_components, features)."""
        X = self._checked(X, reset=True)
        rank = X.shape[1] if self.n_components is None else self.n_components
        seed = int(check_random_state(self.random_state).randint(2**31 - 1))
        for name in ("alpha_", "_scales", "_resolution", "_level"):  # those of an earlier fit
            self.__dict__.pop(name, None)
        if self._is_noisy:
            return self._fit_noisy(X, rank, seed)
        options: dict[str, Any] = {
            "update": self.update,
            "init": self.init,
            "tol": self.tol,
            "sparsity": self.sparsity,
        }
        fit = nmf(X.T, rank, self.divergence, self.max_iter, None, None, None, seed, **options)
        self.components_, self.costs_, self.n_iter_ = self._unit * fit.W.T, fit.costs, fit.n_iter
        self._level = prepare(X.T, None, fit.divergence).level
        return self

    def _fit_noisy(self, X: Array, rank: int, seed: int) -> Self:
        fit = noisy_nmf(X.T, rank, seed=seed, n_iter=self.max_iter)
        self.components_, self.costs_, self.n_iter_ = fit.W.T, fit.costs, fit.n_iter
        self.alpha_ = fit.alpha
        self._scales = np.median(fit.scale, axis=1, keepdims=True)
        self._resolution = Entries.of(X).resolution
        return self

    def transform(self, X: ArrayLike) -> Array:
        """The activations, (samples, n_components), with the components held fixed.

        Each sample's result is the same whichever others come with it.
        """
        check_is_fitted(self)
        X = self._checked(X, reset=False)
        if self._is_noisy:
            # Components that were set by hand come with no noise. Cauchy noise of unit scale is
            # assumed.
            W = np.asarray(self.components_, float).T
            scales, alpha = (
                getattr(self, "_scales", np.ones((len(W), 1))),
                getattr(self, "alpha_", 1),
            )
            resolution = getattr(self, "_resolution", 1e-6 * W.mean())
            return table.project(X.T, W, scales, alpha, resolution, self.max_iter).T
        W = self.components_.T / self._unit
        level = getattr(self, "_level", None)  # absent from a model pickled by the first release
        return project(X.T, W, resolve(self.divergence), self.max_iter, self.sparsity, level).T

    def inverse_transform(self, X: ArrayLike) -> Array:
        """The data that activations stand for."""
        check_is_fitted(self)
        H = check_array(_unmasked(X))
        if self._is_noisy:
            return np.asarray(H @ self.components_)
        return resolve(self.divergence).estimate(H @ self.components_ / self._unit)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.positive_only = not self._is_noisy
        tags.input_tags.allow_nan = tags.input_tags.sparse = True
        return tags
