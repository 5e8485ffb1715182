"""What painted hints add to blind separation, when a script paints them from the true stems."""

import itertools
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from lab.audio.sound import Sound
from lab.core.checks import Array
from lab.core.metrics import sdr
from lab.experiments import separate
from lab.experiments.base.frames import last
from lab.experiments.results.separation import Mixture
from lab.experiments.results.strokes import stroke_text
from lab.experiments.sweeps.parallel import Row, sweep
from lab.plots.spec.view import View
from lab.reproduce.records import HELD_OUT
from lab.reproduce.separation import duet, equal_mix
from lab.reproduce.study import Options, Outputs, means

SR, SECONDS = 16000, 5
BOX_HERTZ, BOX_SECONDS, COUNTS = 170, 0.3, (5, 15)
PURITY = 3  # a box must hold so many times more of its source's energy than of the others'


def oracle_strokes(mixture: Mixture, brushes: Sequence[str], count: int) -> str:
    """For each true stem, the `count` boxes of a grid where it most outweighs the others."""
    (n_fft, hop), sr = mixture.sizes, mixture.sound.sr
    cells = mixture.magnitudes(mixture.stem_spectra) ** 2
    for axis, size in [(1, BOX_HERTZ * n_fft / sr), (2, BOX_SECONDS * sr / hop)]:
        cells = np.add.reduceat(cells, np.arange(0, cells.shape[axis], size).astype(int), axis)
    strokes = []
    for brush, own in zip(brushes, cells, strict=True):
        lead = own - PURITY * (cells.sum(axis=0) - own)
        for index in np.argsort(-lead, axis=None)[: min(count, np.sum(lead > 0))]:
            row, column = divmod(int(index), lead.shape[1])
            start, low = column * BOX_SECONDS, row * BOX_HERTZ
            strokes.append(stroke_text(brush, (start, start + BOX_SECONDS, low, low + BOX_HERTZ)))
    return "; ".join(strokes)


def scored(sound: Sound, kind: str, seed: int) -> Row:
    """The mean plain SDR of a pair: trivial, blind and painted."""
    settings = separate.Settings(seed=seed)
    mixture = settings.analysed(sound)
    blind = last(separate.factorise(settings, mixture))

    def mean_sdr(estimates: Sequence[Array]) -> float:
        return float(np.mean(list(map(sdr, mixture.references.values(), estimates))))

    # Blind sources come in no order. Like a user, the script keeps the letters that suit them best.
    order = max(["AB", "BA"], key=lambda ab: mean_sdr([blind.stems[f"Source {x}"] for x in ab]))
    results = {"blind": blind}
    for count in COUNTS:
        painted = replace(settings, strokes=oracle_strokes(mixture, order, count))
        results[f"{count} boxes (oracle)"] = replace(blind, settings=painted)
    row: Row = {"pair": sound.name, "kind": kind, "run": seed}
    row |= {"mixture": mean_sdr([mixture.samples] * 2), "half": mean_sdr([mixture.samples / 2] * 2)}
    for name, result in results.items():
        row[name] = mean_sdr([result.stems[f"Source {letter}"] for letter in order])
    return row


def _kind(pair: Sequence[Path]) -> str:
    held = sum(path.stem in HELD_OUT for path in pair)
    return ("tuned on", "one held out", "both held out")[held]


def study(options: Options) -> Outputs:
    """Every pair of solo instruments and singers, or else synthetic duets."""
    singers = [path for path in options.recordings("voice") if "speech" not in path.stem]
    pairs = itertools.combinations(options.recordings("solo") + singers, 2)
    sounds = [(equal_mix(pair, SR, SECONDS), _kind(pair)) for pair in pairs]
    sounds = sounds or [(duet(number, SR), "synthetic") for number in range(5)]
    tasks = [(*each, seed) for each in sounds for seed in range(options.runs or 1)]
    rows = list(sweep(scored, tasks, options.jobs, "painting"))
    measures = list(rows[0])[3:]
    caption = (
        f"Pitched pairs at equal energy. Oracle: a script places boxes of {BOX_HERTZ} Hz by "
        f"{BOX_SECONDS:g} s, so many for each source, from the true stems."
    )
    table = means("Mean plain SDR (dB)", rows, "kind", measures)
    each = means("Each pair", rows, "pair", measures)
    yield "painted-hints", View([[table]], [160], caption=caption, appendix=[each]), rows
