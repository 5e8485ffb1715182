"""Held-out errors on real tables, as they were saved and with spikes added."""

import warnings
from pathlib import Path

import numpy as np

from lab.core.checks import Array
from lab.core.nmf.solver import nmf
from lab.core.noisy.solver import noisy_nmf
from lab.experiments.sweeps.parallel import Row, sweep
from lab.plots.spec.view import Table, View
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
#: A table of scikit-learn's that took no part in tuning.
UNSEEN = ("wine",)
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


def table(rows: list[Row]) -> Table:
    """The mean ratio for each table and model, with our model's range."""

    def cell(name: str, spiked: bool, model: str) -> str:
        ratios = values(rows, "error", table=name, spiked=spiked, model=model)
        spread = f" ({min(ratios):.2f} to {max(ratios):.2f})" if model == OURS else ""
        return f"{np.mean(ratios):.2f}{spread}"

    columns = [(spiked, m) for spiked in (False, True) for m in ("row medians", "cauchy", OURS)]
    header = [f"{'spikes' if spiked else 'as saved'}: {model}" for spiked, model in columns]
    cells = [[name, *(cell(name, *each) for each in columns)] for name in distinct(rows, "table")]
    return Table("Held-out error over that of KL or Euclidean NMF", ["table", *header], cells)


def study(options: Options) -> Outputs:
    """The real tables, or without them the synthetic dyes; and one of scikit-learn's."""
    from sklearn import datasets

    paths = [options.audio.parent / "tables/real" / name for name in FILES] if options.audio else []
    found = {path.stem: numbers(path) for path in paths if path.is_file()}
    found = found or {"dyes": examples.dyes().values}
    found |= {name: getattr(datasets, f"load_{name}")().data for name in UNSEEN}
    seeds = range(options.runs or SEEDS)
    tasks = [
        (*each, spiked, s) for each in found.items() for spiked in (False, True) for s in seeds
    ]
    rows = [row for part in sweep(errors, tasks, options.jobs, "tables") for row in part]
    yield "table", View([[table(rows)]], [240], caption=f"Rank {RANK}. {OURS} is our model."), rows
