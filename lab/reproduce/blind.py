"""Blind separation of real pairs, beside the trivial baselines and librosa's HPSS."""

import itertools
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from lab.audio.sound import Sound
from lab.audio.sources import sound_files
from lab.core.checks import Array
from lab.core.metrics import sdr
from lab.experiments import separate
from lab.experiments.base.frames import last
from lab.experiments.sweeps.parallel import Row, sweep
from lab.plots.spec.view import TextTable, View, decibels
from lab.reproduce.records import HELD_OUT
from lab.reproduce.separation import equal_mix, instruments
from lab.reproduce.study import Options, Outputs, distinct, values

SR, SECONDS = 44100, 6.0
METHODS = ("mixture", "half", "HPSS", "ours")


def pairs(options: Options) -> list[tuple[str, Path, Path]]:
    """Every pitched recording with every drum loop and every other, and each song's two stems."""
    songs = [files for files in map(sound_files, options.songs()) if len(files) == 2]
    pitched = options.recordings("solo")
    pitched += [path for files in songs for path in files if path.stem != "backing"]
    kinds: dict[str, Iterable[Sequence[Path]]] = {
        "pitched + drums": itertools.product(pitched, options.recordings("drums")),
        "two pitched": itertools.combinations(pitched, 2),
        "a song's stems": songs,
    }
    return [(kind, a, b) for kind, found in kinds.items() for a, b in found]


def _matched(sound: Sound, estimates: list[Array]) -> float:
    """The mean plain SDR, with the estimates in the better order."""
    truths = [stem.ravel() for stem in sound.stems.values()]
    return max(
        float(
            np.mean([sdr(truth, each.ravel()) for truth, each in zip(truths, order, strict=True)])
        )
        for order in itertools.permutations(estimates)
    )


def scored(kind: str, first: Path, second: Path) -> list[Row]:
    """Every method's score on one pair at equal energy."""
    import librosa

    sound, settings = equal_mix([first, second], SR, SECONDS), separate.Settings()
    result, x = last(separate.factorise(settings, settings.analysed(sound))), sound.samples.ravel()
    estimates = [[x, x], [x / 2, x / 2], librosa.effects.hpss(x), result.stems.values()]
    new = sum(bool({path.stem, path.parent.name} & set(HELD_OUT)) for path in (first, second))
    known = {
        "pair": " + ".join(f"{path.parent.name}/{path.stem}" for path in (first, second)),
        "kind": kind,
        "held out": ("neither", "one", "both")[new],
        "softened": bool(result.doubts),
    }
    return [
        known | {"method": method, "SDR": _matched(sound, list(parts))}
        for method, parts in zip(METHODS, estimates, strict=True)
    ]


def table(rows: list[Row]) -> TextTable:
    """Means by the kind of pair and by how many of its recordings were held out."""
    subsets: dict[str, dict[str, str]] = {"all": {}}
    subsets |= {kind: {"kind": kind} for kind in distinct(rows, "kind")}
    subsets |= {f"{each} held out": {"held out": each} for each in distinct(rows, "held out")}
    cells = []
    for name, where in subsets.items():
        found = {method: values(rows, "SDR", method=method, **where) for method in METHODS}
        gains = np.subtract(found["ours"], found["half"])
        means = [decibels(float(np.mean(each)), "") for each in found.values()]
        least = f"{gains.min():.2f}".replace("-", "−")
        cells.append([name, str(len(gains)), *means, least, str((gains < 0).sum())])
    header = ["", "pairs", *METHODS, "least gain on half", "pairs under half"]
    return TextTable("Blind separation: mean plain SDR (dB)", header, cells)


def study(options: Options) -> Outputs:
    """The Cauchy paper's figure with oracle grouping, and then blind pairs of the recordings."""
    yield from instruments(options)
    if tasks := pairs(options):
        rows = [row for part in sweep(scored, tasks, options.jobs, "blind") for row in part]
        caption = f"The first {SECONDS:g} s of each pair at equal energy, with the defaults."
        yield "blind-pairs", View([[table(rows)]], [260], caption=caption), rows
