"""The Restoration panel's view."""

from dataclasses import replace

import numpy as np

from lab.core.metrics import rms
from lab.core.restoration.chain import TREATMENTS
from lab.core.restoration.treatments.base import Finding, Report
from lab.experiments.restore import EVENTS, Event, Result
from lab.plots.builders.restoration import (
    AFTER,
    BEFORE,
    LANE,
    report_table,
    spectrograms,
    waveform,
    worst_channel,
)
from lab.plots.spec import colours
from lab.plots.spec.guide import (
    Formula,
    Guide,
    Score,
)
from lab.plots.spec.offer import (
    EVERYTHING,
    NO_CLEAN_SOUND,
    NOTHING_DONE,
    VisibleParts,
    advice,
    verdict,
)
from lab.plots.spec.view import Axis, Bands, Chart, Line, View, around, decibels

PREVIOUS, NEXT, ZOOM_IN, ZOOM_OUT = "‹ Click", "Click ›", "Zoom", "Unzoom"
TIPS = {
    PREVIOUS: "Show the click, dropout or clipped peak before this one",
    NEXT: "Show the next click, dropout or clipped peak",
    ZOOM_IN: "Zoom every plot to the event in the close-up",
    ZOOM_OUT: "Show the whole excerpt again",
}
MARGIN = 0.0015  # seconds: the least that a close-up shows on each side of its event
ZOOM_MARGIN = 0.03  # the same for the zoom, which must leave room for a spectrogram's window


#: The names by which a page chooses plots, with their labels.
PLOTS = {
    "spectrograms": "Spectrograms",
    "waveform": "Waveform",
    "close_up": "Close-up",
    "report": "Report",
}
GUIDE = Guide(
    purpose="Find out what is wrong with a recording (clicks, hiss, hum…), and treat only that.",
    idea=(
        "Start here if you do not know what is wrong. This tab looks for six kinds "
        "of damage, treats those that it finds, and leaves the rest of the sound "
        "alone. Its three neighbours each study one kind: “Outliers” "
        "replaces outliers in a spectrogram, “Inpainting” fills stretches "
        "that are known to be missing, and “Denoising” removes dense "
        "impulsive noise from the waveform."
    ),
    papers=(),
    lessons=("10-restoring-a-record",),
)
_WHOLE = Formula(
    r"\text{input} = \text{restored} + \text{removed}",
    "Nothing else is changed. The treatments are our own, and each one in use follows.",
)
_TREATMENTS = {
    "clicks": Formula(
        r"s_n \approx \sum_k a_k s_{n-k}",
        "Clicks: each sample s is predicted from those before it. A burst that "
        "defies the prediction is taken out.",
    ),
    "dropouts": Formula(
        r"\min \sum_n (s_n - \sum_k a_k s_{n-k})^2",
        "Dropouts: the lost samples s get the values that their neighbours predict best.",
    ),
    "clipping": Formula(
        r"|s_n| \ge \text{ceiling}",
        "Clipping: flattened samples s are redrawn beyond the ceiling, to give a simple spectrum.",
    ),
    "hum": Formula(
        r"\text{hum} = \sum_k a_k \cos(2 \pi k f t + \phi_k)",
        "Hum: the mains frequency f and its overtones are fitted, and subtracted.",
    ),
    "hiss": Formula(
        r"\text{gain} = \frac{\text{sound}}{\text{sound} + \text{hiss}}",
        "Hiss: a Wiener filter turns each bin down by the powers that it expects there.",
    ),
    "impulses": Formula(
        r"\text{input} = \text{sound} + \text{SαS noise}",
        "Impulses: dense impulsive noise is modelled as stable, and filtered out.",
    ),
}


def _surroundings(result: Result, event: Event, least: float = MARGIN) -> slice:
    margin = max(least, 0.6 * (event.stop - event.start))
    first, stop = (round(time * result.sr) for time in (event.start - margin, event.stop + margin))
    return slice(max(first, 0), min(stop, result.sound.samples.shape[-1]))


def _close_up(result: Result, part: slice, before: str) -> Chart:
    """One event before and after, or if there is none, the samples in `part`."""
    event, settings = result.chosen, result.settings
    channel, x, y = worst_channel(result.restored, part)
    origin = event.start if event else part.start / result.sr
    ms = 1000 * (np.arange(part.start, part.stop) / result.sr - origin)
    lines = [Line(before, ms, x[part], BEFORE, "samples"), Line("restored", ms, y[part], AFTER)]
    if settings.adds_damage:
        truth = np.atleast_2d(result.sound.samples)[channel, part]
        lines.append(Line(settings.called("clean").lower(), ms, truth, colours.GREY, "dashed"))
    return Chart(
        f"{EVENTS[event.kind]} {event.number} of {len(result.events)}" if event else "Close-up",
        Axis(ms[0], ms[-1], f"ms from {origin:.3f} s"),
        around([line.y for line in lines]),
        lines,
        (0, 1000 * (event.stop - event.start)) if event else None,
        width=1.2,
        about="A few milliseconds of the wave, before and after. Repaired damage is shaded.",
    )


def _report(result: Result) -> Report:
    """The report, in which a treatment that has yet to run claims nothing."""
    restored = result.restored
    waiting = list(TREATMENTS)[restored.done :] if restored.total == len(TREATMENTS) else []
    return Report(restored.report | dict.fromkeys(waiting, Finding(False, False, "Still to come.")))


def _advice(result: Result, offer: VisibleParts) -> str:
    if not result.settings.adds_damage:
        cause = "No damage was added, so there is nothing to gain."
        return advice(cause, offer.by("noise", "choose a damage"))
    if not (treated := result.restored.report.treated):
        cause = "Nothing was treated, since the damage was not found or its treatment is off."
        can_force = all(offer.has(name, "on") for name in TREATMENTS)
        return advice(cause, "set that treatment to On" if can_force else "")
    can_weaken = all(offer.has(f"{name}_strength") for name in treated)
    remedy = "hear Removed, and lower their strength" if can_weaken else ""
    return advice("The treatments remove as much music as damage.", remedy)


def _waveform(result: Result, part: slice, before: str) -> Chart:
    """The whole wave, with the selected event and the noise-only passage marked."""
    whole, offset = waveform(result.restored, part, before), result.settings.offset
    if event := result.chosen:
        here = np.array([[event.start, event.stop]])
        pointer = [Bands(f"{colours.GREY}30", here, 0, 1), Bands(colours.GREY, here, 0, LANE)]
        whole = replace(whole, marks=[*pointer, *whole.marks])
    if span := result.settings.span():
        whole = replace(whole, shaded=(span[0] - offset, span[1] - offset))
    return whole


def view(result: Result, offer: VisibleParts = EVERYTHING) -> View:
    """Three spectrograms, over the waveform, a close-up of one event, and the report."""
    settings, restored, event = result.settings, result.restored, result.chosen
    before = "Input" if settings.as_it_is else "Damaged"
    middle = result.sound.duration / 2
    part = _surroundings(result, event or Event("", 0, middle, middle + 0.01))
    zoom = None
    if event and settings.follow:
        near = _surroundings(result, event, ZOOM_MARGIN)
        zoom = near.start / result.sr, near.stop / result.sr
    removed = rms(restored.removed) / (rms(restored.input) or 1)
    level = decibels(20 * np.log10(removed)) if removed else "nothing"
    score, baseline = result.score, result.baseline
    return (
        View(
            [
                offer.plot("spectrograms", lambda: spectrograms(restored, before)),
                offer.plot("waveform", lambda: _waveform(result, part, before.lower()))
                + offer.plot("close_up", lambda: _close_up(result, part, before.lower()))
                + offer.plot("report", lambda: report_table(_report(result))),
            ],
            [240, 250],
            caption=f"{result.sound.name}.",
            actions=[PREVIOUS, NEXT, ZOOM_OUT if settings.follow else ZOOM_IN],
            tips=TIPS,
            name=", ".join(restored.report.treated) or "untreated",
            main="Restored",
            zoom=zoom,
            formulas=[_WHOLE, *(_TREATMENTS[name] for name in restored.report.treated)],
        )
        .scored(
            Score(
                "Restored SDR",
                decibels(score),
                "How close the result is to the clean sound; higher is better.",
            ),
            Score(f"{before} SDR", decibels(baseline), NOTHING_DONE),
            Score("Removed / input", level, "How loud the removed part is, relative to the input."),
            unknown=NO_CLEAN_SOUND,
        )
        .noted([*result.sound.notes, *verdict(result, score, baseline, _advice(result, offer))])
    )
