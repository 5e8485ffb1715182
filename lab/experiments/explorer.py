"""Can this model find the sound under this noise?"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, ClassVar

import numpy as np

from lab.audio.corrupt import Corrupted
from lab.audio.sound import Sound
from lab.core import metrics, threads
from lab.core.caches import recent
from lab.core.checks import Array
from lab.core.clamp import clamp
from lab.core.nmf.divergences import NAMED
from lab.core.nmf.fit import Fit
from lab.core.noisy.fit import NoisyFit
from lab.core.rpca import Decomposition
from lab.core.stft import framewise, istft, phase, stft
from lab.core.wiener import component_mask
from lab.experiments import explorer_models
from lab.experiments.base.experiment import declare
from lab.experiments.base.frames import Frame, Part, Recipe, Restoration, Tracks, last
from lab.experiments.base.settings import menu, setting, slider
from lab.experiments.explorer_models import MOST_FRAMES, SCORE, TEMPLATES, Start, starts_from_notes
from lab.experiments.parameters.mixer import WithMixer
from lab.experiments.parameters.model import (
    EMPHASIS,
    METHODS,
    NOISY,
    PARAMETERS,
    Method,
    WithEmphasis,
    divergence_of,
    emphasis_setting,
    factorises,
    label,
    method_of,
    models,
    rank_setting,
    takes_emphasis,
)
from lab.experiments.parameters.sound import WithNoise
from lab.experiments.results.timeline import Timeline

__all__ = ["Result", "Settings", "run", "steps"]
#: (iteration, SDR, SI-SDR) of the model alone, now and then.
History = tuple[tuple[int, float, float], ...]
#: Tuned. A score costs several iterations, so the iterations that get one grow by this factor, and
#: lie at most so many apart.
SCORE_GROWTH, SCORE_GAP = 1.3, 250
#: Tuned. The seconds between pictures where drawing would hold the fit up: for a long sound, and
#: after so many iterations if the page has to share a core with the solver.
PACE, SETTLED = 0.25, 100
#: What `compare` puts beside the estimate under noise, and with none.
RIVALS, PLAIN_RIVALS = ("kl", "cauchy"), ("euclidean", "kl", "is")
#: What a rival has in common with the chosen model, besides the sound and the noise.
_SHARED = (
    *("rank", "frames", "n_iter", "init", "midi", "emphasis", "sparsity", "smoothness"),
    *("output", "filter_alpha"),
)


def _models_noise(settings: Any) -> bool:
    return method_of(settings).models_noise


def _needs_filter(settings: Any) -> bool:
    return not _models_noise(settings)  # that model is its own filter


def _offered(settings: Any) -> dict[str, str]:
    """The menu of methods and divergences, with the rarer ones last."""
    titles = {name: method.title for name, method in METHODS.items()} | models(settings)
    return {name: titles[name] for name in ("noisy", *NAMED, "beta", *titles)}


@dataclass(frozen=True, kw_only=True)
class Settings(WithMixer, WithEmphasis, WithNoise):
    """A sound, a noise, a model and a filter."""

    essentials: ClassVar = (
        *WithNoise.essentials,
        "divergence",
        *PARAMETERS,
        "emphasis",
        "init",
        "midi",
        "rank",
        "frames",
        "compare",
    )
    opening: ClassVar = {
        "divergence": "noisy",
        "rank": 10,
        "n_iter": 100,  # tuned: every divergence is then within about 0.3 dB of its end
        "update": "accelerated",
        "output": "filter",
        "emphasis": EMPHASIS,
    }

    divergence: str = menu(
        "levy",
        "Divergence",
        "What the fit pays for each error. KL, IS and Euclidean follow outliers; Cauchy and "
        "Lévy ignore them",
        _offered,
        takes_divergence=True,
        group="Model",
    )
    emphasis: float = emphasis_setting(when=lambda chosen: takes_emphasis(chosen) or chosen.compare)
    rank: int = rank_setting(
        when=lambda chosen: factorises(chosen) and not starts_from_notes(chosen)
    )
    init: str = menu(
        "random",
        "Start from",
        "Where the fit starts. With pitch templates or the score, each component is a note, and H "
        "is a piano roll. NNDSVD starts from the data's strongest patterns, outliers included",
        {"random": "Random factors", TEMPLATES: "Pitch templates", SCORE: "The score"}
        | {"nndsvd": "NNDSVD", "coarse": "A fit to pooled frames"},
        group="Model",
        when=factorises,
    )
    midi: str = setting(
        "",
        "sound",
        "Score",
        "The notes that are played. Drop a MIDI file on the panel, as you would a sound",
        options={"": "A scene's own notes"},
        group="Score",
        when=lambda chosen: factorises(chosen) and chosen.init == SCORE,
        is_score=True,
    )
    frames: int = slider(
        1,
        "Frames per component",
        "The length of a component. Above 1 the model is NMFD: each component is a short "
        "spectrogram, such as one stroke of a drum",
        (1, MOST_FRAMES, 1),
        group="Model",
        when=factorises,
    )
    output: str = menu(
        "model",
        "Estimate",
        "What you hear: the fit itself, or the noisy sound filtered by the fit, which keeps "
        "more detail",
        {"model": "Model, noisy phase", "filter": "α-Wiener filtered"},
        group="Filter",
        when=_needs_filter,
        refit=False,
    )
    filter_alpha: float = slider(
        1.0,
        "Filter α",
        "The higher, the more of each bin goes to its loudest part, in the components and in "
        "the filtered estimate",
        (0.1, 2, 0.05),
        group="Filter",
        when=_needs_filter,
        refit=False,
    )
    domain: str = menu(
        "auto",
        "Noise lies in",
        "Where the model looks for impulses. Left to itself, it takes the heavier tail.",
        {"auto": "Let the model choose", "bins": "Bins of the STFT", "samples": "Samples"},
        group="Model",
        when=_models_noise,
    )
    compare: bool = setting(
        False,
        "switch",
        "Compare divergences",
        "Also show and play KL NMF and Cauchy NMF, with the same settings. With no noise, "
        "compare Euclidean, KL and IS",
        group="Model",
    )

    _solver: ClassVar = staticmethod(explorer_models.solver)

    def method(self) -> Method:
        """The record of the chosen method."""
        return method_of(self)

    def rivals(self) -> dict[str, "Settings"]:
        """The settings of each model to compare with: what choosing it in the menu would give."""
        shared = {name: getattr(self, name) for name in (*WithNoise.controls(), *_SHARED)}
        is_usual = self.update == divergence_of(self).updates[0]
        shared["update"] = None if is_usual else self.update
        return {
            f"{NAMED[name][0]} NMF": Settings(**shared, divergence=self.divergence).changed(
                {"divergence": name}
            )
            for name in (RIVALS if self.adds_damage else PLAIN_RIVALS)
            if self.compare and name != self.divergence
        }

    def unmarked(self) -> dict[str, Any]:
        return {"midi": ""}  # a score belongs to its sound

    def idle(self) -> set[str]:
        idle = {"compare", *WithMixer.controls()}
        return idle | {"filter_alpha"} if self.output == "model" else idle


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(Restoration):
    """A fit to the noisy spectrogram. The clean sound is used for the scores alone."""

    settings: Settings
    clean: Sound
    noisy: Corrupted
    phasors: Array
    fit: Fit | Decomposition
    start: Start | None = None  # the notes from which the fit began
    history: History = ()
    timeline: Timeline = field(default_factory=Timeline)  # in a panel, the fits along the way
    outcome: Fit | None = None  # in a panel, the run's last fit, once that is known
    milestone: "Result | None" = None  # an earlier frame, whose filtered estimate a draft may show
    last_scored: "Result | None" = None  # the last frame in `history`, whose factors a draft shows
    reached: Array | None = None  # the costs as far as the run has got, if that is beyond `fit`
    sampled: bool = False  # the history before the last iteration is from stretches of the sound
    preview: bool = False  # this is the opening of the sound alone; the whole is on its way
    rivals: dict[str, "Result"] = field(default_factory=dict)  # those that are ready

    @property
    def sr(self) -> int:
        return self.clean.sr

    @property
    def pace(self) -> float:
        is_in_the_way = self.step > SETTLED and not threads.leaves_a_core()
        return PACE if self.sampled or is_in_the_way else 0.0

    @property
    def method(self) -> str:
        """The method's name."""
        if _models_noise(self.settings):
            return NOISY
        return label(self.fit.divergence) if isinstance(self.fit, Fit) else "RPCA"

    @property
    def rank(self) -> int:
        """The number of components, which a start from notes sets. RPCA has none."""
        if not isinstance(self.fit, Fit):
            return 0
        return len(self.start.rows) if self.start else self.settings.rank

    @property
    def frames(self) -> int:
        """The length of a component. In `fit`, each has so many columns of W, and rows of H."""
        return len(self.fit.H) // self.rank if isinstance(self.fit, Fit) else 1

    def columns(self, members: list[int]) -> list[int]:
        """The columns of the fit's W that make up some components."""
        return [k * self.frames + frame for k in members for frame in range(self.frames)]

    @property
    def filtered(self) -> bool:
        """Whether the estimate is the α-Wiener filter's."""
        return self.settings.output == "filter" and _needs_filter(self.settings)

    @property
    def is_model(self) -> bool:
        """Whether the estimate is the model alone, with no filter of any kind."""
        return not self.filtered and not _models_noise(self.settings)

    @property
    def fit_sizes(self) -> tuple[int, int]:
        """The window and the hop of the STFT that the fit describes."""
        return self.settings.sizes()

    @property
    def has_usual_window(self) -> bool:
        """Whether the fit describes the STFT of `noisy`."""
        return self.fit_sizes == self.settings.sizes()

    @property
    def model_magnitudes(self) -> Array:
        """The magnitudes that the fit describes, (F, T)."""
        return self.fit.estimate

    @cached_property
    def model(self) -> Array:
        """The samples of the model alone, with the noisy phase."""
        usual = self.has_usual_window
        phasors = self.phasors if usual else phase(stft(self.noisy.samples, *self.fit_sizes))
        spectrum = framewise(np.multiply, phasors, self.model_magnitudes)
        return istft(spectrum, len(self.clean.samples), *self.fit_sizes)

    @cached_property
    def model_sdr(self) -> float:
        """The SDR in dB of the model alone, with the noisy phase."""
        return self.settings.scored(metrics.sdr, self.clean.samples, self.model)

    def at(self, iteration: float) -> "Result":
        """This run as it was at the kept iteration that is nearest. Nothing is fitted again."""
        if not self.timeline.fits:
            return self
        fit = self.timeline.nearest(iteration)
        if abs(self.step - iteration) <= abs(fit.n_iter - iteration):
            return self
        reached = self.fit.costs
        return replace(self, fit=fit, step=fit.n_iter, draft=False, awaiting=False, reached=reached)

    def earlier(self, count: int) -> list[Frame]:
        """Their iterations grow geometrically, since most happens in the first."""
        iterations = np.geomspace(1, max(self.step, 1), count, endpoint=False)
        frames = {each.step: each for each in map(self.at, iterations) if each is not self}
        return list(frames.values())

    def recipe(self) -> Recipe:
        """A shorter run ends on the same fit. Its rivals would be shorter too, and so differ."""
        if self.unfinished_step and not self.settings.compare:
            return Recipe(replace(self.settings, n_iter=self.step))
        return super().recipe()

    @cached_property
    def magnitudes(self) -> Array:
        """The estimate's magnitudes, (F, T)."""
        if not self.filtered:
            return self.fit.estimate
        # The α-Wiener mask of the model against what it leaves of X, in few passes.
        X = self.noisy.magnitudes
        with np.errstate(all="ignore"):
            odds = np.fmax(X / self.fit.estimate - 1, 0) ** self.settings.filter_alpha
        return np.asarray(X / (1 + odds))

    @cached_property
    def estimate(self) -> Array:
        """The estimate's samples."""
        if not self.filtered:
            return self.model
        spectrum = framewise(np.multiply, self.phasors, self.magnitudes)
        return self.settings.inverse(spectrum, self.clean)

    @cached_property
    def sdr(self) -> float:
        """The estimate's SDR in dB."""
        return self.settings.scored(metrics.sdr, self.clean.samples, self.estimate)

    @cached_property
    def si_sdr(self) -> float:
        """The estimate's scale-invariant SDR in dB."""
        return self.settings.scored(metrics.si_sdr, self.clean.samples, self.estimate)

    def component(self, index: int) -> Array:
        """The samples of one component. Together they sum to the estimate."""
        return self.mix([index])

    def mix(self, members: list[int]) -> Array:
        """The samples of some components together."""
        if not isinstance(self.fit, Fit):
            raise ValueError("RPCA has no components. Choose an NMF divergence.")
        mask = component_mask(self.fit, self.columns(members), self.settings.filter_alpha)
        return self.settings.inverse(mask * self.magnitudes * self.phasors, self.clean)

    score_label = "SDR (dB)"

    @property
    def score(self) -> float:
        return self.sdr

    @property
    def baseline(self) -> float:
        return self.settings.scored(metrics.sdr, self.clean.samples, self.noisy.samples)

    @property
    def clamp_sdr(self) -> float:
        """The SDR of the median clamp, the simple remedy that a model should beat."""
        return _clamp_sdr(self.noisy, self.clean, self.settings.sizes())

    def rival(self, name: str) -> "Result | None":
        """A rival under the present filter, if it is ready."""
        ready = self.rivals.get(name)
        return ready and _filtered_as(ready, self.settings.output, self.settings.filter_alpha)

    def _fitted_rival(self, name: str) -> "Result":
        return self.rival(name) or last(score_steps(self.settings.rivals()[name]))

    def _rival_estimate(self, name: str) -> Array:
        return self._fitted_rival(name).estimate

    def outputs(self) -> list[str]:
        return [*self.settings.rivals(), *([] if self.is_model else ["Model"])]

    def showing(self, track: str) -> "Result":
        return self._fitted_rival(track) if track in self.settings.rivals() else self

    def before_and_after(self) -> tuple[Array, Array]:
        return self.clean.samples, self.noisy.samples

    def tracks(self) -> Tracks:
        rank = self.rank
        tracks: Tracks = {"Clean": lambda: self.clean.samples, "Noisy": lambda: self.noisy.samples}
        tracks |= {name: partial(self._rival_estimate, name) for name in self.settings.rivals()}
        if not self.is_model:
            tracks["Model"] = lambda: self.model
        tracks["Estimate"] = lambda: self.estimate
        tracks["Residual"] = lambda: self.noisy.samples - self.estimate
        if rank:
            tracks["Mix"] = Part(self.settings.mixed, self.mix, rank)
        tracks |= {f"Component {k + 1}": Part(self.component, k) for k in range(rank)}
        return self.settings.labelled(tracks)

    def arrays(self) -> dict[str, Array]:
        parts = ("W", "H") if isinstance(self.fit, Fit) else ("low_rank", "sparse")
        arrays = {name: getattr(self.fit, name) for name in (*parts, "costs")}
        if self.frames > 1:  # the patterns (F, K, frames), and when they begin (K, T)
            arrays["W"] = arrays["W"].reshape(-1, self.rank, self.frames)
            arrays["H"] = arrays["H"][:: self.frames]
        if self.start:
            arrays["pitches"] = np.array([pitch for _, pitch in self.start.rows])
        return arrays | {"estimate": self.estimate}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class NoisyResult(Result):
    """A fit of sound plus noise, whose estimate is already an STFT or samples."""

    fit: NoisyFit

    @property
    def fit_sizes(self) -> tuple[int, int]:
        n_fft = 2 * (len(self.fit.W) - 1)
        return self.settings.sizes() if self.fit.domain == "bins" else (n_fft, n_fft // 4)

    @property
    def model_magnitudes(self) -> Array:
        return np.asarray(np.sqrt(self.fit.V))

    @cached_property
    def magnitudes(self) -> Array:
        if self.fit.domain == "bins":
            return np.asarray(np.abs(self.fit.estimate))
        return np.abs(stft(self.estimate, *self.settings.sizes()))

    @cached_property
    def estimate(self) -> Array:
        if self.fit.domain == "bins":
            return self.settings.inverse(self.fit.estimate, self.clean)
        return np.asarray(self.fit.estimate)

    def mix(self, members: list[int]) -> Array:
        mask = component_mask(self.fit, self.columns(members), 2)
        spectrum = mask * stft(self.estimate, *self.fit_sizes)
        return istft(spectrum, len(self.estimate), *self.fit_sizes)


@recent(len(PLAIN_RIVALS))
def _filtered_as(result: Result, output: str, filter_alpha: float) -> Result:
    settings = replace(result.settings, output=output, filter_alpha=filter_alpha)
    return result if settings == result.settings else replace(result, settings=settings)


@recent(1)
def _phasors(noisy: Corrupted) -> Array:
    return phase(noisy.stft)


@recent(1)
def _clamp_sdr(noisy: Corrupted, clean: Sound, sizes: tuple[int, int]) -> float:
    spectrum = _phasors(noisy) * clamp(noisy.magnitudes)
    return metrics.sdr(clean.samples, istft(spectrum, len(clean.samples), *sizes))


def inputs(settings: Settings) -> dict[str, Any]:
    """The fields of a Result that no fit changes."""
    clean = settings.excerpt()
    noisy = settings.corrupted(clean)
    start = explorer_models.start_of(settings, noisy)
    return {"clean": clean, "noisy": noisy, "phasors": _phasors(noisy), "start": start}


def score_steps(settings: Settings) -> Iterator[Result]:
    """A Result an iteration, with no rivals and no scores along the way. A sweep needs no more."""
    given = inputs(settings)
    for fit in explorer_models.fits(settings, given["noisy"], given["start"]):
        total = fit.n_iter if isinstance(fit, Decomposition) and fit.converged else settings.n_iter
        kind: type[Result] = NoisyResult if isinstance(fit, NoisyFit) else Result
        yield kind(settings=settings, fit=fit, step=fit.n_iter, total=total, **given)


def model_scores(result: Result) -> tuple[float, float]:
    """The SDR and the SI-SDR of the model alone."""
    si_sdr = result.settings.scored(metrics.si_sdr, result.clean.samples, result.model)
    return result.model_sdr, si_sdr


def with_history(
    results: Iterable[Result], score: Callable[[Result], tuple[float, float]] = model_scores
) -> Iterator[Result]:
    """The same results, each with the model's scores so far."""
    history: History = ()
    for result in results:
        before = history[-1][0] if history else 0
        if result.step >= min(SCORE_GROWTH * before, before + SCORE_GAP, result.total):
            history += ((result.step, *score(result)),)
        yield replace(result, history=history)


def steps(settings: Settings) -> Iterator[Result]:
    """Yield a Result an iteration."""
    rivals = {name: last(score_steps(each)) for name, each in settings.rivals().items()}
    for result in with_history(score_steps(settings)):
        yield replace(result, rivals=rivals)


def run(settings: Settings) -> Result:
    """Fit to the end."""
    return last(steps(settings))


EXPERIMENT = declare("explorer", Settings, Result, steps, score_steps=score_steps)
