"""The Separation panel's view."""

import numpy as np

from lab.core.checks import Array
from lab.core.separation.directions import ANGLES, STEP_DEGREES
from lab.experiments.parameters.model import label
from lab.experiments.separate import Result, is_blind
from lab.plots.builders import formulas
from lab.plots.builders.pictures import db_levels, shrink_columns, shrink_rows
from lab.plots.builders.separation import mixture_picture, paintable, picture, score_table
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
        "add up to it. Paint on a spectrogram to say where a source belongs."
    ),
    papers=(LEVY_PAPER, CAUCHY_PAPER, WIENER_PAPER),
    lessons=("06-separation",),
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


def _mixer(result: Result) -> Mixer:
    fit, count = result.fit, len(result.fit.H)
    spectra = fit.divergence.scale(_unit_rows(shrink_rows(fit.W).T))
    activations = fit.divergence.scale(_unit_rows(shrink_columns(fit.H)))
    solo, mute = (result.settings.numbers(name) for name in ("solo", "mute"))
    return Mixer(
        "Components: spectrum, activation, solo, mute and source",
        db_levels(spectra, 45),
        (255 * activations).astype(np.uint8),
        result.groups.tolist(),
        [k in solo for k in range(count)],
        [k in mute for k in range(count)],
        colours.SERIES[: len(result.names)],
        width=3,
        about="Each strip is one component: its spectrum, when it sounds, and buttons "
        "to hear it alone, to mute it or to give it to another source.",
    )


def _masking(result: Result) -> Formula:
    settings = result.settings
    if result.directions:
        return BY_DIRECTION
    return BLIND if is_blind(settings) else formulas.alpha_wiener(settings.filter_alpha)


def _verdict(result: Result, offer: VisibleParts) -> list[str]:
    if not (finished(result) and result.has_reference):
        return []
    paint = offer.by("strokes", "paint where each one is")
    said = advice("The sources are too alike to be grouped blindly.", paint)
    if result.settings.grouping == "hand":
        regroup = offer.by("groups", "solo each component, and regroup it")
        said = advice("The groups mix the sources.", regroup)
    elif result.settings.grouping == "oracle":
        said = advice("Single components hold several sources.", offer.by("rank", "raise the rank"))
    return verdict(result, result.score, result.baseline, said)


def _sources(result: Result) -> list[Picture]:
    mixture, settings = result.mixture, result.settings
    if settings.painted and not result.draft:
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
        labels = [
            f"{name[-1] if name != 'none' else '–'}: {stem}"
            for name, stem in zip(matched[0], labels, strict=True)
        ]
        scores = matched[1]
    pending = result.draft and bool(mixture.references)
    truths = list(mixture.references.values())
    estimates = [samples for _, samples in result.matches.values()] if matched else []
    tables = (
        offer.plot("scores", lambda: score_table(labels, scores, pending, truths, estimates))
        if truths
        else []
    )
    how = {"auto": "blind", "hand": "by hand", "oracle": "oracle"}[settings.grouping]
    how = "by direction" if result.directions and settings.grouping == "auto" else how
    how = "painted" if settings.painted and settings.grouping != "oracle" else how
    doubts = () if result.draft else result.doubts
    method = label(result.fit.divergence)
    drawn = View(
        [
            offer.plot("mixture", lambda: mixture_picture(mixture))
            + offer.plot("sources", lambda: _sources(result)),
            offer.plot("components", lambda: _mixer(result))
            + offer.plot("directions", lambda: direction_charts(result))
            + tables,
        ],
        [215, 275],
        caption=f"{mixture.sound.name}.",
        name=f"{method}, {how}",
        main="Source A",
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
    drawn = drawn.noted([*notes, *_verdict(result, offer)])
    return paintable(drawn, mixture, [name[-1] for name in result.names], settings.painted)
