"""Solo, mute and gain, for every experiment whose components can be heard."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from lab.core import checks
from lab.core.checks import Array
from lab.experiments.base.settings import BaseSettings, setting

LEAST_GAIN, MOST_GAIN = -24, 12  # chosen, in dB; the sliders of solo_mute.js have the same range
_GAIN = r"(\d{1,3})\s*:\s*([-+]?\d{1,3}(?:\.\d+)?)"


@dataclass(frozen=True, kw_only=True)
class WithMixer(BaseSettings):
    """The components that are heard in the track Mix, and how loudly."""

    solo: str = setting(
        "",
        "text",
        "Solo",
        "The numbers of the only components to hear in the track Mix, such as 1 4",
        refit=False,
    )
    mute: str = setting(
        "",
        "text",
        "Mute",
        "The numbers of the components to leave out of the track Mix",
        refit=False,
    )
    gains: str = setting(
        "",
        "text",
        "Gains (dB)",
        "The components to turn up or down in the track Mix, such as 1:+6 4:-12",
        refit=False,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("solo", "mute"):
            if not re.fullmatch(r"[\s,]*(\d{1,3}([\s,]+|$))*", getattr(self, name)):
                raise ValueError(f"{name} takes the numbers of components, as in 1 4 7.")
        if not re.fullmatch(rf"[\s,]*({_GAIN}([\s,]+|$))*", self.gains):
            raise ValueError("gains takes components with their decibels, as in 1:+6 4:-12.")
        for decibels in self.decibels().values():
            checks.number("A gain in dB", decibels, LEAST_GAIN, MOST_GAIN)

    @classmethod
    def without_choices_of_components(cls, values: Mapping[str, Any]) -> dict[str, Any]:
        return {"solo": "", "mute": "", "gains": ""}

    def numbers(self, name: str) -> set[int]:
        """The components listed in "solo" or "mute", counted from 0."""
        return {int(word) - 1 for word in re.findall(r"\d+", getattr(self, name))}

    def audible(self, rank: int) -> list[int]:
        """The components that solo and mute leave in the mix."""
        every = set(range(rank))
        return sorted((self.numbers("solo") & every or every) - self.numbers("mute"))

    def decibels(self) -> dict[int, float]:
        """The gain of each component that has one, counted from 0."""
        return {int(number) - 1: float(gain) for number, gain in re.findall(_GAIN, self.gains)}

    def mixed(self, together: Callable[[list[int]], Array], rank: int) -> Array:
        """The track Mix, from a function that gives the samples of some components together."""
        gains, by_gain = self.decibels(), dict[float, list[int]]()
        for k in self.audible(rank):
            by_gain.setdefault(gains.get(k, 0.0), []).append(k)
        parts = (10 ** (gain / 20) * together(members) for gain, members in by_gain.items())
        return sum(parts, next(parts)) if by_gain else together([])

    def edited(self, edit: Mapping[str, Any]) -> dict[str, str]:
        """The change that a page asks for, with an action, an index and for a gain its decibels."""
        checks.choice("action", edit["action"], ("solo", "mute", "gain"))
        index = checks.whole("index", edit["index"], 0)
        if edit["action"] != "gain":
            return self.toggled(edit["action"], index)
        gains = self.decibels() | {index: checks.number("decibels", edit["decibels"])}
        return {"gains": " ".join(f"{k + 1}:{gains[k]:+g}" for k in sorted(gains) if gains[k])}

    def toggled(self, name: str, index: int) -> dict[str, str]:
        """The change that puts a component into "solo" or "mute", or takes it out."""
        return {name: " ".join(str(k + 1) for k in sorted(self.numbers(name) ^ {index}))}
