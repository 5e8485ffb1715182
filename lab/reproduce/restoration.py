"""The Lévy paper's Table 1, and the figures and Table 1 of the missing-data paper."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from lab import plots
from lab.audio.sound import Sound
from lab.core import metrics
from lab.core.checks import Array
from lab.core.nmf.deconvolution import nmf2d
from lab.core.nmf.fit import Fit
from lab.core.nmf.solver import nmf
from lab.core.restoration.inpaint import METHODS
from lab.core.restoration.inpaint import inpaint as fill_gaps
from lab.core.restoration.prediction import janssen, runs
from lab.core.restoration.repair import repair as blind_repair
from lab.experiments import inpaint, repair
from lab.experiments.sweeps.compare import Method, compare
from lab.experiments.sweeps.parallel import Row, sweep
from lab.plots.inpaint import scalogram
from lab.plots.spec.view import View
from lab.reproduce import paper
from lab.reproduce.paper import PaperFigure
from lab.reproduce.study import Options, Outputs, boxes, means, pivot, scored_rows

#: The keywords of `corrupt`. The level of stable noise is the Outliers panel's.
_STABLE = {"noise": "positive", "alpha": 0.5, "level": -25}
DAMAGES: dict[str, dict] = {
    "none": {"noise": "none"},
    "paper 10%": {},
    "paper 30%": {"fraction": 0.3},
    "3 decades 1%": {"spread": 60, "fraction": 0.01},
    "3 decades 10%": {"spread": 60},
    "3 decades 30%": {"spread": 60, "fraction": 0.3},
    "stable 1%": _STABLE | {"fraction": 0.01},
    "stable 30%": _STABLE | {"fraction": 0.3},
}
REPAIRS: dict[str, Method] = {
    "Nothing": lambda noisy: noisy.samples,
    "Lévy": lambda noisy, seed: noisy.inverse(
        nmf(noisy.magnitudes, 30, "levy", seed=seed).estimate
    ),
    "Repair": lambda noisy, seed: noisy.inverse(blind_repair(noisy.magnitudes, 30, seed).estimate),
}
#: The rows of the Lévy paper's Table 1.
PUBLISHED = ("IS", "KL", "Cauchy", "RPCA", "Lévy", repair.WEIGHTED)


def _table_one(source: str, seed: int) -> list[Row]:
    rows = repair.run(repair.Settings(sound=source, duration=10, seed=seed)).rows
    return [{"sound": Path(source).stem, "run": seed} | row for row in rows]


def other_outliers(
    sources: list[str], damages: Iterable[str], seed: int = 0, jobs: int | None = None
) -> list[Row]:
    """The SDR of doing nothing, of Lévy NMF and of the blind repair, up to 100 dB."""
    noises = {name: DAMAGES[name] for name in damages}
    return scored_rows(compare(REPAIRS, sources, noises, None, [seed], jobs, sr=8000, duration=10))


def _restored_spectrograms(result: repair.Result) -> PaperFigure:
    clean, sound = np.abs(result.noisy.clean_stft), result.clean
    shown = {"Original": clean, "Corrupted": result.noisy.magnitudes}
    shown |= {f"{name} NMF": result.entries[name].solution.estimate for name in ("KL", "Lévy")}
    look = {"extent": (0, sound.duration, 0, sound.sr / 2000), "ylabel": "Frequency (kHz)"}
    drawn = [paper.spectrogram(title, X, clean.max(), **look) for title, X in shown.items()]
    return PaperFigure(drawn, f"{sound.name}, with impulses on a tenth of the bins.", 1.5)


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
        if kind == "real" or not real:
            rows = [row for name in PUBLISHED for row in rows if row["method"] == name]
            table = means("Table 1", rows, "method", ["log KL", "SI-SDR"])
            table = replace(table, header=["Method", "log₁₀ KL", "SDR (dB)"])
            caption = (
                f"Means of {len(runs)} runs ({kind}). The SDR is scale-invariant, as in the "
                "authors' scripts, and KL is relative to the sum of the clean magnitudes."
            )
            yield "levy-table1", paper.of_table(table, caption), rows
        rows = other_outliers(sources, DAMAGES, jobs=options.jobs)
        table = pivot("Mean SDR (dB)", rows, "method", "noise", "SDR")
        yield (
            f"other-outliers-{kind}",
            View([[table]], [130], caption=f"Other damage ({kind})."),
            rows,
        )
    result = repair.run(repair.Settings(sound=next(iter(real), "scene:guitar")))
    yield "levy-fig3", _restored_spectrograms(result), result.rows
    yield "levy-fig3-ours", plots.repair.view(result), result.rows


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
    shown = {name: toy_fit(picture, observed, name) for name in ("kl", "euclidean")}
    rows = [
        {"divergence": name, "SNR": metrics.sdr(picture[~observed], shown[name][~observed])}
        for name in ("kl", "euclidean")
    ]
    images = {"Original": picture, "Observed; the grey is erased": np.where(observed, picture, 0.4)}
    images["Reconstructed with KL"] = shown["kl"]
    look = {"xlabel": "Frame", "ylabel": "Row", "cmap": "gray_r"}
    drawn = [paper.picture(title, A, "", (0, 1), **look) for title, A in images.items()]
    caption = f"The best of six starts by cost, with an SNR of {rows[0]['SNR']:.1f} dB in the gaps."
    yield "nmf2d-fig2", PaperFigure(drawn, caption, 1.15), rows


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

    def fitted(X: Array, mask: Array | None = None) -> Fit:
        return nmf2d(X, 2, 32, 12, "kl", mask, 0.001, missing="fill")

    MI = (masked := fitted(gapped, damage.observed)).estimate
    pairs = {"MI / C": (C, MI), "MI / I": (gapped, MI), "SC / C": (C, fitted(C).estimate)}
    pairs |= {
        "SI / I": (gapped, fitted(gapped).estimate),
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
    yield "nmf2d-table1-ours", view, rows
    published = replace(table, rows=table.rows[:-1])
    caption = "Magnitude SNRs in dB, inside and outside the gaps, on our trumpet and piano."
    yield "nmf2d-table1", paper.of_table(published, caption), rows[:-1]
    shown = {"Original": C, "With gaps": gapped * damage.observed, "Reconstructed": MI}
    shown |= {f"Factor {k}": part for k, part in enumerate(masked.components(), 1)}
    hertz = [100, 400, 1600, 6400]
    ticks = {"yticks": np.searchsorted(damage.gabor.frequencies, hertz), "yticklabels": hertz}
    look = {"extent": (0, ours.original.duration, 0, len(C)), "ylabel": "Frequency (Hz)", **ticks}
    drawn = [paper.spectrogram(title, X, C.max(), **look) for title, X in shown.items()]
    caption = "The paper's recipe with KL, from one start, on our trumpet and piano."
    yield "nmf2d-fig3", PaperFigure(drawn, caption, 1.35), []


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
