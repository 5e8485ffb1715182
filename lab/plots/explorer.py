"""The Explorer's view."""

from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from lab.audio.corrupt import Corrupted
from lab.audio.sound import Sound
from lab.core import metrics
from lab.core.checks import Array
from lab.core.nmf.fit import Fit
from lab.core.noisy.fit import NoisyFit
from lab.core.rpca import Decomposition
from lab.core.stft import framewise
from lab.experiments.explorer import RIVALS, Result
from lab.plots.builders.pictures import Shrunk, cost_chart, factors, iterations, sketch, spectrogram
from lab.plots.spec import colours
from lab.plots.spec.view import Axis, Chart, Line, Picture, View, around, decibels

PENDING = "…"  # a score that is on its way
STORY = (
    "Play Noisy, then the three models. Under impulses, KL NMF fails and Cauchy NMF survives; "
    "a model of sound plus noise restores."
)


@lru_cache(maxsize=2)
def given(clean: Sound, noisy: Corrupted) -> tuple[list[Picture], float, float]:
    """What no fit changes: the clean and noisy pictures, their peak, and the noisy SDR."""
    X = framewise(np.abs, noisy.clean_stft, order="C")
    peak = float(X.max())
    pair = {"Clean": X, "Noisy": noisy.magnitudes}
    pictures = [
        spectrogram(title, values, peak, clean, bar=False) for title, values in pair.items()
    ]
    return pictures, peak, metrics.sdr(clean.samples, noisy.samples)


def labelled(result: Any) -> tuple[list[Picture], float, float]:
    """`given`, in which a recording is Input. Taken as it is, it has one picture and no SDR."""
    (clean, noisy), peak, before = given(result.clean, result.noisy)
    name = result.settings.called(clean.title)
    first = clean if name == clean.title else replace(clean, title=name, track=name)
    return ([first], peak, np.nan) if result.settings.as_it_is else ([first, noisy], peak, before)


def _short_cuts(result: Result) -> list[str]:
    if result.preview:
        return [f"This is a preview of the first {result.clean.duration:.1f} s alone."]
    sampled = "Until the last iteration, the model's SDR is estimated from stretches of the sound."
    return [sampled] * result.sampled


def _progress(result: Result, before: float) -> Chart:
    """The SDR along the way, over those of the clamp and of doing nothing."""
    steps, scores, _ = np.reshape(result.history, (-1, 3)).T
    lines = [Line(result.method, steps, scores, colours.of(result.method))]
    levels = [("clamp", result.clamp_sdr, colours.of("Clamp")), ("nothing", before, colours.GREY)]
    lines += [
        Line(name, [0, result.total], [level] * 2, colour, "dashed")
        for name, level, colour in levels
        if level < 150
    ]
    axis = around([line.y for line in lines], "dB", step=5)
    return Chart("SDR of the model", iterations(result.total), axis, lines, width=1.2)


def _gain(fit: Fit | Decomposition) -> Chart:
    """How much of a bin the noisy model keeps, where it expects a quiet sound and a loud one."""
    levels, lines = np.linspace(0, 70, 141), []
    if isinstance(fit, NoisyFit):
        for name, expected, colour in [("quiet", 12, colours.SKY), ("loud", 40, colours.INDIGO)]:
            gains = fit.gain(10 ** (levels / 20), 10 ** (expected / 20))
            lines.append(Line(name, levels, gains, colour))
    x, y = Axis(0, 70, "Level / noise (dB)"), Axis(-0.02, 1.05, "Share kept")
    return Chart("Gain", x, y, lines, width=1.1)


def _rivals(result: Result, peak: float) -> tuple[list[Picture], dict[str, str]]:
    """The pictures and scores of the models to compare with. Those to come keep their places."""
    pictures, scores = [], {}
    for name in RIVALS if result.settings.compare else ():
        rival = result.rivals.get(name)
        pictures.append(_rival_picture(name, rival, peak, result.clean))
        scores[f"{name} SDR"] = decibels(rival.sdr) if rival else PENDING
    return pictures, scores


@lru_cache(maxsize=len(RIVALS))
def _rival_picture(name: str, rival: Result | None, peak: float, sound: Sound) -> Picture:
    magnitudes = rival.magnitudes if rival else Shrunk(np.zeros((1, 1)))
    return spectrogram(name, magnitudes, peak, sound, bar=False)


def _estimate(result: Result) -> tuple[Array | Shrunk, list[str]]:
    """The estimate's magnitudes, with its SDR and SI-SDR. A passing frame takes short cuts."""
    fit, scored = result.fit, result
    if result.draft and type(fit) is Fit and not result.filtered:
        known = result.history[-1][1:] if result.history else ()
        return sketch(fit), [*map(decibels, known)] or [PENDING] * 2
    if result.draft and result.milestone and result.milestone.settings == result.settings:
        scored = result.milestone
    magnitudes = (scored if isinstance(fit, NoisyFit) else result).magnitudes
    return magnitudes, [decibels(scored.sdr), decibels(scored.si_sdr)]


def _finding(fit: Fit | Decomposition) -> str:
    if not isinstance(fit, NoisyFit):
        return ""
    colour = "coloured " if np.ndim(fit.scale) else ""
    return f" The model looks for {colour}noise of α = {fit.alpha:g} in the {fit.domain}."


def view(result: Result) -> View:
    """The spectrograms, over the cost, the SDR, the noisy model's gain and the factors."""
    clean, method, fit, settings = result.clean, result.method, result.fit, result.settings
    pictures, peak, before = labelled(result)
    rivals, rival_scores = _rivals(result, peak)
    magnitudes, (sdr, si_sdr) = _estimate(result)
    # The noisy model's cost is another for each α, which its label does not give.
    model = f"{method} {fit.alpha}" if isinstance(fit, NoisyFit) else method
    charts = [cost_chart(fit.costs, result.total, "", colours.of(method), model)]
    if not settings.as_it_is:
        charts.append(_progress(result, before))
    if settings.divergence == "noisy":
        charts.append(_gain(fit))
    if isinstance(fit, Fit):
        parts, rank = factors(fit, clean), len(fit.H)
    else:
        sparse = spectrogram("Sparse part", np.abs(fit.sparse), peak, clean, width=2.15)
        parts, rank = [sparse], fit.rank
    scores = {f"{method} SDR": sdr, "SI-SDR": si_sdr, f"{pictures[-1].title} SDR": decibels(before)}
    estimate = spectrogram("Estimate", magnitudes, peak, clean, width=1.15)
    return View(
        [[*pictures, *rivals, estimate], [*charts, *parts]],
        [270, 215],
        scores | rival_scores,
        f"{clean.name}.{_finding(fit)}",
        name=f"{method}, rank {rank}",
        main="Estimate",
        hint=STORY if settings.compare and not settings.as_it_is else "",
    ).noted([*clean.notes, *_short_cuts(result)])
