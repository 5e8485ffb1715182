"""A sentence that takes the place of a panel's hint until the next change."""

from lab.panels.live.screen import Screen


class Notice:
    """Holds its place while results are drawn, each of which brings its own hint."""

    def __init__(self, screen: Screen) -> None:
        self._screen = screen
        self._sentence = ""
        self._hint = ""  # the one that is covered
        screen.on_draw.append(lambda take, state: self._cover())

    def show(self, sentence: str) -> None:
        """Say this in place of the hint, or with "" bring the hint back."""
        self.clear()
        if sentence:
            with self._screen.lock:
                self._sentence = sentence
                self._cover()

    def clear(self) -> None:
        """Bring the hint back."""
        if self._sentence:  # most changes find none, and should not wait for a drawing
            with self._screen.lock:
                self._sentence = ""
                self._screen.stage.hint = self._hint

    def _cover(self) -> None:
        stage = self._screen.stage
        if self._sentence and stage.hint != self._sentence:
            self._hint = stage.hint
            stage.hint = self._sentence
