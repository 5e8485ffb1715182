"""The files that a panel gives away."""

from lab.core import checks
from lab.panels.live.player import Player
from lab.panels.live.rendered_frame import slug
from lab.panels.live.screen import Screen


class Downloads:
    """Makes files of the result on show. Their names begin with the panel's."""

    def __init__(self, name: str, screen: Screen, player: Player) -> None:
        self._name = name
        self._screen = screen
        self._player = player

    def file(self, what: str, track: str = "") -> tuple[str, bytes]:
        """The name and content of the "figure", the "data", a frame's file, or a track.

        A track is the "wav" of the result itself, or what is "heard" after the player's limiter.
        While an input is refused there are no files, as the result on show is another input's.
        """
        if refusal := self._screen.refusal:
            raise ValueError(f"There is no result to save. {refusal}")
        rendered, pins = self._screen.in_full(), self._screen.pins
        if rendered is None:
            raise ValueError("There is no result to save yet. Wait for the first picture.")
        name, found = f"{self._name}-{slug(track)}", self._player.find(track)
        if what == "heard" and found:
            return f"{name}-as-heard.wav", found[0].wav_as_heard(found[1])
        if track in rendered.frame.tracks():  # during a run, the player holds an older frame
            found = rendered, track
        if what == "wav" and found:
            content, gain = found[0].wav(found[1])
            return f"{name}-gain{gain}dB.wav" if gain else f"{name}.wav", content
        if what == "figure":
            from lab.plots.figure import png  # Matplotlib's drawing is slow to import

            return f"{self._name}.png", png(self._screen.stage.seen(pins.over(rendered)))
        if what == "data":
            return f"{self._name}.npz", rendered.npz()
        checks.choice("The download", what, rendered.frame.files())
        return what, rendered.frame.files()[what]()

    def send(self, what: str, track: str) -> None:
        """Have the page save one."""
        name, content = self.file(what, track)
        self._screen.stage.send({"kind": "file", "name": name}, [content])
