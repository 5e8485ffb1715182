"""The Lévy paper's Figs. 1 and 2, and the Cauchy paper's Figs. 2 to 4."""

from lab import plots
from lab.experiments import laws, robustness
from lab.reproduce.study import Options, Outputs


def densities(options: Options) -> Outputs:
    """The Lévy law among its lighter-tailed rivals."""
    result = laws.run(laws.Settings(alpha=0.5, beta=1))
    pairs = zip(result.density.x, result.density.bulk, strict=True)
    yield "levy-fig1", plots.laws.view(result), [{"x": x, "density": y} for x, y in pairs]


def scales(options: Options) -> Outputs:
    """Every method on the data of both papers, and on data that follow our own model."""
    names = {"positive": "levy-fig2", "symmetric": "cauchy-figs2-4", "additive": "additive-model"}
    for data, name in names.items():
        settings = robustness.Settings(data=data, runs=options.runs or 100)
        result = robustness.run(settings, options.jobs, name)
        yield name, plots.robustness.view(result), result.rows
