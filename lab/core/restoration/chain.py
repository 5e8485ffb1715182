"""Runs the treatments in order over a recording of any length, in bounded memory.

A first pass keeps a few stretches, from which each treatment learns what holds throughout. A second
treats overlapping segments. A short recording is its own one stretch, and is treated only once.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from lab.core import checks, silence, threads
from lab.core.blocks import segments, stitched
from lab.core.checks import Array
from lab.core.restoration.treatments.base import Finding, Report, Treatment
from lab.core.restoration.treatments.clicks import Clicks
from lab.core.restoration.treatments.clipping import Clipping
from lab.core.restoration.treatments.dropouts import Dropouts
from lab.core.restoration.treatments.hiss import Hiss
from lab.core.restoration.treatments.hum import Hum
from lab.core.restoration.treatments.impulses import Impulses

#: In the order of treatment. Zeros and flat tops can be recognised only in untouched samples, and
#: impulses would hide the steady noises from their estimators.
TREATMENTS: dict[str, type[Treatment]] = {
    "dropouts": Dropouts,
    "clipping": Clipping,
    "impulses": Impulses,
    "clicks": Clicks,
    "hum": Hum,
    "hiss": Hiss,
}
# The constants below are chosen to bound time and memory; none is tuned for quality.

SEGMENT_SECONDS, OVERLAP_SECONDS = 20.0, 0.5  # seconds; the last segment may be half as long again
#: The first pass keeps from half of this many to all, evenly spread.
STRETCH_SECONDS, MOST_STRETCHES = 4.0, 6
#: A silence this long, in seconds, is a pause and is left alone. A shorter one may be a dropout.
PAUSE_SECONDS = 0.25
SHORTEST_SECONDS = 0.05  # seconds; less sound than this holds too little evidence
MOST_SPANS = 200_000  # events beyond this many are counted, but their places are not kept


def spread(blocks: Iterable[Array], sr: int) -> list[Array]:
    """Stretches spread evenly over the sound of a recording whose length is not known."""
    kept: list[tuple[float, Array]] = []
    stride, count, loudest = 1, 0, 0.0
    for stretch, _ in segments(blocks, round(STRETCH_SECONDS * sr), 0):
        level = silence.loud_level(stretch)
        loudest = max(loudest, level)
        if level <= silence.QUIET * loudest:
            continue
        if kept and max(earlier for earlier, _ in kept) <= silence.QUIET * level:
            kept, stride, count = [], 1, 0  # all before was dither
        if count % stride == 0:
            kept.append((level, stretch.astype(float)))
        if len(kept) > MOST_STRETCHES:
            kept, stride = kept[::2], 2 * stride
        count += 1
    return [stretch for _, stretch in kept]


@dataclass
class _Tally:
    changed: bool = False
    count: int = 0
    spans: list[Array] = field(default_factory=list)


class Chain:
    """The treatments of one recording. `modes` is True, False or None (decide) for each."""

    def __init__(
        self,
        sr: int,
        modes: Mapping[str, bool | None],
        strength: float | Mapping[str, float] = 1.0,
        seed: int = 0,
    ) -> None:
        strengths = strength if isinstance(strength, Mapping) else dict.fromkeys(modes, strength)
        for name in strengths:
            checks.choice("A name in strength", name, TREATMENTS)
        self.sr, self.treatments, self._loud, self._seconds = sr, {}, 0.0, 0.0
        for name, kind in TREATMENTS.items():
            mode, amount = modes[name], checks.number("strength", strengths.get(name, 1.0), 0, 2)
            if not (mode is None or isinstance(mode, bool | np.bool_)):
                raise ValueError(f"{name} must be True, False or None (decide); got {mode!r}.")
            if amount and (mode is None or mode):
                self.treatments[name] = kind(sr, bool(mode), amount, seed)
        self._tallies = {name: _Tally() for name in self.treatments}

    def _places(self, x: Array) -> Array:
        """The indices of the samples that are not silence, or none if they are too few."""
        (places,) = np.nonzero(silence.audible(x, round(PAUSE_SECONDS * self.sr), self._loud))
        return places if len(places) >= SHORTEST_SECONDS * self.sr else places[:0]

    @threads.serial_blas()
    def _treat(self, name: str, x: Array, places: Array, own: tuple[float, float]) -> Array:
        """Treat x, which lies at `places`, and count the events that start within `own`."""
        samples, spans = self.treatments[name].treat(x)
        tally, spans = self._tallies[name], places[(spans - [0, 1]).clip(0, len(places) - 1)]
        spans = spans[(own[0] <= spans[:, 0]) & (spans[:, 0] < own[1])]
        tally.spans += [spans + np.array([0, 1])] * (tally.count < MOST_SPANS)
        tally.changed, tally.count = tally.changed or samples is not x, tally.count + len(spans)
        return samples

    def whole(self, x: Array, noise: Array | None) -> Iterator[Array]:
        """Examine and treat a short recording (C, N). Yields it after each of TREATMENTS."""
        self._loud, self._seconds = silence.loud_level(x), x.shape[1] / self.sr
        places = self._places(x)
        heard = x.take(places, axis=1)
        for name in TREATMENTS:
            if name in self.treatments and places.size:
                self.treatments[name].examine([heard], noise)
                before, heard = heard, self._treat(name, heard, places, (0, np.inf))
                if heard is not before:
                    x = x.copy()
                    x[:, places] = heard
            yield x

    @threads.serial_blas()
    def examine(self, blocks: Iterable[Array], noise: Array | None) -> None:
        """The first pass over a long recording."""
        stretches = spread(blocks, self.sr)
        self._loud = max(map(silence.loud_level, stretches), default=0.0)
        heard = [x.take(places, axis=1) for x in stretches if (places := self._places(x)).size]
        for number, treatment in enumerate(self.treatments.values() if heard else (), 1):
            treatment.examine(heard, noise)
            if number < len(self.treatments):
                heard = [treatment.treat(x).samples for x in heard]

    def stream(self, blocks: Iterable[Array]) -> Iterator[Array]:
        """The second pass: the restored recording, in pieces."""
        size, overlap, start = round(SEGMENT_SECONDS * self.sr), round(OVERLAP_SECONDS * self.sr), 0

        def process(segment: Array) -> Array:
            nonlocal start
            x, places = segment.astype(float), self._places(segment)
            heard, end = x.take(places, axis=1), start + x.shape[1]
            # An event in an overlap is counted by the segment that it lies deeper in.
            own = start and start + overlap / 2, end - overlap / 2 * (x.shape[1] == size)
            for name in self.treatments if places.size else ():
                heard = self._treat(name, heard, start + places, own)
            x[:, places], self._seconds, start = heard, end / self.sr, end - overlap
            return x

        return stitched(process, blocks, size, overlap)

    def report(self) -> Report:
        """What has been found and done so far."""
        report = Report.fromkeys(TREATMENTS, Finding(False, False, "Switched off."))
        for name, treatment in self.treatments.items():
            tally = self._tallies[name]
            text = "None found."
            if tally.changed:
                text = "Forced on. " * treatment.forced
                text += treatment.describe(tally.count, self._seconds)
            spans = np.concatenate([np.empty((0, 2)), *tally.spans]) / self.sr
            measures = dict(treatment.measures)
            found = bool(treatment.found)
            report[name] = Finding(found, tally.changed, text, tally.count, measures, spans)
        return Report(report)
