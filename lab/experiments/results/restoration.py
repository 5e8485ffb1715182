"""What the experiments that damage a sound and mend it share."""

from dataclasses import dataclass

from lab.core.checks import Array
from lab.experiments.base.frames import Frame, Pairs


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Restoration(Frame):
    """A frame that knows its sound before and after the damage."""

    def before_and_after(self) -> tuple[Array, Array]:
        """The samples as they were, and as the method was given them."""
        raise NotImplementedError

    @property
    def has_reference(self) -> bool:
        return not self.settings.as_it_is

    def comparisons(self, main: str) -> tuple[Pairs, Pairs]:
        truth, damaged = self.before_and_after()
        return [(truth, self.tracks()[main]())], [(truth, damaged)]
