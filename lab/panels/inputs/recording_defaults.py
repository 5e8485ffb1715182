"""How a panel receives a user's own recording: at a good rate, and with no damage unless asked.
A user's table opens with the model that takes any table.

All of it is done by moving controls, so `Settings`, links and Python say what they always say.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from lab.experiments.base.frames import Frame
from lab.experiments.base.settings import BaseSettings
from lab.experiments.parameters.sound import Excerpted, WithSound
from lab.plots.spec.view import View

DAMAGE = "Add damage, to get scores"
HINT = "Compare Input with the result by ear: there is no clean sound to score it against."


class InputDefaults:
    """Moves the settings that suit a new input, and remembers what to put back for the next."""

    def __init__(self) -> None:
        self._moved: dict[str, tuple[Any, Any]] = {}  # name: (from, to)

    def applied(self, settings: BaseSettings, asked: Mapping[str, Any]) -> BaseSettings:
        """`settings`, whose input is new, as the panel takes them. What was `asked` for stays."""
        values = settings.values()
        untouched = {key: old for key, (old, new) in self._moved.items() if values[key] == new}
        back = {key: old for key, old in untouched.items() if key not in asked}
        suited = settings.suited_to_input(asked, values | back)
        wanted = {key: new for key, new in (suited or {}).items() if key not in asked}
        self._moved = {key: ((values | back)[key], new) for key, new in wanted.items()}
        return settings if suited is None else settings.changed(back | wanted)


def described(view: View, frame: Frame) -> View:
    """`view`, with a caption that gives a recording's rate and says what the scores mean."""
    settings = frame.settings
    if not (isinstance(settings, Excerpted) and settings.own_input(settings.values())):
        return view
    said = f" Heard at {frame.sr / 1000:g} kHz."
    if isinstance(settings, WithSound) and not settings.as_it_is:
        said += " Input is the reference."
    caption = view.caption.removesuffix("".join(f" {note}" for note in view.notes))
    return replace(view, caption=caption + said, notes=()).noted(view.notes)
