"""Ends a worker process when the process that started it is gone."""

import os
import threading
import time
from functools import cache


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
