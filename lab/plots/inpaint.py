"""The Inpaint panel's view."""

from functools import lru_cache
from typing import Any

import numpy as np

from lab.core.checks import Array
from lab.core.gabor import HOP, Gabor
from lab.core.nmf.fit import Fit
from lab.core.restoration.inpaint import METHODS, Damage
from lab.core.restoration.prediction import runs
from lab.experiments.inpaint import Result
from lab.plots.builders.pictures import cost_chart, db_levels, shrink_columns
from lab.plots.spec import colours
from lab.plots.spec.detail import finer
from lab.plots.spec.view import UNDO, Axis, Picture, Plot, View, decibels

SPAN = 60  # dB


def _hertz(gabor: Gabor) -> Axis:
    return Axis(float(gabor.frequencies[0]), float(gabor.frequencies[-1]), "Frequency (Hz)", "log")


def scalogram(title: str, magnitudes: Array, peak: float, gabor: Gabor, **more: Any) -> Picture:
    """Gabor magnitudes in dB under `peak`."""
    seconds, image = (
        Axis(0, gabor.length / gabor.sr, "Time (s)"),
        db_levels(shrink_columns(magnitudes), SPAN, peak),
    )
    more["detail"] = finer(image, magnitudes, lambda part: db_levels(part, SPAN, peak))
    return Picture(title, seconds, _hertz(gabor), image, Axis(-SPAN, 0, "dB"), track=title, **more)


@lru_cache(maxsize=2)
def _gapped(damage: Damage, peak: float) -> Picture:
    left = damage.gabor.magnitudes(damage.samples) * damage.observed
    return scalogram("Gapped", left, peak, damage.gabor, bar=False, paintable=True)


def _factors(fit: Fit, gabor: Gabor) -> list[Plot]:
    """The patterns side by side, and their activations one above the other."""
    W, H = fit.W.reshape(len(fit.W), len(fit.H), -1), fit.H.reshape(len(fit.H), -1, fit.H.shape[-1])
    patterns, rank = (W / np.maximum(W.max(axis=(0, 2), keepdims=True), 1e-300)), len(H)
    activations = shrink_columns((H * W.max(axis=(0, 2))[:, None, None]).reshape(-1, H.shape[-1]))
    numbers, scale = Axis(0.5, rank + 0.5, "Factor", whole=True), Axis(-40, 0, "dB")
    seconds, hertz = Axis(0, gabor.length / gabor.sr, "Time (s)"), _hertz(gabor)
    edges = [(k + 0.5, k + 1.5) for k in range(rank)]
    return [
        Picture(
            f"Patterns, {W.shape[2] * HOP:.2g} s each",
            numbers,
            hertz,
            db_levels(patterns.reshape(len(W), -1), 40),
            scale,
            "viridis",
            bar=False,
            timed=False,
            outlines=[(*edge, hertz.low, hertz.high) for edge in edges],
        ),
        Picture(
            "Activations, by pitch",
            seconds,
            numbers,
            db_levels(activations, 40, activations.max()),
            scale,
            "viridis",
            outlines=[(0, seconds.high, *edge) for edge in edges],
            width=1.15,
        ),
    ]


def view(result: Result) -> View:
    """The original, the gaps and the filling, over the fit."""
    filling, peak = result.filling, float(result.truth.max())
    damage, gabor, method = filling.damage, filling.damage.gabor, METHODS[result.settings.method]
    shown = filling.magnitudes if result.draft else result.restored
    given = result.settings.called("Original")
    rows: list[list[Plot]] = [
        [
            scalogram(given, result.truth, peak, gabor, bar=False, paintable=True),
            _gapped(damage, peak),
            scalogram("Restored", shown, peak, gabor, paintable=True, width=1.15),
        ]
    ]
    if filling.fit:
        cost = cost_chart(
            filling.fit.costs, result.total, "", colours.of(method), repr(filling.fit.divergence)
        )
        rows.append([cost, *_factors(filling.fit, gabor)])
    count = len(runs(damage.missing)) + len(damage.holes)
    return View(
        rows,
        [275, 210] if filling.fit else [485],
        {
            f"SNR in the gaps: {method}": decibels(result.snr(shown)),
            "Prediction alone": decibels(result.snr(damage.X)),
            "Missing": f"{1 - damage.observed.mean():.0%}",
        },
        f"{result.original.name}. {count} {'gap' if count == 1 else 'gaps'}.",
        actions=[UNDO],
        name=method,
        main="Restored",
    ).noted(result.original.notes)
