"""`load`: any sound file to an array."""

import math

import numpy as np

from lab.audio.codecs.decoders import File, checked_blocks, open_stream
from lab.audio.codecs.stream import Stream
from lab.audio.sound import Sound, downmix, polarities
from lab.core import budget, checks
from lab.core.checks import Array
from lab.core.decorators import public
from lab.core.metrics import rms


def _read(stream: Stream, offset: float, duration: float | None) -> Array:
    wanted = math.inf if duration is None else max(1, round(duration * stream.sr))

    def require(frames: float) -> None:
        remedy = "Choose an excerpt with offset and duration"
        budget.require(16 * frames * stream.channels, f"Loading {stream.name}", remedy)

    require(min(wanted, (stream.frames or 0) - offset * stream.sr))
    blocks, count = [], 0
    for block in checked_blocks(stream):
        blocks.append(block[:, : int(min(wanted - count, block.shape[1]))])
        count += blocks[-1].shape[1]
        require(count)
        if count >= wanted:
            break
    if count == 0 and stream.cut_off:
        remedy = f" before {offset:g} s. Start earlier." if offset else ". Copy it again."
        raise ValueError(f"{stream.name} is cut off or damaged{remedy}")
    if count == 0 and offset > 0:
        length = f" ({stream.frames / stream.sr:.2f} s)" if stream.frames else ""
        raise ValueError(
            f"The offset, {offset:g} s, is past the end of {stream.name}{length}. Start earlier."
        )
    if count == 0:
        raise ValueError(f"{stream.name} is empty: it holds no samples. Record it again.")
    return np.concatenate(blocks, axis=1)


@public
def load(
    path_or_file: File,
    sr: int | None = None,
    mono: bool = True,
    offset: float = 0.0,
    duration: float | None = None,
    *,
    allow_silence: bool = False,
) -> Sound:
    """Read a sound file, or `duration` seconds of it from `offset`, at rate `sr` or its own.

    The samples are float64: (N,), or (channels, N) for several channels with `mono=False`, which
    leaves them untouched. The mono mix inverts channels that would cancel and removes a large
    constant offset; `.notes` says when. A damaged, cut-off or joined file gives all the sound that
    is in it, also with a note. Empty, silent, non-finite and non-audio files raise a ValueError.

    Parameters
    ----------
    path_or_file : path or binary file
        The sound file.
    sr : int, optional
        The rate in Hz to resample to; the file's own by default.
    mono : bool
        Whether to mix the channels down to one.
    offset : float
        Where to start, in seconds.
    duration : float, optional
        The seconds to read; all the rest by default.
    allow_silence : bool
        Whether to accept a file that is silent throughout.

    Returns
    -------
    Sound
        With `.samples` and `.sr`.

    Examples
    --------
    >>> import tempfile, lab
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     lab.save(f"{folder}/tone.wav", 0.5 * np.sin(np.arange(8000) / 3), 8000)
    ...     sound = lab.load(f"{folder}/tone.wav", sr=16000, duration=0.5)
    >>> sound.sr, sound.duration
    (16000, 0.5)
    """
    offset = checks.number("offset", offset, 0, 1e9)
    if duration is not None:
        duration = checks.number("duration", duration, 0, 1e9, above=True)
    with open_stream(path_or_file, offset) as stream:
        channels = _read(stream, offset, duration)
    if not (allow_silence or channels.any()):
        part = " in this excerpt" if offset or duration else ""
        raise ValueError(f"{stream.name} is silent{part}. Choose another file or excerpt.")
    notes = stream.remarks()
    samples = channels[0] if len(channels) == 1 else channels
    if mono:
        if polarities(channels).min() < 0:
            notes.append("Channels in opposite phase were turned over before mixing.")
        samples = downmix(samples)
        mean = samples.mean()
        if len(samples) > 0.1 * stream.sr and np.ptp(samples) and rms(samples) < 5 * abs(mean):
            samples = samples - mean
            notes.append("A constant offset was removed.")
    layout = stream.layout if samples.ndim == 2 else ""
    sound = Sound(samples, stream.sr, stream.name, tuple(notes), tags=stream.tags, layout=layout)
    return sound if sr is None else sound.resampled(sr)
