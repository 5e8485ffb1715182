"""Several sounds as the stems of one mixture."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from lab.audio import sources
from lab.audio.codecs.decoders import checked_blocks, open_stream
from lab.audio.reading import load
from lab.audio.sound import Sound, downmix
from lab.core.source_names import is_file, is_scene

MAX_STEMS = 8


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
    return len(names) > 1 or (is_file(names[0]) and sources.locate(names[0]).is_dir())


def mixture(names: Sequence[str], scene_sr: int, offset: float, duration: float) -> Sound:
    """An excerpt of a scene, of one file (no stems), or of several files or a folder of stems.

    Files keep their channels and their own rate. Among stems, a file named "mixture" is left out.
    """
    if not are_several(names):
        sr = scene_sr if is_scene(names[0]) else None
        return sources.excerpt(names[0], sr, offset, duration, mono=False)
    paths = [sources.locate(name) for name in names]
    paths = sources.sound_files(paths[0]) if len(paths) == 1 else paths
    mixtures = [path for path in paths if path.stem.lower() == "mixture"]
    paths = [path for path in paths if path not in mixtures] or mixtures
    if not 1 <= len(paths) <= MAX_STEMS:
        raise ValueError(f"A mixture takes 1 to {MAX_STEMS} sound files; found {len(paths)}.")
    name = " + ".join(path.name for path in paths)
    return mix([_stem(path, offset, duration) for path in paths], name)
