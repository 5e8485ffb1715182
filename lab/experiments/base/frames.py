"""What an experiment yields."""

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar, TypeVar

import numpy as np

from lab.core import perceptual
from lab.core.checks import Array
from lab.core.display import Shown
from lab.core.perceptual import Model
from lab.experiments.base.settings import BaseSettings

Tracks = dict[str, Callable[[], Array]]
Pairs = Iterable[tuple[Array, Array]]
T = TypeVar("T")
#: The `total` of a run whose length is not known until it ends.
UNKNOWN_TOTAL = 2**53


class Part(partial[Array]):
    """A track that is one of many numbered parts, such as a component. A still leaves it out."""


@dataclass(frozen=True)
class Recipe:
    """What reproduces a frame: the run with these settings, stopped at `step`."""

    settings: BaseSettings
    step: int | None = None  # None: the last

    def python(self) -> str:
        """The program that computes the frame."""
        return self.settings.python(self.step)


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
    #: (setting, value) pairs that save a sweep some work, and leave the score as it is.
    score_only: ClassVar[tuple[tuple[str, Any], ...]] = ()
    #: Whether the frame keeps hearing scores of its own, which `hear` finds and its view shows.
    hears_itself: ClassVar[bool] = False

    @property
    def unfinished_step(self) -> int | None:
        """The step, unless it is the run's last."""
        return self.step if self.step < self.total else None

    def recipe(self) -> Recipe:
        """The simplest way to compute this very frame, also if it is not the run's last."""
        return Recipe(self.settings, self.unfinished_step)

    def has_reached(self, step: int | None) -> bool:
        """Whether a run that is to stop at `step` stops here. A draft is no place to stop."""
        return step is not None and self.step >= step and not self.draft

    def earlier(self, count: int) -> "list[Frame]":
        """Up to `count` earlier frames of the run, in order, if this one has kept a timeline."""
        return []

    @property
    def score(self) -> float:
        """The panel's headline figure; NaN without a reference."""
        return math.nan

    @property
    def score_name(self) -> str:
        """`score_label`, unless only the frame itself can tell what its score is."""
        return self.score_label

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

    @property
    def playback_gain(self) -> float | None:
        """The gain of all tracks, if it is not to bring the first to a comfortable level."""
        return None

    def tracks(self) -> Tracks:
        """What can be heard, by label. The first track sets the playback gain for all."""
        return {}

    def outputs(self) -> list[str]:
        """The tracks that can be pinned in place of the main one, such as each source."""
        return []

    def showing(self, track: str) -> "Frame":
        """This frame, with the picture of one of its outputs in view."""
        return self

    def arrays(self) -> dict[str, Array]:
        """The numbers worth keeping, by name."""
        return {}

    def files(self) -> dict[str, Callable[[], bytes]]:
        """Further downloads, by file name."""
        return {}

    def file_note(self, name: str) -> str:
        """What to know of one of the `files`, for its button."""
        return ""

    @property
    def has_reference(self) -> bool:
        """Whether the true sound is known, so that `comparisons` can be asked for."""
        return False

    def comparisons(self, main: str) -> tuple[Pairs, Pairs]:
        """The truth paired with the result, whose track is `main`, and paired with the input."""
        raise NotImplementedError

    def hear(self, model: Model | None = None) -> Iterator[None]:
        """Find the frame's own hearing scores, and yield after each."""
        yield from ()

    def __repr__(self) -> str:
        return f"<{type(self).__module__}.{type(self).__name__}, step {self.step} of {self.total}>"

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        """IPython's text adds the scores. They can be slow to compute, so `repr` does not."""
        printer.text("\n".join([repr(self), *self._facts()]))


def last(steps: Iterable[T]) -> T:
    """Run a generator to its end and return what it yielded last."""
    return deque(steps, 1)[0]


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


def mean_score(pairs: Pairs, sr: int, model: perceptual.Model | None = None) -> float:
    """The mean over the (reference, estimate) pairs whose reference is not silent."""
    scores = [perceptual.judge(truth, heard, sr, model) for truth, heard in pairs if truth.any()]
    return float(np.mean(scores)) if scores else np.nan
