"""The results that a panel keeps for comparison, each named by what differs."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import PurePath

from lab.core.source_names import scene_name
from lab.experiments.base.settings import BaseSettings
from lab.panels.live.rendered_frame import RenderedFrame
from lab.plots.spec.overlay import compared, pin_track
from lab.plots.spec.view import View

MOST = 4
MOST_NAMED = 3  # differences in one name
_VAGUE = ("None", "Auto", "On", "Off")  # options that say nothing without their menu's label


def _said(settings: BaseSettings, name: str) -> str:
    """A setting and its value in few words."""
    control, value = settings.controls()[name], getattr(settings, name)
    label, _, bracket = control.label.partition(" (")
    if control.kind == "menu":
        offered = control.offered(settings)
        text = str(next(iter(offered.values())) if value is None else offered.get(value, value))
        return text if text[:1].isalpha() and text not in _VAGUE else f"{label} {text}"
    if control.kind == "switch":
        return f"{label} {'on' if value else 'off'}"
    if control.is_score and value in control.offered(settings):
        return control.offered(settings)[value]
    if control.kind.startswith("sound"):
        sources = value if control.kind == "sounds" else [value]
        return " + ".join(scene_name(PurePath(source).name) for source in sources)
    if control.kind in ("slider", "box"):
        unit = re.search(r"\b(dB|k?Hz|m?s)\b|%", bracket)
        number = f"{value:g}" if isinstance(value, float) else str(value)
        return f"{label} {number.replace('-', '−')}" + (f" {unit[0]}" if unit else "")
    text = str(value) or "none"
    return f"{label} {text if len(text) <= 24 else '…' + text[-23:]}"


def _differs(name: str, *pair: BaseSettings) -> bool:
    """Whether a setting applies to both and differs, other than by following another setting."""
    control, (a, b) = pair[0].controls()[name], (getattr(each, name) for each in pair)
    if a == b or not all(map(control.when, pair)):
        return False
    usual = (getattr(each, name) in (None, *list(control.offered(each))[:1]) for each in pair)
    return not (control.optional and all(usual))


def _by_importance(settings: BaseSettings) -> list[str]:
    """The settings that can name a pin: the model's main ones, the other main ones, the rest."""
    controls = settings.controls()
    names = [name for name in controls if name != "shown"]  # the track says it
    main = [name for name in settings.essentials if name in names]
    return list(dict.fromkeys([*(n for n in main if controls[n].group == "Model"), *main, *names]))


def _name(rendered: RenderedFrame, pinned: Sequence[RenderedFrame], shown: RenderedFrame) -> str:
    """What differs between the pins, and then, if there is room, from the result on show."""
    settings, step = rendered.frame.settings, rendered.frame.step

    order = _by_importance(settings)

    def differing(others: Sequence[RenderedFrame]) -> list[str]:
        rivals = [other.frame.settings for other in others]
        return [name for name in order if any(_differs(name, settings, each) for each in rivals)]

    among, every = differing(pinned), differing([*pinned, shown])
    names = among if among and len(every) > MOST_NAMED else every
    # The first difference from each other pin is always named, so no two pins have one name.
    telling = [name for other in pinned for name in differing([other])[:1]]
    named = list(dict.fromkeys([*telling, *names]))[:MOST_NAMED]
    words = [_said(settings, name) for name in names if name in named]
    words = words + ["…"] * (len(names) > MOST_NAMED) or [rendered.view.name]
    if rendered.view.main in rendered.frame.outputs():
        words.insert(0, rendered.view.main)
    unfinished = [f"step {step}"] * (step < rendered.frame.total)
    return ", ".join(filter(None, words + unfinished))


@dataclass(frozen=True)
class StoredPin:
    """All that is needed to make a pinned result again."""

    settings: BaseSettings
    track: str = ""
    step: int | None = None  # None: the last


def stored(rendered: RenderedFrame) -> StoredPin:
    """A result as it is stored."""
    frame, track = rendered.frame, rendered.view.main
    output = track if track in frame.outputs() else ""
    return StoredPin(frame.settings, output, frame.unfinished_step)


@dataclass(frozen=True)
class Pins:
    """Up to `MOST` results, oldest first."""

    results: tuple[RenderedFrame, ...] = ()

    def place(self, rendered: RenderedFrame) -> int | None:
        """Where the same result is pinned, if it is."""
        states, state = [stored(each) for each in self.results], stored(rendered)
        return states.index(state) if state in states else None

    def adding(self, rendered: RenderedFrame) -> "Pins":
        """With one more result. The oldest makes room."""
        return self if self.place(rendered) is not None else Pins((*self.results, rendered)[-MOST:])

    def without(self, index: int) -> "Pins":
        """With one result less."""
        return Pins(tuple(rendered for at, rendered in enumerate(self.results) if at != index))

    def tracks(self) -> dict[str, RenderedFrame]:
        """The results that can be heard, by their names in the player."""
        return {
            pin_track(at): rendered
            for at, rendered in enumerate(self.results)
            if rendered.view.main
        }

    def over(self, rendered: RenderedFrame) -> View:
        """The view of a result, compared with the pinned ones."""
        if not self.results:
            return rendered.view
        named = (
            replace(each.view, name=_name(each, self.results, rendered)) for each in self.results
        )
        return compared(rendered.view, *named)
