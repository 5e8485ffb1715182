"""What `lab.restore` found and did."""

from dataclasses import dataclass, field

from lab.core.checks import Array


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
