"""The Lévy paper's Figs. 1 and 2, and the Cauchy paper's Figs. 3 and 4."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.special import gammaln

from lab import plots
from lab.core.stable.density import pdf
from lab.experiments import laws, robustness
from lab.experiments.sweeps.parallel import Row
from lab.reproduce import paper
from lab.reproduce.paper import PaperFigure
from lab.reproduce.study import Options, Outputs, values

#: Each paper's methods, with our names for them.
LEVY = {"IS": "IS", "KL": "KL", "Cauchy": "Cauchy ME", "RPCA": "RPCA", "Lévy": "Lévy"}
CAUCHY = {name: name for name in ("Cauchy ME", "Cauchy naive", "KL", "IS", "RPCA")}
MEASURES = {"log_dispersion": "α-dispersion", "log_kl": "KL divergence"}
DATA = {
    "positive": "positive α-stable data with σ^α = WH",
    "symmetric": "the magnitudes of symmetric α-stable data with σ = WH",
}


def densities(options: Options) -> Outputs:
    """The Lévy distribution among its lighter-tailed rivals."""
    x = np.linspace(0.01, 10, 300)
    series = {
        "Lévy": pdf(x, 0.5, 1),
        "Rayleigh": x * np.exp(-(x**2) / 2),
        "Poisson": np.exp(-1 - gammaln(x + 1)),
    }
    look = {"xlabel": "x", "ylabel": "Density"}
    drawn = [
        paper.curves(x, series, None, **look),
        paper.curves(x, series, None, **look, yscale="log", ylim=(1e-8, 2)),
    ]
    caption = "Densities with a scale or a rate of 1. The Poisson one is continued between counts."
    rows = [{"x": a, "density": b} for a, b in zip(x, series["Lévy"], strict=True)]
    yield "levy-fig1", PaperFigure(drawn, caption, 1.7), rows
    yield "laws-panel", plots.laws.view(laws.run(laws.Settings(alpha=0.5, beta=1))), []


def _means(result: robustness.Result, measure: str, methods: Mapping[str, str]) -> paper.Draw:
    alphas = result.settings.alphas
    series = {
        label: [np.mean(values(result.rows, measure, method=name, alpha=alpha)) for alpha in alphas]
        for label, name in methods.items()
    }
    return paper.curves(alphas, series, xlabel="α of the data", ylabel=robustness.MEASURES[measure])


def _caption(settings: robustness.Settings, measures: Sequence[str]) -> str:
    """What is measured, from the top plot down, and on which data."""
    names = " and, below it, the ".join(MEASURES[measure] for measure in measures)
    return (
        f"The {names} between the true scales σ and their estimates, for {DATA[settings.data]} "
        f"({settings.size} × {settings.size}, rank {settings.rank}). Each point is the mean of the "
        f"logarithm over {settings.runs} runs, each with one start. Lower is better."
    )


def _of(rows: Sequence[Row], methods: Mapping[str, str]) -> list[Row]:
    return [row for row in rows if row["method"] in methods.values()]


def scales(options: Options) -> Outputs:
    """Every method on the data of both papers, and on data that follow our own model."""
    names = {
        "positive": "levy-fig2-ours",
        "symmetric": "cauchy-figs2-4",
        "additive": "additive-model",
    }
    runs = options.runs or 100
    for data, name in names.items():
        result = robustness.run(robustness.Settings(data=data, runs=runs), options.jobs, name)
        yield name, plots.robustness.view(result), result.rows
        if data == "positive":
            drawn = [_means(result, measure, LEVY) for measure in MEASURES]
            caption = _caption(result.settings, list(MEASURES))
            yield "levy-fig2", PaperFigure(drawn, caption), _of(result.rows, LEVY)
        elif data == "symmetric":
            for stem, measure in [("cauchy-fig3", "log_dispersion"), ("cauchy-fig4", "log_kl")]:
                caption = _caption(result.settings, [measure])
                figure = PaperFigure([_means(result, measure, CAUCHY)], caption)
                yield stem, figure, _of(result.rows, CAUCHY)
