"""A sound file that is open, and what has been found wrong with it so far."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from lab.core.checks import Array

BLOCK = 1 << 16


@dataclass
class Stream:
    """An open sound file. Damage comes to light as the blocks are read."""

    name: str
    sr: int
    channels: int
    frames: int | None  # as the header claims; None: it does not say
    blocks: Iterator[Array]  # each (channels, n), from the requested offset on
    cut_off: bool = False
    losses: list[tuple[float, float]] = field(default_factory=list)  # (start, length) in seconds
    notes: list[str] = field(default_factory=list)
    tags: dict[str, str] = field(default_factory=dict)
    layout: str = ""

    def remarks(self) -> list[str]:
        """What was odd about the file, as sentences."""
        notes = list(dict.fromkeys(self.notes))
        if self.losses:
            places = ", ".join(f"{start:.2f} s" for start, _ in self.losses[:5])
            more = f" and {len(self.losses) - 5} more places" * (len(self.losses) > 5)
            lost = 1000 * sum(length for _, length in self.losses)
            notes.append(
                f"The file is damaged at {places}{more}. "
                f"Silence stands in for the {lost:.0f} ms that are lost, so the timing is kept."
            )
        if self.cut_off:
            notes.append(
                "The file is cut off, or its header claims more sound than it holds. "
                "The part that is there is intact."
            )
        return notes
