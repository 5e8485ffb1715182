"""Each kind of result in a title and a few numbers."""

from dataclasses import dataclass, field
from functools import singledispatch

import numpy as np

from lab import plots
from lab.audio.corrupt import Corrupted
from lab.audio.sound import Sound
from lab.core.checks import Array
from lab.core.denoising.sampler import Denoised
from lab.core.metrics import sdr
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
from lab.core.stable.fitting import Law
from lab.experiments import SUBJECTS
from lab.experiments.base.frames import Frame
from lab.experiments.base.settings import BaseSettings
from lab.experiments.parameters.model import label
from lab.experiments.sweeps.comparison import Comparison
from lab.experiments.sweeps.explore import Exploration
from lab.plots.builders import sweep
from lab.plots.builders.restoration import report_table
from lab.plots.spec.view import TextTable, View, decibels


@dataclass(frozen=True)
class Summary:
    """A title, labelled figures, a sentence, and the attributes that hold the result."""

    title: str
    facts: dict[str, str]
    holds: str = ""
    caption: str = ""
    tables: list[TextTable] = field(default_factory=list)


def _number(value: float) -> str:
    return format(value + 0.0, ",.0f" if 1e3 <= abs(value) < 1e9 else ".4g").replace("-", "−")


def _shape(array: Array) -> str:
    return " × ".join(f"{size:,}" for size in array.shape)


def _count(flags: Array) -> str:
    return f"{np.count_nonzero(flags):,} ({100 * np.mean(flags):.3g}%)"


def _progress(costs: Array) -> dict[str, str]:
    return {"Iterations": str(len(costs))} | ({"Cost": _number(costs[-1])} if len(costs) else {})


def subject_view(frame: Frame) -> tuple[str, View] | None:
    """The title and the view of the subject that a frame belongs to, if it belongs to one."""
    name = frame.settings.subject if isinstance(frame.settings, BaseSettings) else ""
    if name not in SUBJECTS:
        return None
    return SUBJECTS[name], getattr(plots, name).view(frame)


@singledispatch
def summary(result: object) -> Summary | None:
    """The summary of a result, or None if it is of no kind that we know."""
    return None


@summary.register
def _frame(frame: Frame) -> Summary | None:
    if not (found := subject_view(frame)):
        return None
    title, view = found
    title += f", step {frame.step} of {frame.total}" * (frame.step < frame.total)
    tables = [plot for row in view.rows for plot in row if isinstance(plot, TextTable)]
    return Summary(title, view.scores, "settings tracks() arrays()", view.caption, tables)


@summary.register
def _exploration(result: Exploration) -> Summary:
    title = f"Sweep of {', '.join(result.grid.axes)}"
    caption = f"{result.stopped} {sweep.caption(result)}".strip()
    return Summary(title, sweep.facts(result), "rows csv()", caption)


@summary.register
def _comparison(result: Comparison) -> Summary:
    counts = ["failed"] if any("error" in row for row in result.rows) else []

    def cells(row: dict) -> list[str]:
        names = [str(getattr(row[key], "__name__", row[key])) for key in ("method", *result.axes)]
        scores = [decibels(row[key], "") for key in ("mean", "sd", "min", "max", "baseline")]
        return [*names, *scores, *(f"{row[key]} of {row['runs']}" for key in counts)]

    header = ["method", *result.axes, "mean", "SD", "least", "most", "doing nothing", *counts]
    table = TextTable(
        "SDR (dB), over the sounds and seeds", header, list(map(cells, result.summary()))
    )
    notes = [result.stopped, *result.notes]
    if counts:
        notes.append("A failed run counts as the worst score.")
    if errors := result.errors:
        notes.append(f"{len(errors)} of the runs had an error. The first: {errors[0]}")
    caption = " ".join(notes).strip()
    facts = {"Runs": f"{len(result.rows):,}"}
    return Summary("Comparison", facts, "rows summary() csv()", caption, [table])


@summary.register
def _sound(sound: Sound) -> Summary:
    channels = len(np.atleast_2d(sound.samples))
    facts = {
        "Duration": f"{sound.duration:.{2 if sound.duration >= 0.1 else 5}f} s",
        "Sample rate": f"{sound.sr / 1000:g} kHz",
        "Channels": {1: "mono", 2: "stereo"}.get(channels, sound.layout or f"{channels} channels"),
    }
    return Summary(str(sound.name) or "Sound", facts)


@summary.register
def _fit(fit: Fit) -> Summary:
    facts = {"Divergence": label(fit.divergence), "Rank": str(len(fit.H))}
    facts |= {"W": _shape(fit.W), "H": _shape(fit.H)} | _progress(fit.costs)
    title = "NMF2D fit" if isinstance(fit, Fit2D) else "NMF fit"
    return Summary(title, facts, "W H estimate costs components()")


@summary.register
def _noisy_fit(fit: NoisyFit) -> Summary:
    scale = _shape(fit.scale) + " values" if np.ndim(fit.scale) else _number(fit.scale)
    facts = {"Noise α": f"{fit.alpha:.2f}", "Noise scale γ": scale, "Noise in": fit.domain}
    facts |= {"W": _shape(fit.W), "H": _shape(fit.H)} | _progress(fit.costs)
    return Summary("Fit of sound plus noise", facts, "estimate W H costs alpha scale", fit.finding)


@summary.register
def _decomposition(result: Decomposition) -> Summary:
    facts = {"Matrix": _shape(result.low_rank), "Rank": str(result.rank)} | _progress(result.costs)
    facts["Converged"] = "yes" if result.converged else "no"
    return Summary("Robust PCA", facts, "low_rank sparse costs")


@summary.register
def _repair(result: Repair) -> Summary:
    facts = {"Matrix": _shape(result.estimate), "Outliers replaced": _count(result.outliers)}
    facts["Iterations"] = str(result.n_iter)
    return Summary("Repaired spectrogram", facts, "estimate outliers probability")


@summary.register
def _inpainting(result: Inpainting) -> Summary:
    gaps = [stop - start for start, stop in runs(np.atleast_2d(result.missing).max(axis=0))]
    facts = {"Samples": _shape(result.samples), "Filled": _count(result.missing)}
    facts |= {"Gaps": str(len(gaps))} | ({"Longest gap": f"{max(gaps):,} samples"} if gaps else {})
    return Summary("Inpainted sound", facts, "samples missing")


@summary.register
def _denoised(result: Denoised) -> Summary:
    facts = {"Samples": _shape(result.tonal), "Noise α": f"{result.alpha:.2f}"}
    facts |= {"Noise scale γ": _number(result.scale), "Sweeps": str(result.n_iter)}
    facts["Burn-in"] = str(result.burn_in)
    return Summary("Denoised sound", facts, "samples tonal transient traces")


@summary.register
def _restored(result: Restored) -> Summary:
    facts = {"Samples": _shape(result.samples)}
    facts["Treated"] = ", ".join(result.report.treated) or "nothing"
    tables = [report_table(result.report)]
    return Summary("Restored sound", facts, "samples removed report", tables=tables)


@summary.register
def _corrupted(result: Corrupted) -> Summary:
    parts = (np.r_[Z.real.ravel(), Z.imag.ravel()] for Z in (result.clean_stft, result.stft))
    facts = {"Samples": _shape(result.samples), "STFT": _shape(result.stft)}
    facts["SNR of the STFT"] = decibels(sdr(*parts))
    return Summary("Corrupted sound", facts, "samples stft magnitudes clean_stft")


@summary.register
def _scores(scores: Scores) -> Summary:
    rows = [[str(n), *map(decibels, row)] for n, row in enumerate(zip(*scores, strict=True), 1)]
    table = TextTable("", ["Source", "SDR", "SIR", "SAR"], rows)
    return Summary("BSS Eval", {}, "sdr sir sar", tables=[table])


@summary.register
def _law(law: Law) -> Summary:
    values = {"α": law.alpha, "β": law.beta, "Scale": law.scale, "Location": law.loc}
    facts = {name: _number(value) for name, value in values.items()}
    return Summary("Stable distribution (S1)", facts, "alpha beta scale loc")


@summary.register
def _alpha(alpha: Alpha) -> Summary:
    return Summary("Estimate of α", {"α": f"{alpha:.2f}"}, "rounds")


def facts(result: object) -> list[str]:
    """A result's figures as lines of text."""
    about = summary(result)
    return [f"{name}: {value}" for name, value in about.facts.items()] if about else []
