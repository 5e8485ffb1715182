"""The kernel's half of the player. It offers tracks, and renders those that the page asks for."""

import time
from collections.abc import Callable
from typing import Any

from lab.core import checks
from lab.panels.live.rendered_frame import RenderedFrame, side_by_side
from lab.panels.live.screen import Screen

#: While a long run goes on, its sound is renewed after this many seconds, then every few.
FIRST_SOUND, NEXT_SOUND = 0.7, 3.0


def _checked(rate: int | None) -> int | None:
    return None if rate is None else checks.whole("The player's rate", rate, 8000, 96000)


class Player:
    """Holds the result that is heard, which during a run is older than the one on show."""

    def __init__(self, screen: Screen) -> None:
        self._screen = screen
        self._audible: RenderedFrame | None = None
        self._due = 0.0
        self.on_offer: Callable[[RenderedFrame], None] = lambda rendered: None
        screen.on_draw.append(self._offer)

    def renew_after(self, seconds: float) -> None:
        """Offer the sound of the first frame that is drawn after so long, even of a running fit."""
        self._due = time.monotonic() + seconds

    def _offer(self, rendered: RenderedFrame, state: str) -> None:
        if state == "running" and time.monotonic() < self._due:
            return
        self._audible = rendered
        self.renew_after(NEXT_SOUND)
        self._screen.stage.audio = {
            "version": self._screen.number,
            "tracks": [*rendered.frame.tracks(), *self._screen.pins.tracks()],
            "main": rendered.view.main,
        }
        self.on_offer(rendered)

    def find(self, name: str) -> tuple[RenderedFrame, str] | None:
        """The result that holds a track of the player's, and the track's name there."""
        if pinned := self._screen.pins.tracks().get(name):
            return pinned, pinned.view.main
        if self._audible and name in self._audible.frame.tracks():
            return self._audible, name
        return None

    def send_track(self, name: str, rate: int | None = None) -> None:
        """Send a track's samples at the page's rate, or only its name if it is not on offer."""
        stage = self._screen.stage
        with self._screen.lock:
            found = self.find(name)
            reply = {"kind": "track", "name": name, "version": stage.audio["version"]}
        if found is None:
            stage.send(reply)
            return
        rendered, track = found
        samples = rendered.heard(track, _checked(rate))
        reply |= {"sr": rate or rendered.frame.sr, "channels": len(samples)}
        stage.send(reply, [samples.astype("<f4").tobytes()])

    def send_blind_test(self, names: list[str], rate: int | None = None, **echoed: Any) -> None:
        """Send the tracks of a blind test."""
        with self._screen.lock:
            chosen = [track for name in names if (track := self.find(name))]
        if len(chosen) < len(names):
            raise ValueError("The tracks have changed. Choose those of the blind test again.")
        formats, buffers = side_by_side(chosen, _checked(rate))
        reply = {"kind": "blind", "names": names, "formats": formats}
        self._screen.stage.send(echoed | reply, buffers)
