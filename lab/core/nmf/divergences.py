"""The divergences. Each formula stands here once; the fast kernel is compiled from it.

x is an entry of the data X, and v the same entry of V = WH. Every cost is shifted by a term in x
alone, so that it is zero for a perfect fit.
"""

import math
import unicodedata
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from lab.core import checks
from lab.core.checks import Array
from lab.core.decorators import public


class Divergence(ABC):
    """A cost, and the negative and positive parts of its gradient. Subclass it for your own.

    A subclass gives `cost`, `halves` and `bound`, and its instances go wherever a divergence does.

    Examples
    --------
    >>> import lab
    >>> class Squares(lab.Divergence):
    ...     bound, degree = (2, -1), 2
    ...
    ...     def cost(self, x, v):
    ...         return (x - v) ** 2 / 2
    ...
    ...     def halves(self, x, v):
    ...         return x, v
    >>> lab.nmf([[1, 2], [2, 4]], 1, Squares()).estimate.round(2).tolist()
    [[1.0, 2.0], [2.0, 4.0]]
    """

    #: The update rules on offer. The first is the default and never raises the cost.
    updates: tuple[str, ...] = ("mm", "naive", "accelerated")

    #: Whether large outliers are ignored. It decides what counts as silence (see `data.py`).
    robust = False

    _built_in = False

    def __init_subclass__(cls, built_in: bool = False) -> None:
        """`built_in` marks the lab's own, which never change once made. It is not inherited."""
        cls._built_in = built_in

    @abstractmethod
    def cost(self, x: Any, v: Any) -> Any:
        """The cost of each entry."""

    @abstractmethod
    def halves(self, x: Any, v: Any) -> tuple[Any, Any]:
        """(N, D), both non-negative, with ∂cost/∂v = D − N."""

    @property
    @abstractmethod
    def bound(self) -> tuple[float, float]:
        """(a, b): multiplying a parameter by r changes the cost by at most
        D·(rᵃ − 1)/a + N·(r⁻ᵇ − 1)/b, which is least at r = (N/D)^(1/(a+b))."""

    @property
    def exponent(self) -> float:
        """The exponent e of the majorise-minimise update θ ← θ·(N/D)ᵉ."""
        return 1 / sum(self.bound)

    @property
    def power(self) -> float:
        """WH models this power of the data: the α of a stable model."""
        return 1.0

    @property
    def gain(self) -> float:
        """The ratio of the data to the scale σ in a perfect fit."""
        return 1.0

    @property
    def degree(self) -> float:
        """Scaling the data and its estimate by c scales the cost by c to this power."""
        return 0.0

    @property
    def allows_zero(self) -> bool:
        """Whether x = 0 has a finite cost. If not, exact zeros count as unobserved."""
        return self.degree > 0

    @property
    def tex(self) -> str:
        """`cost` in LaTeX, for the panels' help. c stands for any term that is free of v."""
        return ""

    @property
    def about(self) -> str:
        """What `tex` means for a fit, in plain sentences."""
        return ""

    def scale(self, V: Array) -> Array:
        """σ = V^(1/power)."""
        return V if self.power == 1 else V ** (1 / self.power)

    def estimate(self, V: Array) -> Array:
        """The model on the scale of the data."""
        return self.scale(V) if self.gain == 1 else self.gain * self.scale(V)

    def model(self, X: Any) -> Any:
        """The V that fits X perfectly: the inverse of `estimate`."""
        return X**self.power * self.gain**-self.power


@public
@dataclass(frozen=True)
class Beta(Divergence, built_in=True):
    """The β-divergence: Euclidean at 2, Kullback-Leibler at 1, Itakura-Saito at 0.

        d(x | v) = (x^β + (β − 1)·v^β − β·x·v^(β − 1)) / (β·(β − 1)),

    and its limit at β = 0 and β = 1.

    Parameters
    ----------
    beta : float
        Any real number. The smaller it is, the more the quiet entries count.

    References
    ----------
    Févotte and Idier (2011), Algorithms for nonnegative matrix factorization with the β-divergence,
    for the exponents of the updates.

    Examples
    --------
    >>> Beta(2).cost(3.0, 1.0)
    2.0
    """

    beta: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "beta", checks.number("beta", self.beta))
        if self.beta == 2 and self._built_in:  # a subclass may have another cost
            object.__setattr__(self, "updates", (*Divergence.updates, "hals"))

    def cost(self, x: Any, v: Any) -> Any:
        beta, ratio = self.beta, x * (1 / v)
        # Closer than this to 0 or 1, the general form is 0/0 in floating point.
        if abs(beta) < 1e-7:
            return ratio - np.log(ratio) - 1
        if abs(beta - 1) < 1e-7:
            return x * np.log(np.maximum(ratio, 1e-37)) - x + v
        if beta == 2:
            return 0.5 * (x - v) ** 2
        return (x**beta + v ** (beta - 1) * ((beta - 1) * v - beta * x)) / (beta * (beta - 1))

    def halves(self, x: Any, v: Any) -> tuple[Any, Any]:
        if self.beta == 2:
            return x, v
        slope = v ** (self.beta - 1)
        return x * (1 / v) * slope, slope

    @property
    def bound(self) -> tuple[float, float]:
        return max(self.beta, 1), max(1 - self.beta, -1)

    @property
    def degree(self) -> float:
        return self.beta

    @property
    def tex(self) -> str:
        named = {
            0.0: r"\frac{x}{v} - \log\frac{x}{v} - 1",
            1.0: r"x \log\frac{x}{v} - x + v",
            2.0: r"\frac{1}{2} (x - v)^2",
        }
        general = r"\frac{x^\beta + (\beta - 1) v^\beta - \beta x v^{\beta - 1}}{\beta (\beta - 1)}"
        return named.get(self.beta, general)

    @property
    def about(self) -> str:
        return (
            f"This is the β-divergence with β = {self.beta:g}. Its cost grows at least "
            "in proportion to an entry that is far too large, so one outlier can "
            "drag the whole fit."
        )


@public
@dataclass(frozen=True)
class Levy(Divergence, built_in=True):
    """Lévy NMF, with σ = V².

    The name "levy" stands for it. The cost of an entry x under the model v is

        d(x | v) = v²/x − log(v²/x) − 1.

    References
    ----------
    Magron, Badeau and Liutkus (2017), Lévy NMF for robust nonnegative source separation, eqs. 2, 4,
    5 and 12.

    Examples
    --------
    >>> float(Levy().cost(4.0, 2.0))
    0.0
    """

    robust = True
    power = 0.5
    bound = (2, 0)
    tex = r"\frac{v^2}{x} - \log\frac{v^2}{x} - 1"
    about = (
        "An entry far above the model costs only its logarithm, and one below it "
        "costs dearly. So the fit runs under the data and ignores large outliers."
    )

    def cost(self, x: Any, v: Any) -> Any:
        ratio = v / x * v
        return ratio - np.log(ratio) - 1

    def halves(self, x: Any, v: Any) -> tuple[Any, Any]:
        return 2 * (1 / v), 2 * (v / x)


@public
@dataclass(frozen=True)
class Cauchy(Divergence, built_in=True):
    """Cauchy NMF, with σ = V.

    The name "cauchy" stands for it. The cost of an entry x under the model v is

        d(x | v) = (3/2)·log(x² + v²) − log v, less its least value.

    References
    ----------
    Liutkus, FitzGerald and Badeau (2015), Cauchy nonnegative matrix factorization, eqs. 12, 13 and
    15, and Table II.

    Examples
    --------
    >>> Cauchy().halves(1.0, 1.0)
    (1.0, 1.5)
    """

    updates = ("me", "mm", "naive", "accelerated")  # MM and ME use one bound
    robust = True
    gain = math.sqrt(2)
    bound = (2, 1)
    tex = r"\frac{3}{2} \log(x^2 + v^2) - \log v + c"
    about = (
        "An entry far from the model, on either side, costs only its logarithm, "
        "so outliers hardly move the fit. The term c does not depend on the "
        "model."
    )

    def cost(self, x: Any, v: Any) -> Any:
        # 3/2·log(x² + v²) − log v − 2·log x − constant, under one logarithm.
        ratio = x * (1 / v)
        spread = 1 + ratio**2
        return np.log(2 / 27**0.5 * np.sqrt(spread) * (spread / ratio**2))

    def halves(self, x: Any, v: Any) -> tuple[Any, Any]:
        return 1 / v, 3 * v / (v**2 + x**2)


#: The divergences known by name, with their labels. Panels offer all that stand here.
NAMED: dict[str, tuple[str, Divergence]] = {
    "levy": ("Lévy", Levy()),
    "cauchy": ("Cauchy", Cauchy()),
    "kl": ("KL", Beta(1)),
    "is": ("IS", Beta(0)),
    "euclidean": ("Euclidean", Beta(2)),
}


#: Other names in use, scikit-learn's among them.
_ALIASES = {"frobenius": "euclidean", "kullback-leibler": "kl", "itakura-saito": "is"}


def usual_name(name: Any) -> Any:
    """Our name for "KL", "Lévy", "kullback-leibler" and the like. Anything else is unchanged."""
    if not isinstance(name, str):
        return name
    plain = unicodedata.normalize("NFKD", name.replace("–", "-")).encode("ascii", "ignore").decode()
    plain = "-".join(plain.lower().replace("_", " ").split())
    return plain if plain in NAMED else _ALIASES.get(plain, name)


def resolve(divergence: str | Divergence) -> Divergence:
    """Return the divergence object for a name or an object."""
    if isinstance(divergence, Divergence):
        return divergence
    divergence = usual_name(divergence)
    checks.choice("divergence (unless an object such as lab.Beta(0.5))", divergence, NAMED)
    return NAMED[str(divergence)][1]
