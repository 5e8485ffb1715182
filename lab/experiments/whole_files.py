"""Runs a method over a file of any length, and writes the results whole or not at all."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
from tqdm.auto import tqdm

from lab.audio.decoders import checked_blocks, open_stream
from lab.audio.reading import cut_off_error, load
from lab.audio.sound import Sound
from lab.audio.writing import refuse_existing, writer
from lab.core.blocks import stitched
from lab.core.checks import Array
from lab.core.denoising.sampler import denoise
from lab.experiments import separate, voice
from lab.experiments.frames import last


def _check_targets(source: Path, targets: Sequence[Path], overwrite: bool) -> None:
    for target in targets:
        refuse_existing(target, overwrite)
        if target.exists() and source.exists() and target.samefile(source):
            raise ValueError(f"{target} is the input itself. Choose another name for the result.")


def stream_through(
    source: Path,
    targets: Sequence[Path],
    process: Callable[[Array, int], Array],
    sizes: Callable[[int], tuple[int, int]],
    overwrite: bool,
) -> None:
    """Write process(segment (C, n), sr) → (targets, C, n), with sizes(sr) = (length, overlap)."""
    _check_targets(source, targets, overwrite)
    with open_stream(source) as stream, ExitStack() as stack:

        def blocks() -> Iterator[Array]:
            count, audible = 0, False
            for block in checked_blocks(stream):
                count, audible = count + block.shape[1], audible or bool(block.any())
                if not stream.cut_off:  # if it is, only find out where
                    yield block
            if stream.cut_off:
                raise cut_off_error(stream.name, count / stream.sr)
            if not audible:
                raise ValueError(f"{stream.name} is {'silent' if count else 'empty'}. Try another.")

        targets[0].parent.mkdir(parents=True, exist_ok=True)
        writers = [
            stack.enter_context(writer(t, stream.sr, stream.channels, overwrite)) for t in targets
        ]
        bar = stack.enter_context(
            tqdm(desc=stream.name, total=stream.frames, unit=" samples", unit_scale=True)
        )
        for parts in stitched(lambda x: process(x, stream.sr), blocks(), *sizes(stream.sr)):
            for append, part in zip(writers, parts, strict=True):
                append(part)
            bar.update(parts.shape[-1])


def remove_voice(source: Path, out: Path, settings: voice.Settings, overwrite: bool) -> list[Path]:
    """Write a song's voice and accompaniment, twelve seconds at a time."""

    def process(segment: Array, sr: int) -> Array:
        if not segment.any():
            return np.array([segment, segment])
        mixture = settings.analysed(Sound(segment, sr, source.name))
        return np.array(list(last(voice.enhance(settings, mixture)).stems.values()))

    targets = [out / f"{source.stem}-{name}.wav" for name in ("voice", "accompaniment")]
    stream_through(source, targets, process, lambda sr: (12 * sr, sr), overwrite)
    return targets


def split_sources(
    source: Path, out: Path, settings: separate.Settings, overwrite: bool
) -> list[Path]:
    """Write the sources of one fit to the whole file, so that each keeps its identity."""
    targets = [
        out / f"{source.stem}-{letter}.wav" for letter in separate.LETTERS[: settings.sources]
    ]
    _check_targets(source, targets, overwrite)
    mixture = settings.analysed(load(source, mono=False))
    result = last(tqdm(separate.factorise(settings, mixture), source.name, settings.n_iter))
    out.mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        for target, stem in zip(targets, result.stems.values(), strict=True):
            stack.enter_context(writer(target, result.sr, len(stem), overwrite))(stem)
    return targets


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
