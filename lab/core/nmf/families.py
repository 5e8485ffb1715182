"""The families of divergences with a parameter. A row in `FAMILIES` puts one in the panels.

The two that are defined here have closed-form likelihoods, and pass through the stable models.
They are not stable, so sources that follow them do not add up within the family, and α-Wiener
filtering is only a heuristic for them.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from lab.core import checks
from lab.core.decorators import public
from lab.core.nmf.any_alpha import PositiveStable, Stable
from lab.core.nmf.divergences import Beta, Divergence


@public
@dataclass(frozen=True)
class StudentT(Divergence, built_in=True):
    """Student's t NMF, with σ² = WH.

    The cost is log v + (1 + ν/2)·log(1 + 2x²/νv). At ν = 1 it is the Cauchy cost of the same
    estimate, and as ν grows it tends to Itakura-Saito on x².

    Parameters
    ----------
    nu : float
        The degrees of freedom ν, above 0. The smaller, the heavier the tail.

    References
    ----------
    Yoshii, Itoyama and Goto (2016), Student's t nonnegative matrix factorization and positive
    semidefinite tensor factorization for single-channel audio source separation.

    Examples
    --------
    >>> float(StudentT(2).cost(3.0, 9.0))
    0.0
    """

    nu: float
    power = 2.0
    bound = (1, 1)  # log v is concave in v, and the rest of the cost in 1/v
    tex = r"\log v + (1 + \nu / 2) \log(1 + 2 x^2 / \nu v) + c"

    @property
    def about(self) -> str:
        return (
            f"Here ν = {self.nu:g}. The smaller ν is, the less an outlier costs, and "
            "the less it moves the fit. The term c does not depend on the model."
        )

    def __post_init__(self) -> None:
        object.__setattr__(self, "nu", checks.number("nu", self.nu, 0, 1e9, above=True))
        object.__setattr__(self, "robust", self.nu <= 2)  # beyond 2, the variance is finite

    def cost(self, x: Any, v: Any) -> Any:
        ratio = x / v * x
        return (1 + self.nu / 2) * np.log((self.nu + 2 * ratio) / (self.nu + 2)) - np.log(ratio)

    def halves(self, x: Any, v: Any) -> tuple[Any, Any]:
        ratio = x / v * x
        return (self.nu + 2) * (ratio / (self.nu + 2 * ratio)) / v, 1 / v


@public
@dataclass(frozen=True)
class InverseGamma(Divergence, built_in=True):
    """Inverse-gamma NMF, which Magron, Badeau and Liutkus (2017) propose as Lévy's extension.

    The tail falls as x^−shape, so WH models σ^shape, as it models σ^α under a stable distribution.
    The cost is 2·shape·(σ/x − log(σ/x) − 1). The shape thus changes how components add, not how
    much an outlier counts.

    Parameters
    ----------
    shape : float
        From 0.1 to 4. At ½ this is Lévy NMF.

    References
    ----------
    Magron, Badeau and Liutkus (2017), Lévy NMF for robust nonnegative source separation, section 5.

    Examples
    --------
    >>> float(InverseGamma(0.5).cost(4.0, 2.0))
    0.0
    """

    shape: float
    robust = True
    tex = r"2 a (\frac{v^{1/a}}{x} - \log\frac{v^{1/a}}{x} - 1)"

    @property
    def about(self) -> str:
        return (
            f"The shape is a = {self.shape:g}. An entry far above the model costs only "
            "its logarithm, so the fit ignores large outliers."
        )

    def __post_init__(self) -> None:
        object.__setattr__(self, "shape", checks.number("shape", self.shape, 0.1, 4))

    def cost(self, x: Any, v: Any) -> Any:
        ratio = self._ratio(x, v)
        return 2 * self.shape * (ratio - np.log(ratio) - 1)

    def halves(self, x: Any, v: Any) -> tuple[Any, Any]:
        return 2 / v, 2 * self._ratio(x, v) / v

    def _ratio(self, x: Any, v: Any) -> Any:
        """σ/x, in an order that does not overflow."""
        return (v / x**self.shape) ** (1 / self.shape)

    @property
    def power(self) -> float:
        return self.shape

    @property
    def bound(self) -> tuple[float, float]:
        return max(1 / self.shape, 1), 0


@dataclass(frozen=True)
class Family:
    """How the panels offer a dataclass of divergences whose one field is its parameter."""

    kind: type[Any]
    title: str  # in the menu
    member: str  # the name of one divergence, with {} for the parameter
    setting: str  # the slider's name in Python
    label: str
    tip: str
    default: float
    span: tuple[float, float, float]  # lowest, highest, step
    estimable: bool = False  # whether `estimate_alpha` can choose the parameter


FAMILIES = {
    "beta": Family(
        Beta,
        "Any β",
        "β = {:g}",
        setting="beta",
        label="β",
        tip="The lower, the more the quiet entries count: 2 is Euclidean, 1 is KL, "
        "and 0 is IS (on the power spectrogram)",
        default=0.5,
        span=(-1, 3, 0.1),
    ),
    "stable": Family(
        Stable,
        "Stable, any α",
        "Stable α = {:g}",
        setting="model_alpha",
        label="Model α",
        tip="The lower, the more outliers the model expects and ignores: 1 is Cauchy, "
        "and 2 is IS, which expects none",
        default=0.8,
        span=(0.1, 2, 0.05),
        estimable=True,
    ),
    "positive": Family(
        PositiveStable,
        "Positive stable, any α",
        "Positive stable α = {:g}",
        setting="positive_model_alpha",
        label="Model α",
        tip="The lower, the larger the outliers that the model expects: ½ is Lévy",
        default=0.4,
        span=(0.1, 0.95, 0.05),
        estimable=True,
    ),
    "student": Family(
        StudentT,
        "Student's t",
        "Student's t, ν = {:g}",
        setting="nu",
        label="Degrees ν",
        tip="The lower, the more outliers the model ignores: 1 is Cauchy, and a large "
        "value is close to IS",
        default=2.0,
        span=(0.5, 30, 0.5),
    ),
    "inverse-gamma": Family(
        InverseGamma,
        "Inverse gamma",
        "Inverse gamma, shape {:g}",
        setting="shape",
        label="Shape",
        tip="The inverse-gamma shape, which is also the power that WH models: ½ is Lévy",
        default=1.0,
        span=(0.1, 4, 0.05),
    ),
}
