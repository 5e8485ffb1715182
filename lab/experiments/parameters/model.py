"""The settings of a factorisation, for every experiment that lets the user choose one."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import astuple, dataclass, make_dataclass
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any, ClassVar, Self, cast

import numpy as np

from lab.audio.corrupt import Corrupted
from lab.core.checks import Array
from lab.core.nmf.alpha_search import alpha_steps
from lab.core.nmf.divergences import NAMED, Beta, Divergence
from lab.core.nmf.families import FAMILIES
from lab.core.nmf.fit import Fit
from lab.core.nmf.solver import nmf_steps
from lab.core.nmf.updates import LABELS
from lab.core.noisy.channel import likelier_domain
from lab.core.noisy.divergence import Noisy
from lab.core.noisy.solver import noisy_nmf_steps
from lab.core.noisy.table import Additive
from lab.core.rpca import Decomposition, rpca_steps
from lab.experiments.base.custom_divergence import CustomDivergence
from lab.experiments.base.settings import BaseSettings, menu, setting, slider
from lab.experiments.parameters import own_sliders
from lab.experiments.parameters.sound import Seeded

NOISY = "Sound + noise"  # the label of `lab.noisy_nmf`
MAX_RANK = 200
#: The names of the sliders, of which the chosen model shows one.
PARAMETERS = ("noisy_model_alpha", *(family.setting for family in FAMILIES.values()))
ADDITIVE = "Parts + noise"  # the label of `lab.noisy_nmf` where it fits a table


#: Tuned on seven sounds: the emphasis with which panels open. Every step towards it gained.
EMPHASIS = 1.0


@dataclass(frozen=True)
class Method:
    """A way to fit a noisy sound, and which of the settings apply to it."""

    title: str  # in the menu
    fits: Callable[[Any, Corrupted], Iterator[Fit | Decomposition]]  # of settings and the sound
    factorises: bool = True  # it has a rank and components
    is_nmf: bool = False  # it takes the rules, starts and penalties of `lab.nmf`
    models_noise: bool = False  # it has a noise α and a domain, and is its own filter


def _noisy_fits(settings: Any, noisy: Corrupted) -> Iterator[Fit]:
    domain = settings.domain
    if domain == "auto":
        domain = likelier_domain(noisy.stft, noisy.samples, settings.sizes()[1])
    return noisy_nmf_steps(
        noisy.stft if domain == "bins" else noisy.samples,
        settings.rank,
        None if settings.estimate_alpha else settings.noisy_model_alpha,
        settings.sr,
        settings.seed,
        n_iter=settings.n_iter,
        domain=domain,
    )


NMF = Method("NMF", lambda settings, noisy: settings.fits(noisy.magnitudes), is_nmf=True)
METHODS = {
    "noisy": Method(f"{NOISY} (ours)", _noisy_fits, models_noise=True),
    "rpca": Method(
        "RPCA (no NMF)",
        lambda settings, noisy: rpca_steps(noisy.magnitudes, n_iter=settings.n_iter),
        factorises=False,
    ),
}


def method_of(settings: Any) -> Method:
    """The method that the setting `divergence` chooses. Any divergence chooses NMF."""
    return METHODS.get(settings.divergence, NMF) if isinstance(settings.divergence, str) else NMF


@dataclass(frozen=True)
class OnPower(Beta, built_in=True):
    """A β-divergence fitted to X², seen from X: `estimate` takes the root."""

    power = 2.0

    def cost(self, x: Any, v: Any) -> Any:
        return super().cost(x**2, v)

    def halves(self, x: Any, v: Any) -> tuple[Any, Any]:
        return super().halves(x**2, v)

    @property
    def tex(self) -> str:
        return super().tex.replace("{x}", "{x^2}")


def spectrogram_steps(
    X: Array, rank: int, divergence: Divergence, n_iter: int, **options: Any
) -> Iterator[Fit]:
    """`nmf_steps` on magnitudes, except that IS is given the power, as is its custom."""
    model = OnPower(0) if divergence == Beta(0) else divergence
    yield from nmf_steps(X, rank, model, n_iter, **options)


def rank_setting(when: Callable[[Any], bool]) -> Any:
    """The field `rank` of a Settings class, which applies `when` the settings leave it free."""
    return slider(
        30,
        f"Rank (≤ {MAX_RANK})",
        "How many components the fit may use. Too few miss detail, and too many fit the noise",
        (1, MAX_RANK, 1),
        group="Model",
        when=when,
        logarithmic=True,
    )


def emphasis_setting(tip: str = "", **details: Any) -> Any:
    """The field `emphasis` of a Settings class."""
    return slider(
        0.0,
        "Emphasis",
        f"How much more a loud bin counts{tip}. At 0, as in the paper, the faintest bin counts as "
        "much as the loudest, and the notes blur",
        (0, 1, 0.05),
        group="Model",
        mark="0: as in the paper",
        **details,
    )


def models(settings: Any) -> dict[str, str]:
    """The divergences on offer, with their labels."""
    return {name: label for name, (label, _) in NAMED.items()} | {
        name: family.title for name, family in FAMILIES.items()
    }


def divergence_of(settings: Any) -> Divergence:
    """The divergence that the settings of `WithModel` choose."""
    if isinstance(settings.divergence, CustomDivergence):
        return settings.divergence.chosen(settings)
    if family := FAMILIES.get(settings.divergence):
        return cast(Divergence, family.kind(getattr(settings, family.setting)))
    return NAMED.get(settings.divergence, NAMED["levy"])[1]


def _updates(settings: Any) -> dict[str, str]:
    return {name: LABELS[name] for name in divergence_of(settings).updates}


def fastest_update(settings: Any) -> str:
    """The rule that lowers the cost of the chosen model soonest."""
    is_plain = not (settings.sparsity or settings.smoothness)
    return "hals" if is_plain and "hals" in divergence_of(settings).updates else "accelerated"


def factorises(settings: Any) -> bool:
    """Whether the chosen method is an NMF."""
    return method_of(settings).factorises


def _uses_nmf(settings: Any) -> bool:
    """Whether the chosen method is `lab.nmf`, which has a choice of rules, starts and penalties."""
    return method_of(settings).is_nmf


def _estimable(settings: Any) -> bool:
    family = FAMILIES.get(settings.divergence)
    return family.estimable if family else method_of(settings).models_noise


def _while_chosen(name: str) -> dict[str, Any]:
    def when(settings: Any) -> bool:
        return settings.divergence == name and not (
            settings.estimate_alpha and _estimable(settings)
        )

    return {"group": "Model", "when": when}


@dataclass(frozen=True, kw_only=True)
class _WithDivergence(Seeded):
    divergence: str = menu(
        "levy",
        "Divergence",
        "What the fit pays for each error. KL, IS and Euclidean follow outliers; Cauchy and "
        "Lévy ignore them",
        models,
        group="Model",
        takes_divergence=True,
    )
    estimate_alpha: bool = setting(
        False,
        "switch",
        "Estimate the model's α",
        "Let the data say how heavy the tails are, before the fit begins",
        group="Model",
        when=_estimable,
    )
    noisy_model_alpha: float = slider(
        1.2,
        "Model α",
        "The tail of the noise that the model expects: at 2 it expects no impulses",
        (0.2, 2, 0.05),
        **_while_chosen("noisy"),
    )


if TYPE_CHECKING:
    _WithFamilies = _WithDivergence
else:  # a slider for the parameter of each family
    _sliders = [
        (
            each.setting,
            float,
            slider(each.default, each.label, each.tip, each.span, **_while_chosen(name)),
        )
        for name, each in FAMILIES.items()
    ]
    _WithFamilies = make_dataclass(
        "_WithFamilies", _sliders, bases=(_WithDivergence,), frozen=True, kw_only=True
    )


@dataclass(frozen=True, kw_only=True)
class WithModel(_WithFamilies):
    """A factorisation."""

    update: str | None = menu(
        None,
        "Update rule",
        "How each step improves the fit. MM (majorise-minimise), ME (majorise-equalise), "
        "Accelerated and HALS (coordinate descent) never raise the cost; Naive can",
        _updates,
        group="Model",
        when=_uses_nmf,
    )
    rank: int = rank_setting(when=factorises)
    n_iter: int = slider(
        200,
        "Iterations",
        "How many steps the fit takes. Raise it if the cost is still falling",
        (1, 5000, 1),
        group="Model",
    )
    init: str = menu(
        "random",
        "Initialisation",
        "Where the fit starts. NNDSVD starts from the data's strongest patterns, outliers included",
        {"random": "Random factors", "nndsvd": "NNDSVD", "coarse": "A fit to pooled frames"},
        when=_uses_nmf,
    )
    sparsity: float = slider(
        0.0,
        "Sparsity",
        "The higher, the fewer components are active at once (an L1 penalty on H)",
        (0, 5, 0.05),
        when=_uses_nmf,
    )
    smoothness: float = slider(
        0.0,
        "Smoothness",
        "The higher, the more slowly each component's activation must change",
        (0, 1, 0.005),
        when=_uses_nmf,
    )

    _solver: ClassVar[Callable[..., Iterator[Fit]]] = staticmethod(spectrogram_steps)

    def with_own_sliders(self, wanted: Mapping[str, list[Any]] | None = None) -> Self:
        """Settings with a slider for each number of a user's divergence; see `own_sliders`."""
        return cast(Self, own_sliders.added(self, PARAMETERS, wanted or {}))

    def for_sweep(self, axes: Mapping[str, list[Any]]) -> tuple[Self, dict[str, list[Any]]]:
        return self.with_own_sliders(axes), dict(axes)

    def definition(self) -> str:
        return BaseSettings.definition(own_sliders.removed(self))

    @classmethod
    def successors(cls, values: Mapping[str, Any]) -> dict[str, Any]:
        """HALS gives way to the fastest rule for a model that it cannot fit."""
        is_hals = values["update"] == "hals"
        return {"update": fastest_update(SimpleNamespace(**values))} if is_hals else {}

    def fits(self, X: Array, **options: Any) -> Iterator[Fit]:
        """Fit the magnitudes X an iteration at a time. While α is estimated, n_iter stays 0."""
        divergence = divergence_of(self)
        if self.estimate_alpha and _estimable(self):
            for fit in alpha_steps(X, self.rank, self.divergence == "positive", seed=self.seed):
                divergence = fit.divergence
                yield fit
        options |= {"update": self.update, "init": self.init, "seed": self.seed}
        options |= {"sparsity": self.sparsity, "smoothness": self.smoothness}
        if self.update == "hals" and (options.get("mask") is not None or np.isnan(X).any()):
            options["update"] = "accelerated"  # as where a panel hides entries from the fit
        yield from type(self)._solver(X, self.rank, divergence, self.n_iter, **options)


def takes_emphasis(settings: Any) -> bool:
    """Whether the chosen method is an NMF in which a loud bin costs no more than a quiet one."""
    return _uses_nmf(settings) and divergence_of(settings).degree <= 0


@dataclass(frozen=True, kw_only=True)
class WithEmphasis(WithModel):
    """A factorisation of a sound, in which loud bins can count for more."""

    opening: ClassVar[dict[str, Any]] = {"emphasis": EMPHASIS}

    emphasis: float = emphasis_setting(when=takes_emphasis)

    def fits(self, X: Array, **options: Any) -> Iterator[Fit]:
        return super().fits(X, emphasis=self.emphasis if takes_emphasis(self) else 0, **options)


def label(divergence: Divergence) -> str:
    """A divergence's name on screen."""
    if isinstance(divergence, Additive):
        return ADDITIVE
    if isinstance(divergence, Noisy):
        return NOISY
    if isinstance(divergence, OnPower):
        divergence = Beta(divergence.beta)
    for name, known in NAMED.values():
        if known == divergence:
            return name
    for family in FAMILIES.values():
        if isinstance(divergence, family.kind):
            return family.member.format(*astuple(divergence))
    return type(divergence).__name__
