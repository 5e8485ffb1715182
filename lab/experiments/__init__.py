"""One module a question. Each has frozen `Settings`, `steps(settings)`, which yields frames as the
work advances, and `run(settings)`, which returns the last of them. No widgets are involved.
"""

from lab.moved import on_demand
from lab.subjects import SUBJECTS

__all__ = sorted([*SUBJECTS, "sweep"])
__getattr__ = on_demand(__name__, *SUBJECTS)


def __dir__() -> list[str]:
    return __all__
