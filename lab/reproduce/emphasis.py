"""Emphasis, which is ours, beside the papers' costs, KL and a median clamp."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from lab.audio.sound import Sound
from lab.audio.sources import excerpt
from lab.core import metrics
from lab.core.checks import Array
from lab.core.clamp import clamp, lasting
from lab.core.nmf.data import prepare
from lab.core.nmf.divergences import resolve
from lab.core.nmf.emphasis import entry_cost, weighted
from lab.core.nmf.solver import nmf
from lab.core.stft import phase
from lab.experiments import explorer, separate
from lab.experiments.base.frames import last
from lab.experiments.sweeps.parallel import Row, sweep
from lab.plots.spec.view import TextTable, View, decibels
from lab.reproduce import noisy_cases, separation
from lab.reproduce.study import Options, Outputs, distinct, values

SEEDS, SECONDS, CAP = 3, 5.0, 100.0
COSTS = {"Cauchy": "cauchy", "Lévy": "levy", "IS": "is"}
#: The model of the first screen, and that of the Lévy paper's Table 1.
FIRST_SCREEN: Row = explorer.Settings.opening | {"sr": 22050, "duration": SECONDS}
TABLE_ONE: Row = {"sr": 8000, "duration": 10.0, "rank": 30, "n_iter": 200, "noise": "impulses"}
NOISES: dict[str, Row] = {
    "clean": {"noise": "none"},
    "SαS on the STFT": {"noise": "stft", "noise_alpha": 1.1, "noise_level": -20.0},
    "impulses": {"noise": "impulses"},
}
#: From the settings and the noisy magnitudes to an estimate of the clean ones.
Method = Callable[[explorer.Settings, Array], Array]


def _model(divergence: str, emphasis: float) -> Method:
    def estimate(settings: explorer.Settings, X: Array) -> Array:
        return last(replace(settings, divergence=divergence, emphasis=emphasis).fits(X)).estimate

    return estimate


def _without(part: str, name: str) -> Method:
    """Emphasis 1 without its "weights", its "ceiling" or its "overshoot term"."""

    def estimate(settings: explorer.Settings, X: Array) -> Array:
        plain = resolve(name)
        data = weighted(prepare(X, None, plain), 1)
        return nmf(
            X if part == "ceiling" else data.X,
            settings.rank,
            plain if part == "overshoot term" else entry_cost(plain, 1),
            settings.n_iter,
            None if part == "weights" else data.weights,
            seed=settings.seed,
            update=settings.update,
        ).estimate

    return estimate


#: Each fit that is compared, as its divergence and its emphasis.
MODELS = {"KL": ("kl", 0.0)} | {
    f"{name}, emphasis {emphasis:g}": (divergence, emphasis)
    for name, divergence in COSTS.items()
    for emphasis in (0.0, 1.0)
}
METHODS: dict[str, Method] = {
    "doing nothing": lambda _, X: X,
    "the clamp": lambda _, X: clamp(X),
    "KL after a median": lambda settings, X: _model("kl", 0.0)(settings, lasting(X)),
} | {name: _model(*model) for name, model in MODELS.items()}
#: Lévy's cost has no overshoot term to leave out. KL shows what the heavy tail still earns.
ABLATIONS = {
    "Cauchy, emphasis 0.5": _model("cauchy", 0.5),
    "Cauchy, no weights": _without("weights", "cauchy"),
    "Cauchy, no ceiling": _without("ceiling", "cauchy"),
    "Cauchy, no overshoot term": _without("overshoot term", "cauchy"),
    "Lévy, emphasis 0.5": _model("levy", 0.5),
    "Lévy, no weights": _without("weights", "levy"),
    "Lévy, no ceiling": _without("ceiling", "levy"),
    "KL, the ceiling alone": _without("weights", "kl"),
}


def _name(source: str) -> str:
    return "/".join(Path(source).parts[-2:])


def scored(settings: explorer.Settings, noise: str, methods: dict[str, Method]) -> list[Row]:
    """Each method's magnitudes with the noisy phase, scored against the clean sound."""
    clean = settings.excerpt()
    noisy = settings.corrupted(clean)
    phasors, rows = phase(noisy.stft), []
    case = {"sound": _name(settings.sound), "noise": noise, "seed": settings.seed}
    for name, method in methods.items():
        samples = settings.inverse(method(settings, noisy.magnitudes) * phasors, clean)
        scores = {
            "SDR": min(metrics.sdr(clean.samples, samples), CAP),
            "SI-SDR": min(metrics.si_sdr(clean.samples, samples), CAP),
        }
        rows.append(case | {"method": name} | scores)
    return rows


def separated(sound: Sound, seed: int) -> list[Row]:
    """BSS Eval's SDR of a duet under each model, with oracle grouping."""
    scores = {"the mixture": separation.unseparated(sound)}
    for name, (divergence, emphasis) in MODELS.items():
        settings = separate.Settings(
            divergence=divergence,
            emphasis=emphasis,
            filter_alpha=2 if divergence == "is" else 1,
            grouping="oracle",
            seed=seed,
        )
        matched = last(separate.factorise(settings, settings.analysed(sound))).scores
        assert matched is not None  # every sound here has stems
        # A source that got no component counts as 0 dB, as in the Cauchy study.
        scores[name] = float(np.nan_to_num(matched[1].sdr).mean())
    case = {"sound": sound.name, "noise": "duets", "seed": seed}
    return [case | {"method": name, "SDR": score} for name, score in scores.items()]


def _cell(rows: Sequence[Row], measure: str, **where: str) -> str:
    seeds, sounds = (
        [float(np.mean(values(rows, measure, **where, **{key: v}))) for v in distinct(rows, key)]
        for key in ("seed", "sound")
    )
    spread = f" ± {np.std(seeds, ddof=1):.1f}" if len(seeds) > 1 else ""
    return f"{decibels(float(np.mean(seeds)), '')}{spread} ({decibels(min(sounds), '')})"


def table(rows: Sequence[Row], measure: str = "SDR") -> TextTable:
    """The mean, the standard deviation of the seeds' means, and the worst sound's mean."""
    noises = distinct(rows, "noise")
    cells = [
        [method, *(_cell(rows, measure, method=method, noise=noise) for noise in noises)]
        for method in distinct(rows, "method")
    ]
    return TextTable(f"{measure} (dB): mean ± sd over seeds (worst sound)", ["", *noises], cells)


def _middle(source: str) -> explorer.Settings:
    """The first screen on the middle of a sound, since a recording may open with silence."""
    seconds = excerpt(source, noisy_cases.SR, 0, 150).duration
    return explorer.Settings(**FIRST_SCREEN, sound=source, offset=max(0, (seconds - SECONDS) / 2))


def _first_screen(
    sources: Sequence[str], methods: dict[str, Method], options: Options
) -> list[Row]:
    tasks = [
        (settings.changed(noise | {"seed": seed}), name, methods)
        for settings in map(_middle, sources)
        for name, noise in NOISES.items()
        for seed in range(options.runs or SEEDS)
    ]
    return [row for part in sweep(scored, tasks, options.jobs, "emphasis") for row in part]


def _models_alone(options: Options) -> Outputs:
    held = [source for source, _ in noisy_cases.held_out(options)]
    singing = [path for path in options.recordings("voice") if path.stem == "singing"]
    solos = [str(path) for path in options.recordings("solo") + singing] or ["scene:piano"]
    rows = _first_screen(list(dict.fromkeys(held + solos)), METHODS, options)
    how = f"The model alone at rank 10, on the middle {SECONDS:g} s of"
    for stem, sources in [("held-out", held), ("solo", solos)]:
        part = [row for row in rows if row["sound"] in map(_name, sources)]
        yield stem, View([[table(part)]], [330], caption=f"{how} {len(sources)} sounds."), part
    part = [row for row in part if "emphasis" in row["method"]]
    part = sorted(part + _first_screen(solos, ABLATIONS, options), key=lambda row: row["method"])
    yield "ablation", View([[table(part)]], [360], caption=f"{how} {len(solos)} sounds."), part


def _table_one(options: Options) -> Outputs:
    sources = list(map(str, options.recordings("solo"))) or ["scene:guitar", "scene:piano"]
    tasks = [
        (explorer.Settings(**TABLE_ONE, sound=source, seed=seed), "impulses", METHODS)
        for source in sources
        for seed in range(options.runs or SEEDS)
    ]
    rows = [row for part in sweep(scored, tasks, options.jobs, "Table 1") for row in part]
    caption = f"The conditions of the Lévy paper's Table 1, on {len(sources)} sounds."
    yield "impulses", View([[table(rows, "SI-SDR"), table(rows)]], [330], caption=caption), rows


def _duets(options: Options) -> Outputs:
    sounds = separation.real_mixtures(options)
    sounds = sounds or [separation.duet(number, 11025) for number in range(10)]
    tasks = [(sound, seed) for sound in sounds for seed in range(options.runs or SEEDS)]
    rows = [row for part in sweep(separated, tasks, options.jobs, "duets") for row in part]
    caption = f"BSS Eval over {len(sounds)} mixtures, at rank 10 with oracle grouping."
    yield "duets", View([[table(rows)]], [280], caption=caption), rows


def study(options: Options) -> Outputs:
    """The recordings, or without them some scenes."""
    yield from _models_alone(options)
    yield from _table_one(options)
    yield from _duets(options)
