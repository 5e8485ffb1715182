"""Scores the result on show by the model of hearing, once the page has its picture and sound."""

import atexit
import logging
import math
import os
import threading
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from lab.core import perceptual
from lab.core.checks import Array
from lab.experiments.results.perceptual import comparisons, has_reference, mean_score
from lab.panels.live.take import Take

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

    # It gives way to the fits, where the system can arrange that.
    return ProcessPoolExecutor(
        1, timeout=IDLE, initializer=getattr(os, "nice", None), initargs=(10,)
    )


def _number(score: float) -> str:
    return "n/a" if math.isnan(score) else f"{score:.2f}"


def pending(take: Take) -> dict[str, Any]:
    """What the page shows until the score is known. With "due", it will ask for the score."""
    if hasattr(take.frame, "hear"):  # its own view shows its scores
        return {"due": perceptual.available()}
    if not has_reference(take.frame):
        return {}
    if not perceptual.available():
        tip = f"{ABOUT} To get it, run: {perceptual.HOW_TO_GET}"
        return {"label": f"Hearing: {perceptual.HOW_TO_GET}", "value": "n/a", "tip": tip}
    return {"label": "Hearing model", "value": "…", "tip": ABOUT, "due": not take.frame.awaiting}


@np.errstate(all="ignore")
def judge(
    take: Take,
    wanted: Callable[[], bool],
    show: Callable[[dict[str, Any]], None],
    redraw: Callable[[], None],
) -> None:
    """Score a result for as long as that is `wanted`.

    A frame with a method `hear(model)` keeps its own scores, and is redrawn as they come.
    """

    def check() -> None:
        if _exiting.is_set() or not wanted():
            raise _Outdated

    def model(reference: Array, estimate: Array) -> float:
        check()
        return float(_process().submit(perceptual.model(), reference, estimate).result())

    frame, shown = take.frame, pending(take) | {"due": False}
    with _turn:
        try:
            check()
            if hasattr(frame, "hear"):
                for _ in frame.hear(model):
                    redraw()
            else:
                pairs = comparisons(frame, take.view.main)
                after, before = (_number(mean_score(each, frame.sr, model)) for each in pairs)
                tip = f"{ABOUT} The input scores {before}, and the result {after}."
                shown |= {"value": f"{before} → {after}", "tip": tip}
        except _Outdated:
            return
        except Exception as error:  # anything printed would land in some other cell
            logging.getLogger("lab").debug("The model of hearing failed", exc_info=error)
            _process.cache_clear()
            shown = {"label": "Hearing model", "value": "failed", "tip": f"{ABOUT} {error}"}
    show(shown)
