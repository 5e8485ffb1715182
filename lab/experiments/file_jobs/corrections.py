"""Carries what the user corrected in an excerpt through the whole file."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from lab.audio.sound import Sound
from lab.core.checks import Array
from lab.experiments.results.strokes import Stroke, steered

FADE_SECONDS = 0.05  # tuned: the cross-fade into the excerpt's own stems, too long to click


def _within(strokes: Iterable[Stroke], start: float, length: float, at: float) -> list[Stroke]:
    """The parts of the strokes in `length` seconds from `start`, moved to begin `at`."""
    clipped = [
        (source, max(begin - start, 0), min(end - start, length), band)
        for source, (begin, end, *band) in strokes
    ]
    return [
        Stroke(source, (at + begin, at + end, band[0], band[1]))
        for source, begin, end, band in clipped
        if begin < end
    ]


class Corrected:
    """Separates one segment after another, and corrects each as the excerpt was.

    A segment is steered together with the excerpt, so that the paint reaches the components that
    they share. Where the excerpt itself lies, its stems are used as they were heard.
    """

    def __init__(self, split: Callable[[Array], Array], excerpt: Any, stride: int) -> None:
        """`split` gives the stems (J, C, n) of segments that begin `stride` samples apart."""
        self._split, self._stride = split, stride
        self._settings, self._sr = excerpt.settings, excerpt.sr
        unpainted = replace(excerpt, settings=replace(excerpt.settings, strokes=""))
        self._unpainted = np.array(list(unpainted.stems.values()))
        self._heard = np.array(list(excerpt.stems.values()))
        self._start = -round(self._settings.offset * self._sr)  # of the segment, in the excerpt

    def __call__(self, segment: Array) -> Array:
        stems = np.array(self._split(segment))
        if self._settings.strokes and segment.any():
            stems = self._steered(stems)
        self._insert_excerpt(stems, segment)
        self._start += self._stride
        return stems

    def _steered(self, stems: Array) -> Array:
        sr, painted, count = self._sr, self._settings.painted, self._heard.shape[-1]
        strokes = _within(painted, 0, count / sr, 0)
        strokes += _within(painted, self._start / sr, stems.shape[-1] / sr, count / sr)
        joined = np.concatenate([self._unpainted, stems], axis=-1)
        mixture = self._settings.analysed(Sound(joined.sum(axis=0), sr))
        named = {str(index): stem for index, stem in enumerate(joined)}
        corrected = steered(named, strokes, mixture, self._settings.seed)
        return np.array(list(corrected.values()))[..., count:]

    def _insert_excerpt(self, stems: Array, segment: Array) -> None:
        count = self._heard.shape[-1]
        places = np.arange(max(self._start, 0), min(self._start + segment.shape[-1], count))
        here = places - self._start
        weight = np.minimum(1, np.minimum(places + 1, count - places) / (FADE_SECONDS * self._sr))
        stems[..., here] += weight * (self._heard[..., places] - stems[..., here])
        stems[-1] = segment - stems[:-1].sum(axis=0)
