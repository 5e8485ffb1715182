"""The built-in matrices."""

from functools import cache

import numpy as np

from lab.tables.table import Table, checked, counted

EXAMPLES = {"example:dyes": "Mixed dyes (synthetic)", "example:digits": "Handwritten digits"}
#: Each dye's emission peak and width, in nm.
_DYES = ((450, 16), (515, 20), (570, 18), (640, 26))


@cache
def dyes() -> Table:
    """Wavelengths × mixtures of four dyes, with 3% noise, and spikes in 4% of the entries."""
    rng, nm = np.random.default_rng(0), np.arange(400, 720, 2)
    peaks, widths = np.transpose(_DYES)
    away = (nm[:, None] - peaks) / widths
    spectra = np.exp(-(away**2) / 2) + 0.3 * np.exp(-((away - 2) ** 2) / 3) + 0.02
    clean = 1000 * spectra @ rng.dirichlet([0.6] * len(_DYES), 90).T
    spikes = (rng.random(clean.shape) < 0.04) * 500 * (1 + rng.pareto(1.5, clean.shape))
    values = clean * rng.lognormal(0, 0.03, clean.shape) + spikes
    columns = tuple(f"Mixture {label}" for label in counted(clean.shape[1]))
    name = "Synthetic spectra of four mixed dyes, with spikes"
    return checked(Table(name, values, tuple(map(str, nm)), columns, clean=clean))


@cache
def digits() -> Table:
    """Pixels × images. Ink counts from 1, since the robust models leave exact zeros out."""
    from sklearn.datasets import load_digits  # slow to import

    images, shown = (part[:500] for part in load_digits(return_X_y=True))
    rows = tuple(f"Pixel {y + 1}, {x + 1}" for y, x in np.ndindex(8, 8))
    columns = tuple(f"Image {index} (digit {digit})" for index, digit in enumerate(shown, 1))
    name = "The first 500 digits of scikit-learn, plus 1"
    return checked(Table(name, np.ascontiguousarray(images.T) + 1, rows, columns, image_width=8))
