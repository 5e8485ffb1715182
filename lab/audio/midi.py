"""Reads the notes of a standard MIDI file."""

import io
import os
import re
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from lab.core.informed.notes import DRUMS, LONGEST, Note, Notes
from lab.core.source_names import as_path

ENDINGS = (".mid", ".midi")
LARGEST = 2 * 10**6  # chosen: bytes in a file; a symphony takes a few hundred thousand
MOST_PARTS, LONGEST_NAME = 64, 40  # chosen; the name is counted in characters
DRUM_CHANNEL, SUSTAIN, ALL_OFF = 9, 64, (120, 123)  # cited: General MIDI
DEFAULT_TEMPO = 500_000  # cited: microseconds in a beat, until the file sets another
SHORTEST = 0.02  # chosen: the seconds given to a note of no length, as drum hits often are

#: A track's number and a channel. Each pair that has notes is a part.
Voice = tuple[int, int]
#: The tick, the track's number and mido's message.
Event = tuple[int, int, Any]


def _parsed(data: bytes) -> Any:
    import mido

    if len(data) > LARGEST:
        raise ValueError(f"it is over the limit of {LARGEST / 1e6:g} MB for a MIDI file. Split it.")
    if not data.startswith(b"MThd"):
        problem = "this is not a standard MIDI file" if data else "it is empty"
        raise ValueError(f"{problem}. Export the score as a MIDI file (.mid).")
    try:
        file = mido.MidiFile(file=io.BytesIO(data), clip=True)
    except Exception as error:  # mido raises many kinds, and some of its own
        cause = "cut off" if isinstance(error, EOFError) else f"damaged ({error})"
        raise ValueError(f"this MIDI file is {cause}. Export it again.") from None
    if file.type == 2 and len(file.tracks) > 1:
        raise ValueError("it is of type 2, whose tracks are separate pieces. Export it as type 1.")
    if file.ticks_per_beat == 0 or (file.ticks_per_beat < 0 and not file.ticks_per_beat & 255):
        raise ValueError("this MIDI file is damaged (it has no unit of time). Export it again.")
    return file


def _events(file: Any) -> list[Event]:
    """The messages of all tracks, in the order of time."""
    events = []
    for number, track in enumerate(file.tracks):
        tick = 0
        for message in track:
            tick += message.time
            events.append((tick, number, message))
    return sorted(events, key=lambda event: event[0])


def _timed(events: list[Event], division: int) -> Iterator[tuple[float, int, Any]]:
    """The events with their times in seconds. A negative division counts frames of film."""
    tempo, seconds, previous = DEFAULT_TEMPO, 0.0, 0
    for tick, track, message in events:
        if division > 0:
            seconds += (tick - previous) * tempo / (1e6 * division)
        else:
            seconds = tick / (-(division >> 8) * (division & 255))
        previous = tick
        if message.type == "set_tempo":
            tempo = message.tempo
        yield seconds, track, message


def _played(
    events: Iterable[tuple[float, int, Any]],
) -> tuple[list[tuple[float, float, int, Voice]], dict[Voice, int]]:
    """Each note, which lasts until its key and the pedal are both up; and each voice's program."""
    notes: list[list[Any]] = []
    down: dict[int, dict[tuple[int, int], deque[list[Any]]]] = defaultdict(dict)  # by channel
    ringing: dict[int, dict[int, list[Any]]] = defaultdict(dict)  # by channel, under the pedal
    pedals: set[int] = set()
    chosen: dict[int | Voice, int] = {}
    programs: dict[Voice, int] = {}
    now = 0.0

    def release(note: list[Any], channel: int) -> None:
        if channel in pedals:
            pitch = note[2]
            note, ringing[channel][pitch] = ringing[channel].get(pitch, []), note
        if note:
            note[1] = now

    for now, track, message in events:
        channel = getattr(message, "channel", -1)
        if message.type == "program_change":
            chosen[channel] = chosen[track, channel] = message.program
        elif message.type == "note_on" and message.velocity:
            if earlier := ringing[channel].pop(message.note, None):
                earlier[1] = now
            notes.append([now, None, message.note, (track, channel)])
            down[channel].setdefault((track, message.note), deque()).append(notes[-1])
            program = chosen.get((track, channel), chosen.get(channel, 0))
            programs.setdefault((track, channel), DRUMS if channel == DRUM_CHANNEL else program)
        elif message.type in ("note_on", "note_off"):
            if held := down[channel].get((track, message.note)):
                release(held.popleft(), channel)
        elif message.is_cc(SUSTAIN) and message.value >= 64 and channel != DRUM_CHANNEL:
            pedals.add(channel)
        elif message.is_cc(SUSTAIN):
            pedals.discard(channel)
            for note in ringing.pop(channel, {}).values():
                note[1] = now
        elif message.is_cc() and message.control in ALL_OFF:
            for held in down.pop(channel, {}).values():
                for note in held:
                    release(note, channel)
    for note in notes:
        if note[1] is None and note[3][1] != DRUM_CHANNEL:
            note[1] = now
    return [
        (start, max(end or 0, start + SHORTEST), pitch, voice) for start, end, pitch, voice in notes
    ], programs


def _safe(name: str) -> str:
    """A track's name without what a file's name cannot hold. mido has read it as Latin-1."""
    text = name.encode("latin-1").decode("utf-8", "replace")
    words = re.sub(r"[^\w#+&'(),.♭♯-]+", " ", name if "\ufffd" in text else text)
    return re.sub(r"\.{2,}", " ", words).strip(" .")[:LONGEST_NAME].strip(" .")


def _names(voices: list[Voice], title: Callable[[int], str]) -> dict[Voice, str]:
    """A name for each voice. They differ even where a file system ignores case."""
    channels = Counter(track for track, _ in voices)
    names: dict[Voice, str] = {}
    for track, channel in voices:
        wanted = _safe(title(track)) if channels[track] == 1 else ""
        if not wanted and channel == DRUM_CHANNEL:
            wanted = "drums"
        elif not wanted:
            wanted = f"part {len(names) + 1}"
        name, number = wanted, 1
        while name.casefold() in map(str.casefold, names.values()):
            name = f"{wanted} {(number := number + 1)}"
        names[track, channel] = name
    return names


def _notes(data: bytes) -> Notes:
    file = _parsed(data)
    played, programs = _played(_timed(_events(file), file.ticks_per_beat))
    if not played:
        raise ValueError("this MIDI file has no notes. Choose another.")
    if len(programs) > MOST_PARTS:
        raise ValueError(
            f"it has {len(programs)} parts, over the limit of {MOST_PARTS}. Merge some."
        )
    if np.max([note[1] for note in played]) > LONGEST:
        raise ValueError(f"it lasts over the limit of {LONGEST // 3600} hours. Split it.")
    names = _names(sorted(programs), lambda track: file.tracks[track].name)
    notes = (Note(start, end, pitch, names[voice]) for start, end, pitch, voice in played)
    return Notes(notes, {name: programs[voice] for voice, name in names.items()})


def read(source: Any) -> Notes:
    """The notes of a MIDI file, given as a path, as bytes or as an open binary file."""
    name = "The MIDI data"
    try:
        if isinstance(source, str | os.PathLike):
            path = as_path(os.fspath(source))
            name = path.name or str(path)
            with path.open("rb") as file:
                source = file.read(LARGEST + 1)
        elif hasattr(source, "read"):
            source = source.read(LARGEST + 1)
        if not isinstance(source, bytes | bytearray | memoryview):
            raise ValueError(f"give a path, bytes or a binary file; got {type(source).__name__}.")
        return _notes(bytes(source))
    except OSError as error:
        raise ValueError(f"{name}: it cannot be read ({error.strerror}). Check the path.") from None
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None
