"""The plots of a restoration, which its panel and `Restored.plot()` share."""

import numpy as np

from lab.audio.sound import Sound
from lab.core.caches import recent
from lab.core.checks import Array
from lab.core.restoration.restore import Restored
from lab.core.restoration.treatments.base import Report
from lab.core.stft import stft
from lab.plots.builders.pictures import hertz, seconds, spectrogram
from lab.plots.spec import colours
from lab.plots.spec.detail import wave
from lab.plots.spec.view import Axis, Bands, Chart, Picture, TextTable

COLOURS = {"clicks": colours.ORANGE, "hiss": colours.INDIGO, "hum": colours.SKY}
COLOURS |= {"clipping": colours.PINK, "dropouts": colours.GREEN, "impulses": colours.OLIVE}
BEFORE, AFTER = colours.RED, colours.BLUE
WINDOW = 0.023  # seconds; short enough that a click is a thin line
MOST_FRAMES = 8000  # beyond about this many, a spectrogram's windows overlap less
LANE = 0.05  # the share of a plot's height that marks one kind of event


def report_table(report: Report, title: str = "Report") -> TextTable:
    """A row for each kind of damage that was treated, and one for each verdict on the rest."""
    treated = [name for name in COLOURS if name in report.treated]
    names = [name.capitalize() for name in treated]
    rows = [[name, report[name.lower()].text.removeprefix(f"{name} ")] for name in names]
    rest: dict[str, list[str]] = {}
    for name in COLOURS:
        if name in report and name not in treated:
            rest.setdefault(report[name].text, []).append(name)
    rows += [[", ".join(names).capitalize(), text] for text, names in rest.items()]
    keys = [COLOURS[name] for name in treated] + [colours.GREY] * len(rest)
    about = "Which kinds of damage were found, and what was done about each."
    return TextTable(title, (), rows, keys, 1.1, prose=True, about=about)


def _lanes(report: Report) -> list[Bands]:
    """Along the top of a plot, a lane for each kind of event."""
    found = [(name, f.spans) for name, f in report.items() if f.spans is not None and f.spans.size]
    return [
        Bands(COLOURS[name], spans, 1 - (lane + 1) * LANE, 1 - lane * LANE)
        for lane, (name, spans) in enumerate(found)
    ]


@recent(1)
def spectrograms(restored: Restored, title: str = "Input") -> tuple[Picture, ...]:
    """The input with what was found marked, the result, and what was removed, in one scale."""
    sound, report = Sound(restored.input, restored.sr), restored.report
    length = restored.input.shape[-1]
    n_fft = max(16, 2 ** round(np.log2(WINDOW * sound.sr)))
    hop = n_fft // (4 if 4 * length < MOST_FRAMES * n_fft else 2)
    unit = float(np.abs(restored.input).max()) or 1.0

    def magnitudes(samples: Array) -> Array:
        """Channels add in power, so that damage which is out of phase stays in sight."""
        channels = (np.atleast_2d(samples) / unit).astype(np.float32)
        return np.sqrt(sum(np.abs(stft(x, n_fft, hop)) ** 2 for x in channels))

    before, after, removed = map(magnitudes, (restored.input, restored.samples, restored.removed))
    peak, marks = (
        float(np.quantile(before.max(axis=0), 0.95)) or float(before.max()),
        _lanes(report),
    )
    if "hum" in report.treated and (mains := report["hum"].measures.get("frequency")):
        place = float(hertz(sound).place(mains))
        marks.append(Bands(COLOURS["hum"], np.array([[0, sound.duration]]), place, place))
    given = "The sound before treatment. Coloured marks show where damage was found."
    taken = "What the treatments took away. It should hold damage and no music."
    return (
        spectrogram(title, before, peak, sound, bar=False, marks=marks, about=given),
        spectrogram("Restored", after, peak, sound, bar=False, about="The sound after treatment."),
        spectrogram("Removed", removed, peak, sound, width=1.05, about=taken),
    )


def worst_channel(restored: Restored, part: slice = slice(None)) -> tuple[int, Array, Array]:
    """The channel that changed most within `part`, and all of it before and after."""
    before, after = np.atleast_2d(restored.input), np.atleast_2d(restored.samples)
    channel = int(np.abs(before[:, part] - after[:, part]).max(axis=1, initial=0).argmax())
    return channel, before[channel], after[channel]


def waveform(restored: Restored, part: slice = slice(None), before: str = "input") -> Chart:
    """The result over the input, so that what was removed sticks out."""
    channel, x, y = worst_channel(restored, part)
    peaks = float(np.abs(x).max()), float(np.abs(y).max())
    top = 1.2 * min(max(peaks), 2.5 * peaks[1]) or 1.0  # one huge click must not flatten the rest
    return Chart(
        "Waveform" + f", channel {channel + 1}" * (restored.input.size > len(x)),
        seconds(Sound(x, restored.sr)),
        Axis(-top, top),
        [wave(before, x, restored.sr, BEFORE), wave("restored", y, restored.sr, AFTER)],
        timed=True,
        width=1.25,
        marks=_lanes(restored.report),
        about="The restored wave is drawn over the input, so that what was removed sticks out.",
    )
