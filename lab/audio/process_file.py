"""Runs a method over a file of any length, and writes the results whole or not at all."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
from tqdm.auto import tqdm

from lab.audio.codecs.decoders import checked_blocks, open_stream
from lab.audio.codecs.encoders import format_for
from lab.audio.codecs.stream import Stream
from lab.audio.reading import load
from lab.audio.writing import Output, refuse_existing, writer
from lab.core.blocks import stitched
from lab.core.checks import Array
from lab.core.restoration.chain import SEGMENT_SECONDS, TREATMENTS, Chain
from lab.core.restoration.restore import noise_seconds
from lab.core.restoration.treatments.base import Report

#: Is told each thing that the user should know: what was odd in a file, and what was written.
Say = Callable[[str], None]


def audible_blocks(stream: Stream) -> Iterator[Array]:
    """The stream's blocks, and at their end a ValueError if they held no sound."""
    count, audible = 0, False
    for block in checked_blocks(stream):
        count, audible = count + block.shape[1], audible or bool(block.any())
        yield block
    if not audible:
        problem = "silent" if count else "cut off or damaged" if stream.cut_off else "empty"
        raise ValueError(f"{stream.name} is {problem}. Try another.")


@contextmanager
def rewriting(
    source: Path, targets: Sequence[Path], overwrite: bool, say: Say = print
) -> Iterator[tuple[Stream, list[Output]]]:
    """Open a file, and outputs with its rate, channels and tags. Checks come before the work."""
    for target in targets:
        refuse_existing(target, overwrite)
        if target.exists() and source.exists() and target.samefile(source):
            raise ValueError(f"{target} is the input itself. Choose another name for the result.")
    with open_stream(source) as stream, ExitStack() as stack:
        outputs: list[Output] = []
        for target in targets:
            format_for(target, stream.sr, stream.channels, stream.frames or 0)
            target.parent.mkdir(parents=True, exist_ok=True)
            opened = writer(
                target,
                stream.sr,
                stream.channels,
                overwrite,
                tags=stream.tags,
                layout=stream.layout,
                together=outputs,
            )
            outputs.append(stack.enter_context(opened))
        yield stream, outputs
    for note in stream.remarks():
        say(f"{stream.name}: {note}")
    for output in outputs:
        say(" ".join([f"Wrote {output.path}" + "." * bool(output.notes), *output.notes]))


def stream_through(
    source: Path,
    targets: Sequence[Path],
    process: Callable[[Array, int], Array],
    sizes: Callable[[int], tuple[int, int]],
    overwrite: bool,
    say: Say = print,
) -> list[Path]:
    """Write process(segment (C, n), sr) → (targets, C, n), with sizes(sr) = (length, overlap)."""
    with (
        rewriting(source, targets, overwrite, say) as (stream, outputs),
        tqdm(desc=stream.name, total=stream.frames, unit=" samples", unit_scale=True) as bar,
    ):
        blocks = audible_blocks(stream)
        for parts in stitched(lambda x: process(x, stream.sr), blocks, *sizes(stream.sr)):
            for output, part in zip(outputs, parts, strict=True):
                output(part)
            bar.update(parts.shape[-1])
    return [output.path for output in outputs]


def restore_file(
    source: Path,
    target: Path,
    chain_at: Callable[[int], Chain],
    noise_span: tuple[float, float] | None = None,
    overwrite: bool = False,
    say: Say = print,
    progress: Callable[[float], None] = lambda done: None,
) -> Report:
    """Write the restored file. `chain_at(sr)` gives the treatments, and `progress` is told the
    fraction done. An exception from `progress` stops the work and leaves no file.
    """
    noise = None
    if noise_span is not None:
        start, length = noise_seconds(noise_span)
        noise = np.atleast_2d(load(source, None, False, start, length, allow_silence=True).samples)
    with rewriting(source, [target], overwrite, say) as (stream, (output,)):
        chain, frames = chain_at(stream.sr), 0
        start_of_it: list[Array] = []
        blocks = audible_blocks(stream)
        while (
            frames <= 1.5 * SEGMENT_SECONDS * stream.sr
            and (block := next(blocks, None)) is not None
        ):
            start_of_it, frames = [*start_of_it, block], frames + block.shape[1]
        if block is None:
            for done, x in enumerate(chain.whole(np.hstack(start_of_it), noise), 1):
                progress(done / len(TREATMENTS))
                if done == len(TREATMENTS):
                    output(x)
        else:
            with open_stream(source) as first:
                chain.examine(audible_blocks(first), noise)
            for piece in chain.stream(itertools.chain(start_of_it, blocks)):
                output(piece)
                progress(min(1, output.frames / (stream.frames or np.inf)))
    return chain.report()
