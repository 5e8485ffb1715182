"""Both α-Wiener figures, the Cauchy paper's Fig. 1 and the Lévy paper's Fig. 4."""

import itertools
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from lab.audio import stems
from lab.audio.reading import load
from lab.audio.scenes import render, scene, scores
from lab.audio.sound import Sound
from lab.audio.sources import sound_files
from lab.core.metrics import rms
from lab.experiments import separate, voice, wiener
from lab.experiments.shared.frames import last
from lab.experiments.shared.sweep import Row, sweep
from lab.plots.shared.view import Plot, Table, View
from lab.plots.wiener import charts
from lab.reproduce.study import Options, Outputs, boxes, means, pivot, values

SCALE = ["G3", "A3", "B3", "C4", "D4", "E4", "F#4", "G4", "A4", "B4", "C5", "D5"]
MELODIC = ["guitar", "piano", "trumpet", "clarinet", "voice"]


def _filters(source: str) -> tuple[str, wiener.Result]:
    return Path(source).name, wiener.run(wiener.Settings(stems=(source,), duration=15))


def _averaged(rows: Sequence[Row]) -> Row:
    return {key: float(np.mean([row[key] for row in rows])) for key in rows[0]}


def filters(options: Options) -> Outputs:
    """Additivity and oracle quality against α."""
    scenes = [f"scene:{name}" for name, score in scores().items() if len(score["parts"]) > 1]
    for kind, sources in [("scenes", scenes), ("real", list(map(str, options.songs())))]:
        results = dict(_filters(source) for source in sources)
        if not results:
            continue
        measures = ["α-dispersion", "KL", "IS", "SDR", "LSD"]
        cells = [
            [
                name,
                *(f"{result.best(m)['alpha']:g}" for m in measures),
                f"{result.best('SDR')['SDR']:.1f}",
            ]
            for name, result in results.items()
        ]
        table = Table("The best α under each measure", ["", *measures, "best SDR (dB)"], cells)
        mean = [_averaged(rows) for rows in zip(*(r.rows for r in results.values()), strict=True)]
        plots = charts(mean, _averaged([result.binary_row for result in results.values()]))
        rows = [{"song": name} | row for name, result in results.items() for row in result.rows]
        caption = f"Oracle masks; means over the songs ({kind})."
        yield f"wiener-figs1-2-{kind}", View([plots, [table]], [260, 120], caption=caption), rows


def duet(number: int, sr: int) -> Sound:
    """Two synthetic instruments, each playing a random line of four pitches."""
    rng, parts = np.random.default_rng(number), {}
    pair = list(itertools.combinations(MELODIC, 2))[number % 10]
    for name, pitches in zip(pair, rng.permutation(SCALE)[:8].reshape(2, 4), strict=True):
        notes = " ".join(f"{rng.choice(pitches)}/{rng.choice([0.5, 1, 1.5])}" for _ in range(16))
        parts[name] = {"lines": [{"instrument": name, "notes": notes}]}
    return render(
        {"title": f"duet {number}", "tempo": 120, "seconds": 4, "room": 0.15, "parts": parts}, sr
    )


def equal_mix(paths: Sequence[Path], sr: int, seconds: float = 10) -> Sound:
    """The openings of some recordings, cut to one length and added at equal energy."""
    sounds = [load(path, sr, duration=seconds) for path in paths]
    length = min(len(sound.samples) for sound in sounds)
    cuts = [sound.samples[:length] for sound in sounds]
    scaled = [
        replace(s, samples=0.05 * cut / (rms(cut) or 1))
        for s, cut in zip(sounds, cuts, strict=True)
    ]
    return stems.mix(scaled, " + ".join(path.stem for path in paths))


def _grouped(sound: Sound, seed: int) -> list[Row]:
    rows = []
    for method, divergence, update, alpha in [
        ("Cauchy naive", "cauchy", "naive", 1),
        ("Cauchy ME", "cauchy", "me", 1),
        ("KL", "kl", "mm", 1),
        ("IS", "is", "mm", 2),
    ]:
        settings = separate.Settings(
            divergence=divergence, update=update, filter_alpha=alpha, grouping="oracle", seed=seed
        )
        matched = last(separate.factorise(settings, settings.analysed(sound))).scores
        assert matched is not None  # every sound here has stems
        # A source that got no component has no score; it counts as 0 dB, as silence would.
        measures = {
            name.upper(): np.nan_to_num(dB).mean() for name, dB in matched[1]._asdict().items()
        }
        rows.append({"mixture": sound.name, "run": seed, "method": method} | measures)
    return rows


def instruments(options: Options) -> Outputs:
    """Rank 10 and oracle grouping, on 25 synthetic duets and on real mixtures."""
    real = [
        equal_mix(pair, 11025) for pair in itertools.combinations(options.recordings("solo"), 2)
    ]
    real += [stems.mixture([str(song)], 11025, 0, 10).resampled(11025) for song in options.songs()]
    for kind, sounds in [("scenes", [duet(number, 11025) for number in range(25)]), ("real", real)]:
        tasks = [(sound, seed) for sound in sounds for seed in range(options.runs or 10)]
        if rows := [row for part in sweep(_grouped, tasks, options.jobs, kind) for row in part]:
            plots: list[Plot] = [
                boxes("Oracle grouping", rows, "SDR"),
                means("Means (dB)", rows, "method", ["SDR", "SIR", "SAR"]),
            ]
            caption = f"BSS Eval over {len(sounds)} mixtures ({kind}), in {len(tasks)} runs."
            yield f"cauchy-fig1-{kind}", View([plots], [280], caption=caption), rows


def _enhanced(sound: Sound, singer: str, backing: str) -> list[Row]:
    rows = []
    for method, oracle in [
        ("harmonic", False),
        *itertools.product(["is", "kl", "cauchy", "levy", "rpca"], [False, True]),
    ]:
        settings = voice.Settings(method=method, oracle=oracle)
        result = last(voice.enhance(settings, settings.analysed(sound)))
        name, _, mask = settings.label.partition(", ")
        rows.append(
            {
                "voice": singer,
                "accompaniment": backing,
                "method": name,
                "mask": mask,
                "SDR": result.sdr,
            }
        )
    return rows


def _voice_tasks(options: Options) -> list[tuple[Sound, str, str]]:
    """Songs with a vocal stem, and every recorded voice over every accompaniment."""
    tasks, backings = [], {path.stem: path for path in options.recordings("music")}
    for song in options.songs():
        if any(voice.VOCAL.search(path.stem) for path in sound_files(song)):
            tasks.append(
                (stems.mixture([str(song)], 8000, 0, 10).resampled(8000), "own", song.name)
            )
        for path in sound_files(song):
            if path.stem == "backing":
                backings[song.name] = path
    for singer, (name, path) in itertools.product(options.recordings("voice"), backings.items()):
        sound = equal_mix([singer, path], 8000)
        named = dict(zip(["voice", "accompaniment"], sound.stems.values(), strict=True))
        tasks.append((replace(sound, stems=named), singer.stem, name))
    return tasks


def accompaniment(options: Options) -> Outputs:
    """Every method, blind and with the authors' oracle mask."""
    scenes = [(scene("song", 8000), "synthetic", "song")]
    for kind, tasks in [("scenes", scenes), ("real", _voice_tasks(options))]:
        rows = [row for part in sweep(_enhanced, tasks, options.jobs, kind) for row in part]
        if not values(rows, "SDR"):
            continue
        blind, oracle = (
            [row for row in rows if row["mask"] == mask] for mask in ("blind", "oracle")
        )
        plots = [
            boxes("Blind", blind, "SDR"),
            boxes("Oracle: the mask uses the true voice", oracle, "SDR"),
        ]
        tables = [
            pivot(f"{part[0]['mask']} SDR (dB)", part, "method", "voice", "SDR")
            for part in (blind, oracle)
        ]
        pairs = [
            pivot(
                f"{name}, blind",
                [row for row in blind if row["method"] == name],
                "voice",
                "accompaniment",
                "SDR",
            )
            for name in ("Harmonic", "RPCA")
        ]
        caption = f"Plain SDR of the accompaniment at 8 kHz ({kind})."
        yield (
            f"levy-fig4-{kind}",
            View([plots, tables], [260, 170], caption=caption, appendix=pairs),
            rows,
        )
