"""The Voice removal panel's view."""

import math
from dataclasses import replace

import numpy as np

from lab.core import metrics
from lab.core.separation.pitch import PITCHES
from lab.experiments.base.custom_divergence import divergence_named
from lab.experiments.parameters.model import OnPower
from lab.experiments.voice import BRUSHES, Result, Settings, voice_name
from lab.plots.builders import formulas
from lab.plots.builders.pictures import cost_chart, seconds
from lab.plots.builders.separation import mixture_picture, paintable, picture, score_table
from lab.plots.spec import colours
from lab.plots.spec.guide import (
    LEVY_PAPER,
    Formula,
    Guide,
    Score,
)
from lab.plots.spec.offer import EVERYTHING, NO_STEMS, VisibleParts, advice, verdict
from lab.plots.spec.view import Axis, Chart, Line, Plot, TextTable, View, decibels

WORK = 120  # the height of the row that shows a method's work


#: The names by which a page chooses plots, with their labels.
PLOTS = {
    "mixture": "Mixture",
    "estimates": "Voice and accompaniment",
    "scores": "Scores",
    "truth": "True stems",
    "work": "Pitch or cost",
}
GUIDE = Guide(
    purpose="Take the singer out of a song, and hear the voice and the band apart.",
    idea=(
        "An accompaniment repeats its notes, while a voice glides and wavers. A "
        "robust model of low rank therefore fits the band and treats the voice as "
        "outliers, and what stands above the model can be taken for the voice. "
        "Our Harmonic method goes further, and follows the pitch of the sung "
        "line. Paint on a spectrogram to correct any method."
    ),
    papers=(LEVY_PAPER,),
    lessons=("06-separation",),
)
_MASKED = r"\text{voice} = M z, \quad \text{accompaniment} = (1 - M) z"
#: How the methods without a fit make the mask M.
_MASKS = {
    "harmonic": (
        "Harmonic, which is ours, follows a pitch and its overtones. A small "
        "network then judges from their wavering what share M of each bin z is "
        "voice."
    ),
    "repet-sim": (
        "REPET-SIM compares each frame with the frames most like it. The share M "
        "of a bin z that does not recur in them is voice."
    ),
    "hpss": (
        "HPSS runs twice. The voice's share M of a bin z is what looks brief in a "
        "long window but steady in a short one."
    ),
}


def _work(result: Result) -> Chart | None:
    """The pitch that Harmonic follows, or the cost of an NMF method."""
    sound, label = result.mixture.sound, result.settings.label
    if result.costs is not None:
        return cost_chart(result.costs, result.total, "", colours.of(label), label)
    if result.pitch is None:
        return None
    times = np.linspace(0, sound.duration, len(result.pitch))
    line = Line("", times, result.pitch, colours.of(label), "dots")
    title = "Pitch followed" + ": no voice heard" * bool(np.isnan(result.pitch).all())
    heights = Axis(0.9 * PITCHES[0], 1.1 * PITCHES[-1], "Hz", "log")
    about = "The pitch of the line that is taken for the voice. It breaks off where none is heard."
    return Chart(title, seconds(sound), heights, [line], timed=True, about=about)


def _table(result: Result) -> TextTable:
    scores = None if result.draft else result.scores
    pairs = list(result.truths.values()), list(result.stems.values())
    table = score_table(list(result.truths), scores, result.draft, *pairs)
    # The accompaniment's baselines, which come last, stand among the headline scores.
    return replace(table, rows=table.rows[:-2])


def _formulas(settings: Settings) -> list[Formula]:
    if settings.method in _MASKS:
        return [Formula(_MASKED, _MASKS[settings.method])]
    power = "^2" if settings.method == "is" else ""
    voice = "the true voice's magnitude" if settings.oracle else "what the mixture has above m"
    mask = Formula(
        rf"\text{{voice}} = \frac{{e{power}}}{{e{power} + m{power}}} \, z",
        f"In each bin z, the model's magnitude m stands for the band, and e is {voice}.",
    )
    if settings.method == "rpca":
        return [formulas.RPCA, mask]
    fitted = OnPower(0) if settings.method == "is" else divergence_named(settings.method)
    return [*formulas.nmf(fitted), mask]


def _advice(settings: Settings, offer: VisibleParts) -> str:
    paint = offer.by("strokes", "paint where the voice is")
    harmonic = offer.choose("method", {"harmonic": "Harmonic"})
    if settings.method == "harmonic":
        return advice("The line that it follows may be an instrument.", paint)
    if settings.method in _MASKS:
        return advice("It takes part of the band for the voice.", harmonic, paint)
    return advice("The fit lies under the band, so the rest passes for voice.", harmonic)


def view(result: Result, offer: VisibleParts = EVERYTHING) -> View:
    """The estimates over the true stems, if those are known."""
    mixture, truths = result.mixture, result.truths

    def pictures(prefix: str, stems: dict, about: str) -> list[Plot]:
        return [
            picture(
                f"{prefix}{name}".capitalize(),
                mixture.magnitudes(mixture.analyse(stem)),
                mixture,
                bar=name != "Voice",
                width=1.0 if name == "Voice" else 1.15,
                about=about,
            )
            for name, stem in stems.items()
        ]

    found = "The two parts that the method finds. They add up to the mixture."
    first = offer.plot("mixture", lambda: mixture_picture(mixture))
    rows = [first + offer.plot("estimates", lambda: pictures("", result.stems, found))]
    before, half, note = math.nan, math.nan, ""
    if truths:
        true = "The true stems, which the parts should match."
        table = offer.plot("scores", lambda: _table(result))
        rows.append(table + offer.plot("truth", lambda: pictures("True ", truths, true)))
        before = metrics.sdr(truths["Accompaniment"], mixture.samples)
        half = metrics.sdr(truths["Accompaniment"], mixture.samples / 2)
        note = f" The true voice is “{voice_name(mixture)}”."
    heights = [245, 245] if truths else [490]
    if work := offer.plot("work", lambda: _work(result) or []):
        rows.append(work)
        heights = [185, 185, WORK] if truths else [490 - WORK, WORK]
    drawn = View(
        rows,
        heights,
        caption=f"{mixture.sound.name}.{note}",
        name=result.settings.label,
        main="Accompaniment",
        formulas=_formulas(result.settings),
    ).scored(
        Score(
            f"Accompaniment SDR: {result.settings.label}",
            decibels(result.sdr),
            "How close the accompaniment is to the true one; higher is better.",
        ),
        Score("Doing nothing", decibels(before), "The same SDR if the voice is left in."),
        Score("Half the mixture", decibels(half), "The same SDR if the song is only turned down."),
        unknown=NO_STEMS,
    )
    drawn = drawn.noted(
        [
            *mixture.sound.notes,
            *verdict(result, result.sdr, before, _advice(result.settings, offer)),
        ]
    )
    return paintable(drawn, mixture, BRUSHES, result.settings.painted)
