"""Scores the result on show by the model of hearing, once the page has its picture and sound."""

import atexit
import logging
import math
import os
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any

import numpy as np

from lab.core import perceptual
from lab.core.checks import Array
from lab.experiments.base.frames import mean_score
from lab.experiments.sweeps import parallel
from lab.panels.live.rendered_frame import RenderedFrame
from lab.panels.live.screen import Screen

ABOUT = "Zimtohrli's score, from 1 to 5: a model of hearing, not a listening test."
IDLE = 20  # seconds without work after which the model's process ends
_turn = threading.Lock()  # one result is scored at a time
_exiting = threading.Event()


class _Outdated(Exception):
    """Nobody waits for this score any more."""


@atexit.register
def _stop() -> None:
    """Python aborts if it exits while a thread is inside C++ code."""
    _exiting.set()
    _turn.acquire(timeout=5)


@cache
def _process() -> Any:
    """Zimtohrli holds Python's global lock, so in this process it would stall every panel."""
    from joblib.externals.loky import ProcessPoolExecutor

    return ProcessPoolExecutor(
        1, timeout=IDLE, initializer=parallel.work_behind, initargs=(os.getpid(),)
    )


def _number(score: float) -> str:
    return "n/a" if math.isnan(score) else f"{score:.2f}"


def _pending(rendered: RenderedFrame) -> dict[str, Any]:
    """What the page shows until the score is known. With "due", it will ask for the score."""
    if rendered.frame.hears_itself:  # its own view shows its scores
        return {"due": perceptual.available()}
    if not (rendered.frame.has_reference and perceptual.available()):
        return {}
    return {
        "label": "Hearing model",
        "value": "…",
        "tip": ABOUT,
        "due": not rendered.frame.awaiting,
    }


def hearing_score(rendered: RenderedFrame, model: perceptual.Model | None = None) -> dict[str, Any]:
    """A result's score as the page shows it; empty if it has none, or shows its own."""
    frame, shown = rendered.frame, _pending(rendered)
    if "label" not in shown:
        return {}
    pairs = frame.comparisons(rendered.view.main)
    after, before = (_number(mean_score(each, frame.sr, model)) for each in pairs)
    tip = f"{ABOUT} The input scores {before}, and the result {after}."
    return shown | {"value": f"{before} → {after}", "tip": tip, "due": False}


class PerceptualScore:
    """Owns the hearing score of a screen. `wait_for_turn()` lets more urgent work go first."""

    def __init__(self, screen: Screen, wait_for_turn: Callable[[], None]) -> None:
        self._screen = screen
        self._wait_for_turn = wait_for_turn

    def announce(self, rendered: RenderedFrame) -> None:
        """Tell the page whether a score is to come for the sound that it has just been offered."""
        self._screen.stage.hearing = _pending(rendered) | {"frame": self._screen.number}

    def find_meanwhile(self) -> None:
        """`find`, on a thread of its own."""
        threading.Thread(target=self.find, name="lab-hearing", daemon=True).start()

    def find(self) -> None:
        """Score the result on show, unless another takes its place first."""
        self._wait_for_turn()
        screen = self._screen
        with screen.lock:
            rendered, number = screen.shown, screen.number
            if rendered is None or not screen.stage.hearing.get("due"):
                return
        with _turn, suppress(_Outdated):
            score = self._score(rendered, number)
            with screen.lock:
                self._check(number)
                screen.stage.hearing = score | {"frame": number}

    def _check(self, number: int) -> None:
        if _exiting.is_set() or not self._screen.stage.comm or self._screen.number != number:
            raise _Outdated

    @np.errstate(all="ignore")
    def _score(self, rendered: RenderedFrame, number: int) -> dict[str, Any]:
        def model(reference: Array, estimate: Array) -> float:
            self._check(number)
            return float(_process().submit(perceptual.model(), reference, estimate).result())

        self._check(number)
        try:
            if not rendered.frame.hears_itself:
                return hearing_score(rendered, model)
            for _ in rendered.frame.hear(model):
                self._screen.refresh(rendered.frame, number)
            return {"due": False}
        except _Outdated:
            raise
        except Exception as error:  # anything printed would land in some other cell
            logging.getLogger("lab").debug("The model of hearing failed", exc_info=error)
            _process.cache_clear()
            return {"label": "Hearing model", "value": "failed", "tip": f"{ABOUT} {error}"}
