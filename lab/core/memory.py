"""How much memory a job may take. The argument checks need this, so it imports nothing."""

gigabytes = 4.0  # `lab.set_memory_budget` changes it


class OverBudgetError(ValueError):
    """A job needs more than the memory budget."""


def require(n_bytes: float, job: str, remedy: str) -> None:
    """Raise a ValueError if `job` needs more than the budget."""
    if n_bytes > gigabytes * 1e9:
        raise OverBudgetError(
            f"{job} needs about {n_bytes / 1e9:.3g} GB, over the memory budget of "
            f"{gigabytes:g} GB. {remedy}, or raise it with lab.set_memory_budget(gigabytes)."
        )
