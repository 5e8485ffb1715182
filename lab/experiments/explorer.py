"""Can this model find the sound under this noise?"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, ClassVar

import numpy as np

from lab.audio.corrupt import Corrupted
from lab.audio.sound import Sound
from lab.core import metrics
from lab.core.caches import on_release, recent
from lab.core.checks import Array
from lab.core.clamp import clamp
from lab.core.nmf.fit import Fit
from lab.core.nmf.solver import nmf
from lab.core.noisy.channel import likelier_domain
from lab.core.noisy.fit import NoisyFit
from lab.core.noisy.solver import noisy_nmf_steps
from lab.core.rpca import Decomposition, rpca_steps
from lab.core.stft import framewise, istft, phase, stft
from lab.core.wiener import component_mask
from lab.experiments.base.experiment import declare
from lab.experiments.base.frames import Part, Tracks, last
from lab.experiments.base.settings import menu, setting, slider
from lab.experiments.parameters.model import NOISY, PARAMETERS, WithModel, label, models
from lab.experiments.parameters.sound import WithNoise
from lab.experiments.results.restoration import Restoration

__all__ = ["Result", "Settings", "run", "steps"]
#: (iteration, SDR, SI-SDR) of the unfiltered model, now and then.
History = tuple[tuple[int, float, float], ...]
LONG = 1_500_000  # bins, from which a panel takes the short cuts of `live_steps`
PACE = 0.25  # seconds between the pictures of so long a sound, whose fit needs every core
PREVIEW = 150_000  # bins in a preview
STRETCHES, HOPS = 12, 6  # how many stretches a sampled score takes, and their length
#: What `compare` puts beside the estimate. These many iterations let each converge.
RIVALS = {"KL NMF": ("kl", 40), "Cauchy NMF": ("cauchy", 200)}


def _models_noise(settings: Any) -> bool:
    return bool(settings.divergence == "noisy")


def _needs_filter(settings: Any) -> bool:
    return not _models_noise(settings)  # that model is its own filter


@dataclass(frozen=True, kw_only=True)
class Settings(WithModel, WithNoise):
    """A sound, a noise, a model and a filter."""

    essentials: ClassVar = (
        "sound",
        "noise_alpha",
        "positive_alpha",
        "fraction",
        "noise_level",
        "height",
        "divergence",
        *PARAMETERS,
        "rank",
    )

    divergence: str = menu(
        "levy",
        "Divergence",
        "What the fit pays for each error. KL, IS and Euclidean follow outliers; Cauchy and "
        "Lévy ignore them",
        lambda settings: (
            {"noisy": f"{NOISY} (ours)"} | models(settings) | {"rpca": "RPCA (no NMF)"}
        ),
        takes_divergence=True,
        group="Model",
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
        "Compare with KL and Cauchy",
        "Also show and play ordinary KL NMF and the papers' Cauchy NMF, at the same rank",
        group="Model",
    )

    def rivals(self) -> dict[str, "Settings"]:
        """The settings of each model to compare with: its best, on the same sound and noise."""
        shared = {name: getattr(self, name) for name in (*WithNoise.controls(), "rank")}
        shared |= {"update": "accelerated", "init": "coarse", "output": "filter"}
        return {
            name: Settings(**shared, divergence=divergence, n_iter=n_iter)
            for name, (divergence, n_iter) in RIVALS.items()
            if self.compare
        }

    def idle(self) -> set[str]:
        return {"compare"} | ({"filter_alpha"} if self.output == "model" else set())


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(Restoration):
    """A fit to the noisy spectrogram. The clean sound is used for the scores alone."""

    settings: Settings
    clean: Sound
    noisy: Corrupted
    phasors: Array
    fit: Fit | Decomposition
    history: History = ()
    milestone: "Result | None" = None  # the frame at the history's last point, if that is earlier
    sampled: bool = False  # the history before the last iteration is from stretches of the sound
    preview: bool = False  # this is the opening of the sound alone; the whole is on its way
    rivals: dict[str, "Result"] = field(default_factory=dict)  # those of `RIVALS` that are ready

    @property
    def sr(self) -> int:
        return self.clean.sr

    @property
    def pace(self) -> float:
        return PACE if self.sampled else 0.0

    @property
    def method(self) -> str:
        """The method's name."""
        if _models_noise(self.settings):
            return NOISY
        return label(self.fit.divergence) if isinstance(self.fit, Fit) else "RPCA"

    @property
    def filtered(self) -> bool:
        """Whether the estimate is the α-Wiener filter's, and so not the one in `history`."""
        return self.settings.output == "filter" and _needs_filter(self.settings)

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
        if not isinstance(self.fit, Fit):
            raise ValueError("RPCA has no components. Choose an NMF divergence.")
        mask = component_mask(self.fit, [index], self.settings.filter_alpha)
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

    def _rival_estimate(self, name: str) -> Array:
        return (self.rivals.get(name) or last(score_steps(self.settings.rivals()[name]))).estimate

    def before_and_after(self) -> tuple[Array, Array]:
        return self.clean.samples, self.noisy.samples

    def tracks(self) -> Tracks:
        beside = RIVALS if self.settings.compare else ()
        rank = len(self.fit.H) if isinstance(self.fit, Fit) else 0
        tracks: Tracks = {"Clean": lambda: self.clean.samples, "Noisy": lambda: self.noisy.samples}
        tracks |= {name: partial(self._rival_estimate, name) for name in beside}
        tracks["Estimate"] = lambda: self.estimate
        tracks["Residual"] = lambda: self.noisy.samples - self.estimate
        tracks |= {f"Component {k + 1}": Part(self.component, k) for k in range(rank)}
        return self.settings.labelled(tracks)

    def arrays(self) -> dict[str, Array]:
        parts = ("W", "H") if isinstance(self.fit, Fit) else ("low_rank", "sparse")
        arrays = {name: getattr(self.fit, name) for name in (*parts, "costs")}
        return arrays | {"estimate": self.estimate}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class NoisyResult(Result):
    """A fit of sound plus noise, whose estimate is already an STFT or samples."""

    fit: NoisyFit

    @property
    def pace(self) -> float:
        return max(super().pace, 0.1)  # its estimate changes only when it is scored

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

    def component(self, index: int) -> Array:
        own_window = 2 * (len(self.fit.W) - 1), None
        sizes = self.settings.sizes() if self.fit.domain == "bins" else own_window
        spectrum = component_mask(self.fit, [index], 2) * stft(self.estimate, *sizes)
        return istft(spectrum, len(self.estimate), *sizes)


@recent(1)
def _phasors(noisy: Corrupted) -> Array:
    return phase(noisy.stft)


@recent(1)
def _clamp_sdr(noisy: Corrupted, clean: Sound, sizes: tuple[int, int]) -> float:
    spectrum = _phasors(noisy) * clamp(noisy.magnitudes)
    return metrics.sdr(clean.samples, istft(spectrum, len(clean.samples), *sizes))


def _fits(settings: Settings, noisy: Corrupted) -> Iterator[Fit | Decomposition]:
    if settings.divergence == "rpca":
        return rpca_steps(noisy.magnitudes, n_iter=settings.n_iter)
    if not _models_noise(settings):
        return settings.fits(noisy.magnitudes)
    domain = settings.domain
    if domain == "auto":
        domain = likelier_domain(noisy.stft, noisy.samples)
    return noisy_nmf_steps(
        noisy.stft if domain == "bins" else noisy.samples,
        settings.rank,
        None if settings.estimate_alpha else settings.noisy_model_alpha,
        settings.sr,
        settings.seed,
        n_iter=settings.n_iter,
        domain=domain,
    )


def _sampled_scores(result: Result, fit: Fit) -> tuple[float, float]:
    """The model's SDR and SI-SDR over short stretches spread evenly through the sound."""
    n_fft, hop = result.settings.sizes(result.sr)
    edge = -(-n_fft // (2 * hop)) - 1  # the frames on each side that reach into a stretch
    count, samples = HOPS + 2 * edge + 1, result.clean.samples
    room = len(samples) // hop - count
    starts = ((np.arange(STRETCHES) + 0.5) * room / STRETCHES).astype(int)
    frames = (starts[:, None] + np.arange(count)).ravel()
    model = replace(fit, H=fit.H[:, frames]).estimate
    spectra = (result.phasors.T[frames] * model.T).reshape(STRETCHES, count, -1).swapaxes(1, 2)
    estimate = istft(spectra, (edge + HOPS) * hop, n_fft, hop)[:, edge * hop :].ravel()
    clean = np.concatenate([samples[start * hop :][: HOPS * hop] for start in starts + edge])
    scored = result.settings.scored
    return scored(metrics.sdr, clean, estimate), scored(metrics.si_sdr, clean, estimate)


def _first_guess(settings: Settings, given: dict[str, Any]) -> Result:
    """The noisy model is slow to start. This draft shows the clamped sound that it starts from."""
    X = clamp(given["noisy"].magnitudes.astype(np.float32))
    fit = nmf(X, settings.rank, "kl", 1, seed=settings.seed)
    return Result(settings=settings, fit=fit, step=0, total=settings.n_iter, draft=True, **given)


def _steps(
    settings: Settings, live: bool = False, curve: bool = True, **more: Any
) -> Iterator[Result]:
    clean = settings.excerpt()
    noisy = settings.corrupted(clean)
    sampled = live and noisy.stft.size >= LONG and settings.divergence != "rpca"
    given: dict[str, Any] = {
        "clean": clean,
        "noisy": noisy,
        "phasors": _phasors(noisy),
        "sampled": sampled,
    } | more
    start = partial(NoisyResult if _models_noise(settings) else Result, **given)
    if live and _models_noise(settings) and not sampled:
        yield _first_guess(settings, given)
    # Scoring costs several iterations, or with the noisy model's filter twenty, so it is done at
    # growing intervals.
    growth = 4 if _models_noise(settings) else 1.6
    unfiltered = replace(settings, output="model")
    history: History = ()
    milestone = None
    for fit in _fits(settings, noisy):
        total = fit.n_iter if isinstance(fit, Decomposition) and fit.converged else settings.n_iter
        frame = partial(start, fit=fit, step=fit.n_iter, total=total)
        before = history[-1][0] if history else 0
        known = {}
        if curve and fit.n_iter >= min(growth * before, before + 250, total):
            scored, milestone = frame(settings=unfiltered), None
            if sampled and type(fit) is Fit and fit.n_iter < total:
                history += ((fit.n_iter, *_sampled_scores(scored, fit)),)
            else:
                history += ((fit.n_iter, scored.sdr, scored.si_sdr),)
                known = {name: getattr(scored, name) for name in ("estimate", "sdr", "si_sdr")}
        result = frame(settings=settings, history=history, milestone=milestone)
        if not result.filtered:
            vars(result).update(known)  # fills the cached properties
        if live and (result.filtered or _models_noise(settings)):
            milestone = milestone or result
        yield result


def steps(settings: Settings) -> Iterator[Result]:
    """Yield a Result an iteration."""
    rivals = {name: last(score_steps(each)) for name, each in settings.rivals().items()}
    yield from _steps(settings, rivals=rivals)


def score_steps(settings: Settings) -> Iterator[Result]:
    """`steps` for a sweep, which needs no rivals, and no scores along the way."""
    return _steps(settings, curve=False)


def _preview(settings: Settings) -> Iterator[Result]:
    """A draft of the opening of a long sound, while the whole is still to be analysed."""
    n_fft, hop = settings.sizes()
    bins_a_second = n_fft / 2 * settings.sr / hop
    if settings.duration * bins_a_second >= LONG and _last.analysis != _analysis(settings):
        opening = replace(settings, duration=PREVIEW / bins_a_second, estimate_alpha=False)
        with suppress(ValueError):  # the opening may be silent; the whole reports its own errors
            first = next(_steps(opening))
            yield replace(first, settings=settings, step=0, draft=True, preview=True)


def _analysis(settings: Settings) -> list[object]:
    return [getattr(settings, name) for name in WithNoise.controls()]


@dataclass
class _LastRun:
    """What the next live run may not have to compute again."""

    analysis: list[object] = field(default_factory=list)  # the sound and the noise
    rivals: dict[tuple[Corrupted, Settings], Result] = field(default_factory=dict)


_last = _LastRun()
on_release(_last.rivals.clear)


def _adding_rivals(result: Result) -> Iterator[Result]:
    """A finished result again and again, so that the run can be stopped; then with its rivals."""
    wanted, rivals = result.settings.rivals(), {}
    for name, settings in wanted.items():
        for rival in score_steps(settings):
            rivals[name] = rival
            yield result
    _last.rivals.clear()
    _last.rivals |= {(result.noisy, wanted[name]): rival for name, rival in rivals.items()}
    whole = replace(result, rivals=rivals, awaiting=False)
    vars(whole).update(vars(result) | vars(whole))  # keeps the cached properties
    yield whole


def live_steps(settings: Settings) -> Iterator[Result]:
    """`steps` for a panel, with the same fit and score, but in the order that shows them soonest.

    On a long sound a draft of the opening comes first, and the scores along the way are sampled.
    The rivals come last.
    """
    yield from _preview(settings)
    noisy, wanted = settings.corrupted(settings.excerpt()), settings.rivals()
    _last.analysis = _analysis(settings)
    kept = {name: _last.rivals.get((noisy, each)) for name, each in wanted.items()}
    rivals = {name: rival for name, rival in kept.items() if rival}
    for result in _steps(settings, live=True, rivals=rivals, awaiting=len(rivals) < len(wanted)):
        yield result
    if result.awaiting:
        yield from _adding_rivals(result)


def run(settings: Settings) -> Result:
    """Fit to the end."""
    return last(steps(settings))


EXPERIMENT = declare(
    "explorer", Settings, Result, steps, live_steps=live_steps, score_steps=score_steps
)
