"""One colour for each method, everywhere. They come from Okabe and Ito's and Paul Tol's palettes,
which stay apart under colour blindness, and read on light and dark backgrounds."""

from matplotlib import colormaps
from matplotlib.colors import Colormap, ListedColormap

GREY = "#8b8f98"
BLUE, ORANGE, GREEN = "#1a84c7", "#e69f00", "#009e73"
RED, PINK, SKY = "#d55e00", "#cc79a7", "#56b4e9"
INDIGO, OLIVE, WINE = "#7a68d8", "#999933", "#b5446e"
#: For sources and other series that are not methods.
SERIES = (BLUE, ORANGE, GREEN, PINK, SKY, RED, INDIGO, OLIVE)
#: For the components of a factorisation, which are drawn on black. Neighbours differ in lightness.
COMPONENTS = (
    "#99aabb",
    "#9d8cff",
    "#44bb99",
    "#ffaabb",
    "#e69f00",
    "#56b4e9",
    "#f0e442",
    "#d9649f",
    "#aaee99",
    "#f2702b",
)

_METHODS = {"Lévy": BLUE, "Cauchy": GREEN, "KL": ORANGE, "IS": RED, "Euclidean": OLIVE}
_METHODS |= {
    "RPCA": PINK,
    "Stable": INDIGO,
    "Positive": INDIGO,
    "Matched": INDIGO,
    "Estimated": SKY,
    "Student": SKY,
}


_METHODS |= {
    "α-dispersion": INDIGO,
    "Repair": INDIGO,
    "Sound + noise": INDIGO,
    "Parts + noise": INDIGO,
    "Clamp": PINK,
    "Weighted": GREY,
    "NMF2D": BLUE,
    "Gaussian": ORANGE,
}


def of(method: str) -> str:
    """The colour of the method with this label, or of the one that the label begins with."""
    return next((colour for name, colour in _METHODS.items() if method.startswith(name)), WINE)


def colormap(cmap: str | tuple[str, ...]) -> Colormap:
    """The colour map of a picture."""
    return colormaps[cmap] if isinstance(cmap, str) else ListedColormap(list(cmap))
