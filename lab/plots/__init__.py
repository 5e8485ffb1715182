"""What results look like. Each experiment has a module here whose `view(result)` describes its
plots; panels draw that live, and `figure.figure(view)` draws it with Matplotlib.
"""

import lazy_loader

from lab.experiments import SUBJECTS

__getattr__, __dir__, __all__ = lazy_loader.attach(__name__, [*SUBJECTS, "figure"])
