"""Separates a whole file into a file for each stem, in bounded memory."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from lab.audio.codecs.decoders import open_stream
from lab.audio.process_file import Say, audible_blocks, rewriting
from lab.audio.sound import Sound
from lab.audio.writing import Output
from lab.core.blocks import stitched
from lab.core.checks import Array
from lab.experiments import separate, voice
from lab.experiments.base.frames import last
from lab.experiments.file_jobs.corrections import Corrected
from lab.experiments.file_jobs.long_sources import carried, order_as_in, sample_of

#: Is told the fraction that is done. An exception from it stops the work and leaves no file.
Progress = Callable[[float], None]
SEGMENT = 12  # seconds, of which one overlaps the next segment
LEARNING = 0.3  # the share of the progress that learning a long file's sources stands for


def stem_files(
    out: Path, name: str, settings: voice.Settings | separate.Settings, ending: str = ".wav"
) -> list[Path]:
    """The files that a separation writes."""
    labels: Iterable[str] = ("voice", "accompaniment")
    if isinstance(settings, separate.Settings):
        labels = separate.LETTERS[: max(settings.sources, separate.sources_in_use(settings))]
    return [out / f"{name}-{label}{ending}" for label in labels]


def is_corrected(settings: voice.Settings | separate.Settings) -> bool:
    """Whether the user has painted or grouped the excerpt that these settings choose."""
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


def write_sources(
    source: Path,
    targets: Sequence[Path],
    settings: separate.Settings,
    *,
    overwrite: bool,
    say: Say,
    progress: Progress,
) -> list[Path]:
    """Learn the sources from a sample of the file, and follow them through all of it.

    The sources get the letters that they have in the excerpt of these settings. If the user has
    corrected that excerpt, it is the sample.
    """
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
        if not (is_excerpt or is_corrected(settings)):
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
