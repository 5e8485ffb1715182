"""What an experiment yields."""

import math
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, ClassVar, TypeVar

from lab.core.checks import Array
from lab.core.display import Shown

Tracks = dict[str, Callable[[], Array]]
T = TypeVar("T")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Frame(Shown):
    """The state of an experiment after `step` of `total` steps. Derived values are lazy."""

    settings: Any
    step: int
    total: int
    draft: bool = False  # it is on show for an instant only, so a view may take short cuts
    awaiting: bool = False  # the run's own steps may be over, but further frames will add to this

    #: What `score` measures, with its unit. An experiment that leaves it empty has no sweep.
    score_label: ClassVar[str] = ""
    higher_is_better: ClassVar[bool] = True

    @property
    def score(self) -> float:
        """The panel's headline figure; NaN without a reference."""
        return math.nan

    @property
    def baseline(self) -> float:
        """The score of doing nothing; NaN if there is no such thing."""
        return math.nan

    @property
    def pace(self) -> float:
        """The least seconds that a panel should leave between pictures while the run goes on."""
        return 0.0

    @property
    def sr(self) -> int:
        """The sample rate of the tracks."""
        raise NotImplementedError

    def tracks(self) -> Tracks:
        """What can be heard, by label. The first track sets the playback gain for all."""
        return {}

    def arrays(self) -> dict[str, Array]:
        """The numbers worth keeping, by name."""
        return {}

    def files(self) -> dict[str, Callable[[], bytes]]:
        """Further downloads, by file name."""
        return {}

    def __repr__(self) -> str:
        return f"<{type(self).__module__}.{type(self).__name__}, step {self.step} of {self.total}>"

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        """IPython's text adds the scores. They can be slow to compute, so `repr` does not."""
        printer.text("\n".join([repr(self), *self._facts()]))


def last(steps: Iterable[T]) -> T:
    """Run a generator to its end and return what it yielded last."""
    return deque(steps, 1)[0]
