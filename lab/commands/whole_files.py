"""The jobs of the file commands. Each prints what it wrote."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from tqdm.auto import tqdm

from lab.audio.codecs.decoders import open_stream
from lab.audio.process_file import audible_blocks, rewriting, stream_through
from lab.audio.restore_file import restore_file
from lab.audio.sound import Sound
from lab.commands.long_sources import carried, sample_of
from lab.core.blocks import stitched
from lab.core.checks import Array
from lab.core.denoising.sampler import denoise
from lab.core.progress import fraction_bar
from lab.core.restoration.chain import Chain
from lab.experiments import separate, voice
from lab.experiments.base.frames import last

__all__ = ["denoise_file", "remove_voice", "restore_and_report", "split_sources", "stream_through"]


def stem_files(out: Path, name: str, settings: voice.Settings | separate.Settings) -> list[Path]:
    """The files that a separation writes."""
    if isinstance(settings, separate.Settings):
        return [out / f"{name}-{letter}.wav" for letter in separate.LETTERS[: settings.sources]]
    return [out / f"{name}-{label}.wav" for label in ("voice", "accompaniment")]


def remove_voice(
    source: Path, out: Path, settings: voice.Settings, overwrite: bool, name: str = ""
) -> list[Path]:
    """Write a song's voice and accompaniment, twelve seconds at a time."""

    def process(segment: Array, sr: int) -> Array:
        if not segment.any():
            return np.array([segment, segment])
        mixture = settings.analysed(Sound(segment, sr, source.name))
        return np.array(list(last(voice.enhance(settings, mixture)).stems.values()))

    targets = stem_files(out, name or source.stem, settings)
    return stream_through(source, targets, process, lambda sr: (12 * sr, sr), overwrite)


def split_sources(
    source: Path, out: Path, settings: separate.Settings, overwrite: bool, name: str = ""
) -> list[Path]:
    """Learn the sources from a sample of the file, and follow them through all of it."""
    targets = stem_files(out, name or source.stem, settings)
    with rewriting(source, targets, overwrite) as (stream, outputs):
        sr = stream.sr
        sample, whole = sample_of(audible_blocks(stream), sr)
        steps = separate.factorise(settings, settings.analysed(Sound(sample, sr, source.name)))
        result = last(tqdm(steps, source.name, settings.n_iter))
        stream.notes += result.doubts
        with open_stream(source) as again:
            follow = partial(carried, result)
            parts = stitched(follow, audible_blocks(again), 12 * sr, sr)
            blocks = tqdm(parts, source.name, unit=" segments", disable=whole)
            for stems in [result.stems.values()] if whole else blocks:
                for output, stem in zip(outputs, stems, strict=True):
                    output(stem)
    return [output.path for output in outputs]


def restore_and_report(
    source: Path,
    target: Path,
    chain_at: Callable[[int], Chain],
    noise_span: tuple[float, float] | None,
    overwrite: bool,
) -> None:
    """Restore a file under a progress bar, and print what was found and done."""
    said: list[str] = []
    with fraction_bar(source.name) as show:
        report = restore_file(source, target, chain_at, noise_span, overwrite, said.append, show)
    print(*(f"  {line}" for line in str(report).splitlines()), *said, sep="\n")


def denoise_file(
    source: Path, target: Path, overwrite: bool, rate: int | None = None, **options: Any
) -> None:
    """Denoise a file in overlapping segments, a channel at a time. `options` go to `denoise`.

    With `rate`, the sampler works at that rate, and whatever lies above half of it is dropped.
    """

    def process(segment: Array, sr: int) -> Array:
        padded = Sound(np.pad(segment, [(0, 0), (0, 64 * bool(rate))]), sr).resampled(rate or sr)
        channels = np.array([denoise(channel, **options).samples for channel in padded.samples])
        return Sound(channels, padded.sr).resampled(sr).samples[None, :, : segment.shape[1]]

    stream_through(source, [target], process, lambda sr: (1 << 18, 1 << 13), overwrite)
