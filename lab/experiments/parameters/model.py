"""The settings of a factorisation, for every experiment that lets the user choose one."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from lab.core.checks import Array
from lab.core.nmf.alpha_search import alpha_steps
from lab.core.nmf.any_alpha import PositiveStable, Stable
from lab.core.nmf.divergences import NAMED, Beta, Divergence
from lab.core.nmf.families import InverseGamma, StudentT
from lab.core.nmf.fit import Fit
from lab.core.nmf.solver import nmf_steps
from lab.core.nmf.updates import LABELS
from lab.core.noisy.divergence import Noisy
from lab.experiments.base.custom_divergence import Own
from lab.experiments.base.settings import menu, setting, slider
from lab.experiments.parameters.sound import Seeded

MAX_RANK = 200
NOISY = "Sound + noise"  # the label of `lab.noisy_nmf`
FAMILIES = {"beta": "Any β", "stable": "Stable, any α", "positive": "Positive stable, any α"}
FAMILIES |= {"student": "Student's t", "inverse-gamma": "Inverse gamma"}


@dataclass(frozen=True)
class OnPower(Beta, built_in=True):
    """A β-divergence fitted to X², seen from X: `estimate` takes the root."""

    power = 2.0


def spectrogram_steps(
    X: Array, rank: int, divergence: Divergence, n_iter: int, **options: Any
) -> Iterator[Fit]:
    """`nmf_steps` on magnitudes, except that IS is given the power, as is its custom."""
    if divergence != Beta(0):
        yield from nmf_steps(X, rank, divergence, n_iter, **options)
        return
    for fit in nmf_steps(np.square(X, dtype=float), rank, divergence, n_iter, **options):
        yield Fit(fit.W, fit.H, fit.costs, OnPower(0))


def models(settings: Any) -> dict[str, str]:
    """The divergences on offer, with their labels."""
    return {name: label for name, (label, _) in NAMED.items()} | FAMILIES


def divergence_of(settings: Any) -> Divergence:
    """The divergence that the settings of `WithModel` choose."""
    if isinstance(settings.divergence, Own):
        return settings.divergence.divergence
    if settings.divergence == "beta":
        return Beta(settings.beta)
    if settings.divergence == "stable":
        return Stable(settings.model_alpha)
    if settings.divergence == "positive":
        return PositiveStable(settings.positive_model_alpha)
    if settings.divergence == "student":
        return StudentT(settings.nu)
    if settings.divergence == "inverse-gamma":
        return InverseGamma(settings.shape)
    return NAMED.get(settings.divergence, NAMED["levy"])[1]


def _updates(settings: Any) -> dict[str, str]:
    return {name: LABELS[name] for name in divergence_of(settings).updates}


def factorises(settings: Any) -> bool:
    """Whether the chosen method is an NMF."""
    return bool(settings.divergence != "rpca")


def _uses_nmf(settings: Any) -> bool:
    """Whether the chosen method is `lab.nmf`, which has a choice of rules, starts and penalties."""
    return settings.divergence not in ("rpca", "noisy")


def _own_alpha(family: str) -> dict[str, Any]:
    return {"group": "Model", "when": lambda s: s.divergence == family and not s.estimate_alpha}


@dataclass(frozen=True, kw_only=True)
class WithModel(Seeded):
    """A factorisation."""

    divergence: str = menu(
        "levy",
        "Divergence",
        "The cost function that the fit minimises",
        models,
        group="Model",
        takes_divergence=True,
    )
    beta: float = slider(
        0.5,
        "β",
        "2 is Euclidean, 1 is KL, 0 is IS (on the power spectrogram)",
        (-1, 3, 0.1),
        group="Model",
        when=lambda settings: settings.divergence == "beta",
    )
    estimate_alpha: bool = setting(
        False,
        "switch",
        "Estimate the model's α",
        "Choose α from the data before the fit",
        group="Model",
        when=lambda settings: settings.divergence in ("stable", "positive", "noisy"),
    )
    model_alpha: float = slider(
        0.8,
        "Model α",
        "The tail that the model expects: 1 is Cauchy, 2 is IS",
        (0.1, 2, 0.05),
        **_own_alpha("stable"),
    )
    positive_model_alpha: float = slider(
        0.4,
        "Model α",
        "The tail that the model expects: ½ is Lévy",
        (0.1, 0.95, 0.05),
        **_own_alpha("positive"),
    )
    noisy_model_alpha: float = slider(
        1.2,
        "Model α",
        "The tail of the noise that the model expects: at 2 it expects no impulses",
        (0.2, 2, 0.05),
        **_own_alpha("noisy"),
    )
    nu: float = slider(
        2.0,
        "Degrees ν",
        "The degrees of freedom: 1 is Cauchy, and a large value is close to IS",
        (0.5, 30, 0.5),
        group="Model",
        when=lambda settings: settings.divergence == "student",
    )
    shape: float = slider(
        1.0,
        "Shape",
        "The inverse-gamma shape, which is also the power that WH models: ½ is Lévy",
        (0.1, 4, 0.05),
        group="Model",
        when=lambda settings: settings.divergence == "inverse-gamma",
    )
    update: str | None = menu(
        None,
        "Update rule",
        "Only the naive rule can raise the cost",
        _updates,
        group="Model",
        when=_uses_nmf,
    )
    rank: int = slider(
        30,
        f"Rank (≤ {MAX_RANK})",
        "The number of components",
        (1, MAX_RANK, 1),
        group="Model",
        when=factorises,
    )
    n_iter: int = slider(200, "Iterations", "How long the fit runs", (1, 5000, 1), group="Model")
    init: str = menu(
        "random",
        "Initialisation",
        "NNDSVD follows the largest entries, outliers included",
        {"random": "Random factors", "nndsvd": "NNDSVD", "coarse": "A fit to pooled frames"},
        when=_uses_nmf,
    )
    sparsity: float = slider(
        0.0, "Sparsity", "An L1 penalty on the activations", (0, 5, 0.05), when=_uses_nmf
    )
    smoothness: float = slider(
        0.0,
        "Smoothness",
        "A penalty on changes in the activations from frame to frame",
        (0, 1, 0.005),
        when=_uses_nmf,
    )

    _solver: ClassVar[Callable[..., Iterator[Fit]]] = staticmethod(spectrogram_steps)

    def fits(self, X: Array, **options: Any) -> Iterator[Fit]:
        """Fit the magnitudes X an iteration at a time. While α is estimated, n_iter stays 0."""
        divergence = divergence_of(self)
        if self.estimate_alpha and self.divergence in ("stable", "positive"):
            for fit in alpha_steps(X, self.rank, self.divergence == "positive", seed=self.seed):
                divergence = fit.divergence
                yield fit
        options |= {"update": self.update, "init": self.init, "seed": self.seed}
        options |= {"sparsity": self.sparsity, "smoothness": self.smoothness}
        yield from type(self)._solver(X, self.rank, divergence, self.n_iter, **options)


def label(divergence: Divergence) -> str:
    """A divergence's name on screen."""
    if isinstance(divergence, Noisy):
        return NOISY
    if isinstance(divergence, Stable | PositiveStable):
        family = "Stable" if isinstance(divergence, Stable) else "Positive stable"
        return f"{family} α = {divergence.alpha:g}"
    if isinstance(divergence, StudentT):
        return f"Student's t, ν = {divergence.nu:g}"
    if isinstance(divergence, InverseGamma):
        return f"Inverse gamma, shape {divergence.shape:g}"
    if isinstance(divergence, Beta):
        divergence = Beta(divergence.beta)
    names = {known: name for name, known in NAMED.values()}
    if isinstance(divergence, Beta) and divergence not in names:
        return f"β = {divergence.beta:g}"
    return next((n for known, n in names.items() if known == divergence), type(divergence).__name__)
