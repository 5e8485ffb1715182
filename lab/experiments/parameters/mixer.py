"""Solo and mute, for every experiment whose components can be heard."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from lab.experiments.base.settings import BaseSettings, setting


@dataclass(frozen=True, kw_only=True)
class WithMixer(BaseSettings):
    """The components that are heard in the track Mix."""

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

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("solo", "mute"):
            if not re.fullmatch(r"[\s,]*(\d{1,3}([\s,]+|$))*", getattr(self, name)):
                raise ValueError(f"{name} takes the numbers of components, as in 1 4 7.")

    @classmethod
    def without_choices_of_components(cls, values: Mapping[str, Any]) -> dict[str, Any]:
        return {"solo": "", "mute": ""}

    def numbers(self, name: str) -> set[int]:
        """The components listed in "solo" or "mute", counted from 0."""
        return {int(word) - 1 for word in re.findall(r"\d+", getattr(self, name))}

    def audible(self, rank: int) -> list[int]:
        """The components that solo and mute leave in the mix."""
        every = set(range(rank))
        return sorted((self.numbers("solo") & every or every) - self.numbers("mute"))

    def toggled(self, name: str, index: int) -> dict[str, str]:
        """The change that puts a component into "solo" or "mute", or takes it out."""
        return {name: " ".join(str(k + 1) for k in sorted(self.numbers(name) ^ {index}))}
