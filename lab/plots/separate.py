"""The Separation panel's view."""

from dataclasses import replace
from functools import partial

import numpy as np

from lab.core.checks import Array
from lab.core.separation.directions import ANGLES, STEP_DEGREES
from lab.experiments.parameters.model import label
from lab.experiments.separate import PartsResult, Result, is_blind
from lab.plots.builders import formulas
from lab.plots.builders.pictures import db_levels, shrink_columns, shrink_rows
from lab.plots.builders.separation import (
    mixture_picture,
    paintable,
    part_colours,
    piano_roll,
    picture,
    score_table,
)
from lab.plots.spec import colours
from lab.plots.spec.guide import (
    CAUCHY_PAPER,
    LEVY_PAPER,
    WIENER_PAPER,
    Formula,
    Guide,
    Score,
)
from lab.plots.spec.offer import EVERYTHING, NO_STEMS, VisibleParts, advice, finished, verdict
from lab.plots.spec.view import Axis, Chart, Line, Mixer, Picture, View, decibels, tick_label

_PLACES = ("−", "L", "C", "R", "−")  # at −45°, 0°, 45°, 90° and 135°
#: The names by which a page chooses plots, with their labels.
PLOTS = {
    "mixture": "Mixture",
    "sources": "Sources",
    "components": "Components",
    "directions": "Directions",
    "scores": "Scores",
}
GUIDE = Guide(
    purpose="Split a mixture into its instruments, and correct the split by hand.",
    idea=(
        "NMF breaks the mixture into components, each a spectrum with its "
        "activation in time. These are then grouped into sources: blindly, by "
        "their direction in stereo, by hand, or by an oracle. Each source gets a "
        "mask, and the masks share out the mixture, so that the sources always "
        "add up to it. Paint on a spectrogram to say where a source belongs. With a "
        "score, from a MIDI file or a scene, each component is one pitch of one "
        "part, and the parts are the sources."
    ),
    papers=(LEVY_PAPER, CAUCHY_PAPER, WIENER_PAPER),
    lessons=("06-separation", "13-informed-nmf"),
)
WITH_SCORE = (
    "Play the Mixture, then each part. Under More, mute a part or turn it up, and play Mix."
)
BY_DIRECTION = Formula(
    r"z = \sum_j s_j \, (\cos\theta_j, \sin\theta_j)",
    "In each bin, the left and right channels z are a sum of sources s, each "
    "panned to its own angle θ. These directions, and not the components, "
    "make the sources now.",
)
BLIND = Formula(
    r"\text{mask} = \frac{1}{1 + \exp(-\alpha \, u)}",
    "Blind grouping gives each bin a place u between two sources, from cues "
    "such as how steady or abrupt its components are. The filter's α sharpens "
    "the cut.",
)
BY_SCORE = Formula(
    r"W_{fk} = 0 \text{ between harmonics}, \quad H_{kt} = 0 \text{ outside the notes}",
    "Dynamic time warping first aligns the score with the sound. Component k is one pitch of one "
    "part: its spectrum starts as a comb of harmonics, and it may sound only around that part's "
    "notes of that pitch. The updates multiply, so these zeros stay. After each one, the notes of "
    "a part are drawn towards one timbre and one level. A Wiener filter that follows each note's "
    "phase then makes the parts. Any outliers or loud noise are first taken out by the model of "
    "sound plus noise, unless you untick that.",
)


def direction_charts(result: Result) -> list[Chart]:
    """The spectral measure, with a dot for each source that it makes; nothing unless in stereo."""
    if not result.mixture.directions:
        return []
    heights = np.roll(result.mixture.directions.measure, round(45 / STEP_DEGREES))
    heights = np.sqrt(heights / (heights.max() or 1))
    lines = [Line("", ANGLES / 45, heights, colours.GREY)]
    angles = result.directions.angles if result.directions else ()
    for angle, colour in zip(angles, colours.SERIES, strict=False):
        place = [(angle + 45) / 45]
        top = np.interp(place, ANGLES / 45, heights)
        lines.append(Line(f"{tick_label(round(angle))}°", place, top, colour, "dots"))
    across = Axis(0, 4, "pan (− is opposite phase)", names=_PLACES)
    up = Axis(0, 1.1, "√ spectral measure")
    about = "How much sound comes from each direction, left to right. A sharp peak is a source."
    return [Chart("Directions", across, up, lines, width=1.3, about=about)]


def direction_notes(result: Result, offer: VisibleParts = EVERYTHING) -> tuple[str, ...]:
    """Advice, if the channels would tell another number of sources apart."""
    found, settings = result.mixture.directions, result.settings
    counts = found.choices if found and is_blind(settings) else {}
    if counts and settings.sources not in counts:
        count = min(counts)
        remedy = offer.by("sources", f"ask for {count} sources to use them")
        return (advice(f"The channels show {count} directions.", remedy),)
    return ()


def _unit_rows(values: Array) -> Array:
    return values / np.maximum(values.max(axis=1, keepdims=True), 1e-300)


def _strips(result: Result, W: Array, H: Array) -> Mixer:
    scale, count, gains = result.fit.divergence.scale, len(H), result.settings.decibels()
    spectra = scale(_unit_rows(shrink_rows(W).T))
    activations = scale(_unit_rows(shrink_columns(H)))
    solo, mute = (result.settings.numbers(name) for name in ("solo", "mute"))
    return Mixer(
        "Components: spectrum and activation, coloured by source",
        db_levels(spectra, 45),
        (255 * activations).astype(np.uint8),
        result.groups.tolist(),
        [k in solo for k in range(count)],
        [k in mute for k in range(count)],
        colours.SERIES[: len(result.names)],
        width=3,
        about="Each strip is one component: its spectrum, when it sounds, and buttons "
        "to hear it alone, to mute it, to turn it up or to give it to another source.",
        gains=[gains.get(k, 0.0) for k in range(count)],
    )


def _mixer(result: Result) -> Mixer:
    W, H = result.fit.W, result.fit.H
    if not isinstance(result, PartsResult):
        return _strips(result, W, H)
    count = len(result.names)
    members = np.equal.outer(result.groups, range(count))
    return replace(
        _strips(result, (W * H.sum(axis=1)) @ members, (members.T * W.sum(axis=0)) @ H),
        title="Parts: spectrum and level",
        groups=list(range(count)),
        colours=part_colours(count),
        names=result.names,
        width=1.15,
        about="Each strip is one part of the score: its mean spectrum, how loud it is in time, "
        "and controls to hear it alone, to mute it or to turn it up in the track Mix.",
    )


def _masking(result: Result) -> Formula:
    settings = result.settings
    if settings.midi:
        return BY_SCORE
    if result.directions:
        return BY_DIRECTION
    return BLIND if is_blind(settings) else formulas.alpha_wiener(settings.filter_alpha)


def _verdict(result: Result, offer: VisibleParts) -> list[str]:
    if not (finished(result) and result.has_reference):
        return []
    paint = offer.by("strokes", "paint where each one is")
    said = advice("The sources are too alike to be grouped blindly.", paint)
    if result.settings.noise != "none" and not (result.settings.midi and result.settings.denoise):
        remedy = offer.by("denoise", "tick Remove noise first") if result.settings.midi else ""
        said = advice("The sources share out the noise too.", remedy)
    elif result.settings.midi:
        said = "See whether the notes lie on the spectrogram, and the parts are those of the stems."
    elif result.settings.grouping == "hand":
        regroup = offer.by("groups", "solo each component, and regroup it")
        said = advice("The groups mix the sources.", regroup)
    elif result.settings.grouping == "oracle":
        said = advice("Single components hold several sources.", offer.by("rank", "raise the rank"))
    return verdict(result, result.score, result.baseline, said)


def _score_notes(result: Result, offer: VisibleParts) -> list[str]:
    """Advice on a score of one part."""
    if not result.settings.midi or len(result.names) > 1:
        return []
    remedy = offer.by("split_at", "choose a pitch within its range under Split at")
    return [advice("The score has one part, so there is nothing to separate.", remedy)]


def _label(source: str, stem: str, by_score: bool) -> str:
    """A row of the scores: a true stem, and the source that matches it."""
    name = "–" if source == "none" else source if by_score else source[-1]
    return stem if by_score and name.casefold() == stem.casefold() else f"{name}: {stem}"


def _sources(result: Result) -> list[Picture]:
    mixture, settings = result.mixture, result.settings
    if (settings.painted or settings.midi) and not result.draft:
        parts = (mixture.magnitudes(mixture.analyse(stem)) for stem in result.stems.values())
    else:
        parts = (mask * mixture.X for mask in result.masks)
    shown = list(zip(result.names[:4], parts, strict=False))
    about = "The part of the mixture that is given to one source."
    return [
        picture(name, part, mixture, bar=name == shown[-1][0], about=about) for name, part in shown
    ]


def view(result: Result, offer: VisibleParts = EVERYTHING) -> View:
    """The mixture and its sources, over the mixer and the scores."""
    mixture, settings = result.mixture, result.settings
    matched = None if result.draft else result.scores
    labels, scores = list(mixture.references) or result.names, None
    if matched:
        pairs = zip(matched[0], labels, strict=True)
        labels = [_label(name, stem, bool(settings.midi)) for name, stem in pairs]
        scores = matched[1]
    pending = result.draft and bool(mixture.references)
    truths = list(mixture.references.values())
    estimates = [samples for _, samples in result.matches.values()] if matched else []
    noisy = None if settings.noise == "none" else mixture.samples
    table = partial(score_table, labels, scores, pending, truths, estimates, noisy)
    tables = offer.plot("scores", table) if truths else []
    how = {"auto": "blind", "hand": "by hand", "oracle": "oracle"}[settings.grouping]
    how = "by direction" if result.directions and settings.grouping == "auto" else how
    how = "painted" if settings.painted and settings.grouping != "oracle" else how
    how = "with the score" if settings.midi else how
    doubts = () if result.draft and not settings.midi else result.doubts
    method = label(result.fit.divergence)
    pictures = offer.plot("sources", lambda: _sources(result))
    caption = f"{mixture.sound.name}."
    mixer = offer.plot("components", lambda: _mixer(result))
    if isinstance(result, PartsResult):
        roll = partial(piano_roll, mixture, result.notes, result.informed.tuning)
        caption += f" The score is aligned with A4 at {result.informed.tuning:.0f} Hz."
        caption += " Noise was removed." * result.informed.is_denoised
        rows, heights = [offer.plot("mixture", roll) + mixer, pictures + tables], [275, 215]
    else:
        directions = offer.plot("directions", lambda: direction_charts(result))
        first = offer.plot("mixture", lambda: mixture_picture(mixture))
        rows, heights = [first + pictures, mixer + directions + tables], [215, 275]
    drawn = View(
        rows,
        heights,
        caption=caption,
        name=f"{method}, {how}",
        main=result.names[0],
        hint=WITH_SCORE if settings.midi and offer.is_whole else "",
        formulas=[*formulas.of_fit(result.fit), _masking(result)],
    ).scored(
        Score(
            f"Mean SDR, {how}",
            "…" if pending else decibels(result.score if matched else np.nan),
            "How close the sources are to the true stems, on average; higher is better.",
        ),
        Score(
            f"{method} cost",
            tick_label(float(f"{result.fit.costs[-1]:.4g}")) if result.fit.n_iter else "…",
            "What the fit minimises. It says nothing of how well the sources are parted.",
        ),
        unknown=NO_STEMS,
    )
    notes = mixture.sound.notes + direction_notes(result, offer) + result.example_notes + doubts
    drawn = drawn.noted([*notes, *_score_notes(result, offer), *_verdict(result, offer)])
    if settings.midi:
        return drawn
    return paintable(drawn, mixture, [name[-1] for name in result.names], settings.painted)
