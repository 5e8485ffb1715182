"""What the Separate panel shows of a stereo mixture's directions."""

import numpy as np

from lab.core.separation.directions import ANGLES, STEP_DEGREES
from lab.experiments.separate import Result, is_blind
from lab.plots.spec import colours
from lab.plots.spec.offer import EVERYTHING, Offer, advice
from lab.plots.spec.view import Axis, Chart, Line, tick_label

_PLACES = ("−", "L", "C", "R", "−")  # at −45°, 0°, 45°, 90° and 135°


def direction_charts(result: Result) -> list[Chart]:
    """The spectral measure, with a dot for each source that it makes; nothing unless in stereo."""
    if not result.mixture.directions:
        return []
    heights = np.roll(result.mixture.directions.measure, round(45 / STEP_DEGREES))
    heights = np.sqrt(heights / (heights.max() or 1))
    lines = [Line("", ANGLES / 45, heights, colours.GREY)]
    angles = result.directions.angles if result.directions else ()
    for angle, colour in zip(angles, colours.SERIES, strict=False):
        place = [(angle + 45) / 45]
        top = np.interp(place, ANGLES / 45, heights)
        lines.append(Line(f"{tick_label(round(angle))}°", place, top, colour, "dots"))
    across = Axis(0, 4, "pan (− is opposite phase)", names=_PLACES)
    up = Axis(0, 1.1, "√ spectral measure")
    about = "How much sound comes from each direction, left to right. A sharp peak is a source."
    return [Chart("Directions", across, up, lines, width=1.3, about=about)]


def direction_notes(result: Result, offer: Offer = EVERYTHING) -> tuple[str, ...]:
    """Advice, if the channels would tell another number of sources apart."""
    found, settings = result.mixture.directions, result.settings
    counts = found.choices if found and is_blind(settings) else {}
    if counts and settings.sources not in counts:
        count = min(counts)
        remedy = offer.by("sources", f"ask for {count} sources to use them")
        return (advice(f"The channels show {count} directions.", remedy),)
    return ()
