"""The denoising paper's Table I and Figs. 2 to 6, and the denoiser on real crackle."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.ndimage import median_filter

from lab import plots
from lab.audio import sources
from lab.audio.corrupt import NoisySound
from lab.audio.reading import load
from lab.audio.sound import Sound
from lab.core.checks import Array
from lab.core.denoising.sampler import Denoised, denoise
from lab.core.metrics import noise_index, ratio_db, rms
from lab.core.restoration.prediction import burg
from lab.core.stft import stft
from lab.experiments import denoise as experiment
from lab.experiments.denoise import Result
from lab.experiments.sweeps.compare import compare
from lab.experiments.sweeps.parallel import Row, sweep
from lab.plots.builders.pictures import spectrogram
from lab.plots.spec import colours
from lab.plots.spec.view import Axis, Chart, Line, TextTable, View, around_log
from lab.reproduce import paper
from lab.reproduce.paper import PaperFigure
from lab.reproduce.study import Options, Outputs, distinct, pivot, scored_rows, values

NOISE = "α = 1.5"  # under which Table I is made; the paper's own songs came with their noise
SR, LENGTH = 22050, 2**16
_ALPHAS = {"α = 0.8": 0.8, "α = 1": 1.0, "α = 1.5": 1.5, "Gaussian": 2.0}
#: SαS noise of scale 0.1, and none.
NOISES: dict[str, Any] = {
    name: {"noise": "waveform", "alpha": alpha, "level": -20} for name, alpha in _ALPHAS.items()
} | {"none": "none"}


def _trace(model: Denoised, label: str, series: dict[str, Array], **look: Any) -> paper.Draw:
    sweeps = np.arange(1, model.n_iter + 1)
    return paper.curves(sweeps, series, xlabel="Sweep", ylabel=label, **look)


def _maps(result: Result) -> list[paper.Draw]:
    extent = 0, result.sound.duration, 0, result.sr / 2000
    look = {"extent": extent, "cmap": "gray_r", "xlabel": "Time (s)", "ylabel": "Frequency (kHz)"}
    return [
        paper.picture(f"{layer}, {name} noise", shares, "Probability", (0, 1), **look)
        for name, model in [
            ("stable", result.models["stable"]),
            ("Gaussian", result.models["gaussian"]),
        ]
        for layer, shares in [("Tones", model.tonal_map), ("Transients", model.transient_map)]
    ]


def figures(result: Result) -> Outputs:
    """Each figure of one run of both samplers."""
    stable, gaussian = result.models["stable"], result.models["gaussian"]
    traces, about = stable.traces, f"{result.sound.name}, under SαS noise with α = 0.8."
    yield "denoising-fig2", PaperFigure(_maps(result), f"Significance maps. {about}", 1.5), []
    times, top = np.arange(len(result.noisy)) / result.sr, 2 * np.abs(stable.samples).max()
    look = {"xlabel": "Time (s)", "ylabel": "Amplitude", "ylim": (-top, top)}
    waves = {"Noisy": result.noisy, "Stable model's estimate": stable.samples}
    drawn = [paper.curves(times, {name: x}, None, **look) for name, x in waves.items()]
    yield (
        "denoising-fig3",
        PaperFigure(drawn, f"The largest impulses are cut off. {about}", 1.5),
        [],
    )
    drawn = [
        _trace(stable, "α", {"": traces["alpha"]}),
        _trace(stable, "log₁₀ γ²", {"": 2 * np.log10(traces["scale"])}),
        _trace(stable, "Mean of √ρ · γ", {"": traces["deviation"]}),
    ]
    yield "denoising-fig4", PaperFigure(drawn, f"The noise's parameters. {about}", 1.3), []
    drawn = [
        _trace(stable, "Tones", {"P₀₀": traces["P1_00"], "P₁₁": traces["P1_11"]}),
        _trace(stable, "Transients", {"P₀₀": traces["P2_00"], "P₁₁": traces["P2_11"]}),
        _trace(stable, "π₂", {"": traces["pi2"]}),
        _trace(stable, "Gain", {"η₁": traces["gain1"], "η₂": traces["gain2"]}, yscale="log"),
    ]
    yield "denoising-fig5", PaperFigure(drawn, f"The stable model's priors. {about}", 1.4), []
    drawn = [_trace(gaussian, "π₂", {"": gaussian.traces["pi2"]})]
    yield "denoising-fig6", PaperFigure(drawn, f"With Gaussian noise assumed. {about}", 1.6), []


def noise_indices(rows: Sequence[Row]) -> tuple[str, PaperFigure, list[Row]]:
    """Table I."""
    models = ("Stable model", "Gaussian model")
    rows = [row for row in rows if row["noise"] == NOISE and row["method"] in models]
    cells = [
        [name, *(f"{values(rows, 'NI', sound=name, method=model)[0]:.1f}" for model in models)]
        for name in distinct(rows, "sound")
    ]
    table = TextTable("Table I", ["Noise index (dB)", *models], cells)
    caption = f"Under added SαS noise with {NOISE}. The paper takes lower as better."
    return "denoising-table1", paper.of_table(table, caption), rows


def clean_clip(source: str) -> Array:
    """2¹⁶ samples from the first second on, or from where the sound begins, at unit RMS."""
    x = sources.excerpt(source, SR, 1, 20).samples
    x = x[np.argmax(np.abs(x) > 1e-4 * np.abs(x).max()) :][:LENGTH]
    return x / rms(x)


def _with_index(method: Callable[[Array], Any], noisy: NoisySound) -> tuple[Array, Row]:
    """A method's samples, with the paper's score and the α that it found, if any."""
    result = method(noisy.samples)
    samples = getattr(result, "samples", result)
    index = min(noise_index(noisy.samples, samples), 100)
    return samples, {"NI": index, "alpha": getattr(result, "alpha", np.nan)}


METHODS: dict[str, Callable[[Array], Any]] = {
    "Noisy": np.copy,
    "Silence": np.zeros_like,
    "5-tap median": partial(median_filter, size=5),
    "Gaussian model": partial(denoise, noise="gaussian"),
    "Stable model": denoise,
}


def _compared(names: list[str], noises: dict[str, Any], jobs: int | None) -> list[Row]:
    """Every method on these sounds, under each noise."""
    sounds = {sources.short_name(name): (clean_clip(name), SR) for name in names}
    methods = {name: partial(_with_index, method) for name, method in METHODS.items()}
    return scored_rows(compare(methods, sounds, noises, jobs=jobs, progress=True))


def _add_crackle(crackle: Path, level: int, clean: Array, seed: int) -> Array:
    return clean + np.resize(clean_clip(str(crackle)), len(clean)) * 10 ** (-level / 20)


def count_clicks(before: Array, after: Array, sr: int) -> list[int]:
    """Bursts in the prediction error beyond six robust deviations, both judged as `before` is."""
    a = burg(before, 32)
    errors = [np.abs(np.convolve(x, a, "valid")) for x in (before, after)]
    peaks = [np.flatnonzero(error > 6 * 1.48 * np.median(errors[0])) for error in errors]
    return [int((np.diff(each, prepend=-sr) > sr / 1000).sum()) for each in peaks]


def _as_it_is(path: Path, sr: int | None) -> tuple[Row, Sound, Array]:
    sound = load(path, sr, duration=8)
    result = denoise(sound.samples)
    before, after = count_clicks(sound.samples, result.samples, sound.sr)
    row: Row = {
        "sound": path.stem,
        "rate": sound.sr,
        "clicks before": before,
        "clicks after": after,
    }
    removed = -ratio_db(sound.samples, sound.samples - result.samples)
    return (
        row | {"removed (dB)": round(removed, 1), "alpha": round(result.alpha, 2)},
        sound,
        result.samples,
    )


def _recordings(paths: list[Path], jobs: int | None) -> Outputs:
    results = list(
        sweep(_as_it_is, [(path, sr) for path in paths for sr in (None, SR)], jobs, "clicks")
    )
    rows, drawn = [row for row, _, _ in results], []
    for row, sound, denoised in results:
        parts = {
            "as it is": sound.samples,
            "denoised": denoised,
            "removed": sound.samples - denoised,
        }
        spectra = {name: np.abs(stft(x, 512)) for name, x in parts.items()}
        peak = float(spectra["as it is"].max())
        drawn.append(
            [spectrogram(f"{row['sound']}, {name}", X, peak, sound) for name, X in spectra.items()]
        )
    table = TextTable(
        "The first 8 s", list(rows[0]), [[str(value) for value in row.values()] for row in rows]
    )
    yield (
        "recordings",
        View([*drawn, [table]], [200] * len(drawn) + [100], caption="No clean reference."),
        rows,
    )


def _tables(rows: list[Row]) -> list[TextTable]:
    stable, noises = (
        [row for row in rows if row["method"] == "Stable model"],
        distinct(rows, "noise"),
    )
    found = [
        [name, *(f"{values(stable, 'alpha', sound=name, noise=noise)[0]:.2f}" for noise in noises)]
        for name in distinct(rows, "sound")
    ]
    return [
        pivot("Mean SDR (dB); higher is better", rows, "method", "noise", "SDR"),
        pivot(
            "Mean noise index (dB); the paper takes lower as better", rows, "method", "noise", "NI"
        ),
        pivot("The stable model's SDR (dB)", stable, "sound", "noise", "SDR"),
        TextTable("Estimated α", ["", *noises], found),
    ]


def with_deviation(view: View, model: Denoised, unit: float) -> View:
    """The panel's view, with the last trace of the paper's Fig. 4 after those of α and γ."""
    trace, (top, traces) = model.traces["deviation"] / unit, view.rows
    line = Line("", np.arange(1, len(trace) + 1), trace, colours.WINE)
    sweeps = Axis(0, len(trace), "Sweep", whole=True)
    chart = Chart("Mean √ρ·γ / RMS", sweeps, around_log([trace]), [line], (0, model.burn_in))
    return replace(view, rows=[top, [*traces[:2], chart, *traces[2:]]])


def study(options: Options) -> Outputs:
    """The figures with the paper's own sampler settings, then Table I with SDR beside it."""
    settings = experiment.Settings(noise_alpha=0.8, n_iter=500, burn_in=0.8, profile="paper")
    result = experiment.run(settings)
    yield from figures(result)
    for name, model in result.models.items():
        view = plots.denoise.view(replace(result, settings=replace(settings, shown=name)))
        view = with_deviation(view, model, rms(result.sound.samples))
        rows = [
            dict(zip(model.traces, each, strict=True))
            for each in zip(*model.traces.values(), strict=True)
        ]
        yield f"figs2-6-{name}", view, rows
    real = [str(path) for kind in ("solo", "music") for path in options.recordings(kind)]
    # In noisy/, a file named for hiss or crackle is noise alone; the rest are recordings.
    noisy = options.recordings("noisy")
    crackles = [path for path in noisy if "hiss" in path.stem or "crackle" in path.stem]
    recorded = {
        f"−{dB} dB": partial(_add_crackle, path, dB) for path in crackles[:1] for dB in (10, 20)
    }
    studies: list[tuple[str, list[str], dict[str, Any]]] = [
        ("table1-scenes", ["scene:clarinet-drum"], NOISES),
        ("table1-real", real, NOISES),
        ("crackle", real, recorded),
    ]
    for name, sounds, noises in studies:
        if sounds and noises:
            tables = _tables(rows := _compared(sounds, noises, options.jobs))
            caption = "2¹⁶ samples at 22,050 Hz."
            yield name, View([tables[:2], tables[2:]], [150, 200], caption=caption), rows
            if name == ("table1-real" if real else "table1-scenes"):
                yield noise_indices(rows)
    if recordings := [path for path in noisy if path not in crackles]:
        yield from _recordings(recordings, options.jobs)
