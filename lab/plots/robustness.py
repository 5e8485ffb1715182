"""The Robustness panel's view."""

from dataclasses import replace

import numpy as np

from lab.experiments.robustness import DATA, MEASURES, Result
from lab.plots.builders.pictures import iterations, thinned
from lab.plots.spec import colours
from lab.plots.spec.view import Axis, Chart, Line, Table, View, around, decibels


def _style(method: str) -> str:
    return "dashed" if method.endswith("naive") else "line"


def _name(method: str) -> str:
    return method + " (oracle)" * (method == "Matched α")


def _curves(result: Result, measure: str) -> Chart:
    lines = [
        Line("", alphas, median, colours.of(method), _style(method), (low, high))
        for method, (alphas, (low, median, high)) in result.quartiles(measure).items()
    ]
    alphas = result.settings.alphas
    x = Axis(alphas[0] - 0.01, alphas[-1] + 0.01, "α of the observations")
    y = around([line.y for line in lines])
    if measure == "error_db":
        y = Axis(0.3, 1000, scale="log")
    return Chart(MEASURES[measure], x, y, lines)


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
    return Chart(title, x, around([line.y for line in lines], "Cost per entry"), lines)


def _table(result: Result, measure: str) -> Table:
    quartiles, alphas, rows = result.quartiles(measure), result.settings.alphas, []
    for method, (_, (_, medians, _)) in quartiles.items():
        cells = [decibels(value, "", 9999) for value in medians]
        rows.append([_name(method), *cells, *[""] * (len(alphas) - len(cells))])
    header = ["α", *(f"{alpha:g}" for alpha in alphas)]
    return Table(MEASURES[measure], header, rows, [colours.of(m) for m in quartiles], width=1.6)


def view(result: Result) -> View:
    """Medians and quartiles against α, over a table that is also their legend."""
    errors, alphas = result.quartiles("error_db"), result.settings.alphas
    *others, table = (_table(result, measure) for measure in MEASURES)
    best = min(errors, key=lambda method: np.log(errors[method][1][1]).mean())
    return View(
        [[_curves(result, measure) for measure in MEASURES], [table, _convergence(result)]],
        [285, 245],
        {
            f"{result.settings.published} error in σ": decibels(result.score, most=9999),
            "Smallest error in σ": _name(best),
            "Runs": str(result.step // len(alphas)),
        },
        f"Synthetic: {DATA[result.settings.data]}. Medians and quartiles; lower is better.",
        others,
        name=DATA[result.settings.data],
    )
