"""The view of what a user's own function has returned."""

from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from matplotlib import _pylab_helpers

from lab.audio.sound import Sound, downmix
from lab.core.caches import recent
from lab.core.checks import Array
from lab.core.nmf.fit import Fit
from lab.core.stft import stft
from lab.experiments.functions import values
from lab.experiments.functions.code import name_of
from lab.experiments.functions.output import RoutedFigures
from lab.experiments.functions.result import PAUSE_EVERY, HeardFit, MethodResult, Result
from lab.experiments.parameters.model import label
from lab.experiments.parameters.sound import INPUT
from lab.plots.builders import pictures
from lab.plots.builders.factorisation import band, factorisation
from lab.plots.spec import colours
from lab.plots.spec.detail import resampled
from lab.plots.spec.guide import Score
from lab.plots.spec.offer import NO_CLEAN_SOUND, NOTHING_DONE, finished, verdict
from lab.plots.spec.view import (
    Axis,
    Chart,
    Drawing,
    Line,
    Picture,
    Plot,
    Span,
    TextTable,
    View,
    around,
    around_log,
    decibels,
)

#: Chosen to fit a page: spectrograms, other plots, plots in a row, lines of text, and points.
MOST_SOUNDS, MOST_OTHERS, IN_A_ROW, MOST_LINES, MOST_POINTS = 6, 6, 3, 200, 2000
WINDOW_SECONDS = 0.064
WIDE_RANGE = 1000  # chosen: positive values that span this ratio get a logarithmic scale


def _magnitudes(sound: Sound) -> Array:
    n_fft, x = 4 * round(WINDOW_SECONDS / 4 * sound.sr), downmix(sound.samples)
    return np.abs(stft(np.pad(x, (0, max(0, n_fft - len(x)))).astype(np.float32), n_fft))


@recent(2)
def _peak(sound: Sound) -> float:
    return float(_magnitudes(sound).max())


@recent(MOST_SOUNDS)
def _spectrogram(name: str, sound: Sound, peak: float) -> Picture:
    return pictures.spectrogram(name, _magnitudes(sound), peak, sound, bar=False)


def _spectrograms(result: Result) -> list[Plot]:
    """All on the colour scale of the first sound."""
    sounds = list(result.sounds.items())[:MOST_SOUNDS]
    row = [_spectrogram(name, sound, _peak(sounds[0][1])) for name, sound in sounds]
    if row and not result.heard_fit:
        row[-1] = replace(row[-1], bar=True, width=1.15)
    return [*row]


def _vertical(y: Array) -> Axis:
    finite = y[np.isfinite(y)]
    is_wide = finite.size and finite.min() > 0 and finite.max() > WIDE_RANGE * finite.min()
    return around_log([finite]) if is_wide else around([finite])


def _curve(name: str, curve: values.Series, across: str = "Index") -> Chart:
    y = np.abs(curve.y) if np.iscomplexobj(curve.y) else curve.y.astype(float)
    x = np.arange(len(y)) if curve.x is None else curve.x
    line = Line("", x, y, colours.BLUE, "line" if len(y) > 1 else "dots")
    if len(y) > MOST_POINTS:  # the range of each short stretch
        edges = np.arange(0, len(y), len(y) // MOST_POINTS + 1)
        low, high = np.fmin.reduceat(y, edges), np.fmax.reduceat(y, edges)
        line = Line("", x[edges].repeat(2), np.c_[high, low].ravel(), colours.BLUE)
    end = max(float(x[-1]), float(x[0]) + (len(x) == 1))
    is_count = np.issubdtype(x.dtype, np.integer)
    axis = Axis(float(x[0]), end, across if is_count else "x", whole=is_count)
    return Chart(name, axis, _vertical(y), [line], measure=name)


def _matrix(name: str, X: Array, result: Result) -> Picture:
    if isinstance(result, MethodResult) and X.shape == result.noisy.stft.shape:
        peak = float(np.nan_to_num(np.abs(X), posinf=0).max())
        return pictures.spectrogram(name, np.nan_to_num(np.abs(X)), peak, result.clean, track="")
    X = np.nan_to_num(np.abs(X) if np.iscomplexobj(X) else X.astype(float), posinf=0, neginf=0)
    rows, columns = min(len(X), pictures.ROWS), min(X.shape[1], pictures.COLUMNS)
    small = resampled(X, Span(0, 1, columns), Span(0, 1, rows)) if X.size > rows * columns else X
    if X.min() >= 0 and X.max() > WIDE_RANGE * np.median(X) > 0:
        scale, image = Axis(-pictures.RANGE, 0, "dB"), pictures.db_levels(small, peak=X.max())
    else:
        image = pictures.levels(small, scale := around([X.min(), X.max()]))
    x, y = (
        Axis(-0.5, n - 0.5, w, whole=True) for n, w in [(X.shape[1], "Column"), (len(X), "Row")]
    )
    return Picture(name, x, y, image, scale, "viridis", timed=False)


def _large(heard: HeardFit, result: Result) -> Picture:
    magnitudes = np.abs(heard.spectrum)
    return factorisation(
        heard.fit,
        heard.sound,
        band(magnitudes, heard.sound.sr),
        float(magnitudes.max()),
        outcome=heard.fit if finished(result) else None,
        mixer=result.settings,
        passing=result.draft,
        track="Model",
    )


def _plots(name: str, thing: Any, result: Result) -> list[Plot]:
    """The plots of one thing that is not a sound."""
    if isinstance(thing, Fit):
        is_heard = result.heard_fit and thing is result.heard_fit.fit
        factors = {} if is_heard else {"W": thing.W, "H": thing.H}
        plots: list[Plot] = [_matrix(f"{name}: {k}", A, result) for k, A in factors.items()]
        model, count = label(thing.divergence), len(thing.costs)
        if count:
            plots.append(pictures.cost_chart(thing.costs, count, "", colours.of(model), model))
        return plots
    if isinstance(thing, values.Series):
        return [_curve(name, thing)]
    if isinstance(thing, values.OwnFigure):
        return [Drawing(name, thing.png)]
    if isinstance(thing, str):
        return [TextTable(name, (), [[line] for line in thing.splitlines()[-MOST_LINES:]])]
    return [_matrix(name, thing, result)] if isinstance(thing, np.ndarray) else []


def _histories(result: Result) -> list[Plot]:
    """A curve for each number that a generator has yielded more than once."""
    charts: list[Plot] = []
    for name, history in list(result.histories.items()):
        steps, numbers = np.array(history).T
        if len(history) > 1 and (known := steps <= result.step).any():
            curve = values.Series(numbers[known], steps[known].astype(int))
            charts.append(_curve(name, curve, "Step"))
    return charts


def _scores(result: Result) -> list[Score]:
    scores = []
    if isinstance(result, MethodResult):
        about = "How close the function's estimate is to the clean sound. Higher is better."
        scores.append(Score("Estimate SDR", decibels(result.sdr), about))
        scores.append(Score("Noisy SDR", decibels(result.baseline), NOTHING_DONE))
    for name, number in result.of_kind(float).items():
        text = f"{number:.5g}".replace("-", "−")
        scores.append(Score(name, text, "A number that the function has given."))
    return scores


def _notes(result: Result, left_out: list[str]) -> list[str]:
    notes = [
        f"“{name}” is {each.kind}, which cannot be shown. Return a Sound, a Fit, a number, text, "
        "an array or a figure, or a dict of them."
        for name, each in result.of_kind(values.Unshowable).items()
    ]
    if result.value is None and not result.things.keys() - {INPUT}:
        notes.append("The function gave nothing to show. End it with return and its result.")
    if result.unfinished_step and result.step % PAUSE_EVERY == 0 and not result.draft:
        notes.append(f"A generator is paused every {PAUSE_EVERY:,} steps, in case it is endless.")
    if result.of_kind(Fit) and not result.heard_fit:
        notes.append("To hear a fit's components, give the Sound that it describes beside it.")
    curves = result.of_kind(values.Series).values()
    long = [each.y.real for each in curves if each.x is None and len(each.y) > MOST_POINTS]
    if not result.sounds and any(y.min() < 0 < y.max() for y in long):
        notes.append("To hear samples, return lab.Sound(samples, sr).")
    if left_out:
        notes.append(f"There is no room to draw {', '.join(left_out[:8])}.")
    if isinstance(result, MethodResult):
        notes += [*result.clean.notes, *verdict(result, result.sdr, result.baseline, "")]
    return notes


def view(result: Result) -> View:
    """A fit's large figure, the sounds' spectrograms, and then everything else."""
    heard, sounds = result.heard_fit, _spectrograms(result)
    others = [plot for name, each in result.things.items() for plot in _plots(name, each, result)]
    others += _histories(result)
    shown = others[:MOST_OTHERS]
    while heard and shown and isinstance(shown[0], Chart) and len(sounds) < IN_A_ROW:
        sounds.append(shown.pop(0))  # the column beside the large figure has room for it
    rows = [shown[start : start + IN_A_ROW] for start in range(0, len(shown), IN_A_ROW)]
    heights = [300 if any(isinstance(each, Drawing) for each in row) else 170 for row in rows]
    return (
        View(
            [[_large(heard, result)] if heard else [], sounds, *rows],
            [400, 210, *heights],
            caption=f"{result.clean.name}." if isinstance(result, MethodResult) else "",
            name=name_of(result.settings.function) if result.settings.has_controls() else "",
            main=result.main,
            beside=bool(heard),
        )
        .scored(*_scores(result), unknown=NO_CLEAN_SOUND)
        .noted(_notes(result, [plot.title for plot in others[MOST_OTHERS:]]))
    )


@cache
def route_figures() -> None:
    """Pyplot has no public way to give a thread figures of its own."""
    registry: Any = _pylab_helpers.Gcf
    registry.figs = RoutedFigures(registry.figs)
