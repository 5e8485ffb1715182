"""Keeps Ctrl+C from being lost while a C library calls back into Python."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def interrupts_deferred() -> Iterator[None]:
    """Handle SIGINT and SIGTERM when the block ends.

    soundfile and PyAV reach a Python file through callbacks. They drop a KeyboardInterrupt raised
    in one, and take it for a failed read or write.
    """
    if threading.current_thread() is not threading.main_thread():  # handlers run only there
        yield
        return
    stops = signal.SIGINT, signal.SIGTERM
    handlers = {stop: now for stop in stops if callable(now := signal.getsignal(stop))}
    caught: list[int] = []
    try:
        for stop in handlers:
            signal.signal(stop, lambda number, _: caught.append(number))
        yield
    finally:
        for stop, handler in handlers.items():
            signal.signal(stop, handler)
        for number in caught:
            signal.raise_signal(number)
