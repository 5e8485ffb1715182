"""The notes of a score."""

import html
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from types import MappingProxyType
from typing import Any, NamedTuple

from lab.core import checks
from lab.core.decorators import public
from lab.core.pitch import NAMES

DRUMS = 128  # chosen: the program of a drum part, which follows General MIDI's 0 to 127
LONGEST = 6 * 3600  # chosen: the seconds that a score may last


class Note(NamedTuple):
    """A note's start and end in seconds, its MIDI pitch (60 is middle C), and its part's name."""

    start: float
    end: float
    pitch: int
    part: str


def pitch_name(pitch: int) -> str:
    """Such as "C4" for 60."""
    return f"{NAMES[pitch % 12]}{pitch // 12 - 1}"


def _checked(given: Any) -> Note:
    try:
        start, end, pitch, part = given
    except (TypeError, ValueError):
        raise ValueError(f"A note must be (start, end, pitch, part); got {given!r}.") from None
    start = checks.number("A note's start, in seconds,", start, 0, LONGEST)
    end = checks.number("A note's end, in seconds,", end, start, LONGEST, above=True)
    return Note(start, end, checks.whole("A note's pitch", pitch, 0, 127), str(part))


@public
class Notes(Sequence[Note]):
    """An immutable sequence of `Note(start, end, pitch, part)`, in the order of their starts.

    Parameters
    ----------
    notes : iterable of (start, end, pitch, part)
        Times in seconds, MIDI pitches, and the names of the parts.
    programs : dict, optional
        The General MIDI program of each part, from 0, or 128 for drums. It sets the order of the
        parts, and may name some that have no notes. The others follow, as pianos.

    Examples
    --------
    >>> notes = Notes([(0, 1, 48, "piano"), (0.5, 2, 72, "piano")])
    >>> notes.duration, notes.split_at(60).parts
    (2.0, ('piano high', 'piano low'))
    """

    def __init__(
        self, notes: Iterable[Sequence[Any]], programs: Mapping[str, int] | None = None
    ) -> None:
        given = [_checked(note) for note in notes]
        self._notes = tuple(sorted(given, key=lambda note: note.start))
        self._programs = dict(programs or {})
        for note in given:
            self._programs.setdefault(note.part, 0)

    @property
    def parts(self) -> tuple[str, ...]:
        """The names of the parts, in the file's order."""
        return tuple(self._programs)

    @property
    def programs(self) -> Mapping[str, int]:
        """The General MIDI program of each part, or 128 for drums."""
        return MappingProxyType(self._programs)

    @property
    def drums(self) -> tuple[str, ...]:
        """The parts in which a note's number names a drum, and no pitch."""
        return tuple(part for part, program in self._programs.items() if program == DRUMS)

    @property
    def duration(self) -> float:
        """The end of the last note, in seconds."""
        return max((note.end for note in self), default=0.0)

    def split_at(self, pitch: int) -> "Notes":
        """Divide each part into "NAME high", from `pitch` up, and "NAME low", as into two hands.

        Drums stay whole, and so does a part that lies on one side.
        """
        pitch = checks.whole("pitch", pitch, 0, 127)
        sides = {(note.part, note.pitch >= pitch) for note in self}
        names, programs = {}, {}
        for part, program in self._programs.items():
            is_split = program != DRUMS and {(part, True), (part, False)} <= sides
            for is_high, side in ((True, "high"), (False, "low")):
                name = f"{part} {side}" if is_split else part
                while is_split and name in self._programs:
                    name += f" {side}"
                names[part, is_high], programs[name] = name, program
        moved = (note._replace(part=names[note.part, note.pitch >= pitch]) for note in self)
        return Notes(moved, programs)

    def __getitem__(self, index: Any) -> Any:
        return self._notes[index]

    def __iter__(self) -> Iterator[Note]:
        return iter(self._notes)

    def __len__(self) -> int:
        return len(self._notes)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Notes) and vars(self) == vars(other)

    def __hash__(self) -> int:
        return hash(self._notes)

    def __repr__(self) -> str:
        return f"Notes({len(self)} notes, {self.duration:.1f} s, parts={self.parts})"

    def _repr_html_(self) -> str:
        counts, rows = Counter(note.part for note in self), ""
        for part in self.parts:
            pitches = [note.pitch for note in self if note.part == part]
            span = "drums" if part in self.drums else ""
            if pitches and not span:
                span = f"{pitch_name(min(pitches))} to {pitch_name(max(pitches))}"
            rows += f"<tr><td>{html.escape(part)}</td><td>{counts[part]}</td><td>{span}</td></tr>"
        return (
            f"<table><caption>{len(self)} notes in {self.duration:.1f} s</caption>"
            f"<tr><th>Part</th><th>Notes</th><th>Range</th></tr>{rows}</table>"
        )
