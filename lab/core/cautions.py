"""Warnings about the data, addressed to the user's own line."""

import inspect
import warnings
from collections.abc import Callable

#: Modules that only pass a user's call on.
_GO_BETWEENS = ("lab.core.decorators", "lab.core.nmf.estimator", "sklearn.")


class DataWarning(UserWarning):
    """The data do not suit the model, so the result may mislead."""


def warn_user(note: Callable[[], str]) -> None:
    """Warn with `note()`, unless it is empty, at the line that called into the caller's module.

    If that line is the lab's own, nothing is said or computed: an inner fit is not the user's
    choice, and a panel shows its own notes. No state is kept, so this holds in every thread.
    """
    frame, level, passed = inspect.currentframe(), 1, [__name__]
    while frame is not None:
        module = str(frame.f_globals.get("__name__"))
        if level == 2:
            passed.append(module)
        if module not in passed and not module.startswith(_GO_BETWEENS):
            if module.startswith("lab."):
                return
            break
        frame, level = frame.f_back, level + 1
    if text := note():
        warnings.warn(text, DataWarning, stacklevel=level)
