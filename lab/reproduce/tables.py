"""Held-out errors on real tables, as they were saved and with spikes added; and typos in sheets."""

import warnings
from functools import partial
from pathlib import Path

import numpy as np

from lab.core.checks import Array
from lab.core.nmf.solver import nmf
from lab.core.noisy.entries import rejected
from lab.core.noisy.solver import noisy_nmf
from lab.experiments.sweeps.parallel import Row, sweep
from lab.plots.spec.view import TextTable, View
from lab.reproduce.study import Options, Outputs, distinct, values
from lab.tables import examples

RANK, SEEDS, HELD_OUT, SPIKES = 4, 6, 0.1, 0.03
#: The files in tables/real, beside the folder of recordings, with their count of leading labels.
FILES = {
    "Dataset-Baltimore_con.txt": 1,
    "Samples_SBS.txt": 1,
    "Samples_CNV.txt": 1,
    "csv_example.csv": 2,
    "milk-powder.csv": 2,
    "Raman_spectra_mixtures.csv": 4,
}
BUNDLED = ("wine", "breast_cancer", "diabetes")  # scikit-learn's; the last took no part in tuning
#: Random sheets: their rank, the typos and empty cells in each, and the sheets for each split.
SHEET_RANK, TYPOS, EMPTY, SHEETS_PER_SEED = 3, 3, 5, 5
SHEETS = (((15, 12), 0.04), ((15, 12), 0.1), ((15, 12), 0.2), ((40, 20), 0.1))  # shape and noise
FIRST_SHEET = 1000  # the seeds below it were used for tuning
OURS = "noisy"


def numbers(path: Path) -> Array:
    """A file's numbers, without its heading, its labels and its empty rows."""
    separator = "\t" if path.suffix == ".txt" else ","
    X = np.genfromtxt(path, delimiter=separator, skip_header=1, encoding="latin-1")
    X = X[:, FILES[path.name] :]
    return np.asarray(X[~np.isnan(X).all(axis=1)])


def errors(name: str, X: Array, spiked: bool, seed: int) -> list[Row]:
    """Each model's mean absolute error on held-out entries, over that of KL or Euclidean NMF.

    Odd seeds transpose the table. The errors are measured against the table without spikes.
    """
    rng, X = np.random.default_rng(seed), X.T if seed % 2 else X
    held = rng.random(X.shape) < HELD_OUT
    height = 3 * np.quantile(X[X > 0], 0.95) * rng.uniform(0.5, 1.5, X.shape)
    shown = np.where(held, np.nan, X + spiked * height * (rng.random(X.shape) < SPIKES))
    estimates = {"row medians": np.nanmedian(shown, axis=1, keepdims=True) + 0 * X}
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # Cauchy leaves out zeros
        for model in ("kl", "euclidean", "cauchy"):
            fit = nmf(np.maximum(shown, 0), RANK, model, 300, seed=seed, update="accelerated")
            estimates[model] = fit.estimate
    estimates[OURS] = noisy_nmf(shown, RANK, seed=seed).estimate
    found = {model: float(np.abs(each - X)[held].mean()) for model, each in estimates.items()}
    usual = min(found["kl"], found["euclidean"])
    about = {"table": name, "spiked": spiked, "seed": seed}
    return [about | {"model": model, "error": error / usual} for model, error in found.items()]


def table(rows: list[Row]) -> TextTable:
    """The mean ratio for each table and model, with our model's range."""

    def cell(name: str, spiked: bool, model: str) -> str:
        ratios = values(rows, "error", table=name, spiked=spiked, model=model)
        spread = f" ({min(ratios):.2f} to {max(ratios):.2f})" if model == OURS else ""
        return f"{np.mean(ratios):.2f}{spread}"

    columns = [(spiked, m) for spiked in (False, True) for m in ("row medians", "cauchy", OURS)]
    header = [f"{'spikes' if spiked else 'as saved'}: {model}" for spiked, model in columns]
    cells = [[name, *(cell(name, *each) for each in columns)] for name in distinct(rows, "table")]
    return TextTable("Held-out error over that of KL or Euclidean NMF", ["table", *header], cells)


def typos(
    shape: tuple[int, int], noise: float, factor: float, rank: int, seed: int
) -> tuple[int, int]:
    """How many typos of a random sheet are rejected, and how many of its good entries.

    A typo multiplies an entry by `factor`. Odd seeds give the columns unlike units.
    """
    rng = np.random.default_rng(seed)
    X = rng.gamma(1, 50, (shape[0], SHEET_RANK)) @ rng.gamma(1, 1, (SHEET_RANK, shape[1]))
    X *= rng.lognormal(0, seed % 2, shape[1]) * rng.normal(1, noise, shape)
    places = rng.choice(X.size, TYPOS + EMPTY, replace=False)
    X.flat[places[:TYPOS]] *= factor
    X.flat[places[TYPOS:]] = np.nan
    fit = noisy_nmf(X, rank)
    is_rejected = rejected(X, fit.estimate, fit.scale)
    found = int(is_rejected.flat[places[:TYPOS]].sum())
    return found, int(is_rejected.sum()) - found


def _typo_row(shape: tuple[int, int], noise: float, factor: float, rank: int, count: int) -> Row:
    seeds = range(FIRST_SHEET, FIRST_SHEET + count)
    found, false = np.sum([typos(shape, noise, factor, rank, seed) for seed in seeds], axis=0)
    about = {"sheet": f"{shape[0]} × {shape[1]}, {noise:.0%} noise", "factor": factor, "rank": rank}
    return about | {"found": float(found / (TYPOS * count)), "false": int(false)}


def typo_table(rows: list[Row]) -> TextTable:
    """The share of the typos that are rejected, with the count of good entries that are."""
    sheets = distinct(rows, "sheet")
    header = [f"× {r['factor']:g}, rank {r['rank']}" for r in rows if r["sheet"] == sheets[0]]
    cells = [
        [sheet, *(f"{r['found']:.0%} ({r['false']})" for r in rows if r["sheet"] == sheet)]
        for sheet in sheets
    ]
    return TextTable("Typos rejected (and good entries rejected)", ["sheet", *header], cells)


def study(options: Options) -> Outputs:
    """The real tables, or without them the synthetic dyes; three of scikit-learn's; and sheets."""
    from sklearn import datasets

    paths = [options.audio.parent / "tables/real" / name for name in FILES] if options.audio else []
    found = {path.stem: numbers(path) for path in paths if path.is_file()}
    found = found or {"dyes": examples.dyes().values}
    loaders = {name: getattr(datasets, f"load_{name}") for name in BUNDLED}
    loaders["diabetes"] = partial(datasets.load_diabetes, scaled=False)
    found |= {name: load().data for name, load in loaders.items()}
    seeds = range(options.runs or SEEDS)
    tasks = [
        (*each, spiked, s) for each in found.items() for spiked in (False, True) for s in seeds
    ]
    rows = [row for part in sweep(errors, tasks, options.jobs, "tables") for row in part]
    yield "table", View([[table(rows)]], [240], caption=f"Rank {RANK}. {OURS} is our model."), rows
    count, ranks = SHEETS_PER_SEED * len(seeds), (SHEET_RANK, SHEET_RANK + 1)
    sheets = [(*each, factor, r, count) for each in SHEETS for factor in (0.1, 10) for r in ranks]
    rows = list(sweep(_typo_row, sheets, options.jobs, "typos"))
    caption = f"{count} random sheets of rank {SHEET_RANK} for each cell, with {TYPOS} typos each."
    yield "typos", View([[typo_table(rows)]], [160], caption=caption), rows
