"""Boxes on a spectrogram, written as text such as "2-2.5 @ 300-900".

Seconds count from the start of the excerpt. A box before it is written as "-2.5 to -2".
"""

import math
import re

#: Start and stop in seconds, low and high in Hz.
Box = tuple[float, float, float, float]
_NUMBER = r"(?:\d+\.?\d*|\.\d+)"
_SECONDS = rf"(?:({_NUMBER})\s*[-–]\s*({_NUMBER})|(-?{_NUMBER})\s+to\s+(-?{_NUMBER}))"
_BAND = rf"({_NUMBER})\s*[-–]\s*({_NUMBER})"


def listed(text: str) -> list[str]:
    """The parts between semicolons."""
    return list(filter(None, map(str.strip, text.split(";"))))


def parse_box(text: str) -> Box | None:
    """The box that `text` describes, if any. Without a band it holds every frequency."""
    match = re.fullmatch(rf"{_SECONDS}\s*s?(?:\s*@\s*{_BAND}\s*(?:Hz)?)?", text, re.IGNORECASE)
    numbers = [float(word) for word in match.groups() if word] if match else [0, 0]
    start, stop, low, high = [*numbers, 0, math.inf][:4]
    return (start, stop, low, high) if -1e9 < start < stop < 1e9 and low < high else None


def shifted(text: str, seconds: float) -> str:
    """A list of boxes, each so many seconds later. What cannot be read stays as it is."""

    def moved(match: re.Match[str]) -> str:
        ends = [round(float(word) + seconds, 6) + 0.0 for word in match.groups()[1:] if word]
        start, stop = (f"{end:f}".rstrip("0").removesuffix(".") for end in ends)
        return f"{match[1]}{start}{' to ' if ends[0] < 0 else '-'}{stop}"

    first = re.compile(rf"^((?:[a-z]+\s+)?){_SECONDS}", re.IGNORECASE)
    return "; ".join(first.sub(moved, part) for part in listed(text)) if seconds else text
