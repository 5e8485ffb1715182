"""The methods that the Explorer offers beside `lab.nmf`. Each is one record in `METHODS`."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from lab.audio.corrupt import Corrupted
from lab.core.nmf.fit import Fit
from lab.core.noisy.channel import likelier_domain
from lab.core.noisy.solver import noisy_nmf_steps
from lab.core.rpca import Decomposition, rpca_steps

NOISY = "Sound + noise"  # the label of `lab.noisy_nmf`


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
