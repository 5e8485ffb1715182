"""The Robustness panel's view."""

from dataclasses import replace
from functools import partial

import numpy as np

from lab.experiments.robustness import DATA, MEASURES, Result
from lab.plots.builders.pictures import iterations, thinned
from lab.plots.spec import colours
from lab.plots.spec.guide import (
    CAUCHY_PAPER,
    LEVY_PAPER,
    Formula,
    Guide,
    Score,
)
from lab.plots.spec.offer import EVERYTHING, VisibleParts
from lab.plots.spec.view import Axis, Chart, Line, TextTable, View, around, decibels

#: The names by which a page chooses plots, with their labels.
PLOTS = {
    "log_dispersion": "α-dispersion",
    "log_kl": "KL divergence",
    "error_db": "Error in σ",
    "table": "Table",
    "cost": "Cauchy cost",
}
GUIDE = Guide(
    purpose="Compare the methods on synthetic data, to see which withstand the heaviest tails.",
    idea=(
        "Here the right answer is known. We make up W and H, which set a scale σ "
        "for each entry of a matrix, and draw the entries from a stable distribution with "
        "those scales. Each method sees only the draws, and must recover σ. The "
        "lower α is, the wilder the draws are, so the methods that stay low on "
        "the left of the charts are the robust ones."
    ),
    papers=(LEVY_PAPER, CAUCHY_PAPER),
    lessons=("04-robustness",),
)
_LAWS = {
    "positive": r"x \sim \text{positive stable}(\alpha, \sigma), \quad \sigma^\alpha = W H",
    "symmetric": r"x \sim \text{SαS}(\alpha, \sigma), \quad \sigma = W H",
    "additive": r"x \sim \text{SαS}(\alpha, \sigma), \quad \sigma^\alpha = W H",
}
_ERROR = Formula(
    r"\text{error} = \text{median} \, | 20 \log_{10} (\hat{\sigma} / \sigma) |",
    "A method's error is how far its typical estimate is from the true σ, in dB.",
)
_MEASURED = {
    "log_dispersion": "The Cauchy paper's measure of the error in σ, at each α; lower is better.",
    "log_kl": "The KL divergence between the true σ and its estimate, at each α; lower is better.",
    "error_db": "How far a typical estimate of σ is from the truth, at each α; lower is better.",
}


def _style(method: str) -> str:
    return "dashed" if method.endswith("naive") else "line"


def _name(method: str) -> str:
    return method + " (oracle)" * (method == "Matched α")


def _curves(result: Result, measure: str, keyed_by_table: bool) -> Chart:
    lines = [
        Line(_name(method), alphas, median, colours.of(method), _style(method), (low, high))
        for method, (alphas, (low, median, high)) in result.quartiles(measure).items()
    ]
    alphas = result.settings.alphas
    x = Axis(alphas[0] - 0.01, alphas[-1] + 0.01, "α of the observations")
    y = around([line.y for line in lines])
    if measure == "error_db":
        y = Axis(0.3, 1000, scale="log")
    return Chart(
        MEASURES[measure], x, y, lines, keyed_by_table=keyed_by_table, about=_MEASURED[measure]
    )


def _convergence(result: Result) -> Chart:
    lines = []
    for method in ("Cauchy naive", "Cauchy ME"):
        if costs := [curves[method] for curves in result.curves if method in curves]:
            shown = thinned(result.settings.n_iter)
            low, median, high = np.quantile(costs, [0.25, 0.5, 0.75], axis=0)[:, shown]
            lines.append(
                Line(method[7:], shown + 1, median, colours.of(method), _style(method), (low, high))
            )
    title = f"Cauchy cost at α = {min(1, result.settings.alphas[-1]):g}"
    x = replace(iterations(max(2, result.settings.n_iter)), low=1, scale="log")
    about = "How quickly the naive and the ME update lower the same Cauchy cost."
    return Chart(title, x, around([line.y for line in lines], "Cost per entry"), lines, about=about)


def _table(result: Result, measure: str) -> TextTable:
    quartiles, alphas, rows = result.quartiles(measure), result.settings.alphas, []
    for method, (_, (_, medians, _)) in quartiles.items():
        cells = [decibels(value, "", 9999) for value in medians]
        rows.append([_name(method), *cells, *[""] * (len(alphas) - len(cells))])
    header = ["α", *(f"{alpha:g}" for alpha in alphas)]
    keys = [colours.of(method) for method in quartiles]
    about = "The same errors as numbers, with the colour that each method has in the charts."
    return TextTable(MEASURES[measure], header, rows, keys, width=1.6, about=about)


def view(result: Result, offer: VisibleParts = EVERYTHING) -> View:
    """Medians and quartiles against α, over a table that is also their legend."""
    errors, alphas = result.quartiles("error_db"), result.settings.alphas
    *others, table = (_table(result, measure) for measure in MEASURES)
    best = min(errors, key=lambda method: np.log(errors[method][1][1]).mean())
    law = Formula(_LAWS[result.settings.data], "Each entry x is drawn with its own scale σ.")
    keys = offer.plot("table", lambda: table)
    curves = partial(_curves, result, keyed_by_table=bool(keys))
    charts = [plot for name in MEASURES for plot in offer.plot(name, partial(curves, name))]
    return View(
        [charts, keys + offer.plot("cost", lambda: _convergence(result))],
        [285, 245],
        caption=f"Synthetic: {DATA[result.settings.data]}. Medians and quartiles; lower is better.",
        appendix=others,
        name=DATA[result.settings.data],
        formulas=[law, _ERROR],
    ).scored(
        Score(
            f"{result.settings.published} error in σ",
            decibels(result.score, most=9999),
            "The median error of the paper's own method, over every α; lower is better.",
        ),
        Score("Smallest error in σ", _name(best), "The method that does best over all α."),
        Score("Runs", str(result.step // len(alphas)), "How many data sets are done at each α."),
    )
