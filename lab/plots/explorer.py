"""The NMF panel's view."""

from dataclasses import replace
from typing import Any

import numpy as np

from lab.audio.corrupt import Corrupted
from lab.audio.noises import KINDS
from lab.audio.sound import Sound
from lab.core import metrics
from lab.core.caches import recent
from lab.core.nmf.fit import Fit
from lab.core.noisy.fit import NoisyFit
from lab.core.noisy.sound import DIVERGENCE
from lab.core.stft import framewise
from lab.experiments.explorer import PLAIN_RIVALS, Result
from lab.experiments.explorer_models import NOISY_NMFD
from lab.experiments.parameters.model import EMPHASIS, NOISY, takes_emphasis
from lab.plots.builders import formulas
from lab.plots.builders.factorisation import band, factorisation
from lab.plots.builders.pictures import Shrunk, cost_chart, iterations, sketch, spectrogram
from lab.plots.spec import colours
from lab.plots.spec.guide import (
    CAUCHY_PAPER,
    LEVY_PAPER,
    Formula,
    Guide,
    Score,
)
from lab.plots.spec.offer import (
    EVERYTHING,
    NO_CLEAN_SOUND,
    NOTHING_DONE,
    VisibleParts,
    advice,
    finished,
    verdict,
)
from lab.plots.spec.view import UNKNOWN, Axis, Chart, Line, Picture, View, around, decibels

PENDING = "…"  # a score that is on its way
SAMPLED_BINS = 40_000  # that the plot of one bin's cost counts
FAINT_NOISE = 10  # dB of SDR, above which the noise is not what holds a fit back
_ROBUST = {"cauchy": "Cauchy", "levy": "Lévy", "noisy": f"“{NOISY}”"}
STORY = (
    "Play Noisy, then the three models. Under impulses, KL NMF fails and Cauchy NMF survives; "
    "a model of sound plus noise restores."
)


#: The names by which a page chooses plots, with their labels.
PLOTS = {
    "factorisation": "Model = W × H",
    "clean": "Clean",
    "noisy": "Noisy",
    "rivals": "Other divergences",
    "estimate": "Estimate",
    "cost": "Cost",
    "sdr": "SDR of the model",
    "bin_cost": "Cost of one bin",
}
GUIDE = Guide(
    purpose="Watch NMF find the notes in a noisy sound, and hear which model survives the noise.",
    idea=(
        "NMF describes a spectrogram as a few spectra W, each switched on and off "
        "by its activations H. Their number is the rank. "
        "Music fits that description and noise does not, "
        "so the fit can serve as a cleaned sound. But an ordinary divergence, "
        "such as KL, pays so much for one huge value that it follows impulses "
        "instead of notes. A heavy-tailed model expects such values, and passes "
        "them by. Its cost depends only on the ratio of a bin to the model, so it also needs "
        "emphasis, which makes loud bins count for more. Choose a noise and a model, and compare."
    ),
    papers=(LEVY_PAPER, CAUCHY_PAPER),
    lessons=("01-first-tour", "03-nmf", "04-robustness", "12-sound-plus-noise", "13-informed-nmf"),
)
SOUND_PLUS_NOISE = Formula(
    r"z = s + n, \quad \text{variance of } s = v = (W H)_{ft}",
    "What is heard, z, is a Gaussian sound s plus SαS noise n. The NMF "
    "describes the sound alone, and a Wiener filter then takes it out. This "
    "model is ours, and is in neither paper. It first replaces outliers by what "
    "the rest of the sound predicts, and then fits the power above the noise.",
)
NMFD = Formula(
    r"v_{ft} = \sum_k \sum_\tau W_{f k \tau} \, H_{k, t - \tau}",
    "In NMFD, a convolution takes the place of the product WH. Component k is a pattern of several "
    "frames τ, and a peak in its row of H plays the whole pattern once.",
)
FROM_TEMPLATES = Formula(
    r"W_{fk} \propto \frac{1}{m} \quad \text{where } f \approx m f_k",
    "Component k starts as the harmonics m of one pitch, and then learns its timbre. A quick fit "
    "of fixed templates first finds which pitches sound, and their number is the rank.",
)
FROM_SCORE = Formula(
    r"H_{kt} = 0 \quad \text{where note } k \text{ is not played}",
    "Each pitch of the score starts as a harmonic template, and each drum as a flat spectrum. The "
    "updates multiply, so the zeros of H stay. A MIDI file is first aligned with the sound.",
)
FILTER = Formula(
    r"\hat{x} = \frac{m^\alpha}{m^\alpha + \max(x - m, 0)^\alpha} \, x",
    "The estimate keeps a share of each noisy bin x: the model's magnitude m "
    "is weighed against what it leaves over, with the filter's α.",
)


@recent(2)
def _scale(clean: Sound, noisy: Corrupted) -> tuple[float, float]:
    """The peak of the colour scale, and the noisy sound's SDR. No fit changes them."""
    peak = float(framewise(np.abs, noisy.clean_stft, order="C").max())
    return peak, metrics.sdr(clean.samples, noisy.samples)


@recent(2)
def _clean_picture(title: str, clean: Sound, noisy: Corrupted) -> Picture:
    X, about = (
        framewise(np.abs, noisy.clean_stft, order="C"),
        "The sound before any noise is added.",
    )
    about += " Brighter is louder."
    return spectrogram(title, X, _scale(clean, noisy)[0], clean, bar=False, about=about)


@recent(2)
def _noisy_picture(clean: Sound, noisy: Corrupted) -> Picture:
    about, peak = (
        "The sound with the noise, which is all that a model is given.",
        _scale(clean, noisy)[0],
    )
    return spectrogram("Noisy", noisy.magnitudes, peak, clean, bar=False, about=about)


def given(clean: Sound, noisy: Corrupted) -> tuple[list[Picture], float, float]:
    """What no fit changes: the clean and noisy pictures, their peak, and the noisy SDR."""
    pictures = [_clean_picture("Clean", clean, noisy), _noisy_picture(clean, noisy)]
    return pictures, *_scale(clean, noisy)


def labelled(result: Any) -> tuple[list[Picture], float, float]:
    """`given`, in which a recording is Input. Taken as it is, it has one picture and no SDR."""
    pair, settings = (result.clean, result.noisy), result.settings
    peak, before = _scale(*pair)
    first = _clean_picture(settings.called("Clean"), *pair)
    if settings.as_it_is:
        return [first], peak, np.nan
    return [first, _noisy_picture(*pair)], peak, before


def _short_cuts(result: Result) -> list[str]:
    if result.preview:
        return [f"This is a preview of the first {result.clean.duration:.1f} s alone."]
    sampled = "Until the last iteration, the model's SDR is estimated from stretches of the sound."
    return [sampled] * result.sampled


def _start_notes(result: Result) -> list[str]:
    """Why the fit does not start as the menu says, or why its start is in doubt."""
    settings = result.settings
    if result.start:
        return [result.start.remark] if result.start.remark else []
    is_plain = settings.method().is_nmf and settings.frames == 1
    if is_plain or settings.init == "random" or not result.rank:
        return []
    model = "NMFD" if settings.frames > 1 else f"“{NOISY}”"
    return [f"{model} does not have this start, so it takes its usual one."]


def _with_cursor(chart: Chart, result: Result) -> Chart:
    """A chart over the iterations as a timeline, with what lies beyond the fit on show shaded."""
    if not result.timeline.fits:
        return chart
    shaded = None if result.reached is None else (result.step, result.total)
    about = f"{chart.about} Drag along it to see and hear the fit at any iteration."
    return replace(chart, draggable=True, shaded=shaded, about=about)


@recent(1)
def _progress(result: Result, before: float) -> Chart:
    """The model's SDR along the way, over those of the clamp and of doing nothing."""
    steps, scores, _ = np.reshape(result.history, (-1, 3)).T
    lines = [Line("model", steps, scores, colours.of(result.method))]
    about = "How close the model alone is to the clean sound as the fit runs."
    if result.settings.adds_damage:
        clamped = result.clamp_sdr if result.history else np.nan  # a first draft does not wait
        levels = [("clamp", clamped, "Clamp"), ("nothing", before, "Weighted")]
        lines += [
            Line(name, [0, result.total], [level] * 2, colours.of(kind), "dashed")
            for name, level, kind in levels
            if np.isnan(level) or level < 150
        ]
        about += (
            " The dashed lines are doing nothing, and a clamp that simply cuts down bins far above "
            "their neighbours."
        )
    axis = around([line.y for line in lines], "dB", step=5)
    chart = Chart("SDR of the model", iterations(result.total), axis, lines, width=1.4, about=about)
    return _with_cursor(chart, result)


@recent(1)
def _bin_cost(result: Result) -> Chart:
    """From a few frames, which is quick at any length of sound."""
    fit, Z = result.fit, result.noisy.stft
    frames = np.s_[:, :: max(1, Z.size // SAMPLED_BINS)]
    if isinstance(fit, NoisyFit):
        if fit.domain == "bins":
            errors = Z[frames] - fit.estimate[frames]
        else:
            errors = (result.noisy.samples - fit.estimate)[:: frames[1].step]
        return formulas.of_errors(fit.alpha, np.abs(errors).ravel())
    if result.settings.method().models_noise or not isinstance(fit, Fit):  # its first draft
        return formulas.of_errors(result.settings.noisy_model_alpha, np.zeros(0))
    with np.errstate(all="ignore"):
        ratios = np.abs(Z[frames]) / fit.divergence.estimate(fit.W @ fit.H[frames])
    return formulas.of_divergence(fit.divergence, ratios.ravel(), fit.emphasis)


def _rival_pictures(result: Result, peak: float) -> list[Picture]:
    """The models to compare with. Those to come keep their places."""
    names = result.settings.rivals()
    return [_rival_picture(name, result.rival(name), peak, result.clean) for name in names]


def _rival_scores(result: Result) -> list[Score]:
    about = "The SDR of another model on the same sound, to compare with."
    rivals = {name: result.rival(name) for name in result.settings.rivals()}
    return [
        Score(f"{name} SDR", decibels(rival.sdr) if rival else PENDING, about)
        for name, rival in rivals.items()
    ]


@recent(len(PLAIN_RIVALS))
def _rival_picture(name: str, rival: Result | None, peak: float, sound: Sound) -> Picture:
    magnitudes = rival.magnitudes if rival else Shrunk(np.zeros((1, 1)))
    about = "What another model makes of the same sound, to compare with."
    return spectrogram(name, magnitudes, peak, sound, bar=False, about=about)


def _if_passing(result: Result, earlier: Result | None) -> Result:
    """An earlier frame in place of a passing one, so that its plots need not be drawn again."""
    return earlier if result.draft and earlier and earlier.settings == result.settings else result


def _last_scored(result: Result) -> Result:
    """The frame whose factors are shown. They change little between two scores."""
    return _if_passing(result, result.last_scored)


def _standing_in(result: Result) -> Result:
    """The frame whose estimate is shown. A filtered one costs more, and is renewed less often."""
    return _last_scored(result) if result.is_model else _if_passing(result, result.milestone)


@recent(1)
def _estimate_picture(result: Result, peak: float) -> Picture:
    fit = result.fit
    is_sketched = result.draft and type(fit) is Fit and not result.filtered
    magnitudes = sketch(fit) if is_sketched and isinstance(fit, Fit) else result.magnitudes
    about = "The noisy sound filtered by the model, which keeps more detail than the model alone."
    if result.is_model:
        about = "The model alone, on the colour scale of the sound that it describes."
    # Among rivals, it has to say which model it is.
    title = f"Estimate: {result.method}" if result.settings.compare else "Estimate"
    more: dict[str, Any] = {"bar": False, "about": about, "track": "Estimate"}
    return spectrogram(title, magnitudes, peak, result.clean, **more)


def _scores(result: Result) -> list[Score]:
    """The estimate's first. A passing frame shows the model's last known scores."""
    if result.draft:
        model, scaled = (
            [*map(decibels, result.history[-1][1:])] if result.history else [PENDING] * 2
        )
    else:
        model, scaled = (
            decibels(result.model_sdr),
            decibels(result.si_sdr) if result.is_model else "",
        )
    about = "How close the model alone, with the noisy phase, is to the clean sound."
    alone = Score("Model SDR", model, f"{about} Higher is better.")
    if result.is_model:
        return [alone, Score("SI-SDR", scaled, "The model's SDR once its volume is set right.")]
    text = decibels(_standing_in(result).sdr) if result.step or result.history else PENDING
    about = "How close the filtered sound is to the clean one. Higher is better."
    return [Score("Estimate SDR", text, about), alone]


@recent(1)
def _large(result: Result, peak: float) -> Picture:
    """The factorisation, or for RPCA what it sets aside."""
    fit, settings = result.fit, result.settings
    if not isinstance(fit, Fit):
        about = "The few large entries that RPCA sets aside as outliers."
        return spectrogram("Sparse part", np.abs(fit.sparse), peak, result.clean, about=about)
    is_finished = result.step >= result.total and not result.draft
    return factorisation(
        fit,
        result.clean,
        _band(result.noisy, result.sr),
        peak,
        outcome=result.outcome or (fit if is_finished else None),
        earlier=result.timeline.fits if is_finished else (),
        mixer=settings,
        length=result.frames,
        notes=result.start.names if result.start else (),
        is_roll=bool(result.start and result.start.is_pitched),
        passing=result.draft,
        track="" if result.is_model else "Model",
    )


@recent(2)
def _band(noisy: Corrupted, sr: int) -> Axis:
    return band(np.abs(noisy.clean_stft), sr)


def _finding(result: Result) -> str:
    return f" {result.fit.finding}" if isinstance(result.fit, NoisyFit) else ""


def _formulas(result: Result) -> list[Formula]:
    told = [NMFD] if result.frames > 1 else []
    if result.start:
        told.append(FROM_SCORE if result.start.notes else FROM_TEMPLATES)
    if result.settings.method().models_noise:  # its first draft is a fit of another kind
        cost = formulas.cost(NOISY_NMFD if result.frames > 1 else DIVERGENCE)
        return [SOUND_PLUS_NOISE, *told, cost]
    return formulas.of_fit(result.fit) + told + ([FILTER] if result.filtered else [])


def _advice(result: Result, offer: VisibleParts) -> str:
    """The likeliest reason for a poor result, and what to try."""
    settings, fit = result.settings, result.fit
    ours = offer.choose("divergence", {"noisy": f"“{NOISY}”"})
    if isinstance(fit, NoisyFit):
        if fit.alpha == 2 and settings.noise != "gaussian":
            cause = "At α = 2 the model expects no impulses, so it keeps them."
            return advice(cause, offer.by("noisy_model_alpha", "lower the model α"))
        return advice(
            "The model may expect the wrong noise.",
            offer.by("estimate_alpha", "let it estimate α"),
            offer.by("noise_level", "change the level"),
        )
    if KINDS[settings.noise].fills_frames:
        cause = "This noise fills whole frames, so the fit takes it for sound, whatever its cost."
        return advice(cause, ours)
    if result.baseline > FAINT_NOISE:
        return advice("The fit loses more detail than such faint noise hides.", ours)
    if isinstance(fit, Fit) and not fit.divergence.robust:
        cause = f"{result.method} pays so much for a huge value that it fits the impulses."
        return advice(cause, offer.choose("divergence", _ROBUST))
    if takes_emphasis(settings) and settings.emphasis < EMPHASIS:
        cause = "Quiet bins far outnumber loud ones, so the fit neglects the notes."
        return advice(cause, offer.by("emphasis", "raise the emphasis"), ours)
    cause = "The fit follows the noise or misses the notes."
    return advice(cause, "" if result.start else offer.by("rank", "change the rank"), ours)


def _hint(result: Result, offer: VisibleParts) -> str:
    """A sentence in place of the panel's usual one, where the result calls for another."""
    kl, cauchy = (result.rival(f"{name} NMF") for name in ("KL", "Cauchy"))
    if isinstance(result.fit, NoisyFit) and kl and cauchy and kl.sdr < 0 < cauchy.sdr < result.sdr:
        return STORY
    if offer.is_whole and result.start and result.start.is_pitched:
        return "H is a piano roll. Click a note to hear it, or point at its name and turn it up."
    if offer.is_whole and result.frames > 1:
        return "Click a pattern to hear it. For drums, set the rank to the number of drums."
    if offer.is_whole and result.settings.divergence == "kl":
        return "Click a component to hear it. Lower the rank, or change the divergence to Cauchy."
    if offer.is_whole and takes_emphasis(result.settings):
        return "Click a component to hear it. Move Emphasis between 0, the paper's cost, and 1."
    if offer.is_whole and not isinstance(result.fit, Fit):
        return "RPCA has no components. Compare its estimate with that of Cauchy NMF."
    return ""


def _name(result: Result) -> str:
    if not isinstance(result.fit, Fit):
        return f"{result.method}, rank {result.fit.rank}"
    length = f", {result.frames} frames" if result.frames > 1 else ""
    return f"{result.method}, rank {result.rank}{length}"


def _cost(result: Result) -> Chart:
    fit, method = result.fit, result.method
    # The noisy model's cost is another for each α, which its label does not give.
    model = f"{method} {fit.alpha}" if isinstance(fit, NoisyFit) else method
    if isinstance(fit, Fit) and fit.emphasis:
        model += f" {fit.emphasis}"
    costs = fit.costs if result.reached is None else result.reached
    return _with_cursor(cost_chart(costs, result.total, "", colours.of(method), model), result)


def view(result: Result, offer: VisibleParts = EVERYTHING) -> View:
    """The factorisation beside the spectrograms, over the timeline and the cost of one bin."""
    clean, fit, settings = result.clean, result.fit, result.settings
    pair = clean, result.noisy
    peak, before = _scale(*pair)
    pictures = offer.plot("clean", lambda: _clean_picture(settings.called("Clean"), *pair))
    charts, scores = offer.plot("cost", lambda: _cost(result)), _scores(result)
    if settings.adds_damage:
        pictures += offer.plot("noisy", lambda: _noisy_picture(*pair))
        scores.append(Score("Noisy SDR", decibels(before), NOTHING_DONE))
    pictures += offer.plot("rivals", lambda: _rival_pictures(result, peak))
    pictures += offer.plot("estimate", lambda: _estimate_picture(_standing_in(result), peak))
    scores += _rival_scores(result)
    if settings.as_it_is:  # not even those that are pending will come
        scores = [score._replace(text=UNKNOWN) for score in scores]
    else:
        charts += offer.plot("sdr", lambda: _progress(_last_scored(result), before))
    if isinstance(fit, Fit):
        charts += offer.plot("bin_cost", lambda: _bin_cost(_standing_in(result)))
    is_judged = finished(result) and settings.adds_damage
    poor = verdict(result, result.sdr, before, _advice(result, offer)) if is_judged else []
    return (
        View(
            [
                offer.plot("factorisation", lambda: _large(_last_scored(result), peak)),
                pictures,
                charts,
            ],
            [400, 190, 160],
            caption=f"{clean.name}.{_finding(result)}",
            name=_name(result),
            main="Estimate",
            hint=_hint(result, offer),
            formulas=_formulas(result),
            beside=True,
        )
        .scored(*scores, unknown=NO_CLEAN_SOUND)
        .noted([*clean.notes, *_start_notes(result), *_short_cuts(result), *poor])
    )
