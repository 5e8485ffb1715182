"""Pins results to a screen. Pins belong to a sound, and are fitted again when it returns."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import takewhile

from lab.experiments.base.experiment import experiment_for
from lab.experiments.base.frames import Frame
from lab.experiments.base.settings import BaseSettings
from lab.panels.live.pins import MOST, Pins, StoredPin, stored
from lab.panels.live.player import Player
from lab.panels.live.rendered_frame import RenderedFrame
from lab.panels.live.runner import Runner
from lab.panels.live.screen import Screen

HEAD_START = 5.0  # tuned: seconds for which a pin that is fitted again waits for the panel's run


def _input(settings: BaseSettings) -> Hashable:
    """The sound or matrix that the settings work on."""
    return settings.values().get(settings.main_input())


def _already_fitted(
    results: Sequence[RenderedFrame], pins: Sequence[StoredPin]
) -> tuple[RenderedFrame, ...]:
    """The results of the first pins, as far as they are at hand."""
    at_hand = {stored(rendered): rendered for rendered in results}
    return tuple(at_hand[pin] for pin in takewhile(at_hand.__contains__, pins))


class Pinboard:
    """Changes the screen's pins. Each is also a track, so the player must follow at once."""

    def __init__(
        self,
        screen: Screen,
        player: Player,
        beside: Runner | None = None,
        synchronous: bool = False,
    ) -> None:
        """`beside` runs the panel itself."""
        self._screen = screen
        self._player = player
        self._beside = beside
        self._synchronous = synchronous
        self._input: Hashable = None
        self._others: dict[Hashable, list[StoredPin]] = {}  # the pins of the inputs not on show
        self._awaited: list[StoredPin] = []  # those of this input that are still to be fitted
        self._runner: Runner | None = None
        self.on_change: Callable[[], None] = lambda: None  # after the user pins or unpins

    @property
    def stored(self) -> tuple[StoredPin, ...]:
        """The pins of the input on show, as a link carries them."""
        return tuple(dict.fromkeys([*map(stored, self._screen.pins.results), *self._awaited]))[
            -MOST:
        ]

    @property
    def every(self) -> tuple[StoredPin, ...]:
        """The pins of all inputs."""
        return (*(pin for pins in list(self._others.values()) for pin in pins), *self.stored)

    def pin(self, keep: bool = True, track: str = "", toggle: bool = False) -> None:
        """Keep the result on show, or let all go. With `toggle`, a result that is kept goes.

        If the `track` that is heard is one of the result's outputs, the pin plays that one.
        """
        with self._screen.lock:
            shown = self._screen.shown
            if keep and shown and shown.frame.draft and not shown.frame.step:
                raise ValueError("This is only a preview. Pin the result once the fit has begun.")
            if not keep:
                self._await([])
                self._show(Pins())
            elif (full := self._screen.in_full()) and _input(full.frame.settings) == self._input:
                rendered, pins = self._with_track(full, track), self._screen.pins
                place = pins.place(rendered) if toggle else None
                self._show(pins.adding(rendered) if place is None else pins.without(place))
        self.on_change()

    def unpin(self, index: int) -> None:
        """Let one go."""
        self._show(self._screen.pins.without(index))
        self.on_change()

    def follow(self, settings: BaseSettings) -> None:
        """Put the pins of another sound or matrix aside, and bring back those of this one."""
        if (given := _input(settings)) == self._input:
            return
        with self._screen.lock:
            self._others[self._input], self._input = list(self.stored), given
            if self._screen.pins.results:
                self._show(Pins())
            self._await(self._others.pop(given, []))

    def resume(self, pins: Iterable[StoredPin]) -> None:
        """Put stored pins in place of those of the input on show, and of the inputs they name."""
        by_input: dict[Hashable, list[StoredPin]] = {}
        for pin in dict.fromkeys(pins):
            by_input.setdefault(_input(pin.settings), []).append(pin)
        with self._screen.lock:
            own = by_input.pop(self._input, [])
            self._others |= by_input
            if tuple(own) != self.stored:
                kept = _already_fitted(self._screen.pins.results, own)
                self._show(Pins(kept))
                self._await(own[len(kept) :])

    def wait(self, timeout: float | None = None) -> bool:
        """Block until every pin is fitted. Return False if time ran out first."""
        while runner := self._runner:
            if not runner.wait(timeout):
                return False
            if runner is self._runner:
                break
        return True

    def close(self) -> None:
        """Stop fitting."""
        self._await([])

    def _with_track(self, rendered: RenderedFrame, track: str) -> RenderedFrame:
        if track not in rendered.frame.outputs():
            return rendered
        frame = rendered.frame.showing(track)
        view = rendered.view if frame is rendered.frame else self._screen.render(frame).view
        if track not in frame.outputs():  # it is the main track of a result of its own
            return RenderedFrame(frame, view)
        # A pin shows its first score, which must be that of its track if there is one.
        own = {label: text for label, text in view.scores.items() if label == f"{track} SDR"}
        return RenderedFrame(frame, replace(view, main=track, scores=own | dict(view.scores)))

    def _await(self, pins: list[StoredPin]) -> None:
        """Fit these, one after another."""
        if self._runner:
            self._runner.close()
        self._awaited, self._runner = pins, None
        if pins:
            handlers = (
                partial(self._steps, pins[0]),
                partial(self._add, pins),
                partial(self._fail, pins),
            )
            self._runner = Runner(*handlers, self._synchronous)
            self._runner.submit(pins[0].settings)

    def _steps(self, pin: StoredPin, settings: BaseSettings) -> Iterator[Frame]:
        if self._beside and not self._synchronous:
            self._beside.wait(HEAD_START)
        experiment = experiment_for(type(settings))
        for frame in experiment.live_steps(settings) if experiment else ():
            yield frame
            if frame.has_reached(pin.step):
                return

    def _add(self, pins: list[StoredPin], frame: Frame, state: str) -> None:
        if state != "done":
            return
        rendered = self._with_track(self._screen.render(frame), pins[0].track)
        with self._screen.lock:
            if pins is self._awaited:
                self._show(self._screen.pins.adding(rendered))
                self._await(pins[1:])

    def _fail(self, pins: list[StoredPin], sentence: str) -> None:
        with self._screen.lock:
            if pins is self._awaited:
                self._screen.complain(f"A pinned result could not be made again. {sentence}", "pin")
                self._await(pins[1:])

    def _show(self, pins: Pins) -> None:
        self._player.renew_after(0)
        self._screen.show_pins(pins)
