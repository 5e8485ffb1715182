"""The memory budget: a job that would exceed it is refused before it allocates.

The argument checks need this module, so it cannot use them.
"""

import math
import numbers

from lab.core.decorators import public

limit_gigabytes = 4.0  # chosen: half of a small laptop's memory


class OverBudgetError(ValueError):
    """A job needs more than the memory budget."""


def require(n_bytes: float, job: str, remedy: str) -> None:
    """Raise a ValueError if `job` needs more than the budget."""
    if n_bytes > limit_gigabytes * 1e9:
        raise OverBudgetError(
            f"{job} needs about {n_bytes / 1e9:.3g} GB, over the memory budget of "
            f"{limit_gigabytes:g} GB. {remedy}, or raise it with lab.set_memory_budget(gigabytes)."
        )


@public
def set_memory_budget(gigabytes: float) -> float:
    """Set the working memory that one job may take (4 GB at first); return the old budget.

    Parameters
    ----------
    gigabytes : float
        The budget. A job that would need more is refused before it starts.

    Examples
    --------
    >>> before = set_memory_budget(8)
    >>> set_memory_budget(before)
    8.0
    """
    global limit_gigabytes
    is_number = isinstance(gigabytes, numbers.Real) and not isinstance(gigabytes, bool)
    if not (is_number and 0 < gigabytes < math.inf):
        raise ValueError(f"gigabytes must be a finite number above 0; got {gigabytes!r}.")
    previous, limit_gigabytes = limit_gigabytes, float(gigabytes)
    return previous
