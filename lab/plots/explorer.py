"""The Explorer's view."""

from dataclasses import replace
from typing import Any

import numpy as np

from lab.audio.corrupt import Corrupted
from lab.audio.sound import Sound
from lab.core import metrics
from lab.core.caches import recent
from lab.core.checks import Array
from lab.core.nmf.fit import Fit
from lab.core.noisy.fit import NoisyFit
from lab.core.noisy.sound import DIVERGENCE
from lab.core.rpca import Decomposition
from lab.core.stft import framewise
from lab.experiments.explorer import RIVALS, Result
from lab.experiments.parameters.model import NOISY
from lab.plots.builders import formulas
from lab.plots.builders.pictures import Shrunk, cost_chart, factors, iterations, sketch, spectrogram
from lab.plots.builders.verdict import NO_CLEAN_SOUND, NOTHING_DONE, finished, verdict
from lab.plots.spec import colours
from lab.plots.spec.guide import (
    CAUCHY_PAPER,
    LEVY_PAPER,
    Formula,
    Guide,
    Score,
)
from lab.plots.spec.view import UNKNOWN, Axis, Chart, Line, Picture, View, around, decibels

PENDING = "…"  # a score that is on its way
FAINT_NOISE = 10  # dB of SDR, above which the noise is not what holds a fit back
STORY = (
    "Play Noisy, then the three models. Under impulses, KL NMF fails and Cauchy NMF survives; "
    "a model of sound plus noise restores."
)


GUIDE = Guide(
    purpose="Add noise to a sound, and see and hear which model can still find the music.",
    idea=(
        "NMF describes a spectrogram as a few spectra W, each switched on and off "
        "by its activations H. Music fits that description and noise does not, "
        "so the fit can serve as a cleaned sound. But an ordinary divergence, "
        "such as KL, pays so much for one huge value that it follows impulses "
        "instead of notes. A heavy-tailed model expects such values, and passes "
        "them by. Choose a noise and a model, and compare."
    ),
    papers=(LEVY_PAPER, CAUCHY_PAPER),
    lessons=("01-first-tour", "03-nmf", "04-robustness", "12-sound-plus-noise"),
)
SOUND_PLUS_NOISE = Formula(
    r"z = s + n, \quad \text{variance of } s = v = (W H)_{ft}",
    "What is heard, z, is a Gaussian sound s plus SαS noise n. The NMF "
    "describes the sound alone, and a Wiener filter then takes it out. This "
    "model is ours, and is in neither paper. It first replaces outliers by what "
    "the rest of the sound predicts, and then fits the power above the noise.",
)
FILTER = Formula(
    r"\hat{x} = \frac{m^\alpha}{m^\alpha + \max(x - m, 0)^\alpha} \, x",
    "The estimate keeps a share of each noisy bin x: the model's magnitude m "
    "is weighed against what it leaves over, with the filter's α.",
)


@recent(2)
def given(clean: Sound, noisy: Corrupted) -> tuple[list[Picture], float, float]:
    """What no fit changes: the clean and noisy pictures, their peak, and the noisy SDR."""
    X = framewise(np.abs, noisy.clean_stft, order="C")
    peak = float(X.max())
    pair = [
        ("Clean", X, "The sound before any noise is added. Brighter is louder."),
        (
            "Noisy",
            noisy.magnitudes,
            "The sound with the noise, which is all that a model is given.",
        ),
    ]
    pictures = [
        spectrogram(title, values, peak, clean, bar=False, about=about)
        for title, values, about in pair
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
    about = (
        "How close the model is to the clean sound as the fit runs. It should "
        "beat the dashed lines: doing nothing, and a clamp that simply cuts down "
        "bins far above their neighbours."
    )
    return Chart("SDR of the model", iterations(result.total), axis, lines, width=1.2, about=about)


def _gain(fit: Fit | Decomposition) -> Chart:
    """How much of a bin the noisy model keeps, where it expects a quiet sound and a loud one."""
    levels, lines = np.linspace(0, 70, 141), []
    if isinstance(fit, NoisyFit):
        for name, expected, colour in [("quiet", 12, colours.SKY), ("loud", 40, colours.INDIGO)]:
            gains = fit.gain(10 ** (levels / 20), 10 ** (expected / 20))
            lines.append(Line(name, levels, gains, colour))
    x, y = Axis(0, 70, "Level / noise (dB)"), Axis(-0.02, 1.05, "Share kept")
    about = (
        "The share of a bin that is kept, where the model expects a quiet sound "
        "or a loud one. It falls to zero for a bin so loud that it must be an "
        "impulse."
    )
    return Chart("Gain", x, y, lines, width=1.1, about=about)


def _rivals(result: Result, peak: float) -> tuple[list[Picture], list[Score]]:
    """The pictures and scores of the models to compare with. Those to come keep their places."""
    pictures, scores = [], []
    for name in RIVALS if result.settings.compare else ():
        rival = result.rivals.get(name)
        pictures.append(_rival_picture(name, rival, peak, result.clean))
        about = "The SDR of another model on the same noisy sound, to compare with."
        scores.append(Score(f"{name} SDR", decibels(rival.sdr) if rival else PENDING, about))
    return pictures, scores


@recent(len(RIVALS))
def _rival_picture(name: str, rival: Result | None, peak: float, sound: Sound) -> Picture:
    magnitudes = rival.magnitudes if rival else Shrunk(np.zeros((1, 1)))
    about = "What another model makes of the same noisy sound, to compare with."
    return spectrogram(name, magnitudes, peak, sound, bar=False, about=about)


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
    return f" {fit.finding}" if isinstance(fit, NoisyFit) else ""


def _formulas(result: Result) -> list[Formula]:
    if result.settings.divergence == "noisy":  # its first draft is a fit of another kind
        return [SOUND_PLUS_NOISE, formulas.cost(DIVERGENCE)]
    return formulas.of_fit(result.fit) + ([FILTER] if result.filtered else [])


def _advice(result: Result) -> str:
    """The likeliest reason for a poor result, and what to try."""
    settings, fit = result.settings, result.fit
    if settings.noise == "none":
        return "No noise was added, so a model can only lose detail. Choose a noise."
    if isinstance(fit, NoisyFit):
        if fit.alpha == 2 and settings.noise != "gaussian":
            return "At α = 2 the model expects no impulses, so it keeps them. Lower the model α."
        return "The model may expect the wrong noise. Let it estimate α, or change the level."
    if settings.noise in ("waveform", "gaussian"):
        return (
            "This noise fills whole frames, so the fit takes it for sound, whatever "
            f"the divergence. Choose “{NOISY}”."
        )
    if result.baseline > FAINT_NOISE:
        return f"The fit loses more detail than such faint noise hides. Choose “{NOISY}”."
    if isinstance(fit, Fit) and not fit.divergence.robust:
        return (
            f"{result.method} pays so much for a huge value that it fits the impulses. "
            f"Choose Cauchy, Lévy or “{NOISY}”."
        )
    return f"The fit follows the noise or misses the notes. Change the rank, or choose “{NOISY}”."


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
        about = "The few large entries that RPCA sets aside as outliers."
        sparse = spectrogram(
            "Sparse part", np.abs(fit.sparse), peak, clean, width=2.15, about=about
        )
        parts, rank = [sparse], fit.rank
    scores = [
        Score(
            f"{method} SDR", sdr, "How close the estimate is to the clean sound; higher is better."
        ),
        Score("SI-SDR", si_sdr, "The estimate's SDR once its volume is set right."),
        Score(f"{pictures[-1].title} SDR", decibels(before), NOTHING_DONE),
        *rival_scores,
    ]
    if settings.as_it_is:  # not even those that are pending will come
        scores = [score._replace(text=UNKNOWN) for score in scores]
    about = "The sound as the chosen model recovers it, with as little noise as it can."
    estimate = spectrogram("Estimate", magnitudes, peak, clean, width=1.15, about=about)
    poor = verdict(result, result.sdr, before, _advice(result)) if finished(result) else []
    return (
        View(
            [[*pictures, *rivals, estimate], [*charts, *parts]],
            [270, 215],
            caption=f"{clean.name}.{_finding(fit)}",
            name=f"{method}, rank {rank}",
            main="Estimate",
            hint=STORY if settings.compare and not settings.as_it_is else "",
            formulas=_formulas(result),
        )
        .scored(*scores, unknown=NO_CLEAN_SOUND)
        .noted([*clean.notes, *_short_cuts(result), *poor])
    )
