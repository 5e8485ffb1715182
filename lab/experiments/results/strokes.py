"""Painted hints: their text, and what they do to a separation."""

from collections.abc import Callable, Sequence
from functools import wraps
from typing import Any, NamedTuple

import numpy as np

from lab.core.caches import recent
from lab.core.checks import Array
from lab.core.separation import painted_hints
from lab.experiments.base.settings import setting
from lab.experiments.parameters.regions import Box, listed, parse_box
from lab.experiments.results.separation import Mixture

MAX_STROKES = 200


class Stroke(NamedTuple):
    """A box that belongs to a source, counted from 0."""

    source: int
    box: Box


def strokes_setting(brushes: Sequence[str], group: str) -> Any:
    """The field that holds the strokes. They act on a finished fit, which is therefore kept."""
    example = f"{brushes[0]} 1-1.3 @ 300-500; {brushes[1]} 2-2.5"
    tip = f"Drag on a spectrogram, or type a source, seconds and Hz, as in {example}"
    return setting("", "text", "Strokes", tip, group=group, refit=False)


def parse_strokes(text: str, brushes: Sequence[str]) -> list[Stroke]:
    """The strokes in text such as "A 1-1.3 @ 300-500; B 2-2.5"; `brushes` names the sources."""
    names, strokes = [brush.lower() for brush in brushes], []
    for part in listed(text):
        name, _, rest = part.lower().partition(" ")
        if name not in names or not (box := parse_box(rest.strip())):
            raise ValueError(
                f"strokes: “{part[:40]}” is not a stroke. Write a source ({', '.join(brushes)}), "
                f"rising seconds and a band, as in {brushes[0]} 1-1.3 @ 300-500, and put "
                "semicolons between strokes."
            )
        strokes.append(Stroke(names.index(name), box))
    if len(strokes) > MAX_STROKES:
        raise ValueError(f"strokes takes at most {MAX_STROKES}; undo some.")
    return strokes


def stroke_text(brush: str, box: Sequence[float]) -> str:
    """One stroke as `parse_strokes` reads it."""
    start, stop, low, high = (max(0, end) for end in box)
    return (
        f"{brush} {start:.3f}-{max(stop, start + 0.002):.3f} @ {low:.0f}-{max(high, low + 2):.0f}"
    )


def applying(strokes: Sequence[Stroke], mixture: Mixture, count: int) -> list[Stroke]:
    """The strokes that fall on the spectrogram and belong to one of `count` sources."""
    return [
        stroke
        for stroke in strokes
        if stroke.source < count
        and stroke.box[0] < mixture.sound.duration
        and stroke.box[1] > 0
        and stroke.box[2] < mixture.top
    ]


def _paint(strokes: Sequence[Stroke], mixture: Mixture, count: int) -> Array:
    """Where each source is painted, (J, F, T). A stroke covers those before it."""
    paint, (n_fft, hop), sr = (
        np.zeros((count, *mixture.X.shape), bool),
        mixture.sizes,
        mixture.sound.sr,
    )
    for source, (start, stop, low, high) in strokes:
        bins = slice(round(low * n_fft / sr), round(min(high, sr) * n_fft / sr) + 1)
        frames = slice(round(max(start, 0) * sr / hop), round(stop * sr / hop) + 1)
        paint[:, bins, frames] = False
        paint[source, bins, frames] = True
    return paint


@recent(2)
def _components(mixture: Mixture, seed: int) -> list[painted_hints.Factors]:
    return painted_hints.components(mixture.X, seed)


def steered(
    stems: dict[str, Array], strokes: Sequence[Stroke], mixture: Mixture, seed: int
) -> dict[str, Array]:
    """`stems` (C, N) as the strokes correct them. They still sum to the mixture.

    Nothing depends on earlier calls, so undoing a stroke gives back exactly what was there.
    """
    if not (strokes := applying(strokes, mixture, len(stems))):
        return stems
    spectra = np.array([mixture.analyse(stem) for stem in stems.values()])
    first, paint = (
        painted_hints.shares(mixture.magnitudes(spectra)),
        _paint(strokes, mixture, len(stems)),
    )
    masks = painted_hints.steer(mixture.X, first, paint, _components(mixture, seed), seed)
    parts = [
        mixture.synthesise(Z) for Z in painted_hints.with_new_masks(spectra, first, masks)[:-1]
    ]
    return dict(zip(stems, [*parts, mixture.samples - sum(parts)], strict=True))


def steerable(stems: Callable[[Any], dict[str, Array]]) -> Callable[[Any], dict[str, Array]]:
    """Makes a result's `stems` follow the strokes in its settings. A draft is left as it is."""

    @wraps(stems)
    def following(result: Any) -> dict[str, Array]:
        strokes = [] if result.draft else result.settings.painted
        return steered(stems(result), strokes, result.mixture, result.settings.seed)

    return following
