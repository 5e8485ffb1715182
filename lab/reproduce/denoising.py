"""The denoising paper's Table I and Figs. 2 to 6, and the denoiser on real crackle."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.ndimage import median_filter

from lab import plots
from lab.audio import sources
from lab.audio.corrupt import add_noise
from lab.audio.reading import load
from lab.audio.sound import Sound
from lab.core.checks import Array
from lab.core.denoising.sampler import Denoised, denoise
from lab.core.metrics import ratio_db, rms, sdr
from lab.core.restoration.prediction import burg
from lab.core.stft import stft
from lab.experiments import denoise as experiment
from lab.experiments.sweeps.parallel import Row, sweep
from lab.plots.builders.pictures import spectrogram
from lab.plots.spec import colours
from lab.plots.spec.view import Axis, Chart, Line, Table, View, around_log
from lab.reproduce.study import Options, Outputs, distinct, pivot, values

SR, LENGTH = 22050, 2**16
NOISES = {"α = 0.8": 0.8, "α = 1": 1.0, "α = 1.5": 1.5, "Gaussian": 2.0, "none": None}


def clean_clip(source: str) -> Array:
    """2¹⁶ samples from the first second on, or from where the sound begins, at unit RMS."""
    x = sources.excerpt(source, SR, 1, 20).samples
    x = x[np.argmax(np.abs(x) > 1e-4 * np.abs(x).max()) :][:LENGTH]
    return x / rms(x)


def _compared(clean: Array, noisy: Array, **about: str) -> list[Row]:
    stable = denoise(noisy)
    estimates = {"Noisy": noisy, "Silence": 0 * noisy, "5-tap median": median_filter(noisy, 5)}
    estimates |= {
        "Gaussian model": denoise(noisy, "gaussian").samples,
        "Stable model": stable.samples,
    }
    return [
        about
        | {"method": method, "SDR": min(sdr(clean, estimate), 100), "alpha": stable.alpha}
        | {"NI": min(ratio_db(noisy, noisy - estimate), 100)}  # the noise index, eq. 28
        for method, estimate in estimates.items()
    ]


def under_noise(source: str, noise: str) -> list[Row]:
    """Every method on one sound under SαS noise of scale 0.1."""
    clean, alpha = clean_clip(source), NOISES[noise]
    noisy = clean if alpha is None else add_noise(clean, "waveform", alpha, -20, 0)
    return _compared(clean, noisy, sound=Path(source).stem, noise=noise)


def under_crackle(source: str, crackle: Path, level: int) -> list[Row]:
    """Every method on one sound with recorded crackle `level` dB under it."""
    clean = clean_clip(source)
    added = np.resize(clean_clip(str(crackle)), len(clean)) * 10 ** (-level / 20)
    return _compared(clean, clean + added, sound=Path(source).stem, noise=f"−{level} dB")


def count_clicks(before: Array, after: Array, sr: int) -> list[int]:
    """Bursts in the prediction error beyond six robust deviations, both judged as `before` is."""
    a = burg(before, 32, np.ones(len(before), bool))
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
    table = Table(
        "The first 8 s", list(rows[0]), [[str(value) for value in row.values()] for row in rows]
    )
    yield (
        "recordings",
        View([*drawn, [table]], [200] * len(drawn) + [100], caption="No clean reference."),
        rows,
    )


def _tables(rows: list[Row]) -> list[Table]:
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
        Table("Estimated α", ["", *noises], found),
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
    studies: list[tuple[str, Callable[..., list[Row]], list]] = [
        ("table1-scenes", under_noise, [("scene:clarinet-drum", noise) for noise in NOISES]),
        ("table1-real", under_noise, [(source, noise) for source in real for noise in NOISES]),
        (
            "crackle",
            under_crackle,
            [(s, c, level) for s in real for c in crackles[:1] for level in (10, 20)],
        ),
    ]
    for name, function, tasks in studies:
        if rows := [row for part in sweep(function, tasks, options.jobs, name) for row in part]:
            tables = _tables(rows)
            yield (
                name,
                View([tables[:2], tables[2:]], [150, 200], caption="2¹⁶ samples at 22,050 Hz."),
                rows,
            )
    if recordings := [path for path in noisy if path not in crackles]:
        yield from _recordings(recordings, options.jobs)
