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
from lab.audio.synth import instruments
from lab.audio.synth.instruments import INSTRUMENTS
from lab.audio.synth.score import ROOM, TAIL, Score, checked, notes, read
from lab.core import budget, checks, resources
from lab.core.checks import Array
from lab.core.decorators import public
from lab.core.informed.notes import DRUMS, Note, Notes
from lab.core.informed.templates import hertz
from lab.core.metrics import rms
from lab.core.separation.directions import panned, spread_out
from lab.core.source_names import is_scene, scene_name

HELD = 0.92  # chosen: the share of its written length for which a note is held
#: Chosen: the instrument that plays the General MIDI programs from each number up.
PROGRAMS = {0: "piano", 16: "clarinet", 24: "guitar", 32: "bass", 40: "voice", 56: "trumpet"}
PROGRAMS |= {64: "clarinet", 80: "piano"}
#: Chosen: the instrument and the Hz for General MIDI's drums. The others are played on `drum`.
KIT = dict.fromkeys((35, 36), ("kick", 55.0)) | dict.fromkeys((37, 38, 39, 40), ("snare", 196.0))
KIT |= dict.fromkeys((42, 44, 46, 49, 51, 52, 53, 54, 55, 57, 59, 69, 70), ("hihat", 494.0))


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


def render_notes(played: Notes, sr: int, title: str) -> Sound:
    """Play notes at their own times, each part on the instrument nearest to its program."""
    if not played:
        raise ValueError("There are no notes to play.")
    size = round((played.duration + TAIL) * sr)
    budget.require(size * (96 + 16 * len(played.parts)), "This scene", "Use a lower sr")
    stems, rng = {part: np.zeros(size) for part in played.parts}, np.random.default_rng(0)
    for start, end, pitch, part in played:
        program, frequency = played.programs[part], float(hertz(pitch))
        name = PROGRAMS[max(first for first in PROGRAMS if first <= program)]
        if program == DRUMS:
            name, frequency = KIT.get(pitch, ("drum", min(frequency, sr / 8)))
        if frequency >= sr / 2:
            raise ValueError(
                f"{title}: the note at {start:.1f} s in {part} ({frequency:.0f} Hz) is too high "
                f"for sr = {sr}. Raise sr."
            )
        budget.require(1000 * (end - start) * sr, f"A note of {end - start:.0f} s", "Shorten it")
        note = rng.uniform(0.8, 1) * INSTRUMENTS[name](frequency, end - start, sr, rng)
        place = stems[part][round(start * sr) :][: len(note)]
        place += note[: len(place)]
    stems = {part: _in_room(dry, ROOM, sr, rng) for part, dry in stems.items()}
    total = np.asarray(sum(stems.values()))
    gain = min(0.1 / rms(total), 0.95 / np.abs(total).max())
    return Sound(gain * total, sr, title, stems={part: gain * x for part, x in stems.items()})


def in_stereo(sound: Sound) -> Sound:
    """A mono sound with its stems panned evenly, in their order from left to right."""
    budget.require(2 * sound.samples.nbytes * (1 + len(sound.stems)), "Stereo", "Make it shorter")
    places = zip(sound.stems.items(), spread_out(len(sound.stems)), strict=True)
    stems = {name: panned(stem, angle) for (name, stem), angle in places}
    return replace(sound, samples=np.asarray(sum(stems.values())), stems=stems)


@public
def scene(
    name: str | os.PathLike[str] | Mapping[str, Any] | Notes = "guitar",
    sr: int = 22050,
    stereo: bool = False,
) -> Sound:
    """A synthetic scene, built in or from a score of your own, with `.stems` that sum to it.

    Parameters
    ----------
    name : str, path, dict or Notes
        "guitar", "piano", "trumpet-piano", "song", "clarinet-drum" or "drums"; or the path of a
        TOML score; or a score as a dict. data/README.md describes the format. Or else the path of
        a MIDI file, or notes from `load_notes`.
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
    if isinstance(name, Notes):
        sound = render_notes(name, sr, "Scene")
    elif isinstance(name, Mapping):
        sound = render(checked(name, sr), sr)
    elif not (isinstance(name, os.PathLike) or (isinstance(name, str) and _is_path(name))):
        checks.choice("The scene's name (unless a score's path or a dict)", name, scores())
        sound = render(checked(scores()[name], sr), sr)
    elif Path(name).suffix.lower() in midi.ENDINGS:
        sound = render_notes(midi.read(name), sr, Path(name).stem)
    else:
        sound = render(checked(read(name), sr, Path(name).name, Path(name).stem), sr)
    return in_stereo(sound) if stereo else sound


def _is_path(name: str) -> bool:
    return name not in scores() and (any(mark in name for mark in "./\\") or os.path.isfile(name))


def _notes_of(score: Score) -> Notes:
    """The notes that `render` plays."""
    beat, seconds = 60 / score["tempo"], score["seconds"]
    played, programs = [], {}
    for name, part in score["parts"].items():
        is_drums = all(
            INSTRUMENTS[line["instrument"]] in instruments.DRUMS for line in part["lines"]
        )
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
