"""How much of a voice can be taken out of its accompaniment? (Magron et al. 2017, section 4.3)"""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, ClassVar

import numpy as np

from lab.core import metrics
from lab.core.checks import Array
from lab.core.nmf.divergences import NAMED
from lab.core.rpca import Decomposition, rpca_steps
from lab.core.separation.baselines import PEERS, peer_voice
from lab.core.separation.bss_eval import Scores
from lab.core.separation.voice import STEPS, estimate_steps
from lab.core.wiener import alpha_masks
from lab.experiments.base.custom_divergence import divergence_named
from lab.experiments.base.experiment import declare
from lab.experiments.base.frames import Pairs, Tracks, last
from lab.experiments.base.settings import menu, setting, slider
from lab.experiments.parameters.model import MAX_RANK, spectrogram_steps
from lab.experiments.results.separation import Mixture, Separation, WithStems, scored
from lab.experiments.results.strokes import Stroke, parse_strokes, steerable, strokes_setting

__all__ = ["Result", "Settings", "run", "steps"]
BRUSHES = ("voice", "accompaniment")
VOCAL = re.compile("voice|voca|vox|singer|singing|speech", re.IGNORECASE)
WHOLE = ("harmonic", *PEERS)  # the methods that make their own mask, and have nothing to set


def methods(settings: Any = None) -> dict[str, str]:
    """The methods on offer, with their labels."""
    named = {name: label for name, (label, _) in NAMED.items()}
    peers = {name: f"{label} (librosa)" for name, (label, _) in PEERS.items()}
    return {"harmonic": "Harmonic (ours)"} | named | {"rpca": "RPCA"} | peers


def _unless(*others: str) -> dict[str, Any]:
    return {"group": "Model", "when": lambda settings: settings.method not in others}


@dataclass(frozen=True, kw_only=True)
class Settings(WithStems):
    """A song and a method. Among stems, the voice is the one so named, or else the first."""

    essentials: ClassVar = ("stems", "method", "oracle")
    timed_marks: ClassVar = ("strokes",)

    stems: tuple[str, ...] = ("scene:song",)
    method: str = menu(
        "harmonic",
        "Method",
        "How the voice is told from the band: by its pitch, by what a fit leaves over, or by "
        "one of librosa's methods",
        methods,
        group="Model",
        takes_divergence=True,
    )
    oracle: bool = setting(
        False,
        "switch",
        "Oracle mask (uses the true voice)",
        "As in the authors' script, the mask compares the model with the true voice",
        **_unless(*WHOLE),
    )
    rank: int = slider(
        30,
        f"Rank (≤ {MAX_RANK})",
        "How many components the fit may use. Too few miss detail, and too many fit the noise",
        (1, MAX_RANK, 1),
        **_unless(*WHOLE, "rpca"),
    )
    n_iter: int = slider(
        200,
        "Iterations",
        "How many steps the fit takes. Raise it if the cost is still falling",
        (1, 5000, 1),
        **_unless(*WHOLE),
    )
    strokes: str = strokes_setting(BRUSHES, "Model")

    def __post_init__(self) -> None:
        super().__post_init__()
        parse_strokes(self.strokes, BRUSHES)

    @property
    def painted(self) -> list[Stroke]:
        """The strokes, in the order in which they were made."""
        return parse_strokes(self.strokes, BRUSHES)

    @property
    def label(self) -> str:
        """The method's name, and whether it is blind."""
        oracle = self.oracle and self.method not in WHOLE
        name = methods().get(self.method, self.method).removesuffix(" (ours)")
        name = name.removesuffix(" (librosa)")
        return f"{name}, {'oracle' if oracle else 'painted' if self.painted else 'blind'}"

    def unmarked(self) -> dict[str, Any]:
        return {"strokes": ""}


def voice_name(mixture: Mixture) -> str | None:
    """The name of the true voice stem, if there are stems."""
    named = (name for name in mixture.references if VOCAL.search(name))
    return next(named, next(iter(mixture.references), None))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(Separation):
    """A voice, and the accompaniment that it leaves."""

    settings: Settings
    extract: Callable[[], Array]
    pitch: Array | None = None  # Harmonic's: Hz at even times, and NaN where it hears no voice
    costs: Array | None = None  # an NMF method's, after each iteration

    @cached_property
    @steerable
    def stems(self) -> dict[str, Array]:
        voice = self.extract()
        return {"Voice": voice, "Accompaniment": self.mixture.samples - voice}

    @cached_property
    def truths(self) -> dict[str, Array]:
        """The true voice and accompaniment; empty without stems."""
        if (name := voice_name(self.mixture)) is None:
            return {}
        voice = self.mixture.references[name]
        return {"Voice": voice, "Accompaniment": self.mixture.samples - voice}

    @property
    def sdr(self) -> float:
        """The accompaniment's plain SDR in dB; NaN without stems."""
        name = "Accompaniment"
        return metrics.sdr(self.truths[name], self.stems[name]) if self.truths else np.nan

    @cached_property
    def scores(self) -> Scores | None:
        """BSS Eval of the voice and the accompaniment."""
        return (
            scored(list(self.truths.values()), list(self.stems.values())) if self.truths else None
        )

    score_label = "Accompaniment SDR (dB)"

    @property
    def score(self) -> float:
        return self.sdr

    @property
    def baseline(self) -> float:
        truth = self.truths.get("Accompaniment")
        return np.nan if truth is None else metrics.sdr(truth, self.mixture.samples)

    def comparisons(self, main: str) -> tuple[Pairs, Pairs]:
        truth = self.truths[main]
        return [(truth, self.stems[main])], [(truth, self.mixture.samples)]

    def tracks(self) -> Tracks:
        tracks: Tracks = {"Mixture": lambda: self.mixture.samples}
        tracks |= {"Voice": lambda: self.stems["Voice"]}
        tracks |= {"Accompaniment": lambda: self.stems["Accompaniment"]}
        return tracks | {f"True {name.lower()}": stem.copy for name, stem in self.truths.items()}

    def outputs(self) -> list[str]:
        return ["Voice", "Accompaniment"]

    def arrays(self) -> dict[str, Array]:
        return {name.lower(): stem for name, stem in self.stems.items()}


def enhance(settings: Settings, mixture: Mixture) -> Iterator[Result]:
    """Yield ever better Results, for any mixture."""
    frame = partial(Result, settings=settings, mixture=mixture)
    if settings.method == "harmonic":
        estimates = estimate_steps(mixture.samples, mixture.sound.sr, settings.seed)
        for step, heard in enumerate(estimates, 1):
            yield frame(extract=heard.samples.copy, pitch=heard.pitch, step=step, total=STEPS)
        return
    if settings.method in PEERS:
        found = peer_voice(settings.method, mixture.samples, mixture.sound.sr)
        yield frame(extract=found.copy, step=1, total=1)
        return
    X, true_voice = mixture.X, None
    if settings.oracle:
        if (name := voice_name(mixture)) is None:
            raise ValueError("The oracle mask needs the true voice. Give stems, or turn it off.")
        true_voice = mixture.magnitudes(mixture.analyse(mixture.references[name]))

    def extract(fit: Any) -> Array:
        voice = np.maximum(X - fit.estimate, 0) if true_voice is None else true_voice
        alpha = 2 if settings.method == "is" else 1
        return mixture.filtered(alpha_masks([voice, fit.estimate], alpha)[0])

    fits: Iterator[Any]
    if settings.method == "rpca":
        fits = rpca_steps(X, n_iter=settings.n_iter)
    else:
        model = divergence_named(settings.method)
        fits = spectrogram_steps(X, settings.rank, model, settings.n_iter, seed=settings.seed)
    for fit in fits:
        total = fit.n_iter if isinstance(fit, Decomposition) and fit.converged else settings.n_iter
        costs = None if settings.method == "rpca" else fit.costs
        yield frame(extract=partial(extract, fit), costs=costs, step=fit.n_iter, total=total)


def steps(settings: Settings) -> Iterator[Result]:
    """Yield ever better Results."""
    yield from enhance(settings, settings.mixture())


def run(settings: Settings) -> Result:
    """Separate to the end."""
    return last(steps(settings))


EXPERIMENT = declare("voice", Settings, Result, steps)
