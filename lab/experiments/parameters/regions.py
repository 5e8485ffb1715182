"""Boxes on a spectrogram, written as text such as "2-2.5 @ 300-900"."""

import math
import re

#: Start and stop in seconds, low and high in Hz.
Box = tuple[float, float, float, float]
_SPAN = r"(\d+\.?\d*|\.\d+)\s*[-–]\s*(\d+\.?\d*|\.\d+)"


def listed(text: str) -> list[str]:
    """The parts between semicolons."""
    return list(filter(None, map(str.strip, text.split(";"))))


def parse_box(text: str) -> Box | None:
    """The box that `text` describes, if any. Without a band it holds every frequency."""
    match = re.fullmatch(rf"{_SPAN}\s*s?(?:\s*@\s*{_SPAN}\s*(?:Hz)?)?", text, re.IGNORECASE)
    numbers = [float(word) for word in match.groups() if word] if match else [0, 0]
    start, stop, low, high = [*numbers, 0, math.inf][:4]
    return (start, stop, low, high) if start < stop < 1e9 and low < high else None
