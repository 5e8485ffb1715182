"""The denoising paper's Figs. 2 to 6 and Table I, as it draws them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from lab.core.checks import Array
from lab.core.denoising.sampler import Denoised
from lab.experiments.denoise import Result
from lab.experiments.sweeps.parallel import Row
from lab.plots.spec.view import Table
from lab.reproduce import paper
from lab.reproduce.paper import PaperFigure
from lab.reproduce.study import Outputs, distinct, values

NOISE = "α = 1.5"  # under which Table I is made; the paper's own songs came with their noise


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
    table = Table("Table I", ["Noise index (dB)", *models], cells)
    caption = f"Under added SαS noise with {NOISE}. The paper takes lower as better."
    return "denoising-table1", paper.of_table(table, caption), rows
