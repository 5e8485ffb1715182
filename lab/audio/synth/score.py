"""Reads and checks the score of a scene. data/README.md describes the format."""

import os
import re
import tomllib
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from lab.audio.synth.instruments import INSTRUMENTS
from lab.core import checks
from lab.core.decorators import nearest

Score = dict[str, Any]
TEMPO, ROOM = 120, 0.15  # where a score gives none
TAIL = 1.0  # seconds for the last note to die away, where a score gives no length
LARGEST = 10**6  # bytes in a file
MOST_NOTES = 50_000  # rests count too, and each note of a chord
_SEMITONES = {"C": 0, "D": 2, "E": 4, "F": 5, "G": 7, "A": 9, "B": 11}
_SIGNS = str.maketrans("♯♭–—−", "#b---")


def hertz(pitch: str) -> float:
    """The frequency of a pitch such as "A4", "F#3" or "Bb2"."""
    match = re.fullmatch(r"([A-Ga-g])([#b]?)(\d)", pitch)
    if not match:
        raise ValueError(f"{pitch!r} is not a pitch; write one like A4, F#3 or Bb2.")
    letter, sign, octave = match.groups()
    semitone = _SEMITONES[letter.upper()] + {"#": 1, "b": -1, "": 0}[sign] + 12 * int(octave)
    return 440 * 2 ** ((semitone - 57) / 12)


@contextmanager
def _within(place: str) -> Iterator[None]:
    """Say in front of an error where it is."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{place}: {error}") from None
    except RecursionError:
        raise ValueError(f"{place}: lists or tables are nested too deeply for a score.") from None


def notes(line: str) -> Iterator[tuple[float, float, float]]:
    """(start, length) in beats and the frequency of each note of a line."""
    beat, length = 0.0, 1.0
    for number, token in enumerate(line.replace("|", " ").split(), 1):
        chord, slash, beats = token.translate(_SIGNS).partition("/")
        with _within(f"note {number} ({token})"):
            if slash and not (re.fullmatch(r"\d+\.?\d*|\.\d+", beats) and 0 < float(beats) < 1e6):
                raise ValueError("the length must be a number of beats above 0, as in A4/0.5.")
            pitches = [] if chord == "-" else [hertz(pitch) for pitch in chord.split("+")]
        length = float(beats or length)
        yield from ((beat, length, pitch) for pitch in pitches)
        beat += length


def _table(table: Any, needed: Collection[str], optional: Collection[str]) -> Score:
    known = [*needed, *optional]
    if not isinstance(table, Mapping):
        raise ValueError(f"expected a table with {' and '.join(needed)}; got {table!r}.")
    for key in table:
        if key not in known:
            hint = nearest(key, known) or f" The keys here are {', '.join(known)}."
            raise ValueError(f"{key!r} is not a key here.{hint}")
    for key in needed:
        if key not in table:
            raise ValueError(f"the key {key!r} is missing.")
    return dict(table)


def _count(line: str) -> int:
    """The notes and rests of a line, without reading them."""
    return len(line.replace("|", " ").replace("+", " ").split())


def _line(given: Any, sr: int, notes_left: int) -> tuple[Score, list[tuple[float, float]]]:
    """A checked line, and the beats at which each of its notes starts and ends.

    `notes_left` is the number of notes that the score may still take.
    """
    line = _table(given, ("instrument", "notes"), ("gain", "ring"))
    if isinstance(line["instrument"], str):
        line["instrument"] = line["instrument"].strip().lower()
    checks.choice("instrument", line["instrument"], INSTRUMENTS)
    for key, low in (("gain", 0), ("ring", 0.01)):
        if key in line:
            line[key] = checks.number(key, line[key], low, 1000)
    if not isinstance(line["notes"], str):
        raise ValueError(f'notes must be text, such as "C4/0.5 E4 G4"; got {line["notes"]!r}.')
    if _count(line["notes"]) > notes_left:
        raise ValueError(
            f"the score is over the limit of {MOST_NOTES:,} notes and rests. Shorten it."
        )
    spans = []
    for start, length, frequency in notes(line["notes"]):
        if frequency >= sr / 2:
            raise ValueError(
                f"the note at beat {start + 1:g} ({frequency:.0f} Hz) is too high for "
                f"sr = {sr}. Lower it, or raise sr."
            )
        spans.append((start, start + line.get("ring", length)))
    return line, spans if line.get("gain", 1) else []


def checked(given: Any, sr: int, origin: str = "The score", title: str = "Scene") -> Score:
    """A complete score that can be played at `sr`. An error names `origin` and the entry."""
    with _within(origin):
        score: Score = {"title": title, "tempo": TEMPO, "room": ROOM}
        score |= _table(given, ("parts",), ("title", "tempo", "seconds", "room"))
        return _completed(score, sr)


def _completed(score: Score, sr: int) -> Score:
    if not isinstance(score["title"], str):
        raise ValueError(f"title must be text in quotes; got {score['title']!r}.")
    beat = 60 / checks.number("tempo", score["tempo"], 1, 10_000)
    checks.number("room", score["room"], 0, 100)
    if "seconds" in score:
        checks.number(
            "seconds", score["seconds"], 0.1, 1e18
        )  # beyond this, samples cannot be counted
    if not isinstance(score["parts"], Mapping) or not score["parts"]:
        raise ValueError("parts must name at least one part, as in [[parts.melody.lines]].")
    parts, end = {}, 0.0
    notes_left = MOST_NOTES
    for name, given in score["parts"].items():
        with _within(f"parts.{name}"):
            part, lines, spans = _table(given, ("lines",), ("level",)), [], []
            checks.number("level", part.get("level", 0), -120, 60)
            if not isinstance(part["lines"], list | tuple):
                raise ValueError(f"lines must be a list; write [[parts.{name}.lines]] above each.")
            for number, written in enumerate(part["lines"], 1):
                with _within(f"lines, entry {number}"):
                    line, more = _line(written, sr, notes_left)
                notes_left -= _count(line["notes"])
                lines.append(line)
                spans += more
            if not spans:
                raise ValueError("it is silent; give it a note, with a gain above 0.")
            if (first := beat * min(spans)[0]) + 0.01 >= score.get("seconds", float("inf")):
                raise ValueError(f"its first note, at {first:g} s, is past the end. Raise seconds.")
        parts[str(name)] = part | {"lines": lines}
        end = max(end, *(beat * stop for _, stop in spans))
    return {"seconds": end + TAIL, **score, "parts": parts}


def _decoded(data: bytes) -> str:
    from bs4 import UnicodeDammit  # slow to import

    text = UnicodeDammit(data, user_encodings=["utf-8", "windows-1252"]).unicode_markup or ""
    return re.sub(r"\r+\n?", "\n", text).replace("\xa0", " ")


def read(path: str | os.PathLike[str]) -> Score:
    """The tables in a TOML file, not yet checked."""
    with _within(Path(path).name):
        try:
            with Path(path).expanduser().open("rb") as file:
                data = file.read(LARGEST + 1)
        except OSError as error:
            raise ValueError(f"it cannot be read ({error.strerror}). Check the path.") from None
        text = _decoded(data)
        if data.startswith((b"RIFF", b"fLaC", b"OggS", b"ID3", b"MThd")) or (
            len(data) > LARGEST and "\0" in text
        ):
            raise ValueError("this is not a score, which is TOML text. lab.load reads sound files.")
        if len(data) > LARGEST:
            raise ValueError(f"it is over the limit of {LARGEST / 1e6:g} MB for a score. Split it.")
        if "\0" in text:
            raise ValueError("this is not UTF-8 text. Save the score as UTF-8.")
        try:
            return tomllib.loads(text)
        except tomllib.TOMLDecodeError as error:
            place = re.search(r"at line (\d+)", str(error))
            line = text.split("\n")[int(place[1]) - 1].strip()[:80] if place else ""
            shown = f", in {line!r}" if line else ""
            hint = " Use straight quotes." if re.search("[“”„‘’]", line) else ""
            raise ValueError(f"this is not valid TOML. {error}{shown}.{hint}") from None
