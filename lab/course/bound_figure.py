"""The Cauchy cost of one scale, the bound that touches it, and the MM and ME steps on the bound."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from lab.core.checks import Array
from lab.core.nmf.divergences import Cauchy
from lab.core.nmf.updates import LABELS, multiplier
from lab.course.small_figure import HEIGHT, small_figure
from lab.experiments.base.frames import Frame
from lab.experiments.base.settings import BaseSettings, menu, slider
from lab.panels.app.panel import Panel
from lab.plots.spec.colours import BLUE, GREEN, GREY, RED
from lab.plots.spec.view import Axis, Chart, Line, View

#: The magnitudes that share the one scale σ.
DATA = np.array([0.6, 1.0, 1.4, 2.0, 9.0])
CAUCHY, MOST = Cauchy(), 10
COLOURS = {"mm": BLUE, "me": RED}
NEXT, AGAIN = "Next step", "Start again"


@dataclass(frozen=True, kw_only=True)
class Settings(BaseSettings):
    """The rule, where it starts, and how far it has gone."""

    update: str = menu(
        "mm", "Follow", "The rule to step by", {key: LABELS[key] for key in COLOURS}, group="Steps"
    )
    start: float = slider(4.0, "Start", "The first σ", (0.2, 5, 0.05), group="Steps")
    taken: int = slider(0, "Steps", "The number of steps taken", (0, MOST, 1), group="Steps")


def cost(scale: ArrayLike) -> Array:
    """The Cauchy cost of the data, for each scale."""
    return CAUCHY.cost(DATA, np.asarray(scale)[..., None]).sum(axis=-1)


def _halves(scale: float) -> Array:
    return np.array([half.sum() for half in np.broadcast_arrays(*CAUCHY.halves(DATA, scale))])


def upper(scale: ArrayLike, at: float) -> Array:
    """The bound on `cost` that touches it at the scale `at`."""
    (a, b), (N, D), r = CAUCHY.bound, _halves(at), np.asarray(scale) / at
    return cost(at) + at * (D * (r**a - 1) / a + N * (r**-b - 1) / b)


def stepped(scale: float, update: str) -> float:
    """The scale after one step of the library's rule."""
    N, D = _halves(scale)
    return float(scale * multiplier(update, N / D, CAUCHY.exponent))


@cache
def _least() -> float:
    return float(cost(brentq(lambda scale: np.subtract(*_halves(scale)), DATA[0] / 2, DATA[-1])))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BoundSteps(Frame):
    """The steps taken so far."""

    def path(self, update: str) -> Array:
        """The scales that a rule has visited, from the start on."""
        scales = [self.settings.start]
        for _ in range(self.settings.taken):
            scales.append(stepped(scales[-1], update))
        return np.array(scales)

    @property
    def scale(self) -> float:
        """The present σ."""
        return float(self.path(self.settings.update)[-1])


def view(descent: BoundSteps) -> View:
    """The bound at the present scale with both steps from it, and each rule's progress."""
    now, path = descent.scale, descent.path(descent.settings.update)
    x, height = np.geomspace(0.1, 6, 300), float(cost(now))
    ahead = {update: stepped(now, update) for update in COLOURS}
    lines = [
        Line("Cost", x, cost(x), GREEN),
        Line("Bound", x, upper(x, now), GREY),
        Line("", [now, ahead["me"]], [height, height], RED, "dashed"),
    ]
    progress = []
    for update, colour in COLOURS.items():
        to = ahead[update]
        ends = [to, to], [float(upper(to, now)), float(cost(to))]
        lines += [Line("", *ends, colour, "dashed")]
        lines += [Line(f"{LABELS[update]} step", *ends, colour, "dots")]
        excess = np.maximum(cost(descent.path(update)) - _least(), 1e-15)
        counted = np.arange(len(excess)), excess
        progress += [Line(LABELS[update], *counted, colour), Line("", *counted, colour, "dots")]
    lines.append(Line("So far", path, cost(path), GREEN, "dots"))
    span = max(float(cost(descent.settings.start)) - _least(), 1.0)
    up = Axis(_least() - 0.1 * span, _least() + 1.4 * span)
    steps, gap = Axis(-0.3, MOST + 0.3, "Step", whole=True), Axis(1e-6, 10, scale="log")
    charts = [
        Chart("Cauchy", Axis(0.1, 6, "Scale σ", "log"), up, lines, width=2),
        Chart("Cost above the least", steps, gap, progress),
    ]
    scores = {"σ now": f"{now:.3f}", "Cost": f"{height:.3f}"}
    scores |= {f"{LABELS[update]} goes to": f"{to:.3f}" for update, to in ahead.items()}
    caption = "MM goes to the bottom of the bound, and ME across it to the same height."
    tips = {NEXT: "Take the step, and draw the bound there", AGAIN: "Go back to the start"}
    return View([charts], [HEIGHT], scores, caption, actions=list(tips), tips=tips)


def _edit(settings: Settings, _: BoundSteps, done: dict[str, Any]) -> dict[str, Any]:
    return {"taken": min(settings.taken + 1, MOST) if done["action"] == NEXT else 0}


def bound(update: str = "mm", start: float = 4.0, taken: int = 0) -> Panel:
    """Show the Cauchy cost of one scale σ and the bound that touches it, a step at a time.

    The data are the magnitudes 0.6, 1, 1.4, 2 and 9.

    Parameters
    ----------
    update : str
        The rule to follow: "mm" (majorise-minimise) or "me" (majorise-equalise).
    start : float
        The first σ, from 0.2 to 5.
    taken : int
        The number of steps already taken, up to 10.

    Examples
    --------
    >>> round(bound("me", taken=10).wait().scale, 1)
    0.9
    """
    settings = Settings(update=update, start=start, taken=taken)
    return small_figure("bound", settings, view, _edit, BoundSteps)
