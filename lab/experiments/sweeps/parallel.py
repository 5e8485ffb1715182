"""Runs one function over many tasks in worker processes, and writes the results as CSV."""

import csv
import io
import os
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import BrokenExecutor
from functools import cache, partial
from numbers import Integral
from typing import Any, TypeVar

import joblib
from tqdm.auto import tqdm

from lab.core import budget, threads

__all__ = ["csv_bytes", "sweep"]
T = TypeVar("T")
Row = dict[str, Any]
INTERRUPTED = "The sweep was interrupted."


@cache
def end_with(parent: int) -> None:
    """If this process is a child of `parent`, watch it: a parent that is killed tells nobody.

    Any other process, such as a worker of a Dask cluster, is left alone. Windows gives an orphan
    no new parent, so nothing is noticed there.
    """

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.getppid() == parent:
        threading.Thread(target=watch, name="lab-parent", daemon=True).start()


def work_behind(parent: int) -> None:
    """Set up a worker that ends with `parent`, and gives way to it where the system allows."""
    end_with(parent)
    if hasattr(os, "nice"):
        os.nice(10)


def _alone(function: Callable[..., T], task: Sequence[Any], caller: int, gigabytes: float) -> T:
    if os.getpid() != caller:
        end_with(caller)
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
    in_order: bool = True,
) -> Iterator[T]:
    """Yield function(*task) for each task, as soon as it is known.

    `jobs` is the number of processes (−1 for every core). None follows `joblib.parallel_config`,
    which can also send the work to a Dask cluster. `progress` labels a progress bar.
    """
    calls = [
        joblib.delayed(_alone)(function, task, os.getpid(), budget.limit_gigabytes)
        for task in tasks
    ]
    form = "generator" if in_order else "generator_unordered"
    results = joblib.Parallel(jobs, return_as=form)(calls)
    yield from results if progress is None else tqdm(results, progress, len(calls))


def _numbered(function: Callable[..., T], index: int, *task: Any) -> tuple[int, T]:
    return index, function(*task)


def until_stopped(
    function: Callable[..., T], tasks: Sequence[Sequence[Any]], jobs: int | None, progress: bool
) -> tuple[dict[int, T], str]:
    """The results of `sweep` by the index of their task, and why it stopped early, if it did.

    Ctrl-C, `sys.exit` or a worker's death is raised only if there is no result to lose.
    """
    done: dict[int, T] = {}
    numbered = [(index, *task) for index, task in enumerate(tasks)]
    label = "Runs" if progress else None
    try:
        for index, result in sweep(partial(_numbered, function), numbered, jobs, label, False):
            done[index] = result
    except (KeyboardInterrupt, SystemExit, BrokenExecutor) as error:
        if not done:
            raise
        if isinstance(error, BrokenExecutor):
            return done, "A worker process died, perhaps for lack of memory."
        return done, "A run tried to exit Python." if isinstance(error, SystemExit) else INTERRUPTED
    return done, ""


def stop_note(reason: str, done: int, total: int) -> str:
    """What to tell the user of a sweep that stopped for this reason; "" if there is none."""
    return reason and f"{reason} The result holds the {done:,} of {total:,} runs that were done."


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
