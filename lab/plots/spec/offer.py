"""What a page offers, and the advice on a poor result, which names nothing that the page lacks."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from lab.experiments.base.frames import Frame
from lab.plots.spec.view import Plot

NO_CLEAN_SOUND = "There is no clean sound to compare with, so judge the result by ear."
NO_STEMS = "Scores need the true stems, so judge the result by ear."
NOTHING_DONE = "The SDR of the damaged sound, which is the score of doing nothing."
LEAST_GAIN = 0.1  # dB: one step of a score as it is shown


def _either(words: Sequence[str], last: str) -> str:
    return last.join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


@dataclass(frozen=True)
class VisibleParts:
    """The plots and the controls of a page. By default it has them all."""

    plots: Collection[str] | None = None  # names from the view's PLOTS
    hidden: Collection[str] = ()  # the names of the controls that are left out
    limits: Mapping[str, Sequence[Any]] = field(default_factory=dict)  # as a panel takes them

    @property
    def is_whole(self) -> bool:
        """Whether nothing is left out."""
        return self.plots is None and not (self.hidden or self.limits)

    def plot(self, name: str, make: Callable[[], Plot | Sequence[Plot]]) -> list[Plot]:
        """What `make` draws, if the page has that plot. Otherwise it is not called."""
        if self.plots is not None and name not in self.plots:
            return []
        made = make()
        return list(made) if isinstance(made, Sequence) else [made]

    def has(self, control: str, choice: Any = None) -> bool:
        """Whether the page has a control, and in a menu this choice."""
        choices = self.limits.get(control, [choice])
        return control not in self.hidden and (choice is None or choice in choices)

    def by(self, control: str, remedy: str, choice: Any = None) -> str:
        """`remedy`, if the page has the control that it needs; otherwise ""."""
        return remedy if self.has(control, choice) else ""

    def choose(self, menu: str, labels: Mapping[Any, str]) -> str:
        """The remedy "choose A, B or C", with those of the choices that the page has."""
        offered = [label for choice, label in labels.items() if self.has(menu, choice)]
        return f"choose {_either(offered, ' or ')}" if offered else ""


EVERYTHING = VisibleParts()


def advice(cause: str, *remedies: str) -> str:
    """A sentence on the cause, then one that joins the remedies which are not ""."""
    remedy = _either([each for each in remedies if each], ", or ")
    return f"{cause} {remedy[0].upper()}{remedy[1:]}.".strip() if remedy else cause


def finished(frame: Frame) -> bool:
    """Whether a result is fit to be judged. A run under way may yet improve."""
    return frame.step >= frame.total and not frame.draft


def verdict(frame: Frame, score: float, baseline: float, advice: str) -> list[str]:
    """A note that ends in `advice`, if a finished score in dB beats no trivial estimate."""
    if not finished(frame):
        return []
    if score < baseline + LEAST_GAIN:
        return [f"This is no better than doing nothing. {advice}".strip()]
    return [f"This is no better than silence, which scores 0 dB. {advice}"] if score < 0 else []
