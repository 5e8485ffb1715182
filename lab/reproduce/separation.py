"""The Cauchy paper's Figs. 1 and 2."""

import itertools
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from lab.audio import sources
from lab.audio.reading import load
from lab.audio.scenes import render
from lab.audio.sound import Sound
from lab.core.metrics import rms
from lab.experiments import separate
from lab.experiments.base.frames import last
from lab.experiments.results.separation import scored
from lab.experiments.sweeps.parallel import Row, sweep
from lab.plots.builders.separation import baselines, mean_known, plain_sdrs
from lab.plots.spec.view import Plot, View
from lab.reproduce import paper
from lab.reproduce.paper import PaperFigure
from lab.reproduce.study import Options, Outputs, boxes, by_method, means

SCALE = ["G3", "A3", "B3", "C4", "D4", "E4", "F#4", "G4", "A4", "B4", "C5", "D5"]
TRIVIAL = ["the mixture", "an equal share"]
MELODIC = ["guitar", "piano", "trumpet", "clarinet", "voice"]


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
    return sources.mix(scaled, " + ".join(path.stem for path in paths))


def real_mixtures(options: Options) -> list[Sound]:
    """The opening of each pair of solo recordings, and of each song."""
    pairs = itertools.combinations(options.recordings("solo"), 2)
    return [equal_mix(pair, 11025) for pair in pairs] + [
        replace(sources.mixture([str(song)], 11025, 0, 10).resampled(11025), name=song.name)
        for song in options.songs()
    ]


def unseparated(sound: Sound) -> float:
    """The mean BSS Eval SDR of the mixture, at any gain, as the estimate of every stem."""
    truths = list(sound.stems.values())
    return float(scored(truths, [sound.samples] * len(truths)).sdr.mean())


def _grouped(sound: Sound, seed: int) -> list[Row]:
    rows, nothing = [], {"the mixture's SDR": unseparated(sound)}
    for method, divergence, update, alpha in [
        ("Cauchy ME", "cauchy", "me", 1),
        ("Cauchy naive", "cauchy", "naive", 1),
        ("KL", "kl", "mm", 1),
        ("IS", "is", "mm", 2),
    ]:
        settings = separate.Settings(
            divergence=divergence, update=update, filter_alpha=alpha, grouping="oracle", seed=seed
        )
        result = last(separate.factorise(settings, settings.analysed(sound)))
        matched = result.scores
        assert matched is not None  # every sound here has stems
        # A source that got no component has no score; it counts as 0 dB, as silence would.
        measures = {
            name.upper(): np.nan_to_num(dB).mean() for name, dB in matched[1]._asdict().items()
        }
        truths = list(result.mixture.references.values())
        estimates = [result.stems[name] for name in matched[0]]
        measures["plain SDR"] = mean_known(plain_sdrs(truths, estimates))
        shares = map(mean_known, baselines(truths).values())
        measures |= dict(zip(TRIVIAL, shares, strict=True))
        rows.append({"mixture": sound.name, "run": seed, "method": method} | measures | nothing)
    return rows


def _convergence(sound: Sound, runs: int) -> Outputs:
    settings = separate.Settings(divergence="cauchy")
    X, costs = settings.analysed(sound).X, {}
    for label, update in [("Cauchy ME", "me"), ("Cauchy naive", "naive")]:
        fits = [last(replace(settings, update=update, seed=seed).fits(X)) for seed in range(runs)]
        costs[label] = np.mean([fit.costs for fit in fits], axis=0) / X.size
    steps = np.arange(1, settings.n_iter + 1)
    look = {"xlabel": "Iteration", "ylabel": "Cauchy cost per bin", "xscale": "log"}
    rows = [{"iteration": n} | {key: each[n - 1] for key, each in costs.items()} for n in steps]
    caption = f"The mean of {runs} starts, on {sound.name}."
    yield "cauchy-fig2", PaperFigure([paper.curves(steps, costs, None, **look)], caption), rows


def instruments(options: Options) -> Outputs:
    """Rank 10 and oracle grouping, on 25 synthetic duets and on real mixtures."""
    real = real_mixtures(options)
    for kind, sounds in [("scenes", [duet(number, 11025) for number in range(25)]), ("real", real)]:
        tasks = [(sound, seed) for sound in sounds for seed in range(options.runs or 10)]
        if rows := [row for part in sweep(_grouped, tasks, options.jobs, kind) for row in part]:
            plots: list[Plot] = [
                boxes("Oracle grouping", rows, "SDR"),
                means("Means (dB)", rows, "method", ["SDR", "SIR", "SAR", "the mixture's SDR"]),
                means("Plain SDR (dB)", rows, "method", ["plain SDR", *TRIVIAL]),
            ]
            caption = f"BSS Eval over {len(sounds)} mixtures ({kind}), in {len(tasks)} runs."
            yield f"cauchy-fig1-{kind}", View([plots], [280], caption=caption), rows
            if kind == "real" or not real:
                drawn = paper.box_plot(by_method(rows, "SDR"), "SDR (dB)")
                yield "cauchy-fig1", PaperFigure([drawn], f"{caption} Oracle grouping."), rows
                yield from _convergence(sounds[0], options.runs or 10)
