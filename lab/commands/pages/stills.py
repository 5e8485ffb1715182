"""Panels on a page: a still says that it is one, and the lessons' two small figures still work.

Our one script, small_figures.js, replaces the stills of those figures when the page opens. The
figures' modules load the widgets, which is slow, so only a page that has one imports them.
"""

import base64
import hashlib
import json
from functools import cache
from typing import Any

import numpy as np
from bs4 import BeautifulSoup

from lab.core.stable.density import pdf

PANEL = "This is a still of a live panel. Its controls work only in the running notebook."
PLAYER = "This is a still of the player. Each track can be played below it."


@cache
def _laws() -> dict[str, Any]:
    """The stable distributions' costs and slopes, which have no closed form, for each α."""
    from lab.course import influence_figure

    errors = np.sinh(np.linspace(0, np.arcsinh(10 * 24), 160)) / 10  # closest around the peak
    laws = [
        {
            "peak": float(pdf(0.0, alpha)),
            "cost": influence_figure.cost(errors, alpha).round(5).tolist(),
            "slope": influence_figure.slope(errors, alpha).round(3).tolist(),
        }
        for alpha in np.linspace(0.5, 2, 31).tolist()
    ]
    return {"errors": errors.round(6).tolist(), "laws": laws}


def _figure(name: str, values: dict[str, Any]) -> dict[str, Any] | None:
    """What the script needs for a panel, or None if that is not one of the small figures."""
    if name == "influence":
        from lab.course import influence_figure

        data = {"points": influence_figure.POINTS, **_laws()}
        return {"name": name, **influence_figure.Settings(**values).values(), **data}
    if name == "bound":
        from lab.course import bound_figure

        data = {"magnitudes": bound_figure.DATA.tolist()}
        return {"name": name, **bound_figure.Settings(**values).values(), **data}
    return None


def label(soup: BeautifulSoup) -> None:
    """Put a line over each still, and hand the small figures their data."""
    for still in soup.select(".sl-still:has(.sl-still-result)"):
        marked = still.select_one("[data-panel]")
        try:
            name, values = json.loads(str(marked["data-panel"])) if marked else ("", {})
            figure = _figure(name, values)
        except (ValueError, TypeError):  # a panel of the user's own, under one of our names
            name, figure = "", None
        if figure:
            still["data-figure"] = json.dumps(figure, separators=(",", ":"))
        line = soup.new_tag("p", attrs={"class": "still-label"})
        line.string = PLAYER if name == "listen" else PANEL
        still.insert(0, line)


def script() -> tuple[str, str]:
    """The script's element, and the source by which a security policy allows it and no other."""
    from lab.panels.assets import static

    code = static("modules/small_figures.js")
    digest = base64.b64encode(hashlib.sha256(code.encode()).digest()).decode()
    return f'<script type="module">{code}</script>', f"'sha256-{digest}'"
