"""Renders the scores in data/ to sound, with true stems."""

import re
import tomllib
from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np
import scipy.fft

from lab import resources
from lab.audio.instruments import INSTRUMENTS
from lab.audio.sound import Sound
from lab.core import checks
from lab.core.checks import Array
from lab.core.metrics import rms

Score = dict[str, Any]
_SEMITONES = {"C": 0, "D": 2, "E": 4, "F": 5, "G": 7, "A": 9, "B": 11}


@cache
def scores() -> dict[str, Score]:
    """The built-in scores by name."""
    files = sorted(resources.folder("data").glob("*.toml"))
    return {file.stem: tomllib.loads(file.read_text("utf-8")) for file in files}


def hertz(pitch: str) -> float:
    """The frequency of a pitch such as "A4", "F#3" or "Bb2"."""
    match = re.fullmatch(r"([A-G])([#b]?)(\d)", pitch)
    if not match:
        raise ValueError(f"{pitch!r} is not a pitch; write one like A4, F#3 or Bb2.")
    letter, sign, octave = match.groups()
    semitone = _SEMITONES[letter] + {"#": 1, "b": -1, "": 0}[sign] + 12 * int(octave)
    return 440 * 2 ** ((semitone - 57) / 12)


def _notes(line: str) -> Iterator[tuple[float, float, float]]:
    """(start, length) in beats and the frequency of each note of a line; see data/README.md."""
    beat, length = 0.0, 1.0
    for token in line.replace("|", " ").split():
        chord, _, beats = token.partition("/")
        length = float(beats or length)
        if chord != "-":
            yield from ((beat, length, hertz(pitch)) for pitch in chord.split("+"))
        beat += length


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
    fade = np.minimum(np.arange(size)[::-1] / (0.05 * sr), 1)
    stems = {}
    for number, (name, part) in enumerate(score["parts"].items()):
        dry = np.zeros(size)
        for row, line in enumerate(part["lines"]):
            play = INSTRUMENTS[line["instrument"]]
            for count, (start, length, frequency) in enumerate(_notes(line["notes"])):
                rng = np.random.default_rng([seed, number, row, count])
                touch = line.get("gain", 1) * rng.uniform(0.8, 1)
                note = touch * play(frequency, line.get("ring", 0.92 * length) * beat, sr, rng)
                place = dry[round(start * beat * sr) :][: len(note)]
                place += note[: len(place)]
        stem = fade * _in_room(dry, score["room"], sr, np.random.default_rng([seed, number]))
        stems[name] = stem * 0.07 * 10 ** (part.get("level", 0) / 20) / rms(stem)
    return Sound(np.sum(list(stems.values()), axis=0), sr, score["title"], stems=stems)


def scene(name: str = "guitar", sr: int = 22050) -> Sound:
    """A built-in synthetic scene, with `.stems` that sum to its samples.

    The scenes are "guitar", "trumpet-piano", "song" and "clarinet-drum".

    >>> list(scene("song", 8000).stems)
    ['voice', 'accompaniment']
    """
    checks.choice("The scene's name", name, scores())
    return render(scores()[name], checks.whole("sr", sr, 4000, 192_000))
