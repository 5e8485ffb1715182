"""Can this model find the sound under this noise?"""

from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial

import numpy as np

from lab.audio.corrupt import Corrupted
from lab.audio.sound import Sound
from lab.core import metrics
from lab.core.checks import Array
from lab.core.nmf.fit import Fit
from lab.core.rpca import Decomposition, rpca_steps
from lab.core.stft import framewise, istft, phase
from lab.core.wiener import component_mask
from lab.experiments.shared.common import WithNoise
from lab.experiments.shared.frames import Frame, Tracks, last
from lab.experiments.shared.models import WithModel, label, models
from lab.experiments.shared.settings import menu, slider

__all__ = ["Result", "Settings", "run", "steps"]
#: (iteration, SDR, SI-SDR) of the unfiltered model, now and then.
History = tuple[tuple[int, float, float], ...]
LONG = 1_500_000  # bins, from which a panel takes the short cuts of `live_steps`
PACE = 0.25  # seconds between the pictures of so long a sound, whose fit needs every core
PREVIEW = 150_000  # bins in a preview
STRETCHES, HOPS = 12, 6  # how many stretches a sampled score takes, and their length


@dataclass(frozen=True, kw_only=True)
class Settings(WithModel, WithNoise):
    """A sound, a noise, a model and a filter."""

    divergence: str = menu(
        "levy",
        "Divergence",
        "The cost function that the fit minimises",
        lambda settings: models(settings) | {"rpca": "RPCA (no NMF)"},
        takes_divergence=True,
        group="Model",
    )
    output: str = menu(
        "model",
        "Estimate",
        "The model's magnitudes with the noisy phase, or the noisy sound α-Wiener filtered",
        {"model": "Model, noisy phase", "filter": "α-Wiener filtered"},
        group="Filter",
        refit=False,
    )
    filter_alpha: float = slider(
        1.0,
        "Filter α",
        "The exponent in the α-Wiener masks that give the components and the filtered estimate",
        (0.1, 2, 0.05),
        group="Filter",
        refit=False,
    )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(Frame):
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

    @property
    def sr(self) -> int:
        return self.clean.sr

    @property
    def pace(self) -> float:
        return PACE if self.sampled else 0.0

    @property
    def method(self) -> str:
        """The method's name."""
        return label(self.fit.divergence) if isinstance(self.fit, Fit) else "RPCA"

    @cached_property
    def magnitudes(self) -> Array:
        """The estimate's magnitudes, (F, T)."""
        if self.settings.output == "model":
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

    def tracks(self) -> Tracks:
        rank = len(self.fit.H) if isinstance(self.fit, Fit) else 0
        tracks: Tracks = {
            "Clean": lambda: self.clean.samples,
            "Noisy": lambda: self.noisy.samples,
            "Estimate": lambda: self.estimate,
            "Residual": lambda: self.noisy.samples - self.estimate,
        } | {f"Component {k + 1}": partial(self.component, k) for k in range(rank)}
        return self.settings.labelled(tracks)

    def arrays(self) -> dict[str, Array]:
        parts = ("W", "H") if isinstance(self.fit, Fit) else ("low_rank", "sparse")
        arrays = {name: getattr(self.fit, name) for name in (*parts, "costs")}
        return arrays | {"estimate": self.estimate}


@lru_cache(maxsize=1)
def _phasors(noisy: Corrupted) -> Array:
    return phase(noisy.stft)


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


def _steps(settings: Settings, live: bool = False, curve: bool = True) -> Iterator[Result]:
    clean = settings.excerpt()
    noisy = settings.corrupted(clean)
    sampled = live and noisy.stft.size >= LONG and settings.divergence != "rpca"
    start = partial(Result, clean=clean, noisy=noisy, phasors=_phasors(noisy), sampled=sampled)
    unfiltered = replace(settings, output="model")
    history: History = ()
    milestone = None
    X, rpca = noisy.magnitudes, settings.divergence == "rpca"
    for fit in rpca_steps(X, n_iter=settings.n_iter) if rpca else settings.fits(X):
        total = fit.n_iter if isinstance(fit, Decomposition) and fit.converged else settings.n_iter
        frame = partial(start, fit=fit, step=fit.n_iter, total=total)
        # Scoring costs several iterations, so it is done at growing intervals.
        before = history[-1][0] if history else 0
        known = {}
        if curve and fit.n_iter >= min(1.6 * before, before + 250, total):
            scored, milestone = frame(settings=unfiltered), None
            if sampled and isinstance(fit, Fit) and fit.n_iter < total:
                history += ((fit.n_iter, *_sampled_scores(scored, fit)),)
            else:
                history += ((fit.n_iter, scored.sdr, scored.si_sdr),)
                known = {name: getattr(scored, name) for name in ("estimate", "sdr", "si_sdr")}
        result = frame(settings=settings, history=history, milestone=milestone)
        if settings.output == "model":
            vars(result).update(known)  # fills the cached properties
        elif live:
            milestone = milestone or result
        yield result


def steps(settings: Settings) -> Iterator[Result]:
    """Yield a Result an iteration."""
    return _steps(settings)


def score_steps(settings: Settings) -> Iterator[Result]:
    """`steps` for a sweep, which needs no scores along the way."""
    return _steps(settings, curve=False)


_analysed: deque[list[object]] = deque(maxlen=1)  # the sound and noise of the last live run


def live_steps(settings: Settings) -> Iterator[Result]:
    """`steps` for a panel, with two short cuts on a long sound. The fit and its score are the same.

    A draft of the sound's opening comes first, and the scores along the way are sampled.
    """
    n_fft, hop = settings.sizes()
    bins_a_second = n_fft / 2 * settings.sr / hop
    analysis = [getattr(settings, name) for name in WithNoise.controls()]
    if settings.duration * bins_a_second >= LONG and analysis not in _analysed:
        opening = replace(settings, duration=PREVIEW / bins_a_second, estimate_alpha=False)
        with suppress(ValueError):  # the opening may be silent; the whole reports its own errors
            first = next(steps(opening))
            yield replace(first, settings=settings, step=0, draft=True, preview=True)
    for result in _steps(settings, live=True):
        _analysed.append(analysis)
        yield result


def run(settings: Settings) -> Result:
    """Fit to the end."""
    return last(steps(settings))
