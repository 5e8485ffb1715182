"""Warnings about the data, and errors, addressed to the user's own line."""

import inspect
import linecache
import sys
import traceback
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


def in_users_code(error: BaseException) -> str:
    """An error's type and message, and its last line in the user's code; "" if it has none."""
    for frame, line in reversed(list(traceback.walk_tb(error.__traceback__))):
        package = str(frame.f_globals.get("__name__")).partition(".")[0]
        file, function = frame.f_code.co_filename, frame.f_code.co_name
        is_installed = "-packages" in str(frame.f_globals.get("__file__"))
        if not (
            package == "lab" or package in sys.stdlib_module_names - {"__main__"} or is_installed
        ):
            code = linecache.getline(file, line).strip()
            place = f"In {function}, line {line}" + (f": {code[:200]}" if code else ".")
            return f"{type(error).__name__}: {str(error)[:1000].rstrip('.')}. {place}"
    return ""
