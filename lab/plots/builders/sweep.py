"""Describes a sweep as curves or a map, in the unit square, for the page and for Matplotlib."""

import math
import re
from dataclasses import dataclass, field
from pathlib import PurePath
from statistics import median
from typing import Any

import numpy as np
from matplotlib.colors import to_hex

from lab.audio.sources import short_name
from lab.experiments.base.settings import Control
from lab.experiments.parameters.model import NOISY
from lab.experiments.sweeps.explore import Exploration
from lab.experiments.sweeps.grid import Grid, Point, is_numeric, is_wide
from lab.plots.spec import colours
from lab.plots.spec.view import Axis, around, decibels, tick_label

DEPTH = 20  # dB under the best score at which negative ones are cut off, so ruin hides no detail
CLEAR_LEAD = 3  # dB by which a winner must lead to get its full colour
MORE_HUES = ("#44aa99", "#a6761d", "#aa4499", "#6699cc")
NOTHING = "Doing nothing"
Parts = list[dict[str, Any]]


@dataclass(frozen=True)
class ScoreRange:
    """The median, lowest and highest score over the seeds, and the median of doing nothing."""

    middle: float
    low: float
    high: float
    baseline: float


@dataclass
class Landscape:
    """What to draw. A spot is a map's cell, or a column of the curves, with its ranked scores."""

    title: str
    x: Axis
    y: Axis
    spots: Parts = field(default_factory=list)
    lines: Parts = field(default_factory=list)
    legend: list[tuple[str, str]] = field(default_factory=list)
    bar: Axis | None = None
    key: str = ""  # how to read it


def _step(values: Any) -> float | None:
    """Over a wide span, a scale ends on whole numbers close to the data."""
    return 1 if len(values) and np.ptp(values) > 10 else None


def _scores(exploration: Exploration) -> dict[Point, ScoreRange]:
    runs: dict[Point, list[tuple[float, float]]] = {}
    for (point, _), outcome in exploration.outcomes.items():
        if math.isfinite(outcome["score"]):
            runs.setdefault(point, []).append((outcome["score"], outcome["baseline"]))
    columns = {point: list(zip(*pairs, strict=True)) for point, pairs in runs.items()}
    return {
        point: ScoreRange(median(scores), min(scores), max(scores), median(baselines))
        for point, (scores, baselines) in columns.items()
    }


def sound_names(values: Any) -> list[str]:
    """A name for each sound or set of stems. Files of one name are told apart by their folders."""
    sets = [[each] if isinstance(each, str) else each for each in values]
    names = [" + ".join(map(short_name, each)) for each in sets]
    return [
        f"{PurePath(each[0]).parent.name}/{name}" if names.count(name) > 1 else name
        for each, name in zip(sets, names, strict=True)
    ]


def axis_labels(exploration: Exploration) -> dict[str, tuple[str, dict[Any, str]]]:
    """For each axis of a sweep, its label and those of its values. Numbers need none."""
    grid, labels = exploration.grid, {}
    for name, values in grid.axes.items():
        control = grid.settings.controls()[name]
        texts = {} if is_numeric(control) else dict(zip(values, _texts(grid, name), strict=True))
        labels[name] = _label(control), texts
    return labels


def _label(control: Control) -> str:
    return re.sub(r" \(≤.*\)", "", control.label)


def _texts(grid: Grid, name: str) -> list[str]:
    control, values = grid.settings.controls()[name], grid.axes[name]
    if is_numeric(control):
        return [tick_label(value) for value in values]
    if control.kind.startswith(("sound", "matrix")):
        return sound_names(values)
    labels = {False: "Off", True: "On"} | dict(control.offered(grid.settings))
    return [str(labels.get(value, value)) for value in values]


def series_colours(labels: list[str]) -> list[str]:
    """Each method's own colour, and for any other label one that is not taken."""
    hues = [colours.of(label) for label in labels]
    spare = [hue for hue in (*colours.SERIES, *MORE_HUES) if hue not in hues]
    for index, hue in enumerate(hues):
        if hue in (colours.WINE, *hues[:index]) and spare:
            hues[index] = spare.pop(0)
    return hues


class _Surveyor:
    """Gives each axis its part: across, upwards, or the choices that are compared."""

    def __init__(self, exploration: Exploration) -> None:
        self.grid = grid = exploration.grid
        self.controls, self.scores = grid.settings.controls(), _scores(exploration)
        self.label, self.sign = exploration.score_label, 1 if exploration.higher_is_better else -1
        self.done = {point for point, _ in exploration.outcomes}
        self.in_db = "dB" in self.label
        names = [name for name, values in grid.axes.items() if len(values) > 1]
        names = sorted(names or list(grid.axes)[:1], key=lambda name: not self.numeric(name))
        if len(names) > 3:
            raise ValueError("A figure shows at most three settings. Vary fewer, or use .rows.")
        compares = len(names) == 3 or (len(names) == 2 and not self.numeric(names[1]))
        self.compared = names.pop() if compares else ""
        self.across, self.up = [*names, ""][:2]
        choices = self.texts(self.compared) if compares else [self.label]
        hues = series_colours(choices) if compares else [colours.BLUE]
        self.series = list(zip(choices, hues, strict=True))
        self.one_baseline = self.share_baselines(exploration)

    def share_baselines(self, exploration: Exploration) -> bool:
        """Whether doing nothing scores alike for every choice; for kinds of noise it may not."""
        seen: dict[tuple[Point, int], float] = {}
        for (point, seed), outcome in exploration.outcomes.items():
            place = self.point(dict(zip(self.grid.axes, point, strict=True)), 0)
            if not math.isnan(baseline := outcome["baseline"]) and not math.isclose(
                seen.setdefault((place, seed), baseline), baseline, abs_tol=1e-3
            ):
                return False
        return True

    def numeric(self, name: str) -> bool:
        return is_numeric(self.controls[name])

    def name(self, name: str) -> str:
        return _label(self.controls[name])

    def texts(self, name: str) -> list[str]:
        return _texts(self.grid, name)

    def order(self, name: str) -> list[int]:
        """The indices of an axis's values, from left to right."""
        values = self.grid.axes[name]
        indices = range(len(values))
        return sorted(indices, key=values.__getitem__) if self.numeric(name) else list(indices)

    def cells(self, name: str) -> Axis:
        texts = self.texts(name)
        names = tuple(texts[index] for index in self.order(name))
        return Axis(-0.5, len(names) - 0.5, self.name(name), names=names)

    def number(self, value: float) -> str:
        return decibels(value, "") if self.in_db else f"{value:.3g}".replace("-", "−")

    def point(self, where: dict[str, int], choice: int) -> Point:
        return tuple((where | {self.compared: choice}).get(name, 0) for name in self.grid.axes)

    def ranking(self, where: dict[str, int]) -> Parts:
        """The choices that have a score at one place, best first."""
        entries: Parts = []
        for choice, (label, colour) in enumerate(self.series):
            if score := self.scores.get(point := self.point(where, choice)):
                spread = f"{self.number(score.low)} to {self.number(score.high)}"
                entries.append(
                    {"label": label, "colour": colour, "point": point, "value": score.middle}
                    | {"spread": spread * (score.low < score.high), "baseline": score.baseline}
                )
        if entries and self.one_baseline and -math.inf < (baseline := entries[0]["baseline"]) < 150:
            entries.append({"label": NOTHING, "colour": colours.GREY, "value": baseline})
        for entry in entries:
            entry.pop("baseline", None)
            entry["text"] = self.number(entry["value"])
        return sorted(entries, key=lambda entry: -self.sign * entry["value"])

    def spot(self, where: dict[str, int], x: float, y: float) -> dict[str, Any]:
        place = [f"{self.name(name)}: {self.texts(name)[index]}" for name, index in where.items()]
        own = self.point(where, 0)
        return {"x": x, "y": y, "place": place, "point": own, "entries": self.ranking(where)}

    def height(self, entries: Parts) -> Axis:
        """The curves' scale. In dB, ruin runs off it, though every curve shows its best."""
        ends = np.ravel([[score.low, score.high] for score in self.scores.values()])
        nothing = np.array([entry["value"] for entry in entries if "point" not in entry])
        if not (entries and self.in_db and self.sign > 0):
            return around([ends, nothing], self.label)
        peaks = {e["label"]: e["value"] for e in sorted(entries, key=lambda e: e["value"])}
        peaks.pop(NOTHING, None)
        ends = np.maximum(ends, min(*peaks.values(), ends.max() - 2 * DEPTH, 0))
        near = np.clip(nothing, ends.min() - DEPTH / 2, ends.max() + DEPTH / 2)
        return around([ends, near], self.label, _step(np.r_[ends, near]))

    def curves(self) -> Landscape:
        name, order = self.across, self.order(self.across)
        x, positions = self.cells(name), list(range(len(order)))
        if joined := self.numeric(name) and len(order) > 1:
            positions = [self.grid.axes[name][index] for index in order]
            low, high = positions[0], positions[-1]
            whole, margin = isinstance(low, int), (high - low) / 40
            x = Axis(low - margin, high + margin, x.label, whole=whole)
            if is_wide(self.controls[name], low, high):
                x = Axis(low / 1.1, high * 1.1, x.label, "log", whole=whole)
        spots = [
            self.spot({name: index}, place, 0.5)
            for index, place in zip(order, x.place(positions).tolist(), strict=True)
        ]
        y = self.height([entry for spot in spots for entry in spot["entries"]])
        lines: Parts = []
        for label, colour in [(NOTHING, colours.GREY), *self.series]:
            dots = []
            for spot in spots:
                for entry in (entry for entry in spot["entries"] if entry["label"] == label):
                    score = self.scores.get(entry.get("point", ()))
                    band = [score.low, score.high] if score else [entry["value"]] * 2
                    entry["y"], *edges = y.place([entry["value"], *band]).tolist()
                    dots.append([spot["x"], entry["y"], *edges])
            look = {"label": label, "colour": colour, "dashed": label == NOTHING, "joined": joined}
            lines += [look | {"dots": dots}] if dots else []
        seeds = len(self.grid.seeds)
        return Landscape(
            f"{self.label} against {x.label}"
            + (f", by {self.name(self.compared)}" if self.compared else ""),
            x,
            y,
            spots,
            lines,
            [(line["label"], line["colour"]) for line in lines],
            key=f"The median and the range of {seeds} seeds." * (seeds > 1),
        )

    def map(self) -> Landscape:
        x, y = self.cells(self.across), self.cells(self.up)
        columns, rows = self.order(self.across), self.order(self.up)
        spots = [
            self.spot(
                {self.across: column, self.up: row}, (i + 0.5) / len(columns), (j + 0.5) / len(rows)
            )
            for i, column in enumerate(columns)
            for j, row in enumerate(rows)
        ]
        drawn = Landscape(f"{self.label} over {x.label} and {y.label}", x, y, spots)
        (self.winners if self.compared else self.heat)(drawn)
        seeds = len(self.grid.seeds)
        drawn.key += f" The median of {seeds} seeds." if seeds > 1 else " One seed."
        # A cell that is still to come borrows the colour of the nearest that is known.
        known = [spot for spot in spots if "colour" in spot]
        places = np.array([[spot["x"], spot["y"]] for spot in known])
        for spot in spots if known else ():
            if "colour" not in spot and not self.tried(spot):
                near = known[np.square(places - [spot["x"], spot["y"]]).sum(axis=1).argmin()]
                spot |= {"colour": near["colour"], "strength": 0.7 * near["strength"]}
                if self.compared:  # a click shows the likely winner
                    choice = near["point"][list(self.grid.axes).index(self.compared)]
                    where = dict(zip(self.grid.axes, spot["point"], strict=True))
                    spot["point"] = self.point(where, choice)
        return drawn

    def tried(self, spot: dict[str, Any]) -> bool:
        """Whether every choice has been run at a spot."""
        where = dict(zip(self.grid.axes, spot["point"], strict=True))
        return all(self.point(where, choice) in self.done for choice in range(len(self.series)))

    def winners(self, drawn: Landscape) -> None:
        leads = []
        for spot in filter(self.tried, drawn.spots):
            if ranked := [entry for entry in spot["entries"] if "point" in entry]:
                best = ranked[0]
                spot |= {key: best[key] for key in ("colour", "text", "point")}
                spot |= {"name": best["label"], "futile": spot["entries"][0] is not best}
                leads.append((spot, abs(best["value"] - ranked[:2][-1]["value"])))
        clear = CLEAR_LEAD if self.in_db else max((lead for _, lead in leads), default=0) or 1
        for spot, lead in leads:
            spot["strength"] = 0.35 + 0.55 * min(1, lead / clear)
        drawn.title = f"Which {self.name(self.compared).lower()} wins, and its {self.label}"
        drawn.legend, drawn.key = self.series, "Pale: a narrow lead."
        if any(spot["futile"] for spot, _ in leads):
            drawn.key += " Hatched: doing nothing is better still."

    def heat(self, drawn: Landscape) -> None:
        values = [score.middle for score in self.scores.values()]
        floor = (
            min(max(values) - DEPTH, 0) if values and self.in_db and self.sign > 0 else -math.inf
        )
        shown = np.maximum(values, floor)
        drawn.bar = bar = around([shown], self.label, _step(shown))
        cmap, best = colours.colormap("viridis"), dict[float, tuple[float, dict[str, Any]]]()
        for spot in drawn.spots:
            if score := self.scores.get(spot["point"]):
                level, merit = float(bar.place(score.middle).clip(0, 1)), self.sign * score.middle
                spot |= {"colour": to_hex(cmap(level)), "strength": 1}
                spot |= {
                    "text": self.number(score.middle),
                    "ink": "#000" if level > 0.6 else "#fff",
                }
                if merit > best.get(spot["x"], (-math.inf,))[0]:
                    best[spot["x"]] = merit, spot
        for _, spot in best.values():
            spot["best"] = True
        drawn.key = "Framed: the best of each column."


def landscape(exploration: Exploration) -> Landscape:
    """Curves for one setting, a heat map for two, and a map of winners for two and a menu."""
    surveyor = _Surveyor(exploration)
    return surveyor.map() if surveyor.up else surveyor.curves()


def remarks(exploration: Exploration) -> str:
    """What went wrong in a sweep, if anything."""
    errors, outcomes = exploration.errors, exploration.outcomes.values()
    if errors:
        return f"{len(errors)} of the runs failed: {errors[0]}"
    if outcomes and all(math.isnan(outcome["score"]) for outcome in outcomes):
        return "These runs have no score, as there is no clean reference, or too little data."
    grid = exploration.grid
    racing = grid.axes.get("divergence", ())
    if len(racing) > 2 and "noisy" not in racing and grid.settings.subject == "explorer":
        return f"“{NOISY}” is left out of this race: it is a model with a filter, not a divergence."
    return ""


def caption(exploration: Exploration) -> str:
    """What a reader should know before trusting the scores."""
    applying = exploration.grid.applying()
    idle = [name for name in exploration.grid.axes if name not in applying]
    notes = [f"{name} has no effect with these settings." for name in idle]
    return " ".join([*notes, remarks(exploration)]).strip()


def facts(exploration: Exploration) -> dict[str, str]:
    """The number of runs, and the best of them."""
    found = {"Runs": f"{len(exploration.rows):,}"}
    if scored := [row for row in exploration.rows if not math.isnan(row["score"])]:
        best = (max if exploration.higher_is_better else min)(scored, key=lambda row: row["score"])
        found[f"Best run: {exploration.score_label}"] = f"{best['score']:.3g}".replace("-", "−")
        found |= {name: str(best[name]) for name in (*exploration.grid.axes, "seed")}
    return found
