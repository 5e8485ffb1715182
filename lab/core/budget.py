"""The memory budget: a job that would exceed it is refused before it allocates."""

from lab.core import checks
from lab.core.calling import public
from lab.core.containers import OverBudgetError

_gigabytes = 4.0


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
    global _gigabytes
    previous, _gigabytes = _gigabytes, checks.number("gigabytes", gigabytes, 0, above=True)
    return previous


def require(n_bytes: float, job: str, remedy: str) -> None:
    """Raise a ValueError if `job` needs more than the budget."""
    if n_bytes > _gigabytes * 1e9:
        raise OverBudgetError(
            f"{job} needs about {n_bytes / 1e9:.3g} GB, over the memory budget of "
            f"{_gigabytes:g} GB. {remedy}, or raise it with lab.set_memory_budget(gigabytes)."
        )
