"""The NMF panel's live run: the same fit and score, in the order that shows them soonest."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from lab.audio.corrupt import Corrupted
from lab.core import metrics
from lab.core.clamp import clamp
from lab.core.nmf.fit import Fit
from lab.core.stft import istft
from lab.experiments import explorer, explorer_models
from lab.experiments.explorer import Result, Settings
from lab.experiments.parameters.sound import WithNoise
from lab.experiments.results.timeline import Timeline

LONG = 1_500_000  # tuned: the bins from which a sound gets a preview, and sampled scores
PREVIEW = 150_000  # tuned: the bins in a preview
STRETCHES, HOPS = 12, 6  # tuned: how many stretches a sampled score takes, and their length
MILESTONE_GROWTH = 4  # tuned: a passing frame shows a filtered estimate at most so many times older


def _sampled_scores(result: Result) -> tuple[float, float]:
    """The model's SDR and SI-SDR over short stretches spread evenly through the sound."""
    fit = result.fit
    if not isinstance(fit, Fit) or result.step >= result.total or not result.has_usual_window:
        return explorer.model_scores(result)
    n_fft, hop = result.settings.sizes(result.sr)
    edge = -(-n_fft // (2 * hop)) - 1  # the frames on each side that reach into a stretch
    count, samples = HOPS + 2 * edge + 1, result.clean.samples
    room = len(samples) // hop - count
    starts = ((np.arange(STRETCHES) + 0.5) * room / STRETCHES).astype(int)
    frames = (starts[:, None] + np.arange(count)).ravel()
    model = fit.divergence.estimate(fit.W @ fit.H[:, frames])
    spectra = (result.phasors.T[frames] * model.T).reshape(STRETCHES, count, -1).swapaxes(1, 2)
    estimate = istft(spectra, (edge + HOPS) * hop, n_fft, hop)[:, edge * hop :].ravel()
    clean = np.concatenate([samples[start * hop :][: HOPS * hop] for start in starts + edge])
    scored = result.settings.scored
    return scored(metrics.sdr, clean, estimate), scored(metrics.si_sdr, clean, estimate)


def _first_draft(settings: Settings) -> Result:
    """A draft for a method that is slow to start: one iteration on the clamped sound."""
    given = explorer.inputs(settings)
    X = clamp(given["noisy"].magnitudes.astype(np.float32))
    fit = explorer_models.first_fit(settings, X, given["start"])
    return Result(settings=settings, fit=fit, step=0, total=settings.n_iter, draft=True, **given)


def _analysis(settings: Settings) -> list[object]:
    return [getattr(settings, name) for name in WithNoise.controls()]


def _bins_a_second(settings: Settings) -> float:
    n_fft, hop = settings.sizes()
    return n_fft / 2 * settings.sr / hop


class LiveSteps:
    """`explorer.steps` for one panel. It remembers what its next run may not have to compute."""

    def __init__(self) -> None:
        self._analysis: list[object] = []  # the sound and the noise of the last run
        self._rivals: dict[tuple[Corrupted, Settings], Result] = {}
        self._finished: tuple[Settings, Fit] | None = None

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return LiveSteps, ()  # another process starts with nothing kept

    def forget(self) -> None:
        """Let go of the results that are kept."""
        self._rivals, self._finished = {}, None

    def __call__(self, settings: Settings) -> Iterator[Result]:
        """Drafts, then a frame an iteration, and last the rivals."""
        yield from self._preview(settings)
        noisy, wanted = settings.corrupted(settings.excerpt()), settings.rivals()
        self._analysis = _analysis(settings)
        kept = {name: self._rivals.get((noisy, each)) for name, each in wanted.items()}
        rivals = {name: rival for name, rival in kept.items() if rival}
        sampled = noisy.stft.size >= LONG and settings.method().factorises
        known = self._finished
        outcome = known[1] if known and not settings.needs_refit(known[0]) else None
        more: dict[str, Any] = {"rivals": rivals, "sampled": sampled}
        more["awaiting"] = len(rivals) < len(wanted)
        if settings.method().models_noise and not sampled:
            yield replace(_first_draft(settings), **more)
        score = _sampled_scores if sampled else explorer.model_scores
        timeline, milestone, scored = Timeline(), None, None
        for result in explorer.with_history(explorer.score_steps(settings), score):
            timeline = timeline.adding(result.fit)
            if result.step >= result.total and isinstance(result.fit, Fit):
                outcome = replace(result.fit)
                self._finished = settings, outcome
            if milestone and result.step >= min(MILESTONE_GROWTH * milestone.step, result.total):
                milestone = None
            more |= {"timeline": timeline, "outcome": outcome}
            if result.history[-1][0] == result.step:
                scored = replace(result, draft=True, **more)
            result = replace(result, milestone=milestone, last_scored=scored, **more)
            milestone = milestone or result
            yield result
        if result.awaiting:
            yield from self._adding_rivals(result)

    def _preview(self, settings: Settings) -> Iterator[Result]:
        """A draft of the opening of a long sound, while the whole is still to be analysed."""
        rate = _bins_a_second(settings)
        if settings.duration * rate >= LONG and self._analysis != _analysis(settings):
            opening = replace(settings, duration=PREVIEW / rate, estimate_alpha=False)
            with suppress(ValueError):  # the opening may be silent; the whole reports its errors
                first = next(explorer.with_history(explorer.score_steps(opening)))
                yield replace(first, settings=settings, step=0, draft=True, preview=True)

    def _adding_rivals(self, result: Result) -> Iterator[Result]:
        """A finished result again and again, so that the run can be stopped; then with rivals."""
        wanted, rivals = result.settings.rivals(), {}
        for name, settings in wanted.items():
            for rival in explorer.score_steps(settings):
                rivals[name] = rival
                yield result
        self._rivals = {(result.noisy, wanted[name]): rival for name, rival in rivals.items()}
        yield replace(result, rivals=rivals, awaiting=False)
