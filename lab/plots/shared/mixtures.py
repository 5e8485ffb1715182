"""Plots that the separation views share."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

from lab.core.checks import Array
from lab.core.separation.bss_eval import Scores
from lab.experiments.shared.mixtures import Mixture
from lab.plots.shared.pictures import spectrogram
from lab.plots.shared.view import Picture, Table, decibels


def picture(title: str, magnitudes: Array, mixture: Mixture, **more: Any) -> Picture:
    """A spectrogram of the bins that models see, on the mixture's colour scale."""
    drawn = spectrogram(title, magnitudes, float(mixture.X.max()), mixture.sound, **more)
    return replace(drawn, y=replace(drawn.y, high=mixture.top))


@lru_cache(maxsize=2)
def mixture_picture(mixture: Mixture, bar: bool = False) -> Picture:
    """The mixture itself."""
    return picture("Mixture", mixture.X, mixture, bar=bar, width=1.15 if bar else 1.0)


def score_table(labels: Sequence[str], scores: Scores | None, pending: bool = False) -> Table:
    """BSS Eval for each label; "…" while the fit runs, and "n/a" without true stems."""
    blank = ["…" if pending else "n/a"] * 3
    rows = [
        [label, *([decibels(values[index], "") for values in scores] if scores else blank)]
        for index, label in enumerate(labels)
    ]
    return Table("BSS Eval (dB)", ["", "SDR", "SIR", "SAR"], rows)
