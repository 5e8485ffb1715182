"""Panned instruments: the trivial baselines, blind grouping, and separation by direction."""

from dataclasses import replace
from itertools import combinations, permutations
from pathlib import Path

import numpy as np

from lab.audio import sources
from lab.audio.sound import Sound
from lab.core.checks import Array
from lab.core.metrics import rms, sdr
from lab.core.separation.directions import gains, panned
from lab.experiments import separate
from lab.experiments.base.frames import last
from lab.experiments.sweeps.parallel import Row, sweep
from lab.plots.spec.view import View
from lab.reproduce.records import HELD_OUT
from lab.reproduce.study import Options, Outputs, means

SR, SECONDS, MOST = 22050, 4.0, 10
LAYOUTS = {
    "two, at 26° and 64°": (26, 64),
    "two, at 40° and 50°": (40, 50),
    "two, one in opposite phase": (26, 116),
    "three, at 15°, 45° and 75°": (15, 45, 75),
    "two, both centred": (45, 45),
}
METHODS = ["mixture", "half", "without directions", "nearest direction (oracle angles)", "ours"]


def _matched(truths: list[Array], estimates: list[Array]) -> float:
    """The mean plain SDR over both channels, in the best order."""
    scores = np.array([[sdr(truth, each) for each in estimates] for truth in truths])
    return max(
        float(scores[:, order].diagonal().mean()) for order in permutations(range(len(scores)))
    )


def scored(sounds: tuple[str, ...], layout: str) -> Row:
    """Every method's SDR on one mixture of sounds at equal energy."""
    angles = LAYOUTS[layout]
    clips = [sources.excerpt(sound, SR, 0, SECONDS).samples for sound in sounds]
    clips = [clip[: min(map(len, clips))] for clip in clips]
    truths = [panned(0.05 * x / rms(x), angle) for x, angle in zip(clips, angles, strict=True)]
    total, settings = np.sum(truths, axis=0), separate.Settings(sources=len(sounds))
    mixture = settings.analysed(Sound(total, SR))
    result = last(separate.factorise(settings, mixture))
    blind = replace(result, settings=replace(settings, use_directions=False))
    along = np.abs(np.tensordot(gains(np.array(angles)), mixture.Z, 1))
    nearest = along == along.max(axis=0)
    estimates = [
        [total] * len(sounds),
        [total / 2] * len(sounds),
        list(blind.stems.values()),
        mixture.split(list(nearest / nearest.sum(axis=0))),
        list(result.stems.values()),
    ]
    names = " + ".join("/".join(Path(sound).parts[-2:]) for sound in sounds)
    scores = {name: _matched(truths, each) for name, each in zip(METHODS, estimates, strict=True)}
    return {"sounds": names, "layout": layout, **scores}


def study(options: Options) -> Outputs:
    """The held-out recordings if they are there; otherwise all recordings, or else the scenes."""
    paths = [path for kind in ("solo", "voice", "drums") for path in options.recordings(kind)]
    held = [path for path in paths if path.stem in HELD_OUT]
    scenes = ["scene:guitar", "scene:piano", "scene:clarinet-drum"]
    sounds = next(list(map(str, each)) for each in (held, paths, scenes) if len(each) > 2)
    tasks = [
        (chosen, layout)
        for layout, angles in LAYOUTS.items()
        for chosen in list(combinations(sounds, len(angles)))[: options.runs or MOST]
    ]
    rows = list(sweep(scored, tasks, options.jobs, "stereo"))
    caption = f"The first {SECONDS:g} s of {len(sounds)} sounds, panned at equal energy."
    table = means("Mean SDR (dB)", rows, "layout", METHODS)
    yield "directions", View([[table]], [240], caption=caption), rows
