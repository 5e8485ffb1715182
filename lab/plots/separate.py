"""The Separate panel's view."""

import numpy as np

from lab.core.checks import Array
from lab.experiments.parameters.model import label
from lab.experiments.separate import Result
from lab.plots.builders.directions import direction_charts, direction_notes
from lab.plots.builders.pictures import db_levels, shrink_columns, shrink_rows
from lab.plots.builders.separation import mixture_picture, picture, score_table
from lab.plots.builders.strokes import paintable
from lab.plots.spec import colours
from lab.plots.spec.view import Mixer, View, decibels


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
    )


def view(result: Result) -> View:
    """The mixture and its sources, over the mixer and the scores."""
    mixture, settings = result.mixture, result.settings
    if settings.painted and not result.draft:
        parts = (mixture.magnitudes(mixture.analyse(stem)) for stem in result.stems.values())
    else:
        parts = (mask * mixture.X for mask in result.masks)
    shown = list(zip(result.names[:4], parts, strict=False))
    sources = [picture(name, part, mixture, bar=name == shown[-1][0]) for name, part in shown]
    matched = None if result.draft else result.scores
    labels, scores = list(mixture.references) or result.names, None
    if matched:
        labels = [
            f"{name[-1] if name != 'none' else '–'}: {stem}"
            for name, stem in zip(matched[0], labels, strict=True)
        ]
        scores = matched[1]
    known = scores.sdr[~np.isnan(scores.sdr)] if scores else np.empty(0)
    pending = result.draft and bool(mixture.references)
    truths = list(mixture.references.values())
    estimates = [result.stems.get(name, 0 * truths[0]) for name in matched[0]] if matched else []
    table = score_table(labels, scores, pending, truths, estimates)
    how = {"auto": "blind", "hand": "by hand", "oracle": "oracle"}[settings.grouping]
    how = "by direction" if result.directions else how
    how = "painted" if settings.painted and settings.grouping != "oracle" else how
    doubts = () if result.draft else result.doubts
    method = label(result.fit.divergence)
    drawn = View(
        [
            [mixture_picture(mixture), *sources],
            [_mixer(result), *direction_charts(result), table],
        ],
        [215, 275],
        {
            f"Mean SDR, {how}": "…"
            if pending
            else decibels(float(np.mean(known)) if len(known) else np.nan),
            f"{method} cost": f"{result.fit.costs[-1]:.4g}" if result.fit.n_iter else "…",
        },
        f"{mixture.sound.name}.",
        name=f"{method}, {how}",
        main="Source A",
    ).noted(mixture.sound.notes + direction_notes(result) + result.example_notes + doubts)
    return paintable(drawn, mixture, [name[-1] for name in result.names], settings.painted)
