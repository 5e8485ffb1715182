"""Restores a sound file of any length, in bounded memory. The command and the panel both use it."""

import itertools
from collections.abc import Callable
from pathlib import Path

import numpy as np

from lab.audio.codecs.decoders import open_stream
from lab.audio.process_file import Say, audible_blocks, rewriting
from lab.audio.reading import load
from lab.core.checks import Array
from lab.core.restoration.chain import SEGMENT_SECONDS, TREATMENTS, Chain
from lab.core.restoration.report import Report
from lab.core.restoration.restore import noise_seconds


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
