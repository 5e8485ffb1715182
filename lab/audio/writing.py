"""Writing sound files: never half of one, and never at the cost of finished work."""

import io
import itertools
import os
import shutil
import uuid
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import soundfile

from lab.audio.codecs.decoders import open_stream
from lab.audio.codecs.encoders import FORMATS, MOST_CHANNELS, Append, encoder, format_for
from lab.audio.codecs.interrupts import interrupts_deferred
from lab.audio.codecs.stream import BLOCK
from lab.audio.sound import Sound
from lab.core import checks
from lab.core.checks import Array, Samples
from lab.core.decorators import public

_LARGEST = float(np.finfo(np.float32).max)
#: The bytes in a file's name that leave room for a number, on the usual file systems.
_LONGEST_NAME = 250


@dataclass
class Output:
    """A file being written. Call it to append samples; afterwards it says what became of them."""

    path: Path
    append: Append = field(repr=False)
    peak: float = 0.0
    frames: int = 0
    notes: list[str] = field(default_factory=list)

    def __call__(self, samples: Array) -> None:
        self.peak = max(self.peak, float(samples.max(initial=0)), -float(samples.min(initial=0)))
        if self.peak > _LARGEST:
            raise ValueError(f"The samples reach {self.peak:.3g} and would clip. Scale them down.")
        self.frames += samples.shape[-1]
        self.append(np.atleast_2d(samples))


def refuse_existing(path: Path, overwrite: bool, option: str = "--overwrite") -> None:
    """Raise a ValueError, which names `option`, if writing `path` replaces something unasked."""
    if os.path.lexists(path) and not overwrite:
        raise ValueError(f"{path} already exists. Choose another name, or add {option}.")


def free_name(path: Path) -> Path:
    """`path`, or if that is taken, the first free one of NAME-2, NAME-3 and so on."""
    others = (path.with_stem(f"{path.stem}-{number}") for number in itertools.count(2))
    return next(name for name in itertools.chain([path], others) if not os.path.lexists(name))


@contextmanager
def draft_of(path: Path) -> Iterator[Path]:
    """A hidden name beside `path` to write under. What is left under it is deleted afterwards."""
    draft = path.with_name(f".{uuid.uuid4().hex}.part")
    try:
        yield draft
    finally:
        with suppress(OSError):
            draft.unlink()


def put_in_place(finished: Path, path: Path, overwrite: bool) -> tuple[Path, list[str]]:
    """Rename a finished file to `path`, or if that fails to a name beside it, with a note."""
    try:
        refuse_existing(path, overwrite)
        return finished.replace(path), []
    except (OSError, ValueError):
        stem = path.stem if len(os.fsencode(path.name)) < _LONGEST_NAME else path.stem[:50]
        other = free_name(path.with_stem(stem if os.path.lexists(path) else f"{stem}-2"))
        try:
            finished.rename(other)
        except OSError:  # on Windows, a virus scanner may be holding the new file
            shutil.copyfile(finished, other)
        note = f"{path.name} is in use or cannot be replaced, so the result is in {other.name}."
        return other, [note]


@contextmanager
def writer(
    path: str | os.PathLike[str],
    sr: int,
    channels: int,
    overwrite: bool = False,
    *,
    frames: int = 0,
    tags: Mapping[str, str] | None = None,
    layout: str = "",
    together: Sequence[Output] = (),
) -> Iterator[Output]:
    """Give an Output to append samples to. The file appears only if the block ends normally.

    What the format cannot hold is refused before the block starts, given the expected `frames`.
    The samples go to a floating-point WAV first. So a loud result can still be turned down to fit
    its format, and if the encoding fails the WAV is kept. Outputs that are written `together`,
    such as stems, are turned down by one gain, so that they still sum.
    """
    path, tags = Path(path).expanduser(), {key.lower(): text for key, text in (tags or {}).items()}
    form, wav = format_for(path, sr, channels, frames), FORMATS[".wav"]
    refuse_existing(path, overwrite, "overwrite=True")
    if not path.parent.is_dir():
        raise ValueError(f"The folder {path.parent} does not exist. Create it first.")
    drafts = ExitStack()
    draft, encoded = (drafts.enter_context(draft_of(path)) for _ in range(2))
    try:
        if path.is_dir():
            raise ValueError(f"{path} is a folder. Give the name of a file.")
        with encoder(draft, wav, sr, channels, tags, layout) as append:
            yield (output := Output(path, append))
        finished = draft
        if form is not wav:
            peak = max(each.peak for each in (output, *together))
            gain = 0.999 / peak if form.clips and peak > 1 else 1.0
            try:
                format_for(path, sr, channels, output.frames)
                with (
                    encoder(encoded, form, sr, channels, tags, layout) as append,
                    soundfile.SoundFile(draft) as file,
                ):
                    for block in file.blocks(BLOCK, always_2d=True):
                        append(gain * block.T)
                finished = encoded
            except (OSError, ValueError) as error:
                reason = str(getattr(error, "strerror", None) or error).rstrip(".")
                output.notes.append(f"{path.name} failed ({reason}), so the result is a WAV file.")
                path, gain = free_name(path.with_suffix(".wav")), 1.0
            if gain < 1:
                change = f"{20 * np.log10(gain):.2f} dB"
                aim = (
                    " to every stem, so that none clips"
                    if together[1:]
                    else ", so that it does not clip"
                )
                output.notes.append(f"A gain of {change} was applied{aim}.")
        output.path, notes = put_in_place(finished, path, overwrite)
        output.notes += notes + _not_kept(output, tags, layout if channels > 2 else "")
    except OSError as error:
        reason = str(error.strerror or error).rstrip(".")
        raise ValueError(f"{path} cannot be written: {reason}. Try another place.") from error
    finally:
        drafts.close()


def _not_kept(output: Output, tags: Mapping[str, str], layout: str) -> list[str]:
    """A note on the tags and layout that the format has no place for."""
    if not (output.frames and (tags or layout)):
        return []
    with open_stream(output.path) as written:
        lost = [f"the tag “{key}”" for key in tags if key not in written.tags]
        lost += [f"the layout {layout}"] * (layout not in ("", written.layout))
    return [f"{output.path.name} has no place for {', '.join(lost)}."] * bool(lost)


@public
def save(
    path: str | os.PathLike[str],
    samples: Samples,
    sr: int | None = None,
    *,
    overwrite: bool = False,
) -> None:
    """Write a Sound, with its tags and layout, or samples (N,) or (channels, N) at rate `sr`.

    The ending chooses the format: .wav and .aiff (32-bit float), .flac (24-bit), .ogg or .mp3.
    Samples that would clip are refused. If another program holds the file, a warning names the
    file that was written instead.

    Parameters
    ----------
    path : str or path
        The file to write.
    samples : Sound or array (N,) or (channels, N)
        The sound. Integers are scaled by their type.
    sr : int, optional
        The sample rate in Hz. An array needs it, and a Sound is resampled to it.
    overwrite : bool
        Whether to replace a file that exists.

    Examples
    --------
    >>> import tempfile, lab
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     lab.save(f"{folder}/tone.flac", 0.5 * np.sin(np.arange(8000) / 3), 8000)
    ...     sound = lab.load(f"{folder}/tone.flac")
    >>> sound.sr, sound.duration
    (8000, 1.0)
    """
    tags, layout = {}, ""
    if isinstance(samples, Sound):
        sound = samples if sr is None else samples.resampled(sr)
        samples, sr, tags, layout = sound.samples, sound.sr, sound.tags, sound.layout
    x, sr = np.atleast_2d(checks.samples("samples", samples)), checks.rate({"samples": samples}, sr)
    if len(x) > max(MOST_CHANNELS, x.shape[1]):
        raise ValueError(f"samples has shape {x.shape}; put the channels first, (channels, N).")
    path, peak = Path(path), max(x.max(), -x.min())
    if format_for(path, sr, *x.shape).clips and peak > 1:
        raise ValueError(
            f"The samples reach {peak:.3g} and would clip in {path.name}. "
            "Scale them down, or save as .wav."
        )
    with writer(path, sr, len(x), overwrite, tags=tags, layout=layout) as output:
        output(x)
    for note in output.notes:
        warnings.warn(note, stacklevel=3)  # past the wrapper of `public`


def wav_bytes(samples: Array, sr: int, encoding: str = "FLOAT") -> bytes:
    """A WAV file in memory."""
    buffer = io.BytesIO()
    with interrupts_deferred():
        soundfile.write(buffer, samples.T, sr, encoding, format="WAV")
    return buffer.getvalue()
