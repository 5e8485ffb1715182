"""A few helper threads, shared by every solver in the process."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache

from lab.core import checks


def _available() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    limit = os.environ.get("OMP_NUM_THREADS", "")
    return max(1, min(cores or 1, int(limit) if limit.isdigit() else 4))


_count = _available()


def set_threads(count: int) -> int:
    """Set how many threads a solver uses; return the old number. Results do not depend on it."""
    global _count
    previous, _count = _count, checks.whole("count", count, 1, 64)
    return previous


def count() -> int:
    """How many threads a solver uses."""
    return _count


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One pool for each process, as threads do not survive a fork."""
    return ThreadPoolExecutor(max(1, (os.cpu_count() or 2) - 1), "lab-helper")


def together(work: Callable[[int], None], threads: int) -> None:
    """Call work(0) here and work(1), … on helpers that are free.

    `work` must take its tasks from a common supply until that is empty: a helper that is busy with
    another solver is not waited for.
    """
    helpers = [_pool(os.getpid()).submit(work, index) for index in range(1, threads)]
    try:
        work(0)
    finally:
        for helper in helpers:
            if not helper.cancel():
                helper.result()
