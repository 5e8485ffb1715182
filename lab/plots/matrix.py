"""The Tables panel's view."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from lab.core import metrics
from lab.core.checks import Array
from lab.core.noisy.entries import mostly_rejected
from lab.core.noisy.fit import NoisyFit
from lab.experiments.matrix import Result
from lab.experiments.parameters.model import ADDITIVE
from lab.experiments.parameters.table import is_own
from lab.plots.builders import formulas
from lab.plots.builders.pictures import cost_chart, levels, shrink_columns
from lab.plots.spec import colours
from lab.plots.spec.detail import finer
from lab.plots.spec.guide import (
    CAUCHY_PAPER,
    LEVY_PAPER,
    Formula,
    Guide,
    Score,
)
from lab.plots.spec.offer import EVERYTHING, VisibleParts, advice, finished
from lab.plots.spec.view import (
    UNKNOWN,
    Axis,
    Chart,
    Line,
    Picture,
    Plot,
    TextTable,
    View,
    around,
    decibels,
    tick_label,
)

IMAGES = 24  # how many columns are shown, if they are images
MOST_LABELS = 500  # of an axis; they go to the page with every frame
_UNIT = Axis(0, 1)
_VERDICTS = Axis(0, 1, names=("kept", "rejected"))


#: The names by which a page chooses plots, with their labels.
PLOTS = {
    "entries": "Input, rejected and estimate",
    "factors": "W and H",
    "starts": "Other starts",
    "cost": "Cost",
    "models": "Models",
    "ranks": "Held-out error",
    "rejected": "Farthest rejected",
}
#: The switches that are turned off when a page leaves their plot out.
SWITCHES = {"starts": "compare_starts", "models": "compare_models", "ranks": "compare_ranks"}
GUIDE = Guide(
    purpose="Find the parts of any table of numbers, and the entries that do not belong.",
    idea=(
        "NMF is not only for sound. It writes each column of a table as a "
        "weighted sum of a few components: W holds the components, and H the "
        "weights. A heavy-tailed divergence lets the fit pass by faulty entries, "
        "which then stand out. To choose the rank and the model, some entries are hidden from "
        "the fit, and we see how well it predicts them."
    ),
    papers=(CAUCHY_PAPER, LEVY_PAPER),
    lessons=("09-your-own-data",),
)
_COMPONENTS = "The components: the patterns of which every column is a weighted sum."
_ADDITIVE = Formula(
    r"X = W H + E, \quad W, H \ge 0",
    f"{ADDITIVE} takes each entry for that of WH plus α-stable noise E, which has a scale for each "
    "row times one for each column. Zeros and negative entries are ordinary data to it.",
)


def _shrunk(values: Array) -> Array:
    return shrink_columns(shrink_columns(values).T).T


def _counting(count: int, label: str) -> Axis:
    return Axis(0.5, count + 0.5, label, whole=True)


def _labelled(labels: tuple[str, ...], label: str) -> Axis:
    shown = tuple(map(_short, labels)) if len(labels) <= MOST_LABELS else ()
    return replace(_counting(len(labels), label), labels=shown)


def _row_axis(labels: tuple[str, ...]) -> tuple[Axis, Array]:
    """The rows' own labels if they rise evenly, as wavelengths do; otherwise their numbers."""
    try:
        places = np.array(labels, float)
    except ValueError:
        places = np.zeros(1)
    gaps = np.diff(places) if (np.abs(places) < 1e12).all() else np.zeros(0)
    if len(gaps) and gaps[0] > 1e-9 and np.allclose(gaps, gaps[0], rtol=1e-3, atol=0):
        ends = float(places[0] - gaps[0] / 2), float(places[-1] + gaps[0] / 2)
        return Axis(*ends, "Row", whole=bool(gaps[0] >= 1)), places
    return _labelled(labels, "Row"), np.arange(1, len(labels) + 1)


def _mosaic(columns: Array, width: int) -> tuple[Axis, Axis, Array]:
    """Each column as an image, in reading order, with a gap between them."""
    count = columns.shape[1]
    across = math.ceil(math.sqrt(count))
    down = math.ceil(count / across)
    images = columns.T.reshape(count, -1, width)
    tiles = np.pad(images, [(0, across * down - count), (1, 1), (1, 1)])
    sheet = np.block([list(tiles[row * across : (row + 1) * across]) for row in range(down)])
    grow = max(1, 200 // max(sheet.shape))  # so that the pixels stay square-edged
    sheet = _shrunk(sheet[::-1].repeat(grow, 0).repeat(grow, 1))
    firsts = tuple(str(row * across + 1) for row in reversed(range(down)))
    offsets = tuple(f"+{column}" if column else "" for column in range(across))
    return Axis(-0.5, across - 0.5, names=offsets), Axis(-0.5, down - 0.5, names=firsts), sheet


def _entries(result: Result, rows: Axis) -> list[Plot]:
    """The input, the estimate and the rejected entries, on one scale that outliers do not set."""
    X, table = result.X, result.table
    sample = table.values.ravel()[:: X.size // 50_000 * 2 + 1]
    sample = sample[sample > 0]
    scale = Axis(0, 1.2 * float(np.quantile(sample, 0.93)) if sample.size else 1, capped=True)

    def picture(title: str, values: Array, key: Axis, **look: Any) -> Picture:
        values = np.nan_to_num(values[:, :IMAGES] if table.image_width else values)
        values, quantise = values.clip(0, key.high), partial(levels, colours=key)
        if table.image_width:
            x, y, sheet = _mosaic(values, table.image_width)
            image = quantise(sheet)
        else:
            x, y, image = _labelled(table.columns, "Column"), rows, quantise(_shrunk(values))
            look["detail"] = finer(image, values, quantise) if image.size < values.size else None
        return Picture(title, x, y, image, key, timed=False, track=title, **look)

    return [
        picture("Input", X, scale, bar=False, about="The table, in which brighter is larger."),
        picture(
            "Rejected",
            result.rejected.astype(float),
            _VERDICTS,
            bar=False,
            about="The entries that lie far from the fit, and so are taken for outliers.",
        ),
        picture(
            "Estimate",
            result.fit.estimate,
            scale,
            width=1.2,
            about="The table as the fit rebuilds it, with any gaps filled.",
        ),
    ]


def _factors(result: Result, rows: Axis, places: Array) -> list[Plot]:
    """W with each component at full height, and H with the size that this leaves over."""
    fit, width = result.fit, result.table.image_width
    peaks = np.maximum(fit.W.max(axis=0), 1e-300)
    H = fit.H * peaks[:, None]
    W, H = (fit.divergence.scale(A) for A in (fit.W / peaks, H / (H.max() or 1)))
    numbers, title = _counting(len(H), "Component"), "Components W"

    def picture(title: str, x: Axis, y: Axis, values: Array) -> Picture:
        quantise = partial(levels, colours=_UNIT)
        image = quantise(_shrunk(values))
        detail = finer(image, values, quantise) if image.size < values.size else None
        return Picture(title, x, y, image, _UNIT, "viridis", False, False, detail=detail)

    parts: Plot
    if width:
        parts = picture(title, *_mosaic(W, width))
    elif len(H) <= len(colours.SERIES):
        x, curves = shrink_columns(places[None])[0], shrink_columns(W.T)
        lines = [Line(str(k + 1), x, y, colours.SERIES[k]) for k, y in enumerate(curves)]
        parts = Chart(title, rows, Axis(0, 1.05), lines)
    else:
        parts = picture(title, numbers, rows, W)
    weights = picture("Weights H", _labelled(result.table.columns, "Column"), numbers, H)
    return [
        replace(parts, width=1.25, about=_COMPONENTS),
        replace(weights, about="How much of each component each column holds."),
    ]


def _ranks(result: Result, colour: str) -> Chart:
    ranks, errors = list(result.held_out), list(result.held_out.values())
    lines = [Line(result.method, ranks, errors, colour), Line("", ranks, errors, colour, "dots")]
    x = _counting(max(result.ranks, default=1), "Rank")
    y, rank = around([errors or [0, 100]], "% of baseline"), result.settings.rank
    title = "Held-out error" if result.ranks else "Too few entries to hold out"
    about = "How badly each rank predicts entries that it did not see. The lowest point is best."
    shown = lines if result.ranks else []
    return Chart(title, x, y, shown, shaded=(rank - 0.5, rank + 0.5), about=about)


def _models(result: Result) -> TextTable:
    def said(error: float | None) -> str:
        if error is None:
            return "takes no negatives"
        if math.isnan(error):
            return "…" if result.ranks else UNKNOWN
        return f"{error:.1f} %"

    return TextTable(
        "Models",
        ["Model", "Held-out error"],
        [[name, said(error)] for name, error in result.models.items()],
        [colours.of(name) for name in result.models],
        about="How badly each model predicts the same hidden entries, at this rank. Low is good.",
    )


def _starts(result: Result, colour: str) -> Chart:
    cosines = result.agreement
    dots = Line("", np.arange(1, len(cosines) + 1), cosines, colour, "dots")
    about = (
        "How well each component comes back from two other random starts: its cosine with its "
        "partner in the less alike of them. Below about 0.9, do not read much into its shape."
    )
    x, y = _counting(len(result.fit.H), "Component"), Axis(0, 1.1, "Cosine")
    return Chart("Other starts", x, y, [dots] if len(cosines) else [], width=0.8, about=about)


def _short(text: str) -> str:
    return text if len(text) <= 24 else text[:23] + "…"


def _scores(result: Result) -> list[Score]:
    errors, clean = result.held_out, result.table.clean
    absent = "…" if result.ranks else UNKNOWN
    about = "The error on hidden entries, where the better of row and column medians scores 100%."
    scores = [Score("Held-out error", f"{result.score:.1f} %" if errors else absent, about)]
    if len(result.ranks) > 1:
        done = len(errors) == len(result.ranks)
        best = str(min(errors, key=errors.__getitem__)) if done else absent
        scores.append(Score("Best rank", best, "The rank that predicts hidden entries best."))
    rejected = f"{100 * result.rejected.sum() / np.isfinite(result.X).sum():.1f} %"
    scores.append(Score("Rejected", rejected, "The share of the entries taken for outliers."))
    if isinstance(result.fit, NoisyFit) and result.settings.estimate_alpha:
        about = "The estimated tail of the noise: 2 is Gaussian, and lower means more outliers."
        scores.append(Score("Model α", f"{result.fit.alpha:.1f}", about))
    if clean is not None:
        sdr = decibels(metrics.sdr(clean.ravel(), result.fit.estimate.ravel()))
        scores.append(Score("SDR", sdr, "How close the fit is to the table without its outliers."))
    return scores


def _verdict(result: Result, offer: VisibleParts) -> list[str]:
    if not (finished(result) and result.score >= result.baseline):
        return []
    lower = offer.by("rank", "lower the rank")
    said = advice("The rank may be too high, or the columns may share no pattern.", lower)
    if (result.X == 0).mean() > 0.5:
        said = "Most entries are zero, and a guess of zero is hard to beat."
    elif not result.fit.divergence.robust:
        cauchy = offer.choose("divergence", {"cauchy": "Cauchy"})
        said = advice(f"{result.method} follows any outliers.", cauchy, lower)
    return [f"This is no better than guessing each row's or column's median. {said}"]


def _quoted(labels: tuple[str, ...]) -> list[str]:
    return [f"“{_short(label)}”" for label in labels]


def _left_out(result: Result) -> list[str]:
    """Notes on the entries that the model does not fit."""
    X, method, notes = result.X, result.method, []
    if not result.fit.divergence.allows_zero and (zeros := int((X == 0).sum())):
        notes.append(
            f"{method} leaves exact zeros out ({zeros:,} here); {ADDITIVE} and KL fit them."
        )
    silent = result.fit.estimate == 0
    if not isinstance(result.fit, NoisyFit) and (lost := int((silent & (X > 0)).sum())):
        notes.append(
            f"{method} leaves out positive entries in rows or columns that are mostly zero "
            f"({lost:,} here); {ADDITIVE} fits them."
        )
    seen = ~np.isnan(X)
    rows, columns = map(_quoted, (result.table.rows, result.table.columns))
    for kind, labels, factor, axis in [("row", rows, "W", 1), ("column", columns, "H", 0)]:
        if len(empty := np.flatnonzero(~seen.any(axis))):
            more = f" and {len(empty) - 1} more" if len(empty) > 1 else ""
            notes.append(
                f"There is no number in {kind} {labels[empty[0]]}{more}, so the values of {factor} "
                "there mean nothing."
            )
    if finished(result) and (most := mostly_rejected(result.rejected, seen, rows, columns)):
        notes.append(most)
    return notes


def _caption(result: Result) -> str:
    """The size, and for a user's table how it was read."""
    table, settings, gaps = result.table, result.settings, int(np.isnan(result.X).sum())
    facts = [f"{len(table.rows):,} × {len(table.columns):,}"]
    if gaps:
        facts.append(f"{gaps:,} missing")
    if settings.outliers:
        facts.append("outliers added")
    caption = f"{table.name}: {', '.join(facts)}."
    if not is_own(settings):
        return caption
    rows, columns = (f"“{_short(a[0])}” to “{_short(a[-1])}”" for a in (table.rows, table.columns))
    caption += f" {'Transposed: rows' if settings.transpose else 'Rows'} {rows}; columns {columns}."
    if table.label_columns:
        caption += f" Labels from column {', '.join(table.label_columns)}."
    return caption


def _farthest(result: Result) -> TextTable:
    worst = [
        [_short(row), _short(column), *(tick_label(float(f"{v:.3g}")) for v in values)]
        for row, column, *values in result.worst(5)
    ]
    about = "The worst outliers, with what the fit expects in their place."
    header = ["Row", "Column", "Value", "Estimate"]
    return TextTable("Farthest rejected", header, worst, width=1.4, about=about)


def _cost(result: Result, colour: str) -> Chart:
    chart = cost_chart(result.fit.costs, result.settings.n_iter, result.method, colour)
    return replace(chart, width=0.8)


def view(result: Result, offer: VisibleParts = EVERYTHING) -> View:
    """The matrix and its fit, over the factors, over the comparisons and what was rejected."""
    table, method = result.table, result.method
    colour, (rows, places) = colours.of(method), _row_axis(table.rows)
    additive = isinstance(result.fit, NoisyFit)
    return (
        View(
            [
                offer.plot("entries", lambda: _entries(result, rows)),
                offer.plot("factors", lambda: _factors(result, rows, places))
                + offer.plot("starts", lambda: _starts(result, colour))
                + offer.plot("cost", lambda: _cost(result, colour)),
                offer.plot("models", lambda: _models(result))
                + offer.plot("ranks", lambda: _ranks(result, colour))
                + offer.plot("rejected", lambda: _farthest(result)),
            ],
            [180, 175, 165],
            caption=_caption(result),
            name=f"{method}, rank {result.settings.rank}",
            main="Estimate",
            focus="Rejected",
            formulas=[_ADDITIVE] if additive else formulas.nmf(result.fit.divergence),
        )
        .scored(*_scores(result), unknown="The table is too small to hide entries from the fit.")
        .noted([*table.notes, *_left_out(result), *_verdict(result, offer)])
    )
