"""The figure of each kind of result, which its `plot()` returns."""

from dataclasses import replace
from functools import cached_property, singledispatch
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from lab.audio.corrupt import Corrupted
from lab.audio.sound import Sound, downmix
from lab.core.checks import Array
from lab.core.denoising.sampler import Denoised
from lab.core.nmf.alpha_search import Alpha
from lab.core.nmf.deconvolution import Fit2D
from lab.core.nmf.fit import Fit
from lab.core.noisy.fit import NoisyFit
from lab.core.restoration.inpaint import Inpainting
from lab.core.restoration.prediction import runs
from lab.core.restoration.repair import Repair
from lab.core.restoration.restore import Restored
from lab.core.rpca import Decomposition
from lab.core.separation.bss_eval import Scores
from lab.core.stable.density import pdf, ppf
from lab.core.stable.fitting import Law
from lab.core.stft import stft
from lab.experiments.base.frames import Frame
from lab.experiments.parameters.model import label
from lab.experiments.sweeps.explore import Exploration
from lab.plots.builders import pictures, restoration
from lab.plots.builders.pictures import RANGE, db_levels, levels, shrink_columns, shrink_rows
from lab.plots.figure import figure
from lab.plots.render import sweep_figure
from lab.plots.render.summaries import subject_view, summary
from lab.plots.spec import colours
from lab.plots.spec.view import Axis, Chart, Line, Picture, Plot, View, around, around_log

Rows = list[list[Plot]]
WIDTH, ROW_HEIGHT = 10, 190  # inches, to suit a notebook's cell, and a view's pixels
FEW_ROWS = 100  # a matrix with no more rows than this is drawn row for row
MOST_PATTERNS = 6
FRAME, BIN = "Frame", "Frequency bin"


class _Bins(Axis):
    """Frequency bins on the square-root scale of our spectrograms."""

    @cached_property
    def ticks(self) -> list[tuple[float, str]]:
        rungs = [digit * 10**power for power in range(7) for digit in (1, 2, 5)]
        shown = [0, *(rung for rung in rungs if self.high / 60 < rung <= self.high)]
        return [(float(self.place(value)), str(value)) for value in shown]


def _indices(count: int, name: str, first: int = 0) -> Axis:
    return Axis(first - 0.5, first + count - 0.5, name, whole=True)


def _loudest(values: Array) -> float:
    """The level of the brightest colour. A few impulses must not darken the rest."""
    return float(np.quantile(values[values > 0], 0.999)) if (values > 0).any() else 1.0


def _matrix(
    title: str, X: Array, peak: float | None = None, warp: bool = True, **more: Any
) -> Picture:
    """Magnitudes (F, T) in dB under `peak`, or if `colours` is given, values on that scale.

    With `warp`, the rows of a tall matrix are drawn on a square-root scale.
    """
    (bins, frames), small = X.shape, shrink_columns(np.abs(X))
    y = _indices(bins, BIN)
    if warp and bins > FEW_ROWS:
        small, y = shrink_rows(small), _Bins(0, bins - 1, y.label, "sqrt")
    if "colours" in more:
        return Picture(title, _indices(frames, FRAME), y, levels(small, more["colours"]), **more)
    image = db_levels(small, peak=peak or _loudest(small))
    return Picture(title, _indices(frames, FRAME), y, image, Axis(-RANGE, 0, "dB"), **more)


def _probability(title: str, shares: Array) -> Picture:
    return _matrix(title, shares, colours=Axis(0, 1, "Probability"), cmap="cividis")


def _cost(costs: Array, colour: str) -> Chart:
    shown = pictures.thinned(len(costs))
    y = (around_log if (costs > 0).all() else around)([costs], "Cost")
    line = Line("", shown + 1, costs[shown], colour, "line" if len(costs) > 1 else "dots")
    return Chart("Cost", pictures.iterations(max(len(costs), 1)), y, [line], width=0.7)


def _wave(name: str, samples: Array, colour: str, start: int = 0, step: float = 1) -> Line:
    """Samples, or the range of each short stretch if they are too many to draw."""
    edges = np.arange(0, len(samples), len(samples) // 1500 + 1)
    if len(edges) == len(samples):
        return Line(name, (start + edges) * step, samples, colour)
    low, high = np.fmin.reduceat(samples, edges), np.fmax.reduceat(samples, edges)
    return Line(name, (start + edges) * step, (low + high) / 2, colour, "wave", (low, high))


def _waveform(title: str, x: Axis, lines: list[Line]) -> Chart:
    extremes = [edge for line in lines for edge in line.band or [line.y]]
    return Chart(title, x, around(extremes, "Amplitude"), lines)


def _mono(samples: Array) -> Array:
    return downmix(np.nan_to_num(samples, posinf=0, neginf=0))


def sound_picture(sound: Sound) -> Picture:
    """The spectrogram of any sound that has samples, however few, and whatever they hold."""
    x = _mono(sound.samples)
    n_fft = 4 * max(4, min(round(sound.sr * 0.016), len(x) // 32))  # 64 ms, or an eighth of it
    x = np.pad(x / (np.abs(x).max() or 1), (0, max(0, n_fft - len(x))))
    hop = n_fft // (8 if len(x) < 100 * n_fft else 2)
    small = shrink_rows(shrink_columns(np.abs(stft(x, n_fft, hop))))
    return pictures.spectrogram("Spectrogram", pictures.Shrunk(small), _loudest(small), sound)


@singledispatch
def _rows(result: object) -> Rows:
    raise ValueError(f"There is no figure for a {type(result).__name__}.")


@_rows.register
def _sound(sound: Sound) -> Rows:
    if not sound.samples.size:
        raise ValueError("The sound has no samples to draw.")
    wave = _wave("", _mono(sound.samples), colours.BLUE, step=1 / sound.sr)
    return [[_waveform("Waveform", pictures.seconds(sound), [wave]), sound_picture(sound)]]


def _factor(title: str, A: Array, fit: Fit, warp: bool = False, **changes: Any) -> Picture:
    picture = _matrix(title, fit.divergence.scale(A / (A.max() or 1)), 1, warp, cmap="viridis")
    return replace(picture, **changes)


def _model(fit: Fit, warp: bool) -> list[Plot]:
    cost = _cost(fit.costs, colours.of(label(fit.divergence)))
    return [cost, _matrix("Estimate", fit.estimate, warp=warp)]


@_rows.register
def _fit(fit: Fit) -> Rows:
    peaks, numbers = np.maximum(fit.W.max(axis=0), 1e-300), _indices(len(fit.H), "Component", 1)
    W = _factor("Spectra W", fit.W / peaks, fit, warp=True, x=numbers, bar=False, width=0.7)
    H = _factor("Activations H", fit.H * peaks[:, None], fit, y=numbers)
    return [[W, H], _model(fit, warp=True)]


@_rows.register
def _noisy_fit(fit: NoisyFit) -> Rows:
    """Its estimate may be samples, so the picture is of the model itself."""
    return _fit(Fit(fit.W, fit.H, fit.costs, fit.divergence))


@_rows.register
def _fit2d(fit: Fit2D) -> Rows:
    lags, shifts = _indices(fit.W.shape[2], "Time shift"), _indices(fit.H.shape[1], "Pitch shift")
    rows: Rows = [
        [
            _factor(f"Pattern {k + 1} of {len(fit.H)}", fit.W[:, k], fit, x=lags, bar=False),
            _factor("Its activations", H, fit, y=shifts, width=1 / 0.7),
        ]
        for k, H in enumerate(fit.H[:MOST_PATTERNS])
    ]
    return [*rows, _model(fit, warp=False)]  # its frequencies are logarithmic already


@_rows.register
def _decomposition(result: Decomposition) -> Rows:
    peak = _loudest(np.abs(result.low_rank + result.sparse))
    low_rank = _matrix("Low-rank part", result.low_rank, peak, bar=False)
    sparse = _matrix("Sparse part", result.sparse, peak)
    return [[low_rank, sparse, _cost(result.costs, colours.of("RPCA"))]]


@_rows.register
def _repair(result: Repair) -> Rows:
    return [[_matrix("Estimate", result.estimate), _probability("Outliers", result.probability)]]


@_rows.register
def _restored(result: Restored) -> Rows:
    whole = replace(restoration.waveform(result), width=2.2)
    return [[*restoration.spectrograms(result)], [whole, restoration.report_table(result.report)]]


@_rows.register
def _corrupted(result: Corrupted) -> Rows:
    peak = _loudest(np.abs(result.clean_stft))
    clean = _matrix("Clean", result.clean_stft, peak, bar=False)
    return [[clean, _matrix("Corrupted", result.stft, peak)]]


@_rows.register
def _inpainting(result: Inpainting) -> Rows:
    lost = np.atleast_2d(result.missing)
    channel = int(lost.sum(axis=1).argmax())
    x, lost = np.atleast_2d(result.samples)[channel], lost[channel]

    def stretch(title: str, start: int, stop: int) -> Chart:
        lines = [
            _wave(name, np.where(part, x, np.nan)[start:stop], colour, start)
            for name, part, colour in [("kept", ~lost, colours.GREY), ("filled", lost, colours.RED)]
        ]
        return _waveform(title, Axis(start, min(stop, len(x)), "Sample", whole=True), lines)

    row: list[Plot] = [
        stretch(f"Channel {channel + 1}" if result.samples.ndim > 1 else "Waveform", 0, len(x))
    ]
    if lost.any():
        start, stop = max(runs(lost), key=lambda gap: gap[1] - gap[0])
        margin = max((stop - start) // 2, 30)
        row.append(stretch("The longest gap", max(start - margin, 0), stop + margin))
    return [row]


@_rows.register
def _denoised(result: Denoised) -> Rows:
    layers = [("tones", result.tonal, colours.BLUE), ("transients", result.transient, colours.RED)]
    waves = [_wave(name, _mono(samples), colour) for name, samples, colour in layers]
    shown, traces = pictures.thinned(result.n_iter), np.atleast_2d(result.traces["alpha"])
    lines = [Line("", shown + 1, trace[shown], colours.of("Stable")) for trace in traces]
    sweeps = Axis(0, result.n_iter, "Sweep", whole=True)
    maps = {"tonal": result.tonal_map, "transient": result.transient_map}
    return [
        [
            _waveform("Waveform", Axis(0, result.tonal.shape[-1], "Sample"), waves),
            Chart(
                "Noise α (burn-in is shaded)",
                sweeps,
                around([traces], "α", 0.25),
                lines,
                (0, result.burn_in),
            ),
        ],
        [
            _probability(f"Active {name} coefficients", A.mean(axis=0) if A.ndim > 2 else A)
            for name, A in maps.items()
        ],
    ]


@_rows.register
def _scores(scores: Scores) -> Rows:
    count = len(scores.sdr)
    x, y = _indices(count, "Source", 1), around([*scores, 0], "dB")
    names = ["SDR (all errors)", "SIR (interference)", "SAR (artefacts)"]
    sources = np.arange(1, count + 1)
    return [
        [
            Chart(name, x, y, [Line("", sources, dB, colour, "boxes", (np.zeros(count), dB))])
            for name, dB, colour in zip(names, scores, colours.SERIES, strict=False)
        ]
    ]


@_rows.register
def _law(law: Law) -> Rows:
    centre = float(ppf(0.5, law.alpha, law.beta))

    def chart(title: str, reach: float, log: bool) -> Chart:
        z = centre + np.linspace(-reach, reach, 601)
        x, y = law.loc + law.scale * z, pdf(z, law.alpha, law.beta) / law.scale
        if law.alpha == 1:  # S1's location moves with the scale here
            x += 2 / np.pi * law.beta * law.scale * np.log(law.scale)
        lines = [
            Line("this distribution", x, y, colours.of("Stable")),
            Line(
                "Gaussian, same scale",
                x,
                pdf(z - centre, 2) / law.scale,
                colours.GREY,
                "dashed",
            ),
        ]
        top = 1.1 * max(float(np.max(line.y)) for line in lines)
        axis = Axis(top / 1e6, 2 * top, "Density", "log") if log else Axis(0, top, "Density")
        return Chart(title, Axis(x[0], x[-1], "x"), axis, lines)

    return [[chart("Density", 6, False), chart("Tails", 40, True)]]


@_rows.register
def _alpha(alpha: Alpha) -> Rows:
    values = alpha.rounds or (float(alpha),)
    numbers = np.arange(1, len(values) + 1)
    lines = [Line("", numbers, values, colours.of("Stable"), style) for style in ("line", "dots")]
    x = _indices(len(values), "Round", 1)
    return [[Chart("α after each round of fitting", x, around([values], "α", 0.1), lines)]]


def _in_units(plot: Plot, steps: tuple[float, float]) -> Plot:
    """A plot whose frames and bins become seconds and Hz, given the size of one of each."""
    if not isinstance(plot, Picture):
        return plot
    units = {FRAME: (steps[0], "Time (s)"), BIN: (steps[1], "Frequency (Hz)")}

    def converted(axis: Axis) -> Axis:
        if axis.label not in units:
            return axis
        step, name = units[axis.label]
        return Axis(axis.low * step, axis.high * step, name, axis.scale)

    return replace(plot, x=converted(plot.x), y=converted(plot.y))


def plot(result: object, steps: tuple[float, float] | None = None) -> Figure:
    """The figure of a result, under its summary. `steps` are a frame in seconds and a bin in Hz."""
    if isinstance(result, Exploration):
        return sweep_figure.figure(result)
    if isinstance(result, Frame) and (found := subject_view(result)):
        return figure(found[1])
    rows, about = _rows(result), summary(result)
    assert about is not None
    if steps and isinstance(result, Fit2D):
        raise ValueError("An NMF2D fit has logarithmic frequencies, so plot it without sr.")
    if steps:
        rows = [[_in_units(each, steps) for each in row] for row in rows]
    return figure(View(rows, [ROW_HEIGHT] * len(rows), about.facts, about.title), WIDTH)
