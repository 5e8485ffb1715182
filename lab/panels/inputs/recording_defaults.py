"""How a panel receives a user's own recording: at a good rate, and with no damage unless asked.
A user's table opens with the model that takes any table.

All of it is done by moving controls, so `Settings`, links and Python say what they always say.
"""

from collections.abc import Mapping
from dataclasses import replace
from types import SimpleNamespace
from typing import Any

from lab.audio import sources
from lab.experiments import matrix
from lab.experiments.base.frames import Frame
from lab.experiments.base.settings import BaseSettings
from lab.experiments.parameters.sound import WithSound
from lab.experiments.parameters.table import is_own
from lab.plots.spec.view import View

LEAST_RATE = 22050
FOR_TABLES: dict[str, Any] = {"divergence": "noisy", "estimate_alpha": True}
DAMAGE = "Add damage, to get scores"
HINT = "Compare Input with the result by ear: there is no clean sound to score it against."


def first_file(values: Mapping[str, Any]) -> str | None:
    """The path of the main sound, or of the first stem, if it is the user's."""
    source = values.get("sound") or next(iter(values.get("stems", ())), "")
    return source if source and sources.is_file(source) else None


class Reception:
    """Says which other settings move with the sound. It remembers what to put back for a scene."""

    def __init__(self) -> None:
        self._moved: dict[str, tuple[Any, Any]] = {}  # name: (from, to)

    def received(self, settings: BaseSettings, asked: Mapping[str, Any]) -> BaseSettings:
        """`settings`, whose sound is new, as the panel takes them. What was `asked` for stays."""
        if isinstance(settings, matrix.Settings):
            return self._table(settings, asked)
        if not isinstance(settings, WithSound):
            return settings  # stems are heard at their own rate, and never damaged
        values = settings.values()
        untouched = {key: old for key, (old, new) in self._moved.items() if values[key] == new}
        back = {key: old for key, old in untouched.items() if key not in asked}
        if not settings.is_recording:
            self._moved = {}
            return replace(settings, **back)
        wanted: dict[str, Any] = {"sr": max(settings.sr, LEAST_RATE)}
        if not _asks_for_damage(settings, asked):
            wanted |= settings.undamaged
        wanted = {key: new for key, new in wanted.items() if key not in asked}
        self._moved = {key: ((values | back)[key], new) for key, new in wanted.items()}
        return replace(settings, **back | wanted)

    def _table(self, settings: matrix.Settings, asked: Mapping[str, Any]) -> matrix.Settings:
        """A user's table gets the additive model, unless a call from Python chose another."""
        values = settings.values()
        back = {key: old for key, (old, new) in self._moved.items() if values[key] == new}
        back = {key: old for key, old in back.items() if key not in asked}
        if asked and _asks_for_model(settings, asked, (values | back)["divergence"]):
            self._moved = {}
            return settings
        wanted = FOR_TABLES if is_own(settings) else {}
        if asked.keys() & {"estimate_alpha", "noisy_model_alpha"}:
            wanted = {key: new for key, new in wanted.items() if key != "estimate_alpha"}
        self._moved = {key: ((values | back)[key], new) for key, new in wanted.items()}
        changes = back | wanted
        return replace(settings, **changes, update=None) if changes else settings


def _asks_for_model(settings: matrix.Settings, asked: Mapping[str, Any], before: str) -> bool:
    """Whether a model is named, was chosen `before`, or is implied by a keyword such as `sparsity`,
    which the additive model would ignore."""
    if "divergence" in asked or before != matrix.Settings.divergence:
        return True
    additive = SimpleNamespace(**settings.values() | FOR_TABLES)
    given = [control for key, control in settings.controls().items() if key in asked]
    return any(control.when(settings) and not control.when(additive) for control in given)


def _asks_for_damage(settings: WithSound, asked: Mapping[str, Any]) -> bool:
    """Whether a keyword, such as a noise level, means something only if damage is added."""
    spared = SimpleNamespace(**settings.values() | settings.undamaged)
    given = [control for key, control in settings.controls().items() if key in asked]
    groups = {settings.controls()[name].group for name in settings.undamaged}
    return any(control.group in groups and not control.when(spared) for control in given)


def described(view: View, frame: Frame) -> View:
    """`view`, with a caption that gives a recording's rate and says what the scores mean."""
    settings = frame.settings
    if not first_file(settings.values()):
        return view
    said = f" Heard at {frame.sr / 1000:g} kHz."
    if isinstance(settings, WithSound) and not settings.as_it_is:
        said += " Input is the reference."
    caption = view.caption.removesuffix("".join(f" {note}" for note in view.notes))
    return replace(view, caption=caption + said, notes=()).noted(view.notes)
