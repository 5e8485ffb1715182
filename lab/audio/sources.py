"""Names a sound by one string: "scene:NAME", "example:NAME", or the path of a file."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from lab.audio.codecs.decoders import checked_blocks, open_stream
from lab.audio.reading import load
from lab.audio.scenes import scene, scores
from lab.audio.sound import Sound, downmix
from lab.core import checks
from lab.core.source_names import as_path, is_example, is_file, is_scene, scene_name

EXAMPLES = {
    "trumpet": "Trumpet",
    "brahms": "Brahms, strings",
    "vibeace": "Vibe Ace",
    "fishin": "Let's Go Fishin'",
    "libri1": "Speech",
}
ENDINGS = {".wav", ".flac", ".mp3", ".ogg", ".oga", ".opus", ".m4a", ".aac", ".webm", ".mp4"}
ENDINGS |= {".aif", ".aiff", ".aifc", ".caf", ".wma"}
MAX_STEMS = 8


def built_in() -> dict[str, str]:
    """The sounds that need no file, with their labels."""
    labels = {f"scene:{name}": f"{score['title']} (synthetic)" for name, score in scores().items()}
    return labels | {f"example:{name}": f"{title} (librosa)" for name, title in EXAMPLES.items()}


def short_name(source: str) -> str:
    """What a figure calls a sound: the name of its scene or of its file."""
    return Path(source).stem if is_file(source) else source.partition(":")[2]


def sound_files(folder: Path) -> list[Path]:
    """The files directly in `folder` that are named as sounds."""
    files = (path for path in folder.iterdir() if not path.name.startswith("."))
    return sorted(path for path in files if path.suffix.lower() in ENDINGS and path.is_file())


def locate(source: str) -> Path:
    """The file behind a path or an example, which librosa downloads the first time."""
    if not is_example(source):
        return as_path(source)
    name = source.removeprefix("example:")
    checks.choice("The example's name", name, EXAMPLES)
    import librosa

    try:
        return Path(librosa.example(name))
    except (OSError, ValueError) as error:
        raise ValueError(
            f"librosa's example “{name}” could not be downloaded. "
            "Check the connection, or choose a built-in scene or a file of your own."
        ) from error


def stamp(source: str) -> tuple[int, int] | None:
    """Changes when the file does, so that no cache serves an old version."""
    try:
        status = locate(source).stat() if is_file(source) else None
    except (OSError, ValueError):
        return None
    return status and (status.st_mtime_ns, status.st_size)


def excerpt(
    source: str, sr: int | None, offset: float, duration: float, mono: bool = True
) -> Sound:
    """Part of a named sound. Its name says which part, and whether it is synthetic."""
    return _excerpt(source, stamp(source), sr, offset, duration, mono)


_scene = lru_cache(maxsize=4)(scene)


@lru_cache(maxsize=4)
def _excerpt(
    source: str, version: object, sr: int | None, offset: float, duration: float, mono: bool
) -> Sound:
    if is_scene(source):
        name = scene_name(source)
        checks.choice("The scene's name", name, scores())  # a page may not name a file this way
        whole = _scene(name, sr or 22050)
        total: float | None = whole.duration
        cut = slice(round(offset * whole.sr), round((offset + duration) * whole.sr))
        if cut.start >= len(whole.samples):
            raise ValueError(f"The scene ends at {total:g} s, before the offset. Start earlier.")
        stems = {name: stem[cut] for name, stem in whole.stems.items()}
        sound = Sound(whole.samples[cut], whole.sr, built_in()[source], stems=stems)
    else:
        path = locate(source)
        sound = load(path, sr, mono, offset, duration)
        with open_stream(path) as stream:
            total = stream.frames and stream.frames / stream.sr
    for array in (sound.samples, *sound.stems.values()):
        array.flags.writeable = False  # every caller shares it
    span = f"{offset:g}–{offset + sound.duration:.1f} s" + (f" of {total:.1f}" if total else "")
    return replace(sound, name=f"{built_in().get(source, sound.name)}, {span}")


def mix(sounds: Sequence[Sound], name: str) -> Sound:
    """Add sounds at their highest rate. Short ones end in silence; mono ones are centred."""
    sr = max(sound.sr for sound in sounds)
    arrays = [np.atleast_2d(sound.resampled(sr).samples) for sound in sounds]
    channels, length = np.max([array.shape for array in arrays], axis=0)
    stems: dict[str, np.ndarray] = {}
    for sound, array in zip(sounds, arrays, strict=True):
        label = Path(sound.name).stem
        label += f" {len(stems) + 1}" * (label in stems)
        stems[label] = np.zeros((channels, length))
        stems[label][:, : array.shape[1]] = array if len(array) == channels else downmix(array)
    total = np.sum(list(stems.values()), axis=0)
    if not total.any():
        raise ValueError("The stems add up to silence here. Choose other files or another excerpt.")
    notes = tuple(f"{sound.name}: {note}" for sound in sounds for note in sound.notes)
    return Sound(total, sr, name, notes, stems)


def _stem(path: Path, offset: float, duration: float) -> Sound:
    with open_stream(path, offset) as stream:
        if offset and next(checked_blocks(stream), None) is None:  # it has ended; others may go on
            note = "It ends before this excerpt" + " and is cut off" * bool(stream.cut_off)
            return Sound(np.zeros(1), stream.sr, path.name, (f"{note}.",))
    return load(path, mono=False, offset=offset, duration=duration, allow_silence=True)


def are_several(names: Sequence[str]) -> bool:
    """Whether these sources are stems: several of them, or a folder."""
    return len(names) > 1 or (is_file(names[0]) and locate(names[0]).is_dir())


def mixture(names: Sequence[str], scene_sr: int, offset: float, duration: float) -> Sound:
    """An excerpt of a scene, of one file (no stems), or of several files or a folder of stems.

    Files keep their channels and their own rate. Among stems, a file named "mixture" is left out.
    """
    if not are_several(names):
        sr = scene_sr if is_scene(names[0]) else None
        return excerpt(names[0], sr, offset, duration, mono=False)
    paths = [locate(name) for name in names]
    paths = sound_files(paths[0]) if len(paths) == 1 else paths
    mixtures = [path for path in paths if path.stem.lower() == "mixture"]
    paths = [path for path in paths if path not in mixtures] or mixtures
    if not 1 <= len(paths) <= MAX_STEMS:
        raise ValueError(f"A mixture takes 1 to {MAX_STEMS} sound files; found {len(paths)}.")
    name = " + ".join(path.name for path in paths)
    return mix([_stem(path, offset, duration) for path in paths], name)
