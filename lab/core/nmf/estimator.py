"""`lab.nmf` as a scikit-learn transformer."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils import check_array, check_random_state
from sklearn.utils.validation import check_is_fitted, validate_data

from lab.core.checks import Array
from lab.core.nmf.divergences import Divergence, resolve
from lab.core.nmf.solver import nmf


class StableNMF(ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator):
    """NMF of X (samples, features) under any divergence of `lab.nmf`. NaN counts as unobserved.

    `transform(X) @ components_` approximates X to the power of the model's α: X itself for Cauchy
    and the β-divergences, √X for Lévy. `inverse_transform` is always on the scale of X.

    >>> X = np.outer([1.0, 2.0, 3.0], [4.0, 5.0])
    >>> model = StableNMF(1, random_state=0)
    >>> bool(np.allclose(model.fit_transform(X) @ model.components_, X))
    True
    """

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
    ) -> None:
        self.n_components, self.divergence, self.update = n_components, divergence, update
        self.max_iter, self.tol, self.sparsity = max_iter, tol, sparsity
        self.random_state = random_state

    def _checked(self, X: ArrayLike, reset: bool) -> Array:
        X = validate_data(self, X, reset=reset, dtype=float, ensure_all_finite="allow-nan")
        if (np.asarray(X) < 0).any():
            raise ValueError("Negative values in data passed to StableNMF; pass magnitudes.")
        return np.asarray(X)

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
        options = {"update": self.update, "tol": self.tol, "sparsity": self.sparsity}
        fit = nmf(X.T, rank, self.divergence, self.max_iter, None, None, None, seed, **options)
        self.components_, self.costs_, self.n_iter_ = self._unit * fit.W.T, fit.costs, fit.n_iter
        return self

    def transform(self, X: ArrayLike) -> Array:
        """The activations, (samples, n_components), with the components held fixed."""
        check_is_fitted(self)
        X, model, W = self._checked(X, reset=False), resolve(self.divergence), self.components_.T
        # Each sample starts from its own level, so that its neighbours do not matter.
        known = np.ma.masked_where(~(X > 0), X)
        levels = np.ma.filled(np.ma.median(known, axis=1), 0.0) ** model.power
        H = np.tile(levels / (np.median(W.sum(axis=1)) or 1), (W.shape[1], 1))
        options = {"freeze_W": True, "sparsity": self.sparsity}
        return nmf(X.T, len(H), model, self.max_iter, None, W / self._unit, H, 0, **options).H.T

    def inverse_transform(self, X: ArrayLike) -> Array:
        """The data that activations stand for."""
        check_is_fitted(self)
        return resolve(self.divergence).estimate(check_array(X) @ self.components_ / self._unit)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.positive_only = tags.input_tags.allow_nan = True
        return tags
