"""The files that a panel gives away."""

from lab.core import checks
from lab.panels.live.player import Player
from lab.panels.live.screen import Screen
from lab.panels.live.take import slug


class Downloads:
    """Makes files of the result on show. Their names begin with the panel's."""

    def __init__(self, name: str, screen: Screen, player: Player) -> None:
        self._name = name
        self._screen = screen
        self._player = player

    def file(self, what: str, track: str = "") -> tuple[str, bytes]:
        """The name and content of a track's "wav", the "figure", the "data", or a frame's file."""
        take, pins = self._screen.shown, self._screen.pins
        if take is None:
            raise ValueError("There is no result to save yet. Wait for the first picture.")
        if what == "wav" and (found := self._player.find(track)):
            return f"{self._name}-{slug(track)}.wav", found[0].wav(found[1])
        if what == "figure":
            from lab.plots.render.figure import png  # Matplotlib's drawing is slow to import

            return f"{self._name}.png", png(self._screen.stage.seen(pins.over(take)))
        if what == "data":
            return f"{self._name}.npz", take.npz()
        checks.choice("The download", what, take.frame.files())
        return what, take.frame.files()[what]()

    def send(self, what: str, track: str) -> None:
        """Have the page save one."""
        name, content = self.file(what, track)
        self._screen.stage.send({"kind": "file", "name": name}, [content])
