"""The Outliers panel's view."""

from dataclasses import replace

import numpy as np

from lab.audio.noises import KINDS
from lab.core.caches import recent
from lab.core.nmf.divergences import Levy
from lab.experiments.repair import METHODS, OURS, WEIGHTED, Entry, Result
from lab.plots.builders import formulas
from lab.plots.builders.pictures import spectrogram
from lab.plots.explorer import labelled
from lab.plots.spec import colours
from lab.plots.spec.guide import (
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
    verdict,
)
from lab.plots.spec.view import Axis, Picture, TextTable, View, decibels

VERDICTS = {"none": "#23252b", "hit": colours.SKY, "miss": colours.RED, "false": "#f0e442"}
ZOOM = 48  # bins and frames


#: The names by which a page chooses plots, with their labels.
PLOTS = {
    "scores": "Scores",
    "noisy": "Noisy",
    "repair": "Repair",
    "methods": "The paper's methods",
    "outliers": "Outlier detection",
}
GUIDE = Guide(
    purpose="Find the bins of a spectrogram that impulses have hit, and replace only those.",
    idea=(
        "Here the damage is in the spectrogram: single bins are far too loud, and "
        "nobody says which. The paper's methods replace the whole spectrogram by "
        "a fit. Our Repair uses a robust fit only to find the outliers, replaces "
        "those, and keeps every other bin as it was. If you know what is "
        "missing, see “Inpainting”; for noise in the waveform, "
        "“Denoising”; and for a real recording, “Restoration”."
    ),
    papers=(LEVY_PAPER,),
    lessons=("07-restoration",),
)
REPAIR = Formula(
    r"\hat{x} = m \text{ if } x \text{ is an outlier}, \quad \hat{x} = x \text{ otherwise}",
    "Repair predicts each bin x as m, from a fit and from the bin's "
    "neighbours. It replaces x only if an outlier explains it better. Its "
    "first fit is the Lévy NMF below.",
)
_OURS = "The noisy spectrogram with only its outliers replaced."
_WEIGHTED = "An oracle to compare with: IS NMF that is told which bins to leave out."
_PLAIN = "The whole spectrogram as one of the paper's methods fits it."


def _about(name: str) -> str:
    return {OURS: _OURS, WEIGHTED: _WEIGHTED}.get(name, _PLAIN)


@recent(8)
def _picture(name: str, entry: Entry, peak: float) -> Picture:
    return spectrogram(
        name, entry.solution.estimate, peak, entry.clean, bar=False, about=_about(name)
    )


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
    about = (
        "A close-up of single bins. A hit is an impulse that Repair found, a miss is "
        "one that it did not, and false is a good bin that it replaced."
    )
    if result.settings.as_it_is:  # nothing says which of them are right
        kinds, verdicts = {"kept": VERDICTS["none"], "cut": VERDICTS["hit"]}, verdicts > 0
        about = "A close-up of single bins, and whether Repair kept or lowered each."
    key = Axis(-0.5, len(kinds) - 0.5, names=tuple(kinds))
    image = ((verdicts + 0.5) * 256 / len(kinds)).astype(np.uint8)
    return Picture(
        "Outlier detection (detail)",
        x,
        y,
        image,
        key,
        tuple(kinds.values()),
        width=1.6,
        about=about,
    )


def scoreboard(result: Result) -> TextTable:
    """Table 1 of the paper, with our repair."""
    rows = []
    for name in METHODS:
        scores = result.entries[name].scores if name in result.entries else None
        rows.append(
            [name, *([decibels(value, "") for value in scores.values()] if scores else "………")]
        )
    header = ["", "log KL", "SDR", "SI-SDR"]
    keys = [colours.of(name) for name in METHODS]
    about = "Each method against the clean sound. A low log KL is good, and so is a high SDR."
    return TextTable("Scores", header, rows, keys, width=1.4, about=about)


def _advice(result: Result, offer: VisibleParts) -> str:
    if result.settings.noise == "none":
        cause = "No noise was added, so there is nothing to repair."
        return advice(cause, offer.by("noise", "choose a noise"))
    if KINDS[result.settings.noise].fills_frames:
        cause = "This noise fills whole frames, and Repair replaces lone bins."
        return advice(cause, "see “Denoising”" if offer.is_whole else "")
    cause = "The outliers are too faint or too many to stand out."
    return advice(cause, offer.by("height", "make them louder"), offer.by("fraction", "add fewer"))


def view(result: Result, offer: VisibleParts = EVERYTHING) -> View:
    """The scores and the repair, over the paper's six methods and the repair's bins."""
    (*_, noisy), peak, before = labelled(result)
    waiting = replace(noisy, levels=np.zeros((1, 1), np.uint8), track="")

    def drawn(name: str) -> Picture:
        if name in result.entries:
            return _picture(name, result.entries[name], peak)
        return replace(waiting, title=name, about=_about(name))

    others = offer.plot("methods", lambda: [drawn(name) for name in METHODS if name != OURS])
    found, hit = result.found, result.hit

    def share(of: np.ndarray) -> str:
        return f"{(found & hit).sum() / of.sum():.1%}" if of.any() and known else "n/a"

    known = not result.settings.as_it_is
    oracle = "is told which bins were hit" if known else "is plain IS here"

    return (
        View(
            [
                offer.plot("scores", lambda: scoreboard(result) if known else [])
                + offer.plot("noisy", lambda: noisy)
                + offer.plot("repair", lambda: replace(drawn(OURS), bar=True, width=1.15)),
                others[:4],
                others[4:] + offer.plot("outliers", lambda: _bins(result)),
            ],
            [190, 150, 150],
            caption=f"{result.clean.name}. Weighted IS {oracle}.",
            name="Repair",
            main=OURS,
            formulas=[REPAIR, *formulas.nmf(Levy())],
        )
        .scored(
            Score(
                "Repair SDR, blind",
                decibels(result.score),
                "How close the repair is to the clean sound; higher is better.",
            ),
            Score(f"{noisy.title} SDR", decibels(before), NOTHING_DONE),
            Score("Recall", share(hit), "The share of the damaged bins that Repair found."),
            Score(
                "Precision",
                share(found),
                "The share of the replaced bins that really were damaged.",
            ),
            unknown="" if known else NO_CLEAN_SOUND,
        )
        .noted(
            [*result.clean.notes, *verdict(result, result.score, before, _advice(result, offer))]
        )
    )
