"""What every treatment has in common, and the report of what they found and did."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from lab.core.checks import Array


class Treated(NamedTuple):
    """Samples (C, n) after a treatment, and the (k, 2) starts and stops of the events it mended."""

    samples: Array
    spans: Array = np.empty((0, 2), int)


@dataclass
class Treatment(ABC):
    """Finds one kind of damage, and treats it a segment at a time.

    Samples are float64, (C, n), at any level. Long silences have been cut out of them, and the
    treatments before this one have been applied. No method may change its input.
    """

    sr: int
    forced: bool = False  # treat, however weak the evidence
    strength: float = 1.0  # from 0, which does nothing, to 2
    seed: int = 0

    def __post_init__(self) -> None:
        #: Whether the damage was found. `examine` or `treat` sets it.
        self.found = False
        #: What was measured, such as {"frequency": 50.02}.
        self.measures: dict[str, float] = {}

    def examine(self, stretches: Sequence[Array], noise: Array | None) -> None:  # noqa: B027
        """Learn what holds throughout, from the whole recording or stretches spread over it.

        `noise` is a span that the user says is noise alone.
        """

    @abstractmethod
    def treat(self, x: Array) -> Treated:
        """Treat a segment of at most 30 s. Return `x` itself if there is nothing to do."""

    @abstractmethod
    def describe(self, events: int, seconds: float) -> str:
        """A sentence on what was done, given how many events were mended in how much sound."""


@dataclass(frozen=True, eq=False)
class Finding:
    """One kind of damage. `spans` holds the start and stop of each event in seconds, (k, 2)."""

    found: bool
    treated: bool
    text: str
    count: int = 0
    measures: dict[str, float] = field(default_factory=dict)
    spans: Array | None = field(default=None, repr=False)


class Report(dict[str, Finding]):
    """A Finding for each kind of damage, by name. It prints as a line for each."""

    @property
    def treated(self) -> list[str]:
        """The kinds of damage that were treated."""
        return [name for name, finding in self.items() if finding.treated]

    def __repr__(self) -> str:
        return "\n".join(f"{name.capitalize()}: {finding.text}" for name, finding in self.items())
