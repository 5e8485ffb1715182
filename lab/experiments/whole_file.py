"""Separates a whole file into a file for each stem, in bounded memory.

What is learnt from a sample, or corrected in an excerpt, is carried through one segment at a time.
"""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from lab.audio.codecs.decoders import open_stream
from lab.audio.codecs.stream import Stream
from lab.audio.process_file import Say, audible_blocks, rewriting
from lab.audio.sound import Sound
from lab.audio.writing import Output
from lab.core import budget
from lab.core.blocks import segments, stitched
from lab.core.checks import Array
from lab.core.informed.solver import FITTED
from lab.experiments import separate, voice
from lab.experiments.base.frames import last
from lab.experiments.parameters.model import spectrogram_steps
from lab.experiments.results.assignment import ByScore
from lab.experiments.results.strokes import Stroke, steered

PIECE, PIECES = 3, 12  # the sample holds at most so many pieces of about so many seconds,
MOST_SAMPLES = 4_000_000  # and fewer at high rates or with many channels
REFITS = 40  # iterations for a segment: with the spectra held, the activations settle quickly
FADE_SECONDS = 0.05  # tuned: the cross-fade into the excerpt's own stems, too long to click
#: Is told the fraction that is done. An exception from it stops the work and leaves no file.
Progress = Callable[[float], None]
SEGMENT = 12  # seconds, of which one overlaps the next segment
LEARNING = 0.3  # the share of the progress that learning a long file's sources stands for


def sample_of(blocks: Iterable[Array], sr: int) -> tuple[Array, bool]:
    """Pieces spread evenly over all that is not silent, joined; and whether that is the whole."""
    kept: list[Array] = []
    stride, count, whole = 1, 0, True
    for piece, _ in segments(blocks, PIECE * sr, 0):
        if not piece.any():
            whole = False
            continue
        if count % stride == 0:
            kept.append(piece.copy())
        count += 1
        most = min(PIECES, max(4, MOST_SAMPLES // (len(piece) * PIECE * sr)))
        if len(kept) > 2 * most:
            kept, stride = kept[::2], 2 * stride
    chosen = np.unique(np.linspace(0, len(kept) - 1, most).round().astype(int))
    return np.hstack([kept[index] for index in chosen]), whole and len(chosen) == count


def carried(learnt: separate.Result, segment: Array) -> Array:
    """The stems (J, C, n) of another part of the sound, with the spectra and sources held."""
    settings, count = learnt.settings, len(learnt.names)
    if not segment.any():
        return np.zeros((count, *segment.shape))
    mixture = settings.analysed(Sound(segment, learnt.sr, learnt.mixture.sound.name))
    W, model = learnt.fit.W, learnt.fit.divergence
    steps = spectrogram_steps(
        mixture.X,
        W.shape[1],
        model,
        REFITS,
        W=W,
        freeze_W=list(range(W.shape[1])),
        emphasis=learnt.fit.emphasis,
        update=settings.update,
        seed=settings.seed,
        sparsity=settings.sparsity,
        smoothness=settings.smoothness,
    )
    return np.array(learnt.assignment.stems(mixture, last(steps)))


def order_as_in(excerpt: separate.Result, learnt: separate.Result) -> Array:
    """For each source of an excerpt, the most alike of those that were learnt elsewhere."""
    from scipy.optimize import linear_sum_assignment

    heard, found = np.array(list(excerpt.stems.values())), carried(learnt, excerpt.mixture.samples)
    return linear_sum_assignment(np.einsum("icn,jcn->ij", heard, found), maximize=True)[1]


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


def stem_files(
    out: Path, name: str, settings: voice.Settings | separate.Settings, ending: str = ".wav"
) -> list[Path]:
    """The files that a separation writes."""
    labels: Iterable[str] = ("voice", "accompaniment")
    if isinstance(settings, separate.Settings) and settings.midi:
        labels = settings.notes().parts
    elif isinstance(settings, separate.Settings):
        labels = separate.LETTERS[: max(settings.sources, separate.sources_in_use(settings))]
    return [out / f"{name}-{label}{ending}" for label in labels]


def is_corrected(settings: voice.Settings | separate.Settings) -> bool:
    """Whether the user has painted or grouped the excerpt that these settings choose."""
    if getattr(settings, "midi", ""):
        return False
    return bool(settings.strokes) or getattr(settings, "grouping", "") == "hand"


def _write(outputs: list[Output], stems: Iterable[Array]) -> None:
    for output, stem in zip(outputs, stems, strict=True):
        output(stem)


def write_voice(
    source: Path,
    targets: Sequence[Path],
    settings: voice.Settings,
    *,
    overwrite: bool,
    say: Say,
    progress: Progress,
) -> list[Path]:
    """Write a song's voice and accompaniment, a segment at a time."""
    with rewriting(source, targets, overwrite, say) as (stream, outputs):
        sr = stream.sr

        def split(segment: Array) -> Array:
            if not segment.any():
                return np.array([segment, segment])
            mixture = settings.analysed(Sound(segment, sr, source.name))
            result = last(voice.enhance(replace(settings, strokes=""), mixture))
            return np.array(list(result.stems.values()))

        process: Callable[[Array], Array] = split
        if is_corrected(settings):
            excerpt = voice.run(replace(settings, stems=(str(source),)))
            process = Corrected(split, excerpt, (SEGMENT - 1) * sr)
        for stems in stitched(process, audible_blocks(stream), SEGMENT * sr, sr):
            _write(outputs, stems)
            progress(min(1, outputs[0].frames / (stream.frames or np.inf)))
    return [output.path for output in outputs]


def _write_parts(
    stream: Stream, outputs: list[Output], settings: separate.Settings, progress: Progress
) -> None:
    """Align the score with the whole file, and write a stem for each of its parts."""
    seconds = (stream.frames or 0) / stream.sr
    size = 16 * (stream.frames or 0) * stream.channels
    budget.require(size, f"A sound of {seconds:.0f} s with a score", "Cut it into movements")
    sound = Sound(np.hstack(list(audible_blocks(stream))), stream.sr, stream.name)
    informed = last(settings.informed(sound, progress))
    stream.notes += informed.doubts
    if informed.is_denoised:
        stream.notes.append("Noise was found, and is left out of the stems.")
    for stems in ByScore(informed).blocks():
        _write(outputs, stems)
        progress(FITTED + (1 - FITTED) * outputs[0].frames / sound.samples.shape[1])


def write_sources(
    source: Path,
    targets: Sequence[Path],
    settings: separate.Settings,
    *,
    overwrite: bool,
    say: Say,
    progress: Progress,
    was_heard: bool = True,
) -> list[Path]:
    """Learn the sources from a sample of the file, and follow them through all of it.

    If the excerpt of these settings `was_heard`, the sources get the letters that they have there.
    If the user has corrected it, it is the sample. With a score, the whole file is fitted at once.
    """
    if settings.midi:
        with rewriting(source, targets, overwrite, say) as (stream, outputs):
            _write_parts(stream, outputs, settings, progress)
        return [output.path for output in outputs]
    with rewriting(source, targets, overwrite, say) as (stream, outputs):
        sr = stream.sr
        sample, whole = sample_of(audible_blocks(stream), sr)
        of_excerpt = replace(settings, stems=(str(source),))
        if is_corrected(settings):
            mixture, whole = of_excerpt.mixture(), False
        else:
            mixture = settings.analysed(Sound(sample, sr, source.name))
        for result in separate.factorise(settings, mixture):
            progress((1 if whole else LEARNING) * result.step / result.total)
        stream.notes += result.doubts
        order = np.arange(len(result.names))
        is_excerpt = whole and not settings.offset and mixture.sound.duration <= settings.duration
        if was_heard and not (is_excerpt or is_corrected(settings)):
            with suppress(ValueError):  # a silent excerpt has no sources to go by
                order = order_as_in(separate.run(of_excerpt), result)
        if whole:
            _write(outputs, np.array(list(result.stems.values()))[order])
        else:
            with open_stream(source) as again:
                follow: Callable[[Array], Array] = partial(carried, result)
                if is_corrected(settings):
                    follow = Corrected(follow, result, (SEGMENT - 1) * sr)
                for stems in stitched(follow, audible_blocks(again), SEGMENT * sr, sr):
                    _write(outputs, stems[order])
                    written = min(1, outputs[0].frames / (again.frames or np.inf))
                    progress(LEARNING + (1 - LEARNING) * written)
    return [output.path for output in outputs]
