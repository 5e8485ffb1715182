"""Pins results to a screen, and takes them off."""

from lab.experiments.base.settings import BaseSettings
from lab.panels.live.pins import Pins
from lab.panels.live.player import Player
from lab.panels.live.screen import Screen


def _input(settings: BaseSettings) -> list[object]:
    """The sound or matrix that the settings work on."""
    return [
        getattr(settings, name)
        for name, control in settings.controls().items()
        if name == settings.main_input() or control.kind == "matrix"
    ]


class Pinboard:
    """Changes the screen's pins. Each is also a track, so the player must follow at once."""

    def __init__(self, screen: Screen, player: Player) -> None:
        self._screen = screen
        self._player = player

    def pin(self, keep: bool = True) -> None:
        """Keep the result on show, or let all go."""
        with self._screen.lock:
            shown = self._screen.shown
            self._show(self._screen.pins.adding(shown) if keep and shown else Pins())

    def unpin(self, index: int) -> None:
        """Let one go."""
        self._show(self._screen.pins.without(index))

    def follow(self, settings: BaseSettings) -> None:
        """Let go of the pins of another sound or matrix, which compare with nothing here."""
        takes = self._screen.pins.takes
        kept = tuple(take for take in takes if _input(take.frame.settings) == _input(settings))
        if len(kept) < len(takes):
            self._show(Pins(kept))

    def _show(self, pins: Pins) -> None:
        self._player.renew_after(0)
        self._screen.show_pins(pins)
