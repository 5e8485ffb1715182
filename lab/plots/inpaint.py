"""The Inpainting panel's view."""

from functools import partial
from typing import Any

import numpy as np

from lab.core.caches import recent
from lab.core.checks import Array
from lab.core.gabor import HOP_SECONDS, Gabor
from lab.core.nmf.fit import Fit
from lab.core.restoration.inpaint import METHODS, Damage
from lab.core.restoration.prediction import runs
from lab.experiments.inpaint import Result
from lab.plots.builders.pictures import cost_chart, db_levels, shrink_columns
from lab.plots.spec import colours
from lab.plots.spec.detail import finer
from lab.plots.spec.guide import (
    MISSING_DATA_PAPER,
    Formula,
    Guide,
    Score,
)
from lab.plots.spec.offer import EVERYTHING, NO_CLEAN_SOUND, VisibleParts, advice, verdict
from lab.plots.spec.view import CLEAR, UNDO, Axis, Picture, Plot, View, decibels

SPAN = 60  # dB


#: The names by which a page chooses plots, with their labels.
PLOTS = {
    "original": "Original",
    "gapped": "Gapped",
    "restored": "Restored",
    "cost": "Cost",
    "factors": "Patterns and activations",
}
GUIDE = Guide(
    purpose="Cut pieces out of a sound, and fill them in from what is left.",
    idea=(
        "Here part of the sound is missing, and we know which. Music repeats "
        "itself, so a model that is fitted to what remains can say what the gaps "
        "held, much as a listener hears a tune go on behind a cough. If damage "
        "must first be found, see “Outliers” for a spectrogram, "
        "“Denoising” for a waveform, or “Restoration” for a "
        "real recording."
    ),
    papers=(MISSING_DATA_PAPER,),
    lessons=("07-restoration",),
)
_NMF2D = Formula(
    r"V_{f,t} = \sum_{k,\tau,\phi} W_{f-\phi,k,\tau} H_{k,\phi,t-\tau}",
    "NMF2D builds the spectrogram V from patterns W, which last τ frames and "
    "are moved up by φ steps of pitch where H says so. It is fitted to what "
    "remains, and read off in the gaps.",
)
_MASKED = Formula(
    r"V = W H, \quad \min \sum_{\text{known}} d(x, v)",
    "Masked NMF counts its cost d only in the bins that are known, and is read off in the gaps.",
)
_PREDICTION = Formula(
    r"s_n \approx \sum_k a_k s_{n-k}",
    "Linear prediction carries the wave s into a gap from both sides, a sample at a time.",
)
_BLEND = Formula(
    r"V = \text{blend}(V_\text{NMF2D}, V_\text{NMF}, V_\text{prediction})",
    "Our blend combines the methods below, whose errors differ.",
)
_FORMULAS = {
    "blend": [_BLEND, _NMF2D, _MASKED, _PREDICTION],
    "nmf2d": [_NMF2D],
    "nmf": [_MASKED],
    "prediction": [_PREDICTION],
}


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


@recent(2)
def _gapped(damage: Damage, peak: float) -> Picture:
    left = damage.gabor.magnitudes(damage.samples) * damage.observed
    about = "What is left once the gaps are cut, which is all that the method is given."
    return scalogram("Gapped", left, peak, damage.gabor, bar=False, paintable=True, about=about)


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
            f"Patterns, {W.shape[2] * HOP_SECONDS:.2g} s each",
            numbers,
            hertz,
            db_levels(patterns.reshape(len(W), -1), 40),
            scale,
            "viridis",
            bar=False,
            timed=False,
            outlines=[(*edge, hertz.low, hertz.high) for edge in edges],
            about="The short patterns, or factors, from which the model builds the sound.",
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
            about="When each pattern sounds, and at which pitch.",
        ),
    ]


def view(result: Result, offer: VisibleParts = EVERYTHING) -> View:
    """The original, the gaps and the filling, over the fit."""
    filling, peak = result.filling, float(result.truth.max())
    damage, gabor, method = filling.damage, filling.damage.gabor, METHODS[result.settings.method]
    shown = filling.magnitudes if result.draft else result.restored
    given = result.settings.called("Original")
    picture = partial(scalogram, peak=peak, gabor=gabor, paintable=True)
    whole = "The sound as it was given. Drag on it to cut a hole."
    filled = "The sound with its gaps filled in."
    rows = [
        offer.plot("original", lambda: picture(given, result.truth, bar=False, about=whole))
        + offer.plot("gapped", lambda: _gapped(damage, peak))
        + offer.plot("restored", lambda: picture("Restored", shown, width=1.15, about=filled))
    ]
    if fit := filling.fit:
        look = "", colours.of(method), repr(fit.divergence)
        cost = offer.plot("cost", lambda: cost_chart(fit.costs, result.total, *look))
        rows.append(cost + offer.plot("factors", lambda: _factors(fit, gabor)))
    count = len(runs(damage.missing)) + len(damage.holes)
    snr = result.snr(shown)
    remedies = offer.by("gap_ms", "shorten them"), offer.by("method", "try another method")
    too_much = advice("The gaps hide too much to be guessed.", *remedies)
    no_gaps = "Nothing is missing yet. Drag on a spectrogram to cut a hole."
    return (
        View(
            rows,
            [275, 210] if filling.fit else [485],
            caption=f"{result.original.name}. {count} {'gap' if count == 1 else 'gaps'}.",
            actions=[UNDO, CLEAR],
            tips={UNDO: "Take the last hole away", CLEAR: "Take every hole away"},
            name=method,
            main="Restored",
            formulas=_FORMULAS[result.settings.method],
        )
        .scored(
            Score(
                f"SNR in the gaps: {method}",
                decibels(snr),
                "How close the filling is to what was cut out. Leaving the gaps empty scores 0.",
            ),
            Score(
                "Prediction alone",
                decibels(result.snr(damage.X)),
                "The same score for linear prediction, the simple remedy.",
            ),
            Score(
                "Missing",
                f"{1 - damage.observed.mean():.0%}",
                "The share of the bins that the gaps spoil.",
            ),
            unknown=NO_CLEAN_SOUND if count else no_gaps,
        )
        .noted([*result.original.notes, *verdict(result, snr, 0, too_much)])
    )
