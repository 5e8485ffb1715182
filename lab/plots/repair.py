"""The Repair panel's view."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from lab.experiments.repair import METHODS, OURS, Entry, Result
from lab.plots.builders.pictures import spectrogram
from lab.plots.explorer import labelled
from lab.plots.spec import colours
from lab.plots.spec.view import Axis, Picture, Table, View, decibels

VERDICTS = {"none": "#23252b", "hit": colours.SKY, "miss": colours.RED, "false": "#f0e442"}
ZOOM = 48  # bins and frames


@lru_cache(maxsize=8)
def _picture(name: str, entry: Entry, peak: float) -> Picture:
    return spectrogram(name, entry.solution.estimate, peak, entry.clean, bar=False)


def _bins(result: Result) -> Picture:
    """Single bins, around the loudest of the clean sound, where the task is hardest."""
    found, hit = result.found, result.hit
    loudest = np.unravel_index(np.abs(result.noisy.clean_stft).argmax(), hit.shape)
    f, t = (
        max(0, min(int(at) - ZOOM // 2, size - ZOOM))
        for at, size in zip(loudest, hit.shape, strict=True)
    )
    verdicts = np.select([found & hit, hit, found], [1, 2, 3])[f : f + ZOOM, t : t + ZOOM]
    n_fft, hop = result.settings.sizes()
    x = Axis(t * hop / result.sr, (t + verdicts.shape[1]) * hop / result.sr, "Time (s)")
    y = Axis(f * result.sr / n_fft, (f + len(verdicts)) * result.sr / n_fft, "Frequency (Hz)")
    kinds = VERDICTS
    if result.settings.as_it_is:  # nothing says which of them are right
        kinds, verdicts = {"kept": VERDICTS["none"], "cut": VERDICTS["hit"]}, verdicts > 0
    key = Axis(-0.5, len(kinds) - 0.5, names=tuple(kinds))
    image = ((verdicts + 0.5) * 256 / len(kinds)).astype(np.uint8)
    return Picture("Outlier detection (detail)", x, y, image, key, tuple(kinds.values()), width=1.6)


def scoreboard(result: Result) -> Table:
    """Table 1 of the paper, with our repair."""
    rows = []
    for name in METHODS:
        scores = result.entries[name].scores if name in result.entries else None
        rows.append(
            [name, *([decibels(value, "") for value in scores.values()] if scores else "………")]
        )
    header = ["", "log KL", "SDR", "SI-SDR"]
    return Table("Scores", header, rows, [colours.of(name) for name in METHODS], width=1.4)


def view(result: Result) -> View:
    """The scores and the repair, over the paper's six methods and the repair's bins."""
    (*_, noisy), peak, before = labelled(result)
    waiting = replace(noisy, levels=np.zeros((1, 1), np.uint8), track="")
    ours, *others = (
        _picture(name, result.entries[name], peak)
        if name in result.entries
        else replace(waiting, title=name)
        for name in METHODS
    )
    found, hit = result.found, result.hit

    def share(of: np.ndarray) -> str:
        return f"{(found & hit).sum() / of.sum():.1%}" if of.any() and known else "n/a"

    known = not result.settings.as_it_is
    oracle = "is told which bins were hit" if known else "is plain IS here"

    return View(
        [
            [scoreboard(result), noisy, replace(ours, bar=True, width=1.15)],
            others[:4],
            [*others[4:], _bins(result)],
        ],
        [190, 150, 150],
        {
            "Repair SDR, blind": decibels(result.entries[OURS].scores["SDR"]),
            f"{noisy.title} SDR": decibels(before),
            "Recall": share(hit),
            "Precision": share(found),
        },
        f"{result.clean.name}. Weighted IS {oracle}.",
        name="Repair",
        main=OURS,
    ).noted(result.clean.notes)
