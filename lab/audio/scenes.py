"""Renders scores, such as those in data/, to sound, with true stems."""

import os
from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import scipy.fft

from lab.audio import midi
from lab.audio.sound import Sound
from lab.audio.synth.instruments import INSTRUMENTS
from lab.audio.synth.score import Score, checked, notes, read
from lab.core import budget, checks, resources
from lab.core.checks import Array
from lab.core.decorators import public
from lab.core.informed.notes import DRUMS, Note, Notes
from lab.core.metrics import rms
from lab.core.separation.directions import panned, spread_out
from lab.core.source_names import is_scene, scene_name

HELD = 0.92  # chosen: the share of its written length for which a note is held
UNPITCHED = ("drum", "kick", "snare", "hat", "hihat")


@cache
def scores() -> dict[str, Score]:
    """The built-in scores by name."""
    files = sorted(resources.folder("data").glob("*.toml"))
    return {file.stem: read(file) for file in files}


def _in_room(dry: Array, wetness: float, sr: int, rng: np.random.Generator) -> Array:
    """Add reverberation, and a hiss 66 dB down: no recording is perfectly silent."""
    t = np.arange(round(0.7 * sr)) / sr
    tail = rng.standard_normal(len(t)) * np.exp(-9 * t) * (t > 0.015)
    size = scipy.fft.next_fast_len(len(dry) + len(t), real=True)
    response = scipy.fft.rfft(tail / np.linalg.norm(tail), size)
    response /= 1 + scipy.fft.rfftfreq(size, 1 / sr) / 4000
    wet = scipy.fft.irfft(scipy.fft.rfft(dry, size) * response, size)[: len(dry)]
    return dry + wetness * wet + 5e-4 * rms(dry) * rng.standard_normal(len(dry))


def render(score: Score, sr: int, seed: int = 0) -> Sound:
    """Play a score. `seed` varies the touch of each note."""
    size, beat = round(score["seconds"] * sr), 60 / score["tempo"]
    budget.require(size * (96 + 16 * len(score["parts"])), "This scene", "Make it shorter")
    fade = np.minimum(np.arange(size)[::-1] / (0.05 * sr), 1)
    stems = {}
    for number, (name, part) in enumerate(score["parts"].items()):
        dry = np.zeros(size)
        for row, line in enumerate(part["lines"]):
            play = INSTRUMENTS[line["instrument"]]
            for count, (start, length, frequency) in enumerate(notes(line["notes"])):
                if round(start * beat * sr) >= size:
                    break  # the rest of the line is past the end
                rng = np.random.default_rng([seed, number, row, count])
                touch = line.get("gain", 1) * rng.uniform(0.8, 1)
                held = line.get("ring", HELD * length) * beat
                budget.require(1000 * held * sr, f"A note of {held:.0f} s in {name}", "Shorten it")
                note = touch * play(frequency, held, sr, rng)
                place = dry[round(start * beat * sr) :][: len(note)]
                place += note[: len(place)]
        stem = fade * _in_room(dry, score["room"], sr, np.random.default_rng([seed, number]))
        stems[name] = stem * 0.07 * 10 ** (part.get("level", 0) / 20) / rms(stem)
    return Sound(np.sum(list(stems.values()), axis=0), sr, score["title"], stems=stems)


def in_stereo(sound: Sound) -> Sound:
    """A mono sound with its stems panned evenly, in their order from left to right."""
    budget.require(2 * sound.samples.nbytes * (1 + len(sound.stems)), "Stereo", "Make it shorter")
    places = zip(sound.stems.items(), spread_out(len(sound.stems)), strict=True)
    stems = {name: panned(stem, angle) for (name, stem), angle in places}
    return replace(sound, samples=np.asarray(sum(stems.values())), stems=stems)


@public
def scene(
    name: str | os.PathLike[str] | Mapping[str, Any] = "guitar",
    sr: int = 22050,
    stereo: bool = False,
) -> Sound:
    """A synthetic scene, built in or from a score of your own, with `.stems` that sum to it.

    Parameters
    ----------
    name : str, path or dict
        "guitar", "piano", "trumpet-piano", "song" or "clarinet-drum"; or the path of a TOML score;
        or a score as a dict. data/README.md describes the format.
    sr : int
        The sample rate in Hz.
    stereo : bool
        Whether to pan the parts evenly from left to right. Samples and stems are then (2, N).

    Returns
    -------
    Sound
        With one stem for each part of the score.

    Examples
    --------
    >>> list(scene("trumpet-piano", 8000).stems)
    ['trumpet', 'piano']
    >>> scene("trumpet-piano", 8000, stereo=True).samples.shape[0]
    2
    >>> line = {"instrument": "piano", "notes": "C4/0.5 E4 G4 C4+E4+G4/2"}
    >>> scene({"tempo": 140, "seconds": 2, "parts": {"tune": {"lines": [line]}}}, 8000).duration
    2.0
    """
    sr = checks.whole("sr", sr, 4000, 192_000)
    if isinstance(name, Mapping):
        score = checked(name, sr)
    elif isinstance(name, os.PathLike) or (isinstance(name, str) and _is_path(name)):
        score = checked(read(name), sr, Path(name).name, Path(name).stem)
    else:
        checks.choice("The scene's name (unless a score's path or a dict)", name, scores())
        score = checked(scores()[name], sr)
    sound = render(score, sr)
    return in_stereo(sound) if stereo else sound


def _is_path(name: str) -> bool:
    return name not in scores() and (any(mark in name for mark in "./\\") or os.path.isfile(name))


def _notes_of(score: Score) -> Notes:
    """The notes that `render` plays."""
    beat, seconds = 60 / score["tempo"], score["seconds"]
    played, programs = [], {}
    for name, part in score["parts"].items():
        is_drums = all(line["instrument"] in UNPITCHED for line in part["lines"])
        programs[name] = DRUMS if is_drums else 0
        for line in part["lines"]:
            for start, length, frequency in notes(line["notes"]):
                end = min((start + line.get("ring", HELD * length)) * beat, seconds)
                pitch = round(69 + 12 * np.log2(frequency / 440))
                if start * beat < end:
                    played.append(Note(start * beat, end, pitch, name))
    return Notes(played, programs)


@public
def load_notes(source: str | os.PathLike[str] | bytes | BinaryIO) -> Notes:
    """Read the notes of a MIDI file, or those of a built-in scene.

    Each track is a part, or each of its channels if it has several, as in a file of type 0.
    Channel 10 holds drums. Times follow the file's changes of tempo, and a note lasts until its key
    and the sustain pedal are both up. Parts take their tracks' names, less any character that a
    file's name cannot hold. Pitch bends and velocities are not read.

    Parameters
    ----------
    source : path, bytes, binary file or str
        A standard MIDI file of up to 2 MB and 64 parts, or "scene:NAME".

    Returns
    -------
    Notes
        Each note's `.start` and `.end` in seconds, its MIDI `.pitch` and its `.part`.

    Examples
    --------
    >>> load_notes("scene:trumpet-piano").parts
    ('trumpet', 'piano')
    """
    if isinstance(source, str) and is_scene(source):
        checks.choice("The scene's name", scene_name(source), scores())
        return _notes_of(checked(scores()[scene_name(source)], 22050))
    return midi.read(source)
