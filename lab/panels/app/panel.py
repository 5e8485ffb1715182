"""A panel is Settings + an experiment + a view. This class joins them to the widgets."""

import threading
import time
from collections.abc import Callable, Collection, Iterator
from typing import Any

import ipywidgets as widgets

from lab.core import checks
from lab.experiments.base.frames import Frame
from lab.experiments.base.settings import BaseSettings
from lab.panels.inputs import files, quota, recording_defaults
from lab.panels.inputs.controls import Controls
from lab.panels.live import perceptual_score
from lab.panels.live.pins import Pins
from lab.panels.live.runner import Runner, explain
from lab.panels.live.stage import Stage
from lab.panels.live.sweeper import Sweeper
from lab.panels.live.take import Take, side_by_side, slug
from lab.panels.snapshots import still
from lab.panels.snapshots.autosave import Kept
from lab.plots.spec.view import View
from lab.plots.spec.zoom import TIME

#: While a long run goes on, its sound is renewed after this many seconds, then every few.
FIRST_SOUND, NEXT_SOUND = 0.7, 3.0
#: (settings, frame, what was done in a plot) → changes of settings, and "zoom": seconds or None
Edit = Callable[[Any, Any, dict[str, Any]], dict[str, Any]]


class Panel(Kept, widgets.Box):
    """Controls on the left; live pictures and a player on the right. It opens already running.

    hint: the sentence that says what to try.
    hide: the names of controls to leave out, as for a lesson.
    slow: start in slow motion, one step a frame.
    synchronous: compute in the calling thread, for hosts that drop updates from other threads.
    Any other keyword presets the control of that name.
    """

    def __init__(
        self,
        name: str,
        settings_type: type[BaseSettings],
        steps: Callable[[Any], Iterator[Frame]],
        view: Callable[[Any], View],
        usual_hint: str = "",
        edit: Edit | None = None,
        /,
        *,
        hint: str | None = None,
        hide: Collection[str] = (),
        slow: bool = False,
        synchronous: bool = False,
        **presets: Any,
    ) -> None:
        self.name, self._type, self._view = name, settings_type, view
        self._edit = edit
        for hidden in hide:
            checks.choice("A name in hide", hidden, settings_type.controls())
        self._reception = recording_defaults.Reception()
        settings = self._reception.received(self._checked(presets), presets)
        self._lock = threading.RLock()
        self._shown: Take | None = None
        self._pinned = Pins()
        self._audible: Take | None = None
        self._sound_due, self._complaint = 0.0, ""
        self._still: tuple[Any, str] = None, ""  # what it was made of, and its HTML
        self._holder: Kept | None = None  # the dashboard, if it is in one
        self._resting = self._interrupted = False
        self._hints = (usual_hint, recording_defaults.HINT) if hint is None else ()
        hint = usual_hint if hint is None else hint
        self._stage = Stage(hint=hint, slow=slow, status={"state": "running", "frame": 0})
        self._controls = Controls(settings, self._submit, self._complain, hide, self._reception)
        self._runner = Runner(steps, self._show, self._fail, synchronous)
        self._runner.slow, self._synchronous = slow, synchronous
        self._sweeper = Sweeper(self, hide, synchronous)
        super().__init__([self._controls, self._stage])
        self.add_class("sl-panel")
        self._stage.on_msg(self._receive)
        self._stage.observe(lambda change: setattr(self._runner, "slow", change["new"]), "slow")
        quota.holders.add(self)
        self._submit()

    @property
    def controls(self) -> dict[str, Any]:
        """The control widgets by name. Setting a `.value` acts as a user's change does."""
        return self._controls.by_name

    @property
    def settings(self) -> Any:
        """What the controls say now."""
        return self._type(**self._controls.values())

    @property
    def result(self) -> Any:
        """The frame on show, or None before the first."""
        return self._shown and self._shown.frame

    @property
    def error(self) -> str:
        """The error on show, if any."""
        return str(self._stage.error)

    def set(self, **changes: Any) -> None:
        """Move several controls as one change."""
        kept = self._controls.values()
        if "divergence" in changes and "update" in kept:
            kept["update"] = None  # the new divergence may not have the old rule
        settings = self._checked(kept | changes)
        if getattr(settings, "sound", None) != kept.get("sound"):
            settings = self._reception.received(settings, changes)
        self._controls.set(settings)

    def wait(self, timeout: float | None = None) -> Any:
        """Block until the run ends or pauses, and return the result."""
        if not self._runner.wait(timeout):
            raise TimeoutError(f"The panel was still working after {timeout} s.")
        return self.result

    def sweep(self, grid: dict[str, Any], seeds: int = 3) -> Sweeper:
        """Show the score over the values of some controls, given as to `lab.explore`.

        What is returned has `.stop()`, and `.wait()`, which gives what `lab.explore` would.
        """
        self._sweeper.start(grid, seeds)
        return self._sweeper

    def pin(self, keep: bool = True) -> None:
        """Keep the present result to compare others with it, or let all pinned results go.

        Four are kept; a fifth takes the place of the oldest.
        """
        with self._lock:
            self._repin(self._pinned.adding(self._shown) if keep and self._shown else Pins())

    def _repin(self, pins: Pins) -> None:
        with self._lock:
            self._pinned, self._sound_due = pins, 0.0
            if self._shown:
                self._draw(self._shown, self._stage.status["state"])

    def rest(self, resting: bool = True) -> None:
        """Stop working and playing while out of sight; or carry on with what that interrupted."""
        if resting and not self._resting:
            self._stage.send({"kind": "stop"})
            self._interrupted = not (self._runner.finished or self._runner.paused)
            if self._interrupted:
                self._runner.command("pause")
        elif self._resting and not resting and self._interrupted:
            self._runner.command("continue")
        self._resting = resting
        self._sweeper.rest(resting)

    def python(self) -> str:
        """The program that reproduces the result on show."""
        settings = self.result.settings if self.result else self.settings
        code: str = settings.with_sounds(files.portable).python()
        uploaded = code != settings.python()
        return "# Run this in the folder that holds the uploaded file.\n" * uploaded + code

    def close(self) -> None:
        """Stop the work and remove the widgets."""
        if hasattr(self, "_runner"):
            self._runner.close()
            self._sweeper.close()
            for child in self.children:
                _close_tree(child)
        super().close()

    def _stir(self) -> None:
        super()._stir()
        if self._holder:
            self._holder._stir()

    def _finish(self) -> None:
        self._runner.slow = False
        self._runner.wait()
        if self._shown and hasattr(self._shown.frame, "hear"):  # its still shows these scores
            self._hear()

    def _stills(self, checkpoint: still.Checkpoint) -> list[str]:
        with self._lock:
            shown = self._shown, self._pinned, self.error
            running = self._stage.status["state"] == "running"
        if not running and shown != self._still[0]:
            self._still = shown, still.result(self.name, *shown, checkpoint)
        return [self._still[1]]

    def _in_use(self) -> list[str]:
        takes = filter(None, [self._shown, *self._pinned.takes]) if self.comm else ()
        shown = [source for take in takes for source in take.frame.settings.sounds()]
        return shown + self._sweeper.sounds() * bool(self.comm)

    def _forget(self, source: str) -> None:
        """The menus look after themselves."""

    def _checked(self, values: dict[str, Any]) -> BaseSettings:
        for name in values:
            checks.choice(f"A setting of the {self.name} panel", name, self._type.controls())
        sounds = [name for name in values if self._type.controls()[name].kind.startswith("sound")]
        kept = {name: files.as_sources(values[name]) for name in sounds}
        return self._type(**values | kept)

    def _submit(self) -> None:
        try:
            settings = self.settings.with_sounds(files.permitted)
        except ValueError as error:
            self._complain(str(error))
            return
        self._complaint, self._sound_due = "", time.monotonic() + FIRST_SOUND
        self._stir()
        self._runner.submit(settings)
        self._sweeper.offer()

    def _complain(self, sentence: str) -> None:
        """Show an error that is not the run's, until the next change."""
        with self._lock:
            self._stage.error = self._complaint = sentence
        self._stir()

    def _fail(self, sentence: str) -> None:
        with self._lock, self._stage.hold_sync():
            self._stage.error = sentence
            self._stage.status = self._stage.status | {"state": "error"}
        self._stir()

    def _take(self, frame: Frame) -> Take:
        kept = [note for source in frame.settings.sounds() for note in files.kept_notes(source)]
        return Take(frame, recording_defaults.described(self._view(frame), frame).noted(kept))

    def _show(self, frame: Frame, state: str) -> None:
        take = self._take(frame)
        with self._lock, self._stage.hold_sync():
            self._shown, self._stage.error = take, self._complaint
            if self._hints:
                usual = self._hints[getattr(frame.settings, "as_it_is", False)]
                self._stage.hint = take.view.hint or usual
            self._draw(take, state)

    def _draw(self, take: Take, state: str) -> None:
        stage, frame, pinned = self._stage, take.frame, self._pinned
        self._stir()
        with stage.hold_sync():
            stage.draw(pinned.over(take))
            stage.status = {
                "state": state,
                "step": frame.step,
                "total": frame.total,
                "frame": stage.status["frame"] + 1,
                "pins": len(pinned.takes),
                "pinned": pinned.place(take),
                "files": list(frame.files()),
            }
            if state != "running" or time.monotonic() > self._sound_due:
                self._audible, self._sound_due = take, time.monotonic() + NEXT_SOUND
                tracks = list(frame.tracks())
                stage.audio = {
                    "version": stage.status["frame"],
                    "tracks": [*tracks, *pinned.tracks()],
                    "main": take.view.main,
                }
                stage.hearing = perceptual_score.pending(take) | {"frame": stage.status["frame"]}

    def _hear(self) -> None:
        """Score the result on show by the model of hearing, unless another takes its place."""
        stage = self._stage
        self._sweeper.go_first()
        with self._lock:
            take, number = self._shown, stage.status["frame"]
            if take is None or not stage.hearing.get("due"):
                return

        def wanted() -> bool:
            return bool(self.comm) and stage.status["frame"] == number

        def show(score: dict[str, Any]) -> None:
            with self._lock:
                if wanted():
                    stage.hearing = score | {"frame": number}

        def redraw() -> None:
            fresh = self._take(take.frame)
            with self._lock, stage.hold_sync():
                if wanted():
                    self._shown = fresh
                    stage.draw(self._pinned.over(fresh))
                    self._stir()

        perceptual_score.judge(take, wanted, show, redraw)

    def _track(self, name: str) -> tuple[Take, str] | None:
        if pinned := self._pinned.tracks().get(name):
            return pinned, pinned.view.main
        if self._audible and name in self._audible.frame.tracks():
            return self._audible, name
        return None

    def _download(self, what: str, track: str) -> tuple[str, bytes]:
        take, pinned = self._shown, self._pinned
        if take is None:
            raise ValueError("There is no result to save yet. Wait for the first picture.")
        if what == "wav" and (found := self._track(track)):
            return f"{self.name}-{slug(track)}.wav", found[0].wav(found[1])
        if what == "figure":
            from lab.plots.render.figure import png  # Matplotlib's drawing is slow to import

            return f"{self.name}.png", png(self._stage.seen(pinned.over(take)))
        if what == "data":
            return f"{self.name}.npz", take.npz()
        checks.choice("The download", what, take.frame.files())
        return what, take.frame.files()[what]()

    def _answer(self, kind: str, message: dict[str, Any]) -> None:
        stage = self._stage
        if kind == "hello":  # updates sent while the page was loading may have been lost
            with self._lock:
                stage.send_state([key for key in stage.keys if not key.startswith("_")])
        elif kind == "ping":
            stage.send({"kind": "pong"})
        elif kind == "command":
            self._runner.command(message["name"])
        elif kind == "edit" and self._edit:
            changes = self._edit(self.settings, self.result, message)
            if "zoom" in changes:
                with self._lock:
                    stage.look({TIME: changes.pop("zoom")})
            if changes:
                self.set(**changes)
        elif kind == "look":
            with self._lock:
                stage.look(message["windows"], message["filled"], message["request"])
        elif kind == "unpin":
            self._repin(self._pinned.without(message["index"]))
        elif kind == "pin":
            self.pin(message["keep"])
        elif kind == "sweep":
            self._sweeper.answer(message)
        elif kind == "python":
            stage.send({"kind": "python", "text": self.python()})
        elif kind == "download":
            name, content = self._download(message["what"], message["track"])
            stage.send({"kind": "file", "name": name}, [content])
        elif kind == "hear" and self._synchronous:
            self._hear()
        elif kind == "hear":
            threading.Thread(target=self._hear, name="lab-hearing", daemon=True).start()
        elif kind == "blind":
            with self._lock:
                chosen = [track for name in message["names"] if (track := self._track(name))]
            if len(chosen) < len(message["names"]):
                raise ValueError("The tracks have changed. Choose those of the blind test again.")
            formats, buffers = side_by_side(chosen)
            stage.send(message | {"formats": formats}, buffers)
        elif kind == "track":
            with self._lock:
                found, reply = self._track(message["name"]), {"version": stage.audio["version"]}
            if found is None:
                stage.send(message | reply)
                return
            samples = found[0].heard(found[1])
            reply |= {"sr": found[0].frame.sr, "channels": len(samples)}
            stage.send(message | reply, [samples.astype("<f4").tobytes()])

    def _receive(self, _: Any, message: dict[str, Any], buffers: Any) -> None:
        try:
            self._answer(message["kind"], message)
        except Exception as error:
            self._stage.send({"kind": "failed"})
            self._complain(explain(error))


def _close_tree(widget: Any) -> None:
    parts = [getattr(widget, name, None) for name in ("layout", "style")]
    for part in [*getattr(widget, "children", ()), *filter(None, parts)]:
        _close_tree(part)
    widget.close()
