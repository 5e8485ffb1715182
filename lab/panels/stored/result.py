"""One result of a stored panel: all that a kernel would have sent to the page.

A result is JSON, in which {"blob": NAME, ...} stands for bytes that lie in a file of that name. The
name is a hash of the content, so results that share a track or a picture share its file.
`static/modules/stored_blobs.js` decodes them.
"""

import errno
import hashlib
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from lab.audio.preview import audible
from lab.core import perceptual
from lab.core.checks import Array
from lab.experiments.base.frames import Frame, Part
from lab.experiments.functions.result import PATIENCE, PAUSE_EVERY
from lab.panels.live.perceptual_score import hearing_score
from lab.panels.live.rendered_frame import RenderedFrame
from lab.panels.live.runner import explain
from lab.panels.live.screen import Screen
from lab.panels.live.stage import SLOTS, Stage
from lab.panels.stored import compression
from lab.panels.stored.choices import Choice, settings_at
from lab.panels.stored.plan import MOST_EARLIER, Plan, opened
from lab.plots.function import route_figures
from lab.plots.spec.offer import VisibleParts
from lab.plots.spec.view import View

Json = dict[str, Any]
SMALLEST_IMAGE = 100  # rows and columns. A smaller picture shows separate cells, as in plots.js.
UNSCORED = ("Residual", "Removed")  # tracks that estimate nothing, and so have no SDR to keep
MIX = "Mix"  # the track that follows solo and mute, which need a kernel


@dataclass(frozen=True)
class Task:
    """A result to compute."""

    plan: Path  # its folder
    offer: VisibleParts  # what the page has, so that no advice names anything else
    choice: Choice


def keep(folder: Path, content: bytes) -> str:
    """Write a blob unless it is there, and return its name."""
    name = hashlib.sha256(content).hexdigest()[:16]
    if not (folder / name).exists():
        (folder / name).write_bytes(content)
    return name


def _with_blobs(value: Any, folder: Path) -> Any:
    if isinstance(value, bytes):
        return {"blob": keep(folder, compression.deflated(value))}
    if isinstance(value, dict):
        return {key: _with_blobs(each, folder) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_with_blobs(each, folder) for each in value]
    if isinstance(value, float) and not np.isfinite(value):
        return None
    return value.item() if isinstance(value, np.generic) else value


def _plot(encoded: Json, folder: Path, quality: int, has_timeline: bool) -> Json:
    """A plot as the stage encodes it, without what needs a kernel: zoom, painting and dragging."""
    plot = dict(encoded)
    if plot["kind"] in ("picture", "chart"):
        plot |= {side: plot[side] | {"finest": 1} for side in "xy"}
        plot["paintable"] = False
        plot["draggable"] = has_timeline and plot.get("draggable", False)
        plot["reached"] = plot.get("reached") if has_timeline else None
    if "factors" in plot:  # the page replays the stages of the earlier steps
        plot["factors"] = plot["factors"] | {"stages": plot["factors"]["stages"][-1:]}
    is_spectrogram = plot["kind"] == "picture" and plot["colours"]["label"] == "dB"
    if is_spectrogram and min(plot["shape"]) >= SMALLEST_IMAGE:
        levels = np.frombuffer(plot["levels"], np.uint8).reshape(plot["shape"])
        # Factors draw their own picture, and its levels serve only the readout.
        image = compression.webp(levels, compression.PASSING if "factors" in plot else quality)
        plot["levels"] = {"blob": keep(folder, image), "image": True}
    stored: Json = _with_blobs(plot, folder)
    return stored


def _tracks(rendered: RenderedFrame, names: list[str], folder: Path) -> Json:
    frame, every = rendered.frame, rendered.frame.tracks()
    truths: list[Array] = []
    if names and frame.has_reference:
        pairs = frame.comparisons(rendered.view.main)[0]
        truths = [audible(truth, frame.sr, rendered.gain) for truth, _ in pairs]
    tracks = {}
    for name in names:
        samples, is_component = rendered.heard(name), isinstance(every[name], Part)
        references = [truth for truth in truths if truth.shape == samples.shape] or [samples]
        levels: tuple[float, ...] = compression.COMPONENT if is_component else compression.USUAL
        if is_component or name in UNSCORED:
            references = []
        elif any(np.array_equal(samples, truth) for truth in truths):
            levels = compression.TRUTH
        content = compression.sound_file(samples, frame.sr, references, levels)
        seconds = samples.shape[1] / frame.sr
        tracks[name] = {"blob": keep(folder, content), "seconds": seconds, "part": is_component}
    return tracks


def _state(screen: Screen, frame: Frame, folder: Path, is_last: bool, has_timeline: bool) -> Json:
    """The stage's traits for a frame. One along the way has just the track that follows the fit."""
    screen.show(frame, "done" if is_last and frame.step >= frame.total else "paused")
    stage, rendered = screen.stage, screen.shown
    assert rendered is not None
    tracks, main = frame.tracks(), rendered.view.main
    is_users_mix = frame.settings.experiment.is_own and not isinstance(tracks.get(MIX), Part)
    names = [name for name in tracks if name != MIX or is_users_mix]
    if not is_last:
        names = [name for name in ("Model", main) if name in names][:1]
    quality = compression.FINISHED if is_last else compression.PASSING
    plots = filter(None, (getattr(stage, f"plot{index}") for index in range(SLOTS)))
    return {
        "scene": _with_blobs(stage.scene | {"actions": [], "brushes": {}}, folder),
        "plots": [_plot(plot, folder, quality, has_timeline) for plot in plots],
        "status": {key: stage.status[key] for key in ("state", "step", "total")},
        "hint": rendered.view.hint,
        "main": main,
        "tracks": _tracks(rendered, names, folder),
    }


def _frames(plan: Plan, choice: Choice) -> Iterator[Frame]:
    """A run's frames. A user's generator may be endless, and is stopped where a panel pauses it."""
    settings = settings_at(plan.settings, choice)
    deadline = time.monotonic() + PATIENCE
    for frame in plan.steps(settings):
        yield frame
        is_late = frame.step >= PAUSE_EVERY or time.monotonic() > deadline
        if is_late and getattr(settings, "is_generator", False):
            return


def _result(plan: Plan, task: Task, stage: Stage, folder: Path) -> Json:
    view: Callable[[Frame], View] = plan.view
    if isinstance(view, partial) and "offer" in view.keywords:
        view = partial(view, offer=task.offer)
    screen = Screen(stage, lambda frame: view(frame).noted(plan.notes), None)
    earlier: list[Json] = []
    frame = None
    for frame in _frames(plan, task.choice):
        # A user's arrays may change in place, so a step is stored before the next is taken.
        is_kept = frame.settings.experiment.is_own and frame.step.bit_count() == 1
        if is_kept and frame.unfinished_step and not frame.draft:
            earlier.append(_state(screen, frame, folder, False, False))
    if frame is None:
        raise ValueError("The experiment gave no result.")
    frame = replace(frame, draft=False) if frame.draft else frame
    earlier = [state for state in earlier if state["status"]["step"] < frame.step]
    timeline = frame.earlier(MOST_EARLIER)
    earlier = earlier[:: -(-len(earlier) // MOST_EARLIER) or 1]
    earlier += [_state(screen, each, folder, False, True) for each in timeline]
    if perceptual.available():
        list(frame.hear())  # the scores that a frame keeps itself
    stage.explaining = True  # so that it sets the formulas
    last = _state(screen, frame, folder, True, bool(timeline))
    assert screen.shown is not None
    hearing = hearing_score(screen.shown)
    return {"last": last, "earlier": earlier, "hearing": hearing, "formulas": stage.formulas}


@cache
def _collect_output() -> None:
    """Let a user's function plot and display in this process, as it does in a kernel."""
    import matplotlib
    from ipykernel.zmqshell import ZMQDisplayPublisher
    from IPython.core.interactiveshell import InteractiveShell
    from jupyter_client.session import Session
    from traitlets.config import Config

    matplotlib.use("agg")
    route_figures()
    config = Config({"HistoryManager": {"enabled": False}})
    shell = InteractiveShell.instance(config=config, display_pub_class=ZMQDisplayPublisher)
    shell.display_pub.session = Session()


@np.errstate(all="ignore")
def compute(task: Task, folder: Path) -> Json:
    """A result, or {"error": sentence}. Its blobs go into `folder`. This is for a worker."""
    with opened(task.plan) as plan:
        if plan.settings.experiment.is_own:
            _collect_output()
            np.random.set_state(plan.random_state)
        stage = Stage(status={"frame": 0})
        try:
            return _result(plan, task, stage, folder)
        except Exception as error:
            if (
                isinstance(error, OSError) and error.errno == errno.ENOSPC
            ):  # no fault of this result
                raise
            return {"error": explain(error)}
        finally:
            stage.close()
