"""The Lévy paper's Table 1, and the figures and Table 1 of the missing-data paper."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from lab import plots
from lab.audio.sound import Sound
from lab.core import metrics
from lab.core.checks import Array
from lab.core.nmf.deconvolution import nmf2d
from lab.core.nmf.solver import nmf
from lab.core.restoration.inpaint import METHODS
from lab.core.restoration.inpaint import inpaint as fill_gaps
from lab.core.restoration.prediction import janssen, runs
from lab.core.restoration.repair import repair as blind_repair
from lab.core.stft import phase
from lab.experiments import inpaint, repair
from lab.experiments.sweeps.parallel import Row, sweep
from lab.plots.builders.pictures import levels
from lab.plots.inpaint import scalogram
from lab.plots.spec.view import Axis, Picture, View
from lab.reproduce.study import Options, Outputs, boxes, means, pivot

DAMAGES: dict[str, dict] = {
    "none": {"noise": "none"},
    "paper 10%": {},
    "paper 30%": {"fraction": 0.3},
    "3 decades 1%": {"spread": 60, "fraction": 0.01},
    "3 decades 10%": {"spread": 60},
    "3 decades 30%": {"spread": 60, "fraction": 0.3},
    "stable 1%": {"noise": "positive", "coverage": 0.01},
    "stable 30%": {"noise": "positive", "coverage": 0.3},
}


def _table_one(source: str, seed: int) -> list[Row]:
    rows = repair.run(repair.Settings(sound=source, duration=10, seed=seed)).rows
    return [{"sound": Path(source).stem, "run": seed} | row for row in rows]


def other_outliers(source: str, damage: str, seed: int = 0) -> list[Row]:
    """The SDR of doing nothing, of Lévy NMF and of the blind repair, up to 100 dB."""
    settings = repair.Settings(sound=source, duration=10, seed=seed, **DAMAGES[damage])
    clean = settings.excerpt()
    noisy = settings.corrupted(clean)
    X, rows = noisy.magnitudes, []
    solved = {
        "Nothing": X,
        "Lévy": nmf(X, 30, seed=seed).estimate,
        "Repair": blind_repair(X, 30, seed).estimate,
    }
    for method, estimate in solved.items():
        sdr = metrics.sdr(clean.samples, settings.inverse(estimate * phase(noisy.stft), clean))
        rows.append(
            {"sound": Path(source).stem, "damage": damage, "method": method, "SDR": min(sdr, 100)}
        )
    return rows


def outliers(options: Options) -> Outputs:
    """Unknown damage: the paper's six methods and our repair."""
    real = list(map(str, options.recordings("solo")))
    for kind, sources in [("scenes", ["scene:guitar", "scene:piano"]), ("real", real)]:
        if not sources:
            continue
        # Cauchy's score swings by several decibels with the seed, so one run would mislead.
        runs = [(source, seed) for source in sources for seed in range(options.runs or 5)]
        rows = [row for part in sweep(_table_one, runs, options.jobs, kind) for row in part]
        table = means("Means", rows, "method", ["log KL", "SDR", "SI-SDR"])
        each = pivot("SDR (dB)", rows, "method", "sound", "SDR")
        yield (
            f"levy-table1-{kind}",
            View([[table, each]], [220], caption=f"The paper's impulses ({kind})."),
            rows,
        )
        tasks = [(source, damage) for damage in DAMAGES for source in sources]
        rows = [row for part in sweep(other_outliers, tasks, options.jobs, kind) for row in part]
        table = pivot("Mean SDR (dB)", rows, "method", "damage", "SDR")
        yield (
            f"other-outliers-{kind}",
            View([[table]], [130], caption=f"Other damage ({kind})."),
            rows,
        )
    result = repair.run(repair.Settings(sound=next(iter(real), "scene:guitar")))
    yield "levy-fig3", plots.repair.view(result), result.rows


def crosses_and_circles(seed: int = 0) -> tuple[Array, Array]:
    """The paper's toy picture, and a mask under which no pattern is ever seen whole."""
    rng, (y, x) = np.random.default_rng(seed), np.mgrid[-7:8, -7:8]
    shapes = [np.abs(np.abs(x) - np.abs(y)) < 1, np.abs(np.hypot(x, y) - 6) < 1]
    picture = np.zeros((33, 200))
    for index, left in enumerate(np.linspace(0, 183, 16).astype(int)):
        bottom = rng.integers(1, 17)
        picture[bottom : bottom + 15, left : left + 15] += shapes[index % 2]
    observed = np.broadcast_to(np.arange(200) % 10 >= 2, picture.shape).copy()
    observed[15:18] = False
    return picture, observed


def toy_fit(picture: Array, observed: Array, divergence: str = "kl") -> Array:
    """The estimate of the best of a few starts, judged by cost on the observed entries."""
    options: dict = {"sparsity": 0.05, "n_iter": 100, "update": "accelerated"}
    fits = [nmf2d(picture, 2, 17, 17, divergence, observed, seed=s, **options) for s in range(6)]
    return min(fits, key=lambda fit: fit.costs[-1]).estimate


def _toy() -> Outputs:
    picture, observed = crosses_and_circles()
    shown = {"Original": picture, "Observed": np.where(observed, picture, 0.4)}
    shown |= {name: toy_fit(picture, observed, name) for name in ("kl", "euclidean")}
    rows = [
        {"divergence": name, "SNR": metrics.sdr(picture[~observed], shown[name][~observed])}
        for name in ("kl", "euclidean")
    ]
    x, y, scale = Axis(0, 200, "Frame"), Axis(0, 33, "Row"), Axis(0, 1)
    drawn = [[Picture(name, x, y, levels(A, scale), scale, bar=False)] for name, A in shown.items()]
    scores = {f"SNR in the gaps, {row['divergence']}": f"{row['SNR']:.1f} dB" for row in rows}
    yield "nmf2d-fig2", View(drawn, [130] * 4, scores, "Crosses and circles."), rows


def _compared(name: str, reference: Array, estimate: Array, lost: Array) -> Row:
    row: Row = {"row": name}
    for where, frames in [("in", lost), ("out", ~lost)]:
        pair = reference[:, frames], estimate[:, frames]
        row |= {f"SNR {where}": metrics.sdr(*pair), f"SSNR {where}": metrics.segmental_snr(*pair)}
    return row


def _gap_table() -> Outputs:
    ours = inpaint.run(inpaint.Settings())
    damage, C = ours.filling.damage, ours.truth
    gapped, lost = damage.gabor.magnitudes(damage.samples), ~damage.observed[0]

    def fitted(X: Array, mask: Array | None = None) -> Array:
        return nmf2d(X, 2, 32, 12, "kl", mask, 0.001, missing="fill").estimate

    MI = fitted(gapped, damage.observed)
    pairs = {"MI / C": (C, MI), "MI / I": (gapped, MI), "SC / C": (C, fitted(C))}
    pairs |= {
        "SI / I": (gapped, fitted(gapped)),
        "I / C": (C, gapped),
        "ours, as heard / C": (C, ours.restored),
    }
    rows = [_compared(name, *pair, lost) for name, pair in pairs.items()]
    table = means("Table 1 (dB)", rows, "row", ["SNR in", "SNR out", "SSNR in", "SSNR out"])
    parts, scores = ours.shares * ours.restored, {}
    for name, stem in ours.original.stems.items():
        best = max(metrics.sdr(damage.gabor.magnitudes(stem), part) for part in parts)
        scores[f"Magnitude SNR of the {name}"] = f"{best:.1f} dB"
    pictures = [
        scalogram(f"Factor {k}", part, C.max(), damage.gabor) for k, part in enumerate(parts, 1)
    ]
    view = plots.inpaint.view(ours)
    view = replace(view, rows=[view.rows[0], [table, *pictures]], scores=view.scores | scores)
    yield "nmf2d-table1", view, rows


def _middle(settings: inpaint.Settings) -> Sound:
    """The excerpt, moved to the middle of the sound's first minute."""
    whole = replace(settings, duration=60).excerpt().duration
    return replace(settings, offset=max(0, round((whole - settings.duration) / 2))).excerpt()


def gap_methods(source: str) -> list[Row]:
    """Each method of `lab.inpaint` on the paper's gaps, scored on the sound that it returns."""
    settings = inpaint.Settings(sound=source, duration=4.8)
    sound = _middle(settings)
    damage, rows = inpaint.damaged(settings, sound), []
    magnitudes, lost = damage.gabor.magnitudes, ~damage.observed[0]
    for method, label in METHODS.items():
        restored = fill_gaps(damage.samples, sound.sr, damage.missing, method=method).samples
        row = _compared(Path(source).stem, magnitudes(sound.samples), magnitudes(restored), lost)
        rows.append({"sound": row.pop("row"), "method": label} | row)
    return rows


def gap_waveforms(source: str) -> list[Row]:
    """The waveform SDR inside gaps of each length, beside that of gap-wise Janssen."""
    sound, rows = _middle(inpaint.Settings(sound=source, duration=4.8, sr=22050)), []
    x, sr = sound.samples, sound.sr
    for ms in (10, 40, 80):
        missing = np.zeros(len(x), bool)
        for start in range(sr // 2, len(x) - sr // 2, round(0.7 * sr)):
            missing[start : start + ms * sr // 1000] = True
        gapped = np.where(missing, 0.0, x)
        peer = [janssen(gapped, *gap, order=1024, context=4096, steps=10) for gap in runs(missing)]
        if not peer:
            break
        filled = {"Nothing": gapped[missing], "Janssen": np.concatenate(peer)}
        for method in ("prediction", "blend"):
            filled[METHODS[method]] = fill_gaps(gapped, sr, missing, method=method).samples[missing]
        case = {"sound": Path(source).stem, "gap": f"{ms} ms"}
        rows += [case | {"method": m, "SDR": metrics.sdr(x[missing], y)} for m, y in filled.items()]
    return rows


def _waveform_table(options: Options) -> Outputs:
    kinds = ("solo", "voice", "music", "drums")
    real = [str(path) for kind in kinds for path in options.recordings(kind)]
    parts = sweep(gap_waveforms, zip(real or ["scene:song"]), options.jobs, "waveforms")
    rows = [row for part in parts for row in part]
    table = pivot("Waveform SDR inside the gaps (dB)", rows, "method", "gap", "SDR")
    caption = "A gap every 0.7 s, in the middle 4.8 s of each sound, at 22,050 Hz."
    yield "gaps-waveform", View([[table]], [150], caption=caption), rows


def gaps(options: Options) -> Outputs:
    """Known gaps: the toy picture, Table 1, and every method on scenes and on real music."""
    yield from _toy()
    yield from _gap_table()
    yield from _waveform_table(options)
    real = [str(path) for kind in ("solo", "music") for path in options.recordings(kind)]
    for kind, sources in [("scenes", ["scene:trumpet-piano", "scene:song"]), ("real", real)]:
        if rows := [
            row for part in sweep(gap_methods, zip(sources), options.jobs, kind) for row in part
        ]:
            drawn = [
                [boxes("Inside the gaps", rows, "SNR in")],
                [pivot("SNR inside the gaps (dB)", rows, "method", "sound", "SNR in")],
            ]
            table = means(
                "Means (dB)", rows, "method", ["SNR in", "SNR out", "SSNR in", "SSNR out"]
            )
            caption = f"80 ms lost every 416 ms, in the middle 4.8 s of each sound ({kind})."
            yield f"gaps-{kind}", View(drawn, [220, 130], caption=caption, appendix=[table]), rows  # type: ignore[arg-type]
