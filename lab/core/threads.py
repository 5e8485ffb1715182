"""A few helper threads, shared by every solver in the process."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

import numpy as np
import threadpoolctl

from lab.core import checks
from lab.core.checks import Array
from lab.core.decorators import public

T = TypeVar("T")
BLOCK = 2**18  # tuned for speed: numbers that stay in a core's cache


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _available() -> int:
    limit = os.environ.get("OMP_NUM_THREADS", "")
    return max(1, min(_cores(), int(limit) if limit.isdigit() else 4))


_count = _available()


@public
def set_threads(count: int) -> int:
    """Set how many threads a solver uses; return the old number. Results do not depend on it.

    Parameters
    ----------
    count : int
        The number of threads, from 1 to 64.

    Examples
    --------
    >>> before = set_threads(1)
    >>> set_threads(before)
    1
    """
    global _count
    previous, _count = _count, checks.whole("count", count, 1, 64)
    return previous


def count() -> int:
    """How many threads a solver uses."""
    return _count


def leaves_a_core() -> bool:
    """Whether the computer has a core that a solver does not use."""
    return _count < _cores()


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One pool for each process, as threads do not survive a fork."""
    return ThreadPoolExecutor(max(1, (os.cpu_count() or 2) - 1), "lab-helper")


def offer(work: Callable[..., Any], *arguments: Any) -> Future[Any]:
    """Have a helper call `work` once it is free. It may be busy for long with another solver."""
    return _pool(os.getpid()).submit(work, *arguments)


def meanwhile(work: Callable[[], None]) -> Callable[[], None]:
    """Start `work` on a helper. The function returned waits for it, or does it if none was free."""
    if _count == 1:
        return work
    future = offer(work)
    return lambda: work() if future.cancel() else future.result()


def shared(work: Callable[[Any], T], items: Sequence[Any]) -> list[T]:
    """[work(item) for item in items], with any free helpers taking their share."""
    waiting, results, errors = iter(range(len(items))), {}, np.geterr()

    def take() -> None:
        with np.errstate(**errors):
            for index in waiting:
                results[index] = work(items[index])

    helpers = [meanwhile(take) for _ in range(min(_count, len(items)) - 1)]
    try:
        take()
    finally:
        deque(waiting, 0)  # after an error or an interrupt, the helpers start nothing new
    for wait in helpers:
        wait()
    return [results[index] for index in range(len(items))]


def in_blocks(work: Callable[[slice], T], length: int, width: int) -> list[T]:
    """work(cut) for successive cuts of `length` rows of `width` numbers, shared with the helpers.

    The cuts do not depend on the number of threads, so neither does the result.
    """
    size = max(16, BLOCK // max(width, 1))
    return shared(work, [slice(start, start + size) for start in range(0, length, size)])


def product(A: Array, X: Array) -> Array:
    """A @ X for a wide X, with a half of its columns for each of two threads."""
    if X.size <= BLOCK:
        return np.asarray(A @ X)
    result, middle = np.empty((len(A), X.shape[1]), np.result_type(A, X)), X.shape[1] // 2
    halves = [slice(None, middle), slice(middle, None)]
    shared(lambda half: np.matmul(A, X[:, half], out=result[:, half]), halves)
    return result


_blas = cache(threadpoolctl.ThreadpoolController)
_blas_lock = threading.Lock()
_blas_users = 0
_blas_limit: Any = None


@contextmanager
def serial_blas() -> Iterator[None]:
    """Hold BLAS to one thread. After a product its idle threads spin, which starves our own."""
    global _blas_users, _blas_limit
    with _blas_lock:
        _blas_users += 1
        if _blas_users == 1:
            _blas_limit = _blas().limit(limits=1, user_api="blas")
    try:
        yield
    finally:
        with _blas_lock:
            _blas_users -= 1
            if _blas_users == 0:
                _blas_limit.restore_original_limits()
