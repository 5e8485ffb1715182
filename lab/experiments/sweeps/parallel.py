"""Runs one function over many tasks through joblib, and writes the results as CSV."""

import csv
import io
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from numbers import Integral
from typing import Any, TypeVar

import joblib
from tqdm.auto import tqdm

from lab import workers
from lab.core import budget, threads

__all__ = ["csv_bytes", "sweep"]
T = TypeVar("T")
Row = dict[str, Any]


def _alone(function: Callable[..., T], task: Sequence[Any], caller: int, gigabytes: float) -> T:
    if os.getpid() != caller:
        workers.end_with(caller)
        budget.limit_gigabytes = gigabytes
    with threads.serial_blas():  # the same arithmetic on every kind of worker
        return function(*task)


def require_jobs(jobs: Any) -> None:
    """Raise a ValueError unless `sweep` can take this number of processes."""
    if jobs is not None and not (isinstance(jobs, Integral) and jobs):
        raise ValueError(f"jobs must be a number of processes, or -1 for every core; got {jobs!r}.")


def sweep(
    function: Callable[..., T],
    tasks: Iterable[Sequence[Any]],
    jobs: int | None = None,
    progress: str | None = None,
) -> Iterator[T]:
    """Yield function(*task) for each task in order, as soon as it is known.

    `jobs` is the number of processes (−1 for every core). None follows `joblib.parallel_config`,
    which can also send the work to a Dask cluster. `progress` labels a progress bar.
    """
    calls = [
        joblib.delayed(_alone)(function, task, os.getpid(), budget.limit_gigabytes)
        for task in tasks
    ]
    results = joblib.Parallel(jobs, return_as="generator")(calls)
    yield from results if progress is None else tqdm(results, progress, len(calls))


def csv_bytes(rows: Sequence[Mapping[str, Any]]) -> bytes:
    """Rows as UTF-8 CSV. Text that a spreadsheet would run as a formula gets a leading quote."""

    def inert(value: Any) -> Any:
        return (
            f"'{value}" if isinstance(value, str) and value.startswith(tuple("=+-@\t")) else value
        )

    text = io.StringIO()
    writer = csv.DictWriter(text, list({key: None for row in rows for key in row}))
    writer.writeheader()
    writer.writerows({key: inert(value) for key, value in row.items()} for row in rows)
    return text.getvalue().encode()
