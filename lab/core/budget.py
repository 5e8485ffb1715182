"""The memory budget: a job that would exceed it is refused before it allocates."""

from lab.core import checks, memory
from lab.core.decorators import public
from lab.core.memory import require as require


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
    previous = memory.gigabytes
    memory.gigabytes = checks.number("gigabytes", gigabytes, 0, above=True)
    return previous
