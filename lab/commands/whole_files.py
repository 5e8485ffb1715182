"""The jobs of the file commands. Each prints what it wrote."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from lab.audio.process_file import restore_file, stream_through
from lab.audio.sound import Sound
from lab.core.checks import Array
from lab.core.denoising.sampler import denoise
from lab.core.display import fraction_bar
from lab.core.restoration.chain import Chain
from lab.experiments import separate, voice
from lab.experiments.whole_file import stem_files, write_sources, write_voice


def _separate_and_report(
    write: Callable[..., list[Path]],
    source: Path,
    targets: list[Path],
    settings: voice.Settings | separate.Settings,
    overwrite: bool,
) -> list[Path]:
    said: list[str] = []
    with fraction_bar(source.name) as bar:
        paths = write(source, targets, settings, overwrite=overwrite, say=said.append, progress=bar)
    print(*said, sep="\n")
    return paths


def remove_voice(
    source: Path, out: Path, settings: voice.Settings, overwrite: bool, name: str = ""
) -> list[Path]:
    """Write a song's voice and accompaniment, twelve seconds at a time."""
    targets = stem_files(out, name or source.stem, settings)
    return _separate_and_report(write_voice, source, targets, settings, overwrite)


def split_sources(
    source: Path, out: Path, settings: separate.Settings, overwrite: bool, name: str = ""
) -> list[Path]:
    """Learn the sources from a sample of the file, and follow them through all of it."""
    targets = stem_files(out, name or source.stem, settings)
    write = partial(write_sources, was_heard=False)
    return _separate_and_report(write, source, targets, settings, overwrite)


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
