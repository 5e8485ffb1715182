"""Voice removal at three mixing levels, and the Lévy paper's Fig. 4."""

import itertools
from dataclasses import replace
from typing import NamedTuple

from lab.audio import sources
from lab.audio.scenes import scene
from lab.audio.sound import Sound
from lab.audio.sources import sound_files
from lab.core.metrics import sdr
from lab.core.separation.baselines import PEERS
from lab.experiments import voice
from lab.experiments.base.frames import last
from lab.experiments.sweeps.parallel import Row, sweep
from lab.plots.spec.view import TextTable, View
from lab.reproduce import paper as papers
from lab.reproduce.paper import PaperFigure
from lab.reproduce.records import HELD_OUT
from lab.reproduce.separation import equal_mix
from lab.reproduce.study import Options, Outputs, boxes, by_method, distinct, pivot, values

SR = 8000  # the paper's
EQUAL, UNDER, ALONE, AS_MIXED = "equal energy", "7 dB under", "no voice", "as mixed"
GAINS = {EQUAL: 1.0, UNDER: 10 ** (-7 / 20), ALONE: 0.0}
BLIND = [(method, False) for method in ("harmonic", *PEERS)]
PAPER = list(itertools.product(["is", "kl", "cauchy", "levy", "rpca"], [False, True]))


class Case(NamedTuple):
    """A mixture with its stems, and what it is made of."""

    sound: Sound
    singer: str
    band: str
    level: str


def at_level(pair: Sound, level: str) -> Sound:
    """A voice and a band of equal energy, with the voice turned down to one of GAINS."""
    singer, band = pair.stems.values()
    singer = GAINS[level] * singer
    return replace(pair, samples=singer + band, stems={"voice": singer, "accompaniment": band})


def cases(options: Options) -> list[Case]:
    """Songs with a vocal stem, every voice over every band at two levels, and each band alone."""
    found, bands = [], {path.stem: path for path in options.recordings("music")}
    for song in options.songs():
        if any(voice.VOCAL.search(path.stem) for path in sound_files(song)):
            sound = sources.mixture([str(song)], SR, 0, 10).resampled(SR)
            found.append(Case(sound, "own", song.name, AS_MIXED))
        for path in sound_files(song):
            if path.stem == "backing":
                bands[song.name] = path
    for name, path in bands.items():
        for singer in options.recordings("voice"):
            pair = equal_mix([singer, path], SR)
            found += [Case(at_level(pair, at), singer.stem, name, at) for at in (EQUAL, UNDER)]
        alone = equal_mix([path], SR).samples
        parts = {"voice": 0 * alone, "accompaniment": alone}
        found.append(Case(Sound(alone, SR, name, stems=parts), "none", name, ALONE))
    return found


def scored(case: Case, methods: list[tuple[str, bool]]) -> list[Row]:
    """The accompaniment's plain SDR by the trivial baselines and by each (method, oracle)."""
    mixture = voice.Settings().analysed(case.sound)
    truth = mixture.samples - mixture.references[voice.voice_name(mixture) or ""]
    scores = {
        f"{name}, blind": min(100, sdr(truth, gain * mixture.samples))
        for name, gain in [("Mixture", 1), ("Half", 0.5)]
    }
    for method, oracle in methods:
        settings = voice.Settings(method=method, oracle=oracle)
        scores[settings.label] = last(voice.enhance(settings, mixture)).sdr
    known = {"voice": case.singer, "accompaniment": case.band, "level": case.level}
    unheard = [part for part in ("voice", "accompaniment") if known[part] in HELD_OUT]
    known["held out"] = " and ".join(unheard) or "neither"
    return [
        known | dict(zip(["method", "mask"], label.split(", "), strict=True)) | {"SDR": score}
        for label, score in scores.items()
    ]


def _where(rows: list[Row], key: str, value: str) -> list[Row]:
    return [row for row in rows if row[key] == value]


def details(blind: list[Row]) -> list[TextTable]:
    """For each level, every method by what was held out, and ours pair by pair."""
    tables = []
    for level in distinct(blind, "level"):
        part = _where(blind, "level", level)
        ours = _where(part, "method", "Harmonic")
        tables.append(pivot(f"{level}, by what was held out", part, "method", "held out", "SDR"))
        tables.append(pivot(f"Harmonic, {level}", ours, "voice", "accompaniment", "SDR"))
    return tables


def study(options: Options) -> Outputs:
    """Ours and librosa's at every level; the paper's methods, also with its oracle mask, at one."""
    scenes = [Case(scene("song", SR), "synthetic", "song", AS_MIXED)]
    real = cases(options)
    for kind, found in [("scenes", scenes), ("real", real)]:
        tasks = [(case, BLIND + PAPER * (case.level in (EQUAL, AS_MIXED))) for case in found]
        rows = [row for part in sweep(scored, tasks, options.jobs, kind) for row in part]
        if not values(rows, "SDR"):
            continue
        blind, oracle = (_where(rows, "mask", mask) for mask in ("blind", "oracle"))
        paper = [row for row in blind if row["level"] in (EQUAL, AS_MIXED)]
        plots = [
            boxes("Blind", paper, "SDR"),
            boxes("Oracle: the mask uses the true voice", oracle, "SDR"),
        ]
        levels = pivot("Blind SDR (dB)", blind, "method", "level", "SDR")
        levels = replace(levels, header=levels.header[:-1], rows=[r[:-1] for r in levels.rows])
        tables = [levels, pivot("Oracle SDR (dB)", oracle, "method", "voice", "SDR")]
        caption = f"Plain SDR of the accompaniment at 8 kHz ({kind})."
        view = View([plots, tables], [260, 280], caption=caption, appendix=details(blind))
        yield f"levy-fig4-{kind}", view, rows
        if oracle and (kind == "real" or not real):
            drawn = papers.box_plot(by_method(oracle, "SDR"), "SDR of the accompaniment (dB)")
            caption += " As in the authors' script, the mask is an oracle: it uses the true voice."
            yield "levy-fig4", PaperFigure([drawn], caption), oracle
