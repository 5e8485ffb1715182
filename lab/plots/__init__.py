"""What results look like. Each experiment has a module here whose `view(result)` describes its
plots; panels draw that live, and `figure.figure(view)` draws it with Matplotlib.
"""

from lab.moved import on_demand
from lab.subjects import SUBJECTS

__all__ = sorted([*SUBJECTS, "figure"])
__getattr__ = on_demand(__name__, *SUBJECTS)


def __dir__() -> list[str]:
    return __all__
